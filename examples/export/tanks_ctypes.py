"""Steers two simulated water levels with an exported controller, and no Node:

    webdeepc export examples/tanks.json --out c --name tanks
    cc -O2 -shared -fPIC c/tanks.c -lm -o c/libtanks.so
    python3 examples/export/tanks_ctypes.py c/libtanks.so
"""
import ctypes
import math
import sys

# As in tanks.h. With --precision float32, a real is a c_float.
REAL, PAST, SOLVED = ctypes.c_double, 4, 0
TANK_AREA, OUTLET_AREA = [28, 32, 28, 32], [0.071, 0.057, 0.071, 0.057]


def reals(values):
    return (REAL * len(values))(*values)


def run_pumps(levels, volts):
    """The four tanks of ../four-tank-plant.mjs, five seconds on."""
    first, second = 3.33 * volts[0], 3.35 * volts[1]
    for _ in range(20):
        drain = [area * math.sqrt(2 * 981 * level) for area, level in zip(OUTLET_AREA, levels)]
        feed = [0.7 * first + drain[2], 0.6 * second + drain[3], 0.4 * second, 0.3 * first]
        levels = [max(0, level + 0.25 * (feed[i] - drain[i]) / TANK_AREA[i]) for i, level in enumerate(levels)]
    return levels


library = ctypes.CDLL(sys.argv[1])
library.tanks_reset.restype = None
# An array of reals has the alignment that the state needs.
state = (REAL * (library.tanks_state_bytes() // ctypes.sizeof(REAL)))()

levels, volts = [12.3, 12.8, 1.6, 1.4], reals([3, 3])
library.tanks_reset(state, reals(list(volts) * PAST), None, reals(levels[:2] * PAST))
print("Step Setpoint1 Setpoint2 Level1 Level2 Pump1 Pump2")
for step in range(100):
    setpoint = [15, 15] if step < 50 else [11, 13]
    # A sample is a measurement, and the input that is applied right after it. math.nan would be a missing reading.
    measured, levels = levels[:2], run_pumps(levels, volts)
    status = library.tanks_step(state, volts, None, reals(measured), reals(setpoint), volts)
    if status != SOLVED:
        raise SystemExit(f"Step {step} ended with status {status}.")
    print(step, *(f"{value:.4f}" for value in [*setpoint, *measured, *volts]))
