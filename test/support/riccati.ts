import { weightOf } from './formulation.js';
import { leastSquares, multiply, multiplyVector, table, transpose } from './linear-algebra.js';
import { type Plant, simulate } from './plants.js';

const add = (a: number[][], b: number[][], sign = 1) =>
  a.map((row, i) => row.map((entry, j) => entry + sign * b[i][j]));
const turned = (a: ArrayLike<number>[]) => table(a[0].length, a.length, (i, j) => a[j][i]);

/** The plan that steers the true plant's state to zero, by the Riccati recursion. R must be positive definite. */
export function riccatiPlan(
  { A, B }: Plant,
  start: readonly number[],
  horizon: number,
  weights: Record<string, unknown> = {},
) {
  const [states, inputs] = [B.length, B[0].length];
  const { Q = 1, R = 1, terminalQ = Q } = weights;
  let P = weightOf(terminalQ, states);
  const gains = [table(inputs, states, () => 0)];
  while (gains.length < horizon) {
    const BtP = multiply(turned(B), P);
    const curvature = add(weightOf(R, inputs), multiply(BtP, B)).map((row) => Float64Array.from(row));
    const K = turned(transpose(multiply(BtP, A)).map((column) => leastSquares(curvature, column, inputs)));
    const closed = add(A, multiply(B, K), -1);
    const effort = multiply(turned(K), multiply(weightOf(R, inputs), K));
    P = add(add(weightOf(Q, states), effort), multiply(turned(closed), multiply(P, closed)));
    gains.unshift(K);
  }
  const plan = { u: [] as number[][], x: [] as number[][] };
  let state = [...start];
  for (const K of gains) {
    const input = multiplyVector(K, state).map((value) => -value);
    plan.x.push(state);
    plan.u.push(input);
    state = simulate({ A, B }, state, [input]).next;
  }
  return plan;
}
