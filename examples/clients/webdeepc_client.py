"""A webdeepc controller for Python. It needs the standard library and the `webdeepc` command. Copy this file freely."""
import json
import shutil
import subprocess


class WebdeepcError(Exception):
    """A refused request. The controller is as it was before, unless `code` is "ended"."""

    def __init__(self, code, message):
        super().__init__(f"{message} [{code}]")
        self.code = code


def _readings(value):
    """With None for NaN. Elsewhere a NaN stays an error, since null would mean "no bound"."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, (list, tuple)):
        return [_readings(entry) for entry in value]
    return None if value != value else value


class Controller:
    """Runs `webdeepc control` on a problem file. Values may be lists or NumPy arrays, with a row for each sample."""

    def __init__(self, problem, *flags, command=("webdeepc",)):
        program = shutil.which(command[0]) or command[0]
        arguments = [program, *command[1:], "control", str(problem), *flags]
        self.process = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def step(self, **sample):
        """Takes the newest sample (u and y, or x) and any step options. Returns {"status": ..., "input": [...]}.

        A NaN or None in y, x or d is a missing reading, and the answer's "estimated" names those channels.
        """
        return self._ask({key: _readings(value) if key in ("y", "x", "d") else value for key, value in sample.items()})

    def reset(self, **initial):
        """Replaces the window of past samples."""
        self._ask({"reset": initial})

    def append(self, samples, **options):
        """Adds {"u": rows, "y": rows} to the data. The options are newExperiment and keep."""
        self._ask({"append": samples, **options})

    def close(self):
        self.process.communicate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _ask(self, request):
        line = json.dumps(request, default=lambda array: array.tolist())
        # JSON has no word for infinity, which is a natural way to say "no bound".
        line = line.replace("Infinity", "1e999")
        try:
            self.process.stdin.write(line.encode() + b"\n")
            self.process.stdin.flush()
            reply = self.process.stdout.readline()
        except BrokenPipeError:
            reply = b""
        if not reply:
            raise WebdeepcError("ended", f"webdeepc ended with status {self.process.wait()}; see its message above.")
        answer = json.loads(reply)
        if "error" in answer:
            raise WebdeepcError(**answer["error"])
        return answer
