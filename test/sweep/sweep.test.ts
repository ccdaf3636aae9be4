// A slice of `npm run sweep`.
import { expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { sharedDevice } from '../support/backends.js';
import { denseSolve } from '../support/dense-solve.js';
import { generateProblem, kindOf } from './generate.js';
import { judge } from './judge.js';
import { KINDS } from './scene.js';

const rounds = (count: number) => Array.from({ length: count * KINDS.length }, (_, seed) => seed);

/** Seeds that have been answered wrongly. An honest failure will do for them. */
const TRAPS = [1142, 1165];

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

test('known traps give no wrong answer', async () => {
  expect(await run(TRAPS, { backend: 'cpu' })).toHaveLength(TRAPS.length);
});
