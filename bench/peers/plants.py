"""The paper's random plant, its recorded data and its optimal plan. Rows are samples throughout."""
import numpy as np
from scipy.fft import next_fast_len


def paper_problem(n, m, horizon, seed=0):
    """The paper's experiment: returns A, B, data [x u], an equilibrium setpoint and x0."""
    rng = np.random.default_rng(seed)
    A = rng.uniform(-1, 1, (n, n)) * (rng.random((n, n)) < 0.5)
    A *= 0.9 / max(abs(np.linalg.eigvals(A)))
    B = rng.uniform(-1, 1, (n, m)) * (rng.random((n, m)) < 0.5)
    samples = next_fast_len((m + 1) * (horizon + n) - 1)
    u = rng.random((samples, m))
    x = simulate(A, B, u, rng.uniform(-1, 1, n))
    u_set = rng.standard_normal(m)
    setpoint = np.r_[np.linalg.solve(np.eye(n) - A, B @ u_set), u_set]
    return A, B, np.c_[x, u], setpoint / np.linalg.norm(setpoint), rng.uniform(-1, 1, n)


def simulate(A, B, u, x0):
    x = np.empty((len(u), len(x0)))
    x[0] = x0
    drive = u @ B.T
    for k in range(len(u) - 1):
        x[k + 1] = A @ x[k] + drive[k]
    return x


def lqr_plan(A, B, horizon, setpoint, x0):
    """The exact optimum for Q = R = I by the Riccati recursion: one row [x u] a step."""
    n, m = B.shape
    P, gains = np.eye(n), [np.zeros((m, n))]
    for _ in range(horizon - 1):
        BtP = B.T @ P
        gains.append(np.linalg.solve(np.eye(m) + BtP @ B, BtP @ A))
        P = np.eye(n) + A.T @ P @ (A - B @ gains[-1])
        P = (P + P.T) / 2
    x, plan = x0 - setpoint[:n], []
    for K in reversed(gains):
        u = -K @ x
        plan.append(np.r_[x, u] + setpoint)
        x = A @ x + B @ u
    return np.array(plan)
