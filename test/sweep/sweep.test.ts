// A slice of `npm run sweep`.
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { sharedDevice } from '../support/backends.js';
import { denseSolve } from '../support/dense-solve.js';
import { generateProblem, kindOf } from './generate.js';
import { judge } from './judge.js';
import { KINDS } from './scene.js';
import { solveByStep } from './stepping.js';

const rounds = (count: number) => Array.from({ length: count * KINDS.length }, (_, seed) => seed);

/** Weights far apart, and records that grow by many orders of magnitude. */
const EXTREMES = [85, 245, 485, 1142, 1165, 1325, 2342, 10542, 18722];
/** Slow directions and edges of feasibility, where a small step hides a large error. An honest failure will do. */
const ITERATIVE_TRAPS = [38, 242, 298, 558, 598, 678, 703, 783, 942, 1228, 1631, 1918, 2385, 2545, 3322, 3656];
/** Right in norm, but easily wrong on a small channel. */
const SMALL_CHANNELS = [1574, 1862];

async function run(seeds: number[], options, answer = solve) {
  const trials = [];
  for (const seed of seeds) {
    const problem = generateProblem(seed);
    const expected = denseSolve(problem);
    const result = await answer(problem, options);
    expect(result.info.backend).toBe(options.backend);
    const { wellPosed } = expected;
    trials.push({ seed, kind: kindOf(seed), wellPosed, ...judge(problem, result, expected), info: result.info });
  }
  expect(trials.filter(({ outcome }) => outcome === 'wrong' || outcome === 'falsely infeasible')).toEqual([]);
  return trials.filter(({ wellPosed }) => wellPosed);
}

const missedOf = (trials) => trials.filter(({ outcome }) => outcome !== 'right').map(({ seed }) => seed);

test('by default every well-posed problem is answered', async () => {
  const posed = await run(rounds(10), { backend: 'cpu' });
  expect(posed.length).toBeGreaterThan(0.9 * rounds(10).length);
  expect(missedOf(posed)).toEqual([]);
});

test('on WebGPU every well-posed problem is answered, most of them by the device', async () => {
  const posed = await run(rounds(1), { backend: 'webgpu', device: (await sharedDevice()).device });
  expect(posed.length).toBeGreaterThan(0.9 * rounds(1).length);
  expect(missedOf(posed)).toEqual([]);
  const elsewhere = posed.filter(({ info }) => info.answeredBy !== 'webgpu' || info.deviceIterations === 0);
  // Some kinds are beyond float32, and the CPU rightly finishes those.
  expect(elsewhere.length, elsewhere.map(({ seed }) => seed).join()).toBeLessThanOrEqual(0.2 * posed.length);
});

test('extreme problems are answered', async () => {
  const trials = await run(EXTREMES, { backend: 'cpu' });
  expect(trials.map(({ outcome }) => outcome)).toEqual(EXTREMES.map(() => 'right'));
});

describe.each([{ preconditioner: 'autoregressive' }, { precision: 'float32' }])('with %o', (forced) => {
  const options = { backend: 'cpu', ...forced };

  test('none is wrong, and 9 in 10 well-posed problems are answered', async () => {
    const posed = await run(rounds(2), options);
    expect(posed.length).toBeGreaterThan(0.9 * rounds(2).length);
    expect(missedOf(posed).length, missedOf(posed).join()).toBeLessThanOrEqual(0.1 * posed.length);
  });

  test('no trap gives a wrong answer', async () => {
    expect((await run(ITERATIVE_TRAPS, options)).length).toBeGreaterThan(0);
  });
});

test.each(SMALL_CHANNELS)('seed %i is not answered wrongly on the matrix-free route', async (seed) => {
  expect(await run([seed], { backend: 'cpu', preconditioner: 'autoregressive' })).toHaveLength(1);
});

test("a controller's step answers them too, also with full weights on channels far apart", async () => {
  const seeds = [...Array(40).keys(), ...EXTREMES, 3142];
  expect(missedOf(await run(seeds, { backend: 'cpu' }, solveByStep))).toEqual([]);
});
