"""Prints the answer to a problem of the five families as JSON, or null if it fails its check of optimality.

usage: oracle.py FOLDER

Without l2 the answer is the true plant's MPC plan. With l2 it is the Hankel problem's, by a QR factorisation of H'.
"""

import json
import sys
from pathlib import Path

import numpy as np
import scipy.linalg as la
from scipy.optimize import nnls

from bounds import multipliers
from formulation import hankel, load, planned, shape, terms
from rivals import identify
from timing import distance


def data_trajectories(problem, fixed, values):
    """w = w0 + Tv meets the fixed rows, and |z|^2 is |v|^2 plus the last value returned."""
    H = hankel(problem, sum(shape(problem)[3:]))
    order = np.r_[fixed, np.setdiff1d(np.arange(len(H)), fixed)]
    T = la.qr(H[order].T, mode="raw", overwrite_a=True)[1].T[np.argsort(order)]
    determined = np.linalg.solve(T[fixed, : len(fixed)], values)
    return T[:, : len(fixed)] @ determined, T[:, len(fixed) :], determined @ determined


def plant_trajectories(problem, plant):
    """The same from the true plant, with v the inputs. The past rows are left at zero."""
    A, B, C, x = (np.array(plant[name]) for name in ("A", "B", "C", "state"))
    _, m, p, past, L = shape(problem)
    w0, T, reach = np.zeros((past + L) * (m + p) + 1), np.zeros(((past + L) * (m + p) + 1, L * m)), B[:, :0]
    for k in range(L):
        at = (past + k) * (m + p)
        w0[at : at + m + p] = np.r_[plant["offsets"]["u"], C @ x + plant["offsets"]["y"]]
        T[at : at + m, k * m : k * m + m], T[at + m : at + m + p, : k * m] = np.eye(m), C @ reach
        x, reach = A @ x, np.hstack([A @ reach, B])
    return w0, T, 0


def shortest_step(reach, c, low, high):
    """The least d with low <= c + reach'd <= high, by Lawson and Hanson's reduction to non-negative least squares.

    It is slower than `multipliers`, but bounds that depend on each other do not trouble it.
    """
    lengths = np.maximum(la.norm(reach, axis=0), 1e-200)
    normals, needs = np.hstack([reach / lengths, -reach / lengths]), np.r_[(low - c) / lengths, (c - high) / lengths]
    margins, size = np.tile((high - low) / lengths, 2), needs.max() * len(reach) ** 0.5
    used, step = np.zeros(len(needs), bool), np.zeros(len(reach))
    while (excess := (needs - step @ normals) / margins).max() > 1e-9:
        if not (excess[~used] > 1e-9).any():
            raise RuntimeError("A bound stays broken.")
        used |= excess > -0.05
        E, last = np.vstack([normals[:, used], needs[used] / size]), np.r_[np.zeros(len(reach)), 1]
        weights = nnls(E, last, maxiter=30 * E.shape[1])[0]
        residual = E @ weights - last
        step = -size * residual[:-1] / residual[-1]
    if (excess[used][weights > 0] < -1e-9).any():
        raise RuntimeError("A bound that does not hold has a multiplier.")
    return step


def answer(problem, plant):
    S, b, fixed, values, G, low, high = terms(problem)
    l2 = problem["regularization"].get("l2", 0)
    w0, T, fixed_norm = data_trajectories(problem, fixed, values) if l2 else plant_trajectories(problem, plant)
    ridge = np.asfortranarray(np.diag(np.r_[np.full(T.shape[1], (l2 or 1e-200) ** 0.5), 0]))
    below = np.column_stack([S @ T, b - S @ w0])
    R = la.lapack.dtpqrt(0, min(64, len(ridge)), ridge, below, overwrite_a=True, overwrite_b=True)[0]
    R, s = R[:-1, :-1], R[:-1, -1]
    if len(low):
        reach = la.solve_triangular(R, (G @ T).T, trans="T")
        free = G @ w0 + s @ reach
        try:
            s = s - reach @ multipliers(reach.T @ reach, free, low, high)
        except (RuntimeError, la.LinAlgError):
            s = s + shortest_step(reach, free, low, high)
    v = la.solve_triangular(R, s)
    w = w0 + T @ v
    (key, m, *_), plan = shape(problem), planned(problem, w)
    return {
        "u": plan[:, :m].tolist(),
        key: plan[:, m:].tolist(),
        "cost": (la.norm(S @ w - b) ** 2 + l2 * (v @ v + fixed_norm)) / 2,
        "costScale": la.norm(abs(S) @ abs(w) + abs(b)) ** 2 / 2,
        **({"identifiedError": distance(identify(problem), plan)} if plant["rounded"] else {}),
    }


def main(folder):
    try:
        print(json.dumps(answer(load(folder), json.loads((folder / "plant.json").read_text()))))
    except (RuntimeError, la.LinAlgError):
        print("null")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
