// Small problems that are treated as large ones on a GPU: all work counts as worth handing over.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { HankelPlan } from '../../src/backend/cpu/hankel.js';
import * as precise from '../../src/backend/webgpu/precise.js';
import { createController, solve } from '../../src/index.js';
import { MapOnBackend } from '../../src/linalg/linear-map.js';
import { Lbfgs } from '../../src/solver/lbfgs.js';
import { DevicePreconditioner } from '../../src/solver/newton/device-preconditioner.js';
import { HankelSystem } from '../../src/solver/newton/hankel-system.js';
import { sharedDevice } from '../support/backends.js';
import { outputProblem, record, seededRandom, stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import { expectOptimal, expectPlan, expectRanOn } from '../support/solving.js';
import { intercept } from './devices.js';

vi.mock('../../src/tuning.js', async (original) => ({
  ...(await original()),
  NEGLIGIBLE_COST: 0,
  DEVICE_COSTS: { hostSpectra: 1, preciseDepth: Infinity },
}));
vi.mock('../../src/backend/webgpu/tuning.js', async (original) => {
  const tuning = await original();
  return {
    ...tuning,
    tuningFor: (handle) => ({ ...tuning.tuningFor(handle), aheadBytes: tuning.GPU_TUNING.aheadBytes }),
  };
});

/** Solves, and counts the dispatches by kernel, the read-backs, and the host's spectra of all channels. */
async function watchedSolve(problem, options = {}, tamper = (_) => {}) {
  const { device } = await sharedDevice();
  tamper(device);
  const counts = { kernels: {}, reads: 0 };
  intercept(device, 'createCommandEncoder', (create, descriptor) => {
    const encoder = create(descriptor);
    intercept(encoder, 'beginComputePass', (begin, options) => {
      const pass = begin(options);
      intercept(pass, 'setBindGroup', (set, index, group) => {
        const name = group.label.replace('webdeepc ', '');
        counts.kernels[name] = (counts.kernels[name] ?? 0) + 1;
        set(index, group);
      });
      return pass;
    });
    return encoder;
  });
  intercept(device, 'createBuffer', (create, descriptor) => {
    const buffer = create(descriptor);
    intercept(buffer, 'mapAsync', (map, ...range) => ++counts.reads && map(...range));
    return buffer;
  });
  const transforms = vi.spyOn(HankelPlan.prototype, 'buildSpectra').mockClear();
  const result = await solve(problem, { backend: 'webgpu', device, preconditioner: 'autoregressive', ...options });
  expectRanOn(result, 'webgpu');
  const hostSpectra = transforms.mock.calls.filter(([{ channels }]) => channels > result.u[0].length).length;
  return { result, ...counts, hostSpectra };
}

const noisy = {
  ...outputProblem({ noise: 0.01, horizon: 14, samples: 400 }).problem,
  reference: { y: 1 },
  regularization: { l2: 5 },
};

test('few iterations are sent after a halt, with few waits', async () => {
  const { result, kernels, reads } = await watchedSolve(noisy);
  expectOptimal(result, noisy);
  expect(kernels['lbfgs-advance']).toBeLessThanOrEqual(1.25 * result.info.iterations);
  expect(kernels['factor-panel']).toBeGreaterThan(0);
  expect(reads).toBeLessThanOrEqual(40);
});

const bounded = { ...noisy, bounds: { u: { min: -0.2, max: 0.2 } } };
const exact = stateProblem({ states: 6, inputs: 2, horizon: 14 }).problem;
const kinds = Object.entries({ noisy, bounded, exact });

test.each(kinds)('the products between solves stay on the device for %s data', async (_, problem) => {
  const { result, kernels, hostSpectra } = await watchedSolve(problem);
  expectOptimal(result, problem);
  expect(kernels['precise-product']).toBeGreaterThan(2);
  expect(hostSpectra).toBe(0);
});

/** Scales one number of each upload to the buffers with this label. */
const damaging = (label: string) => (device) =>
  intercept(device.queue, 'writeBuffer', (write, buffer, offset, values, ...rest) => {
    const damaged = buffer.label === `webdeepc ${label}` ? values.slice() : values;
    if (damaged !== values) damaged[damaged.indexOf(Math.max(...damaged))] *= 0.99;
    write(buffer, offset, damaged, ...rest);
  });

describe.each(kinds)('with %s data', (_, problem) => {
  test.each(['record', 'precise factor'])('the host notices a damaged %s, and makes the products', async (label) => {
    const { result, hostSpectra } = await watchedSolve(problem, {}, damaging(label));
    expectOptimal(result, problem);
    expect(hostSpectra).toBe(1);
  });
});

/** Solves with `spoil` applied to each of the device's products in one direction. */
function solveWithFault(problem, direction: string, spoil) {
  const { preciseHankel } = precise;
  const fault = vi.spyOn(precise, 'preciseHankel').mockImplementation((...args) => {
    const products = preciseHankel(...args);
    return {
      ...products,
      [direction]: (input, output) => products[direction](input, output).then(() => spoil(output)),
    };
  });
  return watchedSolve(problem).finally(() => fault.mockRestore());
}

test("a wrong H'a is noticed where every Hz is right", async () => {
  const { result, hostSpectra } = await solveWithFault(noisy, 'applyTranspose', (output) => {
    output[7] += 1e-2 * Math.hypot(...output);
  });
  expectOptimal(result, noisy);
  expect(hostSpectra).toBe(1);
});

test.each([0, 1e-5])('an error in the past that the plant magnifies is noticed, with noise %d', async (noise) => {
  const poles = [0.9, 0.8, 0.7, 0.6, 0.6, 0.5];
  const plant = {
    A: poles.map((pole, i) => poles.map((_, j) => [pole, 1 - pole][j - i] ?? 0)),
    B: poles.map((_, i) => [i === 5 ? 2 : 0]),
    C: [poles.map((_, j) => Number(j === 0))],
  };
  const data = record(seededRandom(3), plant, 300, noise);
  const initial = { u: data.u.slice(50, 56), y: data.y.slice(50, 56) };
  const problem = { data, initial, past: 6, horizon: 12, reference: { y: 1 }, regularization: { l2: 1 } };
  const { result } = await solveWithFault(problem, 'apply', (output) => {
    output[4 * 2 + 1] += 1e-8;
  });
  expectOptimal(result, problem);
});

test('an error that was harmless beside the plan without bounds is taken out of a much smaller plan', async () => {
  const problem = { ...noisy, bounds: { u: { min: -1e-5, max: 1e-5 } } };
  const refreshes = vi.spyOn(HankelSystem.prototype, 'adopt').mockClear();
  let error = 3e-9;
  const { result } = await solveWithFault(problem, 'applyTranspose', (output) => {
    output[7] += error;
    error = 0;
  });
  expectOptimal(result, problem);
  expect(refreshes).toHaveBeenCalled();
});

test("a tolerance beyond the device's digits is met with the host's products, and spares the device", async () => {
  const usual = (await watchedSolve(bounded)).kernels['precise-product'];
  const { result, kernels, hostSpectra } = await watchedSolve(bounded, { tolerance: 1e-11 });
  expectOptimal(result, bounded);
  expect(hostSpectra).toBe(1);
  // It takes more products than the usual tolerance, and yet the device makes fewer.
  expect(kernels['precise-product']).toBeLessThan(usual);
});

test("a controller has the host's spectra from its set-up, since a step may be too short to build them", async () => {
  const transforms = vi.spyOn(HankelPlan.prototype, 'buildSpectra').mockClear();
  const { initial, ...problem } = noisy;
  const options = {
    backend: 'webgpu',
    device: (await sharedDevice()).device,
    preconditioner: 'autoregressive',
    tolerance: 1e-11,
  };
  const controller = await createController(problem, options);
  onTestFinished(() => controller.dispose());
  const built = transforms.mock.calls.length;
  expectOptimal(await controller.solve(initial), noisy);
  expect(transforms).toHaveBeenCalledTimes(built);
});

test("exact data is proved with the device's fit and factorisation", async () => {
  const { plant, problem } = stateProblem({ states: 6, inputs: 2, horizon: 14 });
  expectPlan((await watchedSolve(problem)).result, riccatiPlan(plant, problem.initial.x, 14));
});

test.each([
  ['fails', () => vi.spyOn(DevicePreconditioner.prototype, 'factorise').mockResolvedValueOnce(undefined)],
  ['does not converge', () => vi.spyOn(Lbfgs.prototype, 'minimise').mockResolvedValueOnce({ converged: false })],
])("the host factorises where the device's float32 %s", async (_, stage) => {
  const [fault, loads] = [stage(), vi.spyOn(MapOnBackend.prototype, 'build').mockClear()];
  const { result } = await watchedSolve(noisy).finally(() => fault.mockRestore());
  expectOptimal(result, noisy);
  expect(loads.mock.contexts.map(({ label }) => label)).toContain('preconditioner');
});
