import { expect, test, vi } from 'vitest';
import { solve } from '../../src/index.js';
import { estimateMemory } from '../../src/runtime/costs.js';
import { considerDevice } from '../../src/runtime/device-choice.js';
import { chooseRoutes, UNEXAMINED } from '../../src/runtime/routes.js';
import { stateProblem } from '../support/plants.js';
import { BOUNDS, problemOf, workloadOf } from '../webgpu/sizes.js';

const free = vi.hoisted(() => ({ bytes: Infinity }));
vi.mock('../../src/backend/cpu/index.js', async (original) => ({
  ...(await original()),
  availableMemory: () => free.bytes,
}));
vi.mock('../../src/backend/webgpu/index.js', async () => {
  const { BackendError } = await import('../../src/errors.js');
  return { acquireDevice: () => Promise.reject(new BackendError('no_adapter', 'None.')) };
});

const plain = problemOf(1000, 100, 100);
const bounded = problemOf(1000, 100, 100, BOUNDS);
const noisy300 = problemOf(300, 50, 50);

const consider = (problem, options = {}, threads = 2, use = 'once') =>
  considerDevice(workloadOf(problem, use), options, UNEXAMINED, threads);

test.each([
  ['a long record of few channels, in a controller', problemOf(4, 4, 20, {}, 2e6), 'repeatedly', 'leave', 'leave'],
  ['a small problem', stateProblem().problem, 'once', 'leave', 'take'],
  ['a problem that takes less time than a timing', problemOf(100, 50, 50), 'once', 'leave', 'take'],
  ['a problem that takes less time than a device needs to start', noisy300, 'once', 'leave', 'time'],
  ['a large problem', problemOf(900, 50, 50), 'once', 'time', 'time'],
])('for %s, a device is timed only where the stakes repay it', (_, problem, use, opened, lent) => {
  const found = [{}, { device: {} }, { backend: 'cpu' }, { precision: 'float64' }]
    .map((options) => consider(problem, options, 2, use))
    .map((answer) => (typeof answer === 'function' ? 'time' : answer));
  expect(found).toEqual([opened, lent, 'leave', 'leave']);
});

// Made-up timings, as seconds a unit. A matrix product reaches about a quarter of a GPU's peak.
const CORES = { 2: { multiplyAdd: 1 / 2.5e10, byte: 1 / 3e10 }, 16: { multiplyAdd: 1 / 1.8e11, byte: 1 / 7e10 } };
const link = { upload: 2e-9, dispatch: 2e-5, readBack: 1e-3 };
const discrete = { ...link, multiplyAdd: 1 / 2e12, byte: 1 / 4e11 };
const GPUS = {
  'a small integrated GPU': { ...link, multiplyAdd: 1 / 4e10, byte: 1 / 2e10 },
  'an integrated GPU': { ...link, multiplyAdd: 1 / 2.5e11, byte: 1 / 6e10 },
  'a discrete GPU': discrete,
  'a discrete GPU whose read-backs take 100 ms': { ...discrete, readBack: 0.1 },
};
const PROBLEMS = { plain, bounded, noisy300, bounded300: problemOf(300, 50, 50, BOUNDS) };

function shareOf(problem, gpu, cores, options = {}) {
  const judge = consider(problem, options, cores);
  return judge === 'leave' ? 'none' : judge(CORES[cores], gpu);
}

test.each([
  ['a discrete GPU', 2, ['plain', 'bounded', 'bounded300']],
  ['a discrete GPU', 16, ['bounded']],
  ['a discrete GPU whose read-backs take 100 ms', 2, ['plain', 'bounded']],
  ['an integrated GPU', 2, ['bounded']],
  ['an integrated GPU', 16, []],
  ['a small integrated GPU', 2, []],
  ['a small integrated GPU', 16, []],
])('%s beside %i cores takes the problems %j', (gpu, cores, taken) => {
  expect(Object.keys(PROBLEMS).filter((name) => shareOf(PROBLEMS[name], GPUS[gpu], cores) !== 'none')).toEqual(taken);
});

test('precise products go only to a GPU that makes them faster than the host makes its own', () => {
  const large = { ...discrete, multiplyAdd: 1 / 1e13 };
  expect(shareOf(bounded, large, 2)).toBe('solves and products');
  expect(shareOf(bounded, { ...large, readBack: 0.1 }, 2)).toBe('solves');
  expect(shareOf(bounded, GPUS['an integrated GPU'], 2)).toBe('solves');
});

test("the host's time for uploads counts against a device", () => {
  expect(shareOf(plain, { ...discrete, upload: 1e-7 }, 2)).toBe('none');
});

test('products that need more digits than a device has stay on the host', () => {
  expect(shareOf(plain, { ...discrete, multiplyAdd: 0 }, 2, { method: 'primal' })).toBe('solves');
});

test('with no adapter, memory is checked for the route on the CPU', async () => {
  const problem = problemOf(900, 50, 50);
  const workload = workloadOf(problem, 'once');
  const [onDevice, onCpu] = [true, false].map((onDevice) =>
    estimateMemory(workload, chooseRoutes(workload, {}, { ...UNEXAMINED, onDevice })[0]),
  );
  free.bytes = (onDevice + onCpu) / 2;
  await expect(solve(problem)).rejects.toThrow(`needs about ${(onCpu / 2 ** 30).toFixed(2)} GiB`);
});
