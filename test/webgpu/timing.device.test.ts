// The trials run for real, at small sizes, on the test's adapter under the name of a GPU.
import { expect, onTestFinished, test, vi } from 'vitest';
import { openDevice } from '../../src/backend/webgpu/index.js';
import * as timing from '../../src/backend/webgpu/timing.js';
import { solve } from '../../src/index.js';
import { noCheckpoint } from '../backend/hankel-case.js';
import { cpuTarget, sharedDevice } from '../support/backends.js';
import { outputProblem } from '../support/plants.js';
import { codesOf, expectOptimal, expectRanOn } from '../support/solving.js';
import { intercept, usersDevice } from './devices.js';

vi.mock('../../src/backend/webgpu/tuning.js', async (original) => {
  const tuning = await original();
  return { ...tuning, TRIALS: { ...tuning.TRIALS, productSide: 32, streamedSide: 32 } };
});
// A small problem has the stakes of a large one.
vi.mock('../../src/tuning.js', async (original) => ({ ...(await original()), NEGLIGIBLE_COST: 0 }));
vi.mock('../../src/runtime/device-costs.js', async (original) => ({
  ...(await original()),
  countWork: () => ({
    host: { solves: { multiplyAdd: 1e12 }, products: { byte: 1e6 } },
    device: { solves: { multiplyAdd: 1e12 }, products: { readBack: 1 } },
  }),
}));

const named = (device, description) =>
  Object.defineProperty(device, 'adapterInfo', { configurable: true, value: { description } });
const freshGpu = async () => named(await usersDevice(), 'A GPU');
const sharedGpu = async (name = 'A GPU') => named((await sharedDevice()).device, name);

const problem = { ...outputProblem({ noise: 0.01 }).problem, reference: { y: 1 }, regularization: { l2: 5 } };
const solveOn = (device, options = {}) => solve(problem, { device, preconditioner: 'autoregressive', ...options });

function replaceTiming(replacement) {
  const spy = vi.spyOn(timing, 'timeDevice').mockImplementation(replacement);
  onTestFinished(() => spy.mockRestore());
}

test('every kind of work is timed, once a device', async () => {
  const handle = await openDevice({ device: await freshGpu() });
  const speeds = { ...(await timing.timeDevice(handle, () => true, noCheckpoint)) };
  const onHost = await timing.timeHost((await cpuTarget('float64').open()).host, noCheckpoint);
  expect(Object.keys(speeds).sort()).toEqual(['byte', 'dispatch', 'multiplyAdd', 'readBack', 'upload']);
  for (const seconds of [...Object.values(speeds), onHost.multiplyAdd, onHost.byte]) expect(seconds).toBeGreaterThan(0);
  expect(await timing.timeDevice(handle, () => true, noCheckpoint)).toEqual(speeds);
});

test('a slow read-back is seen, and ends the trials of a device that it rules out', async () => {
  const device = await freshGpu();
  intercept(device, 'createBuffer', (create, descriptor) => {
    const buffer = create(descriptor);
    const delay = () => new Promise((resolve) => setTimeout(resolve, 60));
    intercept(buffer, 'mapAsync', (map, ...range) => map(...range).then(delay));
    return buffer;
  });
  const speeds = await timing.timeDevice(
    await openDevice({ device }),
    ({ readBack = 0 }) => readBack < 0.05,
    noCheckpoint,
  );
  expect(Object.keys(speeds)).toEqual(['readBack']);
});

test.each([
  ['cpu', { multiplyAdd: 1 }],
  ['webgpu', { multiplyAdd: 0 }],
])('auto solves on %s after the timing %j', async (backend, speeds) => {
  replaceTiming(async () => speeds);
  const result = await solveOn(await sharedGpu());
  expectOptimal(result, problem);
  expectRanOn(result, backend);
  expect(codesOf(result)).toEqual([]);
});

test('a device that is lost in its trials leaves the solve to the CPU', async () => {
  const device = await freshGpu();
  device.destroy();
  const result = await solveOn(device);
  expectOptimal(result, problem);
  expectRanOn(result, 'cpu');
  expect(codesOf(result)).toEqual(['device_failed']);
});

test('a demanded device is not timed, nor a software adapter, which cannot win', async () => {
  replaceTiming(() => Promise.reject(new Error('Timed')));
  const result = await solveOn(await sharedGpu(), { backend: 'webgpu', maxIterations: 1 });
  expect(result.info.backend).toBe('webgpu');
  expectRanOn(await solveOn(await sharedGpu('llvmpipe')), 'cpu');
});
