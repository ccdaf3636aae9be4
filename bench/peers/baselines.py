"""Times a NumPy method on the paper's problem in a folder, and prints its figures as JSON.

usage: baselines.py FOLDER paper|dual|identify

With l2 there is no Riccati plan to compare with. `dual` then finds the optimum, proves it by plain products, and gives
the distance of the folder's plan.npy from it. With bounds it fixes the inputs that this plan has on a bound, and the
proof covers that choice.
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


def dual(w, *task):
    return dual_method.solve(w, *rows(*task))


def identify(w, n, horizon, setpoint, x0):
    """Least squares for (A, B), then Riccati: the same plan, for noise-free state data only."""
    AB = la.cho_solve(la.cho_factor(w[:-1].T @ w[:-1]), w[:-1].T @ w[1:, :n]).T
    return lqr_plan(AB[:, :n], AB[:, n:], horizon, setpoint, x0), 0


METHODS = {"paper": paper_method.solve, "dual": dual, "identify": identify}


def optimality(w, weight, target, l2, multipliers):
    """Hz for z = -H'y / l2, by plain products, and the shift of the targets that makes it exactly optimal."""
    depth, columns = len(target), len(w) - len(target) + 1
    z = -sum(lagged[k : k + columns] for k, lagged in enumerate(multipliers @ w.T)) / l2
    plan = np.array([np.pad(z, (k, depth - 1 - k)) for k in range(depth)]) @ w
    return plan, plan - target - multipliers / weight


def check_plan(w, task, l2, limit, claimed):
    """`residual` is the relative change of the targets and the bounds for which the reference is the exact optimum."""
    (weight, setpoints), n = rows(*task), task[0]
    bound = np.r_[np.full(n, np.inf), np.full(claimed.shape[1] - n, limit)]
    side = np.sign(claimed) * (abs(claimed) >= (1 - 1e-12) * bound)
    weight, target = np.where(side, np.inf, weight), np.where(side, np.copysign(bound, side), setpoints)
    (_, iterations, multipliers), figures = timed(lambda: dual_method.solve(w, weight, target, l2=l2))
    optimum, shift = optimality(w, weight, target, l2, multipliers)
    # A bound can only push. With unit weights, its force is what the cost's gradient leaves of the multiplier.
    pull = np.minimum(0, side * (multipliers - (optimum - setpoints)))
    excess = np.maximum(0, abs(optimum) - bound)
    residual = la.norm([shift, pull, excess]) / la.norm(optimum)
    return {"iterations": iterations, "error": distance(claimed, optimum), "residual": residual, **figures}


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
    if "regularization" in problem:
        limit = problem.get("bounds", {}).get("u", {}).get("max", np.inf)
        figures = check_plan(w, task, problem["regularization"]["l2"], limit, np.load(folder / "plan.npy"))
    else:
        (plan, iterations, *_), figures = timed(lambda: METHODS[method](w, *task))
        figures.update(iterations=iterations, error=distance(plan, np.load(folder / "optimum.npy")))
    print(json.dumps({"method": method, **figures}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
