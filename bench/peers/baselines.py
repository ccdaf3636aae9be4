"""Draws the paper's problem, times NumPy methods on it, and writes it into a folder.

usage: baselines.py STATES INPUTS HORIZON FOLDER [paper] [dual] [identify]

Prints a JSON list with an entry a method. FOLDER gets problem.json, its data, and optimum.npy
(rows [x u]).
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import scipy.linalg as la

import dual_method
import paper_method
import plants


def dual(w, n, horizon, setpoint, x0):
    weight, target = np.ones((horizon, w.shape[1])), np.tile(setpoint, (horizon, 1))
    weight[0, :n], target[0, :n] = np.inf, x0
    return dual_method.solve(w, weight, target)[:2]


def identify(w, n, horizon, setpoint, x0):
    """Least squares for (A, B), then Riccati: the same plan, for noise-free state data only."""
    AB = la.cho_solve(la.cho_factor(w[:-1].T @ w[:-1]), w[:-1].T @ w[1:, :n]).T
    return plants.lqr_plan(AB[:, :n], AB[:, n:], horizon, setpoint, x0), 0


METHODS = {"paper": paper_method.solve, "dual": dual, "identify": identify}


def measure(name, problem, optimum):
    """The median time of five runs below a second, of three below five seconds, else of one."""
    times, runs = [], 1
    while len(times) < runs:
        start = time.perf_counter()
        plan, iterations = METHODS[name](*problem)
        times.append(time.perf_counter() - start)
        runs = 5 if times[0] < 1 else 3 if times[0] < 5 else 1
    error = la.norm(plan - optimum) / la.norm(optimum)
    return {"method": name, "seconds": np.median(times), "iterations": iterations, "error": error}


def write(folder, w, n, horizon, setpoint, x0):
    for name, columns in (("x", w[:, :n]), ("u", w[:, n:])):
        np.save(folder / name, np.ascontiguousarray(columns))
    problem = {
        "data": {"u": "u.npy", "x": "x.npy"},
        "horizon": horizon,
        "reference": {"x": setpoint[:n].tolist(), "u": setpoint[n:].tolist()},
        "initial": {"x": x0.tolist()},
    }
    (folder / "problem.json").write_text(json.dumps(problem))


def main(states, inputs, horizon, folder, *methods):
    n, horizon = int(states), int(horizon)
    A, B, w, setpoint, x0 = plants.paper_problem(n, int(inputs), horizon)
    problem = (w, n, horizon, setpoint, x0)
    optimum = plants.lqr_plan(A, B, horizon, setpoint, x0)
    print(json.dumps([measure(name, problem, optimum) for name in methods]))
    write(Path(folder), *problem)
    np.save(Path(folder) / "optimum", optimum)


if __name__ == "__main__":
    main(*sys.argv[1:])
