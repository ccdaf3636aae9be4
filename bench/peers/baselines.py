"""Times a NumPy method on the paper's problem in a folder, and prints its figures as JSON.

usage: baselines.py FOLDER paper|dual|identify

With l2 there is no Riccati plan to compare with. `dual` then checks its own plan, and saves it as optimum.npy.
"""

import json
import sys
from pathlib import Path

import numpy as np
import scipy.linalg as la

import dual_method
import paper_method
from riccati import lqr_plan
from timing import distance, timed


def rows(n, horizon, setpoint, x0):
    """Each row's weight, which is infinite where the row is fixed, and its target."""
    weight, target = np.ones((horizon, len(setpoint))), np.tile(setpoint, (horizon, 1))
    weight[0, :n], target[0, :n] = np.inf, x0
    return weight, target


def dual(w, *task, **settings):
    return dual_method.solve(w, *rows(*task), **settings)


def identify(w, n, horizon, setpoint, x0):
    """Least squares for (A, B), then Riccati: the same plan, for noise-free state data only."""
    AB = la.cho_solve(la.cho_factor(w[:-1].T @ w[:-1]), w[:-1].T @ w[1:, :n]).T
    return lqr_plan(AB[:, :n], AB[:, n:], horizon, setpoint, x0), 0


METHODS = {"paper": paper_method.solve, "dual": dual, "identify": identify}


def optimality(w, weight, target, l2, multipliers):
    """Hz for z = -H'y / l2, by plain products, and the relative shift of the targets that makes it exactly optimal."""
    depth, columns = len(target), len(w) - len(target) + 1
    z = -sum(lagged[k : k + columns] for k, lagged in enumerate(multipliers @ w.T)) / l2
    plan = np.array([np.pad(z, (k, depth - 1 - k)) for k in range(depth)]) @ w
    return plan, la.norm(plan - target - multipliers / weight) / la.norm(plan)


def load_record(folder):
    """[x u], read in pieces so that the peak memory holds it once."""
    x, u = (np.load(folder / f"{name}.npy", mmap_mode="r").shape for name in "xu")
    w = np.empty((x[0], x[1] + u[1]))
    for first in range(0, len(w), 4096):
        piece = slice(first, first + 4096)
        w[piece] = np.hstack([np.load(folder / f"{name}.npy", mmap_mode="r")[piece] for name in "xu"])
    return w


def main(folder, method):
    problem, w = json.loads((folder / "problem.json").read_text()), load_record(folder)
    x0, reference = np.array(problem["initial"]["x"]), problem["reference"]
    task = len(x0), problem["horizon"], np.r_[reference["x"], reference["u"]], x0
    settings = problem.get("regularization", {})
    (plan, iterations, *multipliers), figures = timed(lambda: METHODS[method](w, *task, **settings))
    if settings:
        optimum, figures["residual"] = optimality(w, *rows(*task), settings["l2"], *multipliers)
        np.save(folder / "optimum.npy", optimum)
    error = distance(plan, np.load(folder / "optimum.npy"))
    print(json.dumps({"method": method, "iterations": iterations, "error": error, **figures}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
