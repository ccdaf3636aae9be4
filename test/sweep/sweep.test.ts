// A slice of `npm run sweep`.
import { expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { sharedDevice } from '../support/backends.js';
import { denseSolve } from '../support/dense-solve.js';
import { generateProblem, kindOf } from './generate.js';
import { judge } from './judge.js';
import { KINDS } from './scene.js';

const rounds = (count: number) => Array.from({ length: count * KINDS.length }, (_, seed) => seed);

/** Weights far apart, and records that grow by many orders of magnitude. */
const EXTREMES = [85, 245, 485, 1142, 1165, 1325];
/** Slow directions and edges of feasibility, where a small step hides a large error. An honest failure will do. */
const ITERATIVE_TRAPS = [38, 242, 298, 558, 598, 678, 703, 783, 942, 1228, 1631, 1918];

async function run(seeds: number[], options) {
  const trials = [];
  for (const seed of seeds) {
    const problem = generateProblem(seed);
    const expected = denseSolve(problem);
    const result = await solve(problem, options);
    expect(result.info.backend).toBe(options.backend);
    trials.push({ seed, kind: kindOf(seed), wellPosed: expected.wellPosed, ...judge(problem, result, expected) });
  }
  expect(trials.filter(({ outcome }) => outcome === 'wrong' || outcome === 'falsely infeasible')).toEqual([]);
  return trials.filter(({ wellPosed }) => wellPosed);
}

test.each([
  ['cpu', 10],
  ['webgpu', 1],
])('on %s none is wrong, and 99 in 100 well-posed problems are answered', async (backend, count) => {
  const device = backend === 'webgpu' ? (await sharedDevice()).device : undefined;
  const posed = await run(rounds(count), { backend, device });
  const missed = posed.filter(({ outcome }) => outcome !== 'right');
  expect(posed.length).toBeGreaterThan(0.9 * count * KINDS.length);
  expect(missed.length, JSON.stringify(missed)).toBeLessThanOrEqual(0.01 * posed.length);
});

test('extreme problems are answered', async () => {
  const trials = await run(EXTREMES, { backend: 'cpu' });
  expect(trials.map(({ outcome }) => outcome)).toEqual(EXTREMES.map(() => 'right'));
});

test.each([{ preconditioner: 'autoregressive' }, { precision: 'float32' }])(
  'with %o none is wrong',
  async (options) => {
    const posed = await run([...rounds(2), ...ITERATIVE_TRAPS], { backend: 'cpu', ...options });
    expect(posed.filter(({ outcome }) => outcome === 'right').length).toBeGreaterThan(0.8 * rounds(2).length);
  },
);
