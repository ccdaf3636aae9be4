"""A problem of test/support/families.ts as matrices. A trajectory w has a row (u, y) a step, flattened, then a one."""

import json
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp


class Terms(NamedTuple):
    """The cost |Sw - b|^2 / 2, with w[fixed] = values and low <= Gw <= high. S begins with the planned u, then y."""

    S: sp.csr_matrix
    b: np.ndarray
    fixed: np.ndarray
    values: np.ndarray
    G: sp.csr_matrix
    low: np.ndarray
    high: np.ndarray


def load(folder):
    problem = json.loads((folder / "problem.json").read_text())
    problem["data"] = [{key: np.load(folder / name) for key, name in files.items()} for files in problem["data"]]
    return problem


def shape(problem):
    """The outputs' key, and the numbers of inputs, outputs, past steps and planned steps."""
    key, reference = "y" if "past" in problem else "x", problem["reference"]
    return key, len(reference["u"]), len(reference[key]), problem.get("past", 0), problem["horizon"]


def planned(problem, w):
    """A row (u, y) a planned step."""
    *_, past, horizon = shape(problem)
    return w[:-1].reshape(past + horizon, -1)[past:]


def hankel(problem, depth):
    key = shape(problem)[0]
    records = [np.hstack([experiment["u"], experiment[key]]) for experiment in problem["data"]]
    windows = [np.lib.stride_tricks.sliding_window_view(record, depth, axis=0) for record in records]
    columns = np.vstack([window.transpose(0, 2, 1).reshape(len(window), -1) for window in windows])
    return np.hstack([columns, np.ones((len(columns), 1))]).T


def terms(problem):
    key, m, p, past, L = shape(problem)
    initial, weights, reference = problem["initial"], problem["weights"], problem["reference"]
    index = np.arange((past + L) * (m + p)).reshape(past + L, m + p)

    def pick(rows):
        return sp.identity(index.size + 1, format="csr")[np.ravel(rows)]

    U, Y = pick(index[past:, :m]), pick(index[past:, m:])
    increments = (sp.eye(L * m) - sp.eye(L * m, k=-m)) @ U
    previous = np.r_[initial["u"][-1] if past else initial["previousU"], np.zeros(L * m - m)]
    measured = index[: past or 1, m:].ravel(), np.ravel(initial[key])
    slack = problem["regularization"].get("slack", 0)
    squares = [
        (weights["R"], U, np.tile(reference["u"], L)),
        (weights["Q"], Y, np.tile(reference[key], L)),
        (weights["deltaR"], increments, previous),
        (slack, pick(measured[0]), measured[1]),
    ]
    equal = [(index[:past, :m].ravel(), np.ravel(initial.get("u", [])))]
    equal += [([index.size], [1])] * problem["affine"] + [measured] * (not slack)
    bounded = {"u": (U, 0), "deltaU": (increments, previous), "y": (Y, 0), "x": (Y[p:], 0)}
    limits = [(U[:0], [], [])]
    for name, bound in problem["bounds"].items():
        rows, shift = bounded[name]
        limits.append((rows, *(np.resize(bound[side], rows.shape[0]) + shift for side in ("min", "max"))))
    S, b = zip(*[(weight**0.5 * rows, weight**0.5 * target) for weight, rows, target in squares if weight])
    (fixed, values), (G, low, high) = zip(*equal), zip(*limits)
    S, G = sp.vstack(S, "csr"), sp.vstack(G, "csr")
    return Terms(S, np.hstack(b), np.hstack(fixed), np.hstack(values), G, np.hstack(low), np.hstack(high))
