"""A plain NumPy version of webdeepc's dual method, without bounds.

Like webdeepc, it fits its model to pieces of the record, and reuses a row of the factor once that has settled.

Minimises 1/2 sum(weight * (Hz - target)^2) + 1/2 l2 |z|^2, where an infinite weight fixes the entry.
The inner solve runs in float32, as on a GPU; the outer loop runs in float64.
"""
import numpy as np
import scipy.fft as fft
import scipy.linalg as la

# As MODEL_SAMPLES, SAMPLE_RUNS, FEWEST_SAMPLES and SETTLED_CHANGE in src/tuning.ts.
MODEL_SAMPLES, SAMPLE_RUNS, FEWEST_SAMPLES, SETTLED_CHANGE = 6, 8, 512, 1e-2


class Hankel:
    """Products with H_L(w) by overlap-save: one pass over the block spectra each."""

    def __init__(self, w, depth, dtype):
        self.depth, self.dtype, self.columns = depth, dtype, len(w) - depth + 1
        self.size = 1 << (4 * depth - 1).bit_length()
        self.hop = self.size - depth + 1
        self.blocks = -(-self.columns // self.hop)
        self.spectra = np.empty((self.size // 2 + 1, self.blocks, w.shape[1]), np.result_type(dtype, np.complex64))
        for b in range(self.blocks):
            self.spectra[:, b] = fft.rfft(w[b * self.hop :][: self.size], self.size, axis=0)

    def apply(self, z):
        padded = np.zeros(self.blocks * self.hop, self.dtype)
        padded[: self.columns] = z
        Z = fft.rfft(padded.reshape(self.blocks, self.hop), self.size, axis=1).T.conj().copy()
        return fft.irfft((Z[:, None, :] @ self.spectra)[:, 0], self.size, axis=0)[: self.depth]

    def adjoint(self, y):
        Y = fft.rfft(y, self.size, axis=0).conj().copy()
        z = fft.irfft((self.spectra @ Y[:, :, None])[:, :, 0], self.size, axis=0)
        return z[: self.hop].T.ravel()[: self.columns]


def sampled_moments(w, order):
    """The second moments of order + 1 consecutive samples, from evenly spaced pieces of a long record."""
    count = len(w) - order
    length = max(FEWEST_SAMPLES, MODEL_SAMPLES * (order + 1) * w.shape[1] // SAMPLE_RUNS)
    starts = np.linspace(0, count - length, SAMPLE_RUNS).astype(int)
    taken = np.arange(count) if SAMPLE_RUNS * length >= count else np.add.outer(starts, np.arange(length)).ravel()
    windows = np.hstack([w[taken + i] for i in range(order + 1)])
    return windows.T @ windows / len(taken)


def has_settled(inverses):
    """Whether the last pivots' change is small, even beside the rate at which it falls."""
    first, second, third = (block.diagonal() for block in inverses[-3:])
    before, change = abs(second / first - 1).max(), abs(third / second - 1).max()
    return change < 1e-14 or change < before and change < SETTLED_CHANGE * (1 - change / before) ** 3


class Preconditioner:
    """(model covariance + D)^-1 = F' (blkdiag(S0, Se, ...) + F D F')^-1 F, by block-banded Cholesky."""

    def __init__(self, w, D, order):
        (L, d), k = D.shape, order * D.shape[1]
        G = sampled_moments(w, order)
        G += 1e-14 * np.diag(np.diag(G))
        phi = la.cho_solve(la.cho_factor(G[:k, :k]), G[:k, k:]).T
        innovation = G[k:, k:] - phi @ G[:k, k:]
        self.order, self.phi = order, phi.astype(np.float32)

        def F(i, j):  # block (i, j) of the prediction-error filter, i > j
            return -phi[:, (j - i + order) * d :][:, :d] if i >= order else np.zeros((d, d))

        below, self.inverse, equal_stages, settled = {}, [], 0, False
        for i in range(L):
            band = range(max(0, i - order), i)
            equal_stages = equal_stages + 1 if i > order and (D[i] == D[i - 1]).all() else 0
            settled = equal_stages > order + 2 and (settled or has_settled(self.inverse))
            if settled:
                below.update({(i, j): below[i - 1, j - 1] for j in band})
                self.inverse.append(self.inverse[-1])
                continue
            for j in [*band, i]:
                M = np.diag(D[i]) if i == j else F(i, j) * D[j]
                if i < order:
                    M += G[i * d :][:d, j * d :][:, :d]
                elif i == j:
                    M += innovation
                for c in range(band.start, j):
                    M += (F(i, c) * D[c]) @ F(j, c).T - below[i, c] @ below[j, c].T
                if j < i:
                    below[i, j] = M @ self.inverse[j].T
            self.inverse.append(la.solve_triangular(la.cholesky(M, lower=True), np.eye(d), lower=True))
        distinct = {id(block): block for block in [*below.values(), *self.inverse]}
        single = {key: block.astype(np.float32) for key, block in distinct.items()}
        self.below = {key: single[id(block)] for key, block in below.items()}
        self.inverse = [single[id(block)] for block in self.inverse]

    def __call__(self, r):
        (L, d), p, e = r.shape, self.order, r.copy()
        e[p:] -= np.hstack([r[j : L - p + j] for j in range(p)]) @ self.phi.T
        for i in range(L):
            e[i] = self.inverse[i] @ (e[i] - sum(self.below[i, j] @ e[j] for j in range(max(0, i - p), i)))
        for i in reversed(range(L)):
            e[i] = (e[i] - sum(e[j] @ self.below[j, i] for j in range(i + 1, min(L, i + p + 1)))) @ self.inverse[i]
        back = e[p:] @ self.phi
        for j in range(p):
            e[j : L - p + j] -= back[:, j * d :][:, :d]
        return e


def minimise(product, b, precondition, reduction, limit=1000):
    """L-BFGS with exact line search on a quadratic, in its history-free form (conjugate gradients)."""
    x, r = np.zeros_like(b), b.copy()
    p = precondition(r)
    size = first = np.vdot(r, p)
    for iteration in range(1, limit + 1):
        Ap = product(p)
        step = size / np.vdot(p, Ap)
        x += step * p
        r -= step * Ap
        s = precondition(r)
        size, previous = np.vdot(r, s), size
        if size <= reduction**2 * first:
            break
        p = s + size / previous * p
    return x, iteration


def solve(w, weight, target, l2=0.0, order=1, tolerance=1e-7, proximal=1e-4, penalty=1e12, reduction=1e-3):
    """Returns the trajectory Hz, the inner iterations and the rows' multipliers."""
    exact, fast = Hankel(w, len(target), np.float64), Hankel(w, len(target), np.float32)
    q = exact.columns
    s = l2 if l2 > 0 else proximal * q
    D = s / q / np.minimum(weight, penalty)
    precondition, D32 = Preconditioner(w, D, order), D.astype(np.float32)

    def product(p):
        return fast.apply(fast.adjoint(p)) / np.float32(q) + D32 * p

    z, y, Hty, plan, total = np.zeros(q), np.zeros_like(target), np.zeros(q), np.zeros_like(target), 0
    for _ in range(60):
        centre = z - (Hty + l2 * z) / s
        rhs = exact.apply(centre) - target - y / weight
        scale = abs(rhs).max()
        correction, iterations = minimise(product, (rhs / scale).astype(np.float32), precondition, reduction)
        dy = correction.astype(np.float64) * scale * s / q
        Htdy = exact.adjoint(dy)
        y, Hty, z, total = y + dy, Hty + Htdy, centre - Htdy / s, total + iterations
        plan, previous = exact.apply(z), plan
        if la.norm(plan - previous) <= tolerance * la.norm(plan):
            break
    return plan, total, y
