import { describe, expect, test } from 'vitest';
import { gradientDescent } from '../../bench/study/gradient-descent.js';
import { PAPER_SETTINGS, SOLVERS } from '../../bench/study/methods.js';
import { minres, minresOnKkt } from '../../bench/study/minres.js';
import { errorAgainstRiccati } from '../../bench/study/plan-error.js';
import { measureResiduals, solveToLastIterate } from '../../bench/study/residuals.js';
import { kktResidual } from '../../bench/study/tracking.js';
import { solve } from '../../src/index.js';
import { Random } from '../../src/random.js';
import { dot, leastSquares, multiplyVector, norm, table, transpose } from '../support/linear-algebra.js';
import { hostForTest, smallProblem } from './dense.js';

const SMALL = { states: 3, inputs: 2, horizon: 4, seed: 2 };

/** The distance of `target` from the span of `vectors`. */
function distance(vectors: number[][], target: number[]) {
  const rows = transpose(vectors);
  const weights = leastSquares(rows, target, vectors.length);
  return norm(rows.map((row, i) => dot(row, weights) - target[i]));
}

describe('MINRES', () => {
  test('has the least residual of each Krylov space, on an indefinite matrix', async () => {
    const [host, random] = [await hostForTest(), new Random(5)];
    const half = table(9, 9, () => random.signed());
    const A = table(9, 9, (i, j) => half[i][j] + half[j][i]);
    const b = A.map(() => random.signed());
    const residuals = [];
    minres(
      host,
      (input, output) => output.set(multiplyVector(A, [...input])),
      Float64Array.from(b),
      { iterations: 9, reduction: 0 },
      (x) => residuals.push(norm(multiplyVector(A, [...x]).map((value, i) => value - b[i]))),
    );
    const images = [multiplyVector(A, b)];
    for (const residual of residuals.slice(0, 7)) {
      expect(residual).toBeCloseTo(distance(images, b), 9);
      images.push(multiplyVector(A, images.at(-1)));
    }
    expect(residuals[8]).toBeLessThan(1e-10);
  });

  test.each([1, 2, 3])('finds the Riccati plan from the singular KKT system, seed %i', async (seed) => {
    const { drawn, tracking, H } = await smallProblem({ ...SMALL, seed });
    const z = minresOnKkt(tracking, { iterations: 500, reduction: 1e-12 }, () => {});
    expect(await errorAgainstRiccati(drawn, multiplyVector(H, [...z]))).toBeLessThan(1e-8);
  });
});

describe('gradient descent', () => {
  test('steps along the gradient of the augmented Lagrangian, to its least value', async () => {
    const { tracking, H, gradient, gap } = await smallProblem(SMALL);
    const slope = (z) => {
      return gradient(z).map((value, j) => value + 10 * gap(z).reduce((sum, each, i) => sum + each * H[i][j], 0));
    };
    const iterates = [H[0].map(() => 0)];
    gradientDescent(tracking, { ...PAPER_SETTINGS, innerIterations: 5, rounds: 1 }, (z) => iterates.push([...z]));
    expect(iterates).toHaveLength(6);
    const cosine = (a, b) => dot(a, b) / norm(a) / norm(b);
    iterates.slice(1).forEach((z, k) => {
      const step = z.map((value, j) => value - iterates[k][j]);
      expect(cosine(step, slope(iterates[k]))).toBeCloseTo(-1, 10);
      expect(cosine(step, slope(z))).toBeCloseTo(0, 10);
    });
  });

  test('finds the Riccati plan at a fixed penalty, given enough iterations', async () => {
    const { drawn, tracking, H } = await smallProblem(SMALL);
    const settings = { penaltyIncrement: 0, innerIterations: 1e5, gradientTolerance: 1e-9, rounds: 40 };
    const z = gradientDescent(tracking, { ...PAPER_SETTINGS, ...settings }, () => {});
    expect(await errorAgainstRiccati(drawn, multiplyVector(H, [...z]))).toBeLessThan(1e-6);
  });
});

describe('the residual curves', () => {
  test('use the KKT residual at the best multipliers', async () => {
    const { tracking, H, gradient, gap } = await smallProblem(SMALL);
    const random = new Random(3);
    const z = H[0].map(() => random.signed());
    const expected = Math.hypot(distance(H.slice(0, SMALL.states), gradient(z)), ...gap(z));
    expect(kktResidual(tracking)(z) / expected).toBeCloseTo(1, 10);
  });

  test("see the solver's own iterate: the first step of the paper's method is one of steepest descent", async () => {
    const { drawn, tracking } = await smallProblem(SMALL);
    const expected = gradientDescent(tracking, { ...PAPER_SETTINGS, innerIterations: 1, rounds: 1 }, () => {});
    const { z } = await solveToLastIterate(drawn.problem, { ...SOLVERS.paper, maxIterations: 1 });
    expect(norm(z.map((value, j) => value - expected[j])) / norm(expected)).toBeLessThan(1e-9);
  });

  test.each(['paper', 'primal', 'default'] as const)('follow a whole solve: %s', async (method) => {
    const { drawn, host } = await smallProblem(SMALL);
    const curve = await measureResiduals(host, { ...SMALL, method });
    const { info } = await solve(drawn.problem, SOLVERS[method]);
    expect(curve.iterations.at(-1)).toBe(info.iterations);
    expect(curve.residuals.at(-1)).toBeLessThan(1e-4);
    expect(curve.error).toBeLessThan(1e-4);
  });
});
