"""Times the Python client's steps in a recorded loop: `round_trip.py FOLDER`, with problem.json and steps.json."""
import json
import sys
import time
from pathlib import Path

sys.path.insert(0, "examples/clients")
from webdeepc_client import Controller

folder = Path(sys.argv[1])
seconds, inputs = [], []
with Controller(folder / "problem.json", command=["node", "dist/cli.js"]) as controller:
    for sample in json.loads((folder / "steps.json").read_text()):
        started = time.perf_counter()
        answer = controller.step(**sample)
        seconds.append(time.perf_counter() - started)
        inputs += answer["input"]
print(json.dumps({"seconds": seconds, "inputs": inputs}))
