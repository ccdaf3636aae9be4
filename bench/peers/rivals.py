"""What a NumPy user would do with a problem of the five families. Prints its time and error as JSON.

usage: rivals.py FOLDER

Without l2 that is `identify`: least squares, then MPC. With l2 it is `gram`: a Cholesky factor of the dense HH'.
"""

import json
import sys
from pathlib import Path

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from bounds import multipliers
from formulation import hankel, load, planned, shape, terms
from timing import distance, timed


def gram(problem):
    _, m, p, past, L = shape(problem)
    S, b, fixed, values, G, low, high = terms(problem)
    H, l2 = hankel(problem, past + L), problem["regularization"]["l2"]
    E = sp.vstack([S, sp.identity(len(H), format="csr")[fixed]], "csr")
    centre = np.zeros(len(H))
    if problem["affine"]:
        centre[:-1] = H[:-1].mean(1)
        H -= centre[:, None]
    M = H @ H.T
    del H
    M = E @ (E @ M).T
    M[np.diag_indices(S.shape[0])] += l2
    factor = la.cho_factor(M.T, overwrite_a=True, check_finite=False, lower=True)
    unweigh = S[: L * (m + p)].copy()
    unweigh.data = 1 / unweigh.data
    back = sp.hstack([unweigh.T, sp.csr_matrix((S.shape[1], E.shape[0] - L * (m + p)))], "csr")

    def trajectory(target):
        return back @ (target - l2 * la.cho_solve(factor, target, check_finite=False)) + centre

    target = np.r_[b, values] - E @ centre
    w = trajectory(target)
    if len(low):
        B = G @ back
        X = la.solve_triangular(factor[0], B.T.toarray(), lower=True, check_finite=False)
        w = trajectory(target - B.T @ multipliers((B @ B.T).toarray() - l2 * (X.T @ X), G @ w, low, high))
    return planned(problem, w)


def fit(problem):
    """The next output as coefficients on the last samples, and a constant."""
    _, m, p, past, _ = shape(problem)
    H, width = hankel(problem, (past or 1) + 1), (past or 1) * (m + p)
    X = np.vstack([H[:width], H[-1:]]) if problem["affine"] else H[:width]
    scale = la.norm(X, axis=1)[:, None]
    found = la.lstsq((X / scale).T, H[width + m : -1].T, cond=1e-12, lapack_driver="gelsy", check_finite=False)[0]
    found = (found / scale).T
    return found[:, :width], found[:, -1] if problem["affine"] else np.zeros(p)


def riccati(problem, A, B, constant):
    (n, m), Q, R = B.shape, problem["weights"]["Q"], problem["weights"]["R"]
    goal, rest = np.array(problem["reference"]["x"]), np.array(problem["reference"]["u"])
    P, slope, laws = Q * np.eye(n), -Q * goal, [(np.zeros((m, n)), rest)]
    for _ in range(problem["horizon"] - 1):
        PB, ahead = P @ B, P @ constant + slope
        factor = la.cho_factor(R * np.eye(m) + B.T @ PB)
        gain, push = -la.cho_solve(factor, PB.T @ A), la.cho_solve(factor, R * rest - B.T @ ahead)
        slope, P = A.T @ (ahead + PB @ push) - Q * goal, Q * np.eye(n) + A.T @ (P @ A + PB @ gain)
        P = (P + P.T) / 2
        laws.append((gain, push))
    x, rows = np.array(problem["initial"]["x"]), []
    for gain, push in reversed(laws):
        u = gain @ x + push
        rows.append(np.r_[u, x])
        x = A @ x + B @ u + constant
    return np.array(rows)


def responses(problem, model, constant):
    """w = w0 + Tu, for the planned inputs u."""
    _, m, p, past, L = shape(problem)
    lags, d, initial = past or 1, m + p, problem["initial"]
    free, impulse = np.zeros((past + L, d)), np.zeros((lags + L, d, m))
    impulse[lags, :m] = np.eye(m)
    free[:lags] = np.hstack([initial["u"], initial["y"]]) if past else np.r_[np.zeros(m), initial["x"]]
    for k in range(lags, past + L):
        free[k, m:] = model @ free[k - lags : k].ravel() + constant
    for k in range(lags + 1, lags + L):
        impulse[k, m:] = model @ impulse[k - lags : k].reshape(-1, m)
    T = np.zeros(((past + L) * d + 1, L * m))
    for k in range(L):
        T[(past + k) * d : -1, k * m : k * m + m] = impulse[lags : lags + L - k].reshape(-1, m)
    return np.r_[free.ravel(), 1], T


def identify(problem):
    _, m, _, past, _ = shape(problem)
    model, constant = fit(problem)
    if not past and not problem["bounds"] and not problem["weights"]["deltaR"]:
        return riccati(problem, model[:, m:], model[:, :m], constant)
    (w0, T), (S, b, _, _, G, low, high) = responses(problem, model, constant), terms(problem)
    ST = S @ T
    R = la.cholesky(ST.T @ ST, check_finite=False)
    s = la.solve_triangular(R, ST.T @ (b - S @ w0), trans="T")
    if len(low):
        reach = la.solve_triangular(R, (G @ T).T, trans="T")
        s = s - reach @ multipliers(reach.T @ reach, G @ w0 + s @ reach, low, high)
    return planned(problem, w0 + T @ la.solve_triangular(R, s))


def main(folder):
    problem = load(folder)
    method = gram if problem["regularization"] else identify
    plan, figures = timed(lambda: method(problem))
    error = distance(np.roll(plan, -shape(problem)[1], axis=1), np.load(folder / "optimum.npy"))
    print(json.dumps({"method": method.__name__, "error": error, **figures}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
