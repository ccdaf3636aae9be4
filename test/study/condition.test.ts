import { expect, test } from 'vitest';
import { measureCondition } from '../../bench/study/condition.js';
import { Random } from '../../src/random.js';
import { dot, identity, multiply, multiplyVector, table } from '../support/linear-algebra.js';
import { flip, singularValues, smallProblem } from './dense.js';

/** The paper's update of the inverse Hessian, pair by pair, from L-BFGS's multiple of the identity. */
function inverseHessian(pairs: number[][][], size: number) {
  if (pairs.length === 0) return identity(size);
  const [step, change] = pairs.at(-1);
  let B = table(size, size, (i, j) => (Number(i === j) * dot(step, change)) / dot(change, change));
  for (const [s, y] of pairs) {
    const left = table(size, size, (i, j) => Number(i === j) - (s[i] * y[j]) / dot(s, y));
    const kept = multiply(multiply(left, B), flip(left));
    B = table(size, size, (i, j) => kept[i][j] + (s[i] * s[j]) / dot(s, y));
  }
  return B;
}

function denseBfgs(S: number[][], first: number[], iterations: number) {
  const pairs = [];
  for (let gradient = first; pairs.length < iterations; ) {
    const direction = multiplyVector(inverseHessian(pairs, S.length), gradient);
    const s = direction.map(
      (value) => (-value * dot(gradient, direction)) / dot(direction, multiplyVector(S, direction)),
    );
    const y = multiplyVector(S, s);
    gradient = gradient.map((value, i) => value + y[i]);
    pairs.push([s, y]);
  }
  return inverseHessian(pairs, S.length);
}

test.each([
  { states: 3, inputs: 2, horizon: 4, seed: 1, iterations: 5 },
  { states: 8, inputs: 3, horizon: 7, seed: 2, iterations: 14 },
  { states: 2, inputs: 4, horizon: 9, seed: 3, iterations: 20 },
])('the condition numbers are those of a dense SVD in the whole space: %o', async (sizes) => {
  const { host, S, gradient } = await smallProblem(sizes);
  const random = new Random(sizes.seed + 1);
  const B = denseBfgs(S, gradient(S.map(() => random.signed())), sizes.iterations);
  const rank = sizes.inputs * sizes.horizon + sizes.states;
  const [plain, preconditioned] = [S, multiply(B, S)].map((matrix) => {
    const values = singularValues(matrix);
    expect(values[rank] / values[rank - 1]).toBeLessThan(1e-6);
    return values[0] / values[rank - 1];
  });
  const found = await measureCondition(host, sizes);
  expect(found.iterations).toBe(sizes.iterations);
  expect(found.plain / plain).toBeCloseTo(1, 3);
  expect(found.preconditioned / preconditioned).toBeCloseTo(1, 3);
});

test('BFGS that has seen every direction inverts S', async () => {
  const sizes = { states: 3, inputs: 2, horizon: 2, seed: 1 };
  const found = await measureCondition((await smallProblem(sizes)).host, { ...sizes, iterations: 100 });
  expect(found.iterations).toBe(7);
  expect(found.preconditioned).toBeCloseTo(1, 3);
});
