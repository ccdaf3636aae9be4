"""The Riccati plan of a plant."""
import numpy as np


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
