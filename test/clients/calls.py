import math

from webdeepc_client import Controller, WebdeepcError

COMMAND = ["node", "dist/cli.js"]
sample, window = {"u": [3, 3], "y": [12.3, 12.8]}, {"u": [[3, 3]] * 4, "y": [[12.3, 12.8]] * 4}
free = {"u": {"min": -math.inf, "max": math.inf}}

with Controller("examples/tanks.json", command=COMMAND) as controller:
    first = controller.step(**sample, bounds=free)["input"]
    pinned = [0.1 + 0.2, 1e-17]
    answer = controller.step(u=[1, 5], y=[12, 13], bounds={"u": {"min": pinned, "max": pinned}})
    print(answer["status"], *("%.17g" % value for value in answer["input"]))
    try:
        controller.step(u=[3], y=[12, 13])
    except WebdeepcError as error:
        print(error.code)
    print(*controller.step(u=[3, 3], y=[12, math.nan])["estimated"])
    try:
        controller.step(**sample, bounds={"u": {"max": math.nan}})
    except WebdeepcError as error:
        print(error.code)
    controller.reset(**window)
    print("same" if math.dist(first, controller.step(**sample, bounds=free)["input"]) < 1e-9 else "differs", "after reset")
    controller.append(window, keep=200)
    print("same" if math.dist(first, controller.step(**sample, bounds=free)["input"]) < 1e-9 else "differs", "after append")

with Controller("no-such-file.json", command=COMMAND) as controller:
    try:
        controller.step(**sample)
    except WebdeepcError as error:
        print(error.code)
