"""Steers two simulated water levels from Python: python3 examples/clients/tanks_loop.py"""
import math
from pathlib import Path

from webdeepc_client import Controller

ROOT = Path(__file__).resolve().parents[2]
TANK_AREA, OUTLET_AREA = [28, 32, 28, 32], [0.071, 0.057, 0.071, 0.057]


def run_pumps(levels, volts):
    """The four tanks of ../four-tank-plant.mjs, five seconds on."""
    first, second = 3.33 * volts[0], 3.35 * volts[1]
    for _ in range(20):
        drain = [area * math.sqrt(2 * 981 * level) for area, level in zip(OUTLET_AREA, levels)]
        feed = [0.7 * first + drain[2], 0.6 * second + drain[3], 0.4 * second, 0.3 * first]
        levels = [max(0, level + 0.25 * (feed[i] - drain[i]) / TANK_AREA[i]) for i, level in enumerate(levels)]
    return levels


levels, volts = [12.3, 12.8, 1.6, 1.4], [3, 3]
print("Step Setpoint1 Setpoint2 Level1 Level2 Pump1 Pump2")
# With webdeepc installed, leave out `command`.
with Controller(ROOT / "examples/tanks.json", command=["node", ROOT / "dist/cli.js"]) as controller:
    for step in range(100):
        setpoint = [15, 15] if step < 50 else [11, 13]
        # A sample is a measurement, and the input that is applied right after it.
        measured, levels = levels[:2], run_pumps(levels, volts)
        answer = controller.step(u=volts, y=measured, reference={"y": setpoint})
        if answer["status"] != "solved":
            raise SystemExit(f"Step {step} ended as {answer['status']}.")
        volts = answer["input"]
        print(step, *(f"{value:.4f}" for value in [*setpoint, *measured, *volts]))
