// The paper's problem with bounded inputs, solved on the true plant by Nesterov's projected gradient method.
import type { PaperProblem } from '../../src/plants/paper.js';
import { addScaled, dot, norm } from '../../test/support/linear-algebra.js';

/** R = I makes the cost's curvature at least 1, so a projected gradient bounds the distance to the optimum. */
const DISTANCE = 1e-10;
const MOST_STEPS = 20_000;
const POWER_STEPS = 40;

/** The states that `u` leads to, and the cost's gradient by the adjoint recursion. */
function respond({ A, B, setpoint, problem }: PaperProblem, u: Float64Array) {
  const [n, m] = B.shape;
  const row = (data: Float64Array, i: number, width: number): Float64Array => data.subarray(i * width, (i + 1) * width);
  const x = [Float64Array.from(problem.initial.x)];
  for (let k = 0; k + 1 < problem.horizon; k++) {
    x.push(x[k].map((_, i) => dot(row(A.data, i, n), x[k]) + dot(row(B.data, i, m), row(u, k, m))));
  }
  const gradient = u.map((input, j) => input - setpoint[n + (j % m)]);
  let costate = new Float64Array(n);
  for (let k = problem.horizon - 1; k >= 0; k--) {
    const earlier = x[k].map((state, i) => state - setpoint[i]);
    for (let i = 0; i < n; i++) {
      addScaled(row(gradient, k, m), costate[i], row(B.data, i, m));
      addScaled(earlier, costate[i], row(A.data, i, n));
    }
    costate = earlier;
  }
  return { gradient, plan: () => x.map((state, k) => [...state, ...row(u, k, m)]) };
}

function largestCurvature(drawn: PaperProblem, size: number): number {
  const atZero = respond(drawn, new Float64Array(size)).gradient;
  let direction: Float64Array = new Float64Array(size).fill(1);
  for (let step = 0; step < POWER_STEPS; step++) {
    const length = norm(direction);
    const unit = direction.map((entry) => entry / length);
    direction = addScaled(respond(drawn, unit).gradient, -1, atZero);
  }
  return norm(direction);
}

/** A row [x u] a step, with every input within ±`limit`. */
export function boundedOptimum(drawn: PaperProblem, limit: number): number[][] {
  const size = drawn.problem.horizon * drawn.B.shape[1];
  // The power method estimates from below.
  const curvature = 1.2 * largestCurvature(drawn, size);
  const momentum = (Math.sqrt(curvature) - 1) / (Math.sqrt(curvature) + 1);
  let [u, ahead] = [new Float64Array(size), new Float64Array(size)];
  for (let step = 0; step < MOST_STEPS; step++) {
    const { gradient } = respond(drawn, ahead);
    const next = ahead.map((input, j) => Math.max(-limit, Math.min(limit, input - gradient[j] / curvature)));
    const projected = curvature * norm(addScaled(ahead, -1, next));
    if (projected <= DISTANCE * norm(next)) return respond(drawn, next).plan();
    ahead = next.map((input, j) => input + momentum * (input - u[j]));
    u = next;
  }
  throw new Error('The projected gradient method did not converge.');
}
