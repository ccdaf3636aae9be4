// A slice of `npm run sweep -- --formulations`.
import { expect, test } from 'vitest';
import { solve } from '../../../src/index.js';
import { denseSolve } from '../../support/dense-solve.js';
import { planError } from '../../support/plan-error.js';
import { outputProblem } from '../../support/plants.js';
import { expectRanOn, onTestDevice } from '../../support/solving.js';
import { judge } from '../judge.js';
import { generateProblem, KINDS, kindOf } from './generate.js';
import { solveFormulation } from './oracle.js';

const cases = Array.from({ length: 5 * KINDS.length }, (_, seed) => seed).filter(
  (seed) => kindOf(seed) !== 'l1' || seed < 20,
);
const answers = new Map();

async function outcomeOf(seed: number, options) {
  const problem = generateProblem(seed);
  answers.set(seed, answers.get(seed) ?? solveFormulation(problem));
  const result = await solve(problem, options);
  return { result, verdict: { seed, ...judge(problem, result, answers.get(seed)) } };
}

test('the oracle agrees with the other one where both apply, and a steep price acts as a hard bound', () => {
  const bounds = { u: { min: -0.5, max: 0.5 }, y: { max: 0.4 } };
  const problem = { ...outputProblem({ noise: 0.05 }).problem, reference: { y: 1 }, regularization: { l2: 1 }, bounds };
  const expected = denseSolve(problem);
  expect(expected.y.flat().some((y) => Math.abs(y - 0.4) < 1e-9)).toBe(true);
  for (const soft of [undefined, { l1: 1e3 }]) {
    expect(
      planError(solveFormulation({ ...problem, bounds: { ...bounds, y: { max: 0.4, soft } } }), expected).norm,
    ).toBeLessThan(1e-9);
  }
});

test.each([{}, { preconditioner: 'autoregressive' }])('with %o every answer is right', async (options) => {
  for (const seed of cases) expect((await outcomeOf(seed, options)).verdict).toEqual({ seed, outcome: 'right' });
});

test('offsetFree, disturbances, soft bounds and constraints run on WebGPU', async () => {
  const iterates = (seed: number) =>
    seed % KINDS.length >= KINDS.indexOf('offset free') && generateProblem(seed).regularization?.l2 > 0;
  const seeds = KINDS.slice(-4).map((kind) => cases.find((seed) => kindOf(seed) === kind && iterates(seed)));
  for (const seed of seeds) {
    const { result, verdict } = await outcomeOf(
      seed,
      await onTestDevice({ backend: 'webgpu', preconditioner: 'autoregressive' }),
    );
    expect(verdict).toEqual({ seed, outcome: 'right' });
    expectRanOn(result, 'webgpu');
  }
});
