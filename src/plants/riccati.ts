import { openHost } from '../backend/cpu/index.js';
import { type Dense, type Host, mirrorLower } from '../backend/host.js';
import { addToDiagonal, cloneMatrix, identity, largestMagnitude } from '../linalg/dense.js';
import { asDense, type PaperProblem } from './paper.js';

/** A change of the cost-to-go, relative to its size, below which the gain is final. */
const SETTLED = 1e-14;

/** Transposed gains for Q = R = I, from the last step but one backwards. The last one serves all earlier steps. */
function riccatiGains(host: Host, A: Dense, B: Dense, steps: number): Dense[] {
  const [states, inputs] = [B.rows, B.columns];
  let [P, next] = [identity(host, states), host.matrix(states, states)];
  const [PA, PB, curvature] = [host.matrix(states, states), host.matrix(states, inputs), host.matrix(inputs, inputs)];
  const gains: Dense[] = [];
  while (gains.length < steps) {
    // With LL' = I + B'PB and W = A'PB L'⁻¹, the next P is I + A'PA - WW' and the transposed gain is W L⁻¹.
    const W = host.matrix(states, inputs);
    host.multiply(PA, P, A);
    host.multiply(PB, P, B);
    host.multiply(curvature, B, PB, { transposeA: true });
    addToDiagonal(curvature, 1);
    host.cholesky(curvature);
    host.multiply(W, A, PB, { transposeA: true });
    host.solveRows(curvature, W);
    host.multiply(next, A, PA, { transposeA: true, symmetric: true });
    host.multiply(next, W, W, { transposeB: true, symmetric: true, accumulate: true, scale: -1 });
    addToDiagonal(next, 1);
    mirrorLower(host, next);
    host.solveRows(curvature, W, true);
    gains.push(W);
    host.addScaled(P.data, -1, next.data);
    if (largestMagnitude(P.data) <= SETTLED * largestMagnitude(next.data)) break;
    [P, next] = [next, P];
  }
  return gains;
}

/** The optimal plan for the true plant: a row [x u] a step. */
export async function riccatiPlan({ problem, setpoint, ...plant }: PaperProblem): Promise<number[][]> {
  const host = await openHost({});
  try {
    const [A, B] = [cloneMatrix(host, asDense(plant.A)), cloneMatrix(host, asDense(plant.B))];
    const gains = riccatiGains(host, A, B, problem.horizon - 1);
    const [x, u, next] = [host.vector(A.rows), host.vector(B.columns), host.vector(A.rows)];
    x.set(problem.initial.x.map((value, i) => value - setpoint[i]));
    const plan: number[][] = [];
    for (let remaining = problem.horizon - 1; remaining >= 0; remaining--) {
      if (remaining === 0) u.fill(0);
      else host.multiplyVector(u, gains[Math.min(remaining, gains.length) - 1], x, { transpose: true, scale: -1 });
      plan.push([...x, ...u].map((value, i) => value + setpoint[i]));
      host.multiplyVector(next, A, x);
      host.multiplyVector(next, B, u, { accumulate: true });
      x.set(next);
    }
    return plan;
  } finally {
    host.dispose();
  }
}
