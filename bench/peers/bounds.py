"""The multipliers of two-sided bounds, by a primal-dual active-set method that ends on a check of optimality."""

import numpy as np
import scipy.linalg as la


def interior_point(K, c, low, high):
    """Mehrotra's method for `multipliers`. Returns the sides that hold, and rough multipliers."""
    sign, limit = np.array([[1.0], [-1.0]]), np.array([high, -low])
    slack = np.maximum(limit - sign * c, np.max(sign * c - limit))
    force = np.max(sign * c - limit) ** 2 / slack
    first = np.mean(slack * force)
    for _ in range(80):
        gap = np.mean(slack * force)
        if gap < 1e-17 * first:
            break
        residual, theta = sign * (c - K @ (force[0] - force[1])) + slack - limit, (force / slack).sum(0)
        factor, aim = la.cho_factor(K + np.diag(1 / theta + 1e-13), check_finite=False), 0
        for _ in range(2):
            push = (sign * ((aim + force * residual) / slack - force)).sum(0)
            d_slack = sign * (K @ la.cho_solve(factor, push / theta, check_finite=False)) - residual
            d_force = (aim - force * d_slack) / slack - force
            t = 1 / max(1, np.max(-d_slack / slack) / 0.995, np.max(-d_force / force) / 0.995)
            aim = np.mean((slack + t * d_slack) * (force + t * d_force)) ** 3 / gap**2 - d_slack * d_force
        slack, force = slack + t * d_slack, force + t * d_force
    return (sign * (force > slack)).sum(0), force[0] - force[1]


def multipliers(K, c, low, high):
    """The f with low <= c - Kf <= high, positive only at `high` and negative only at `low`. Only rows seen broken take part."""
    f, rows = np.zeros(len(c)), np.zeros(len(c), bool)
    while True:
        y = c - K @ f
        excess = np.maximum(y - high, low - y) / (high - low)
        if not (excess[~rows] > 1e-9).any():
            return f
        rows |= excess > -0.05
        f[rows] = active_set(K[np.ix_(rows, rows)], c[rows], low[rows], high[rows], np.sign(f[rows]))


def active_set(K, c, low, high, side):
    scale = np.sqrt(np.maximum(np.diag(K), 1e-14 * np.diag(K).max()))
    K, c, low, high = K / np.outer(scale, scale), c / scale, low / scale, high / scale
    f = np.zeros(len(c))
    for step in range(40):
        if step == 10:
            side, f = interior_point(K, c, low, high)
        held, limit, f = np.flatnonzero(side), np.where(side > 0, high, low), f * abs(side)
        block = K[np.ix_(held, held)]
        factor = la.cho_factor(block + 1e-12 * np.eye(len(held)), check_finite=False) if len(held) else None
        for _ in range(4 * bool(len(held))):
            f[held] += la.cho_solve(factor, (c - limit)[held] - block @ f[held], check_finite=False)
        y, margin = c - K @ f, 1e-9 * (high - low)
        new = np.where(side != 0, side * (side * f > -margin), 1.0 * (y > high + margin) - (y < low - margin))
        if (new == side).all() and (abs(y - limit) <= margin)[held].all():
            return f / scale
        side = new
    raise RuntimeError("No active set met the optimality conditions.")
