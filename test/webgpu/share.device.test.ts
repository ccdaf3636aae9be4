// Small problems that are treated as large ones on a GPU: all work counts as worth handing over.
import { describe, expect, test, vi } from 'vitest';
import { HankelPlan } from '../../src/backend/cpu/hankel.js';
import * as precise from '../../src/backend/webgpu/precise.js';
import { solve } from '../../src/index.js';
import { MapOnBackend } from '../../src/linalg/linear-map.js';
import { Lbfgs } from '../../src/solver/lbfgs.js';
import { DevicePreconditioner } from '../../src/solver/newton/device-preconditioner.js';
import * as deviceRiccati from '../../src/solver/newton/device-riccati.js';
import * as riccati from '../../src/solver/newton/riccati.js';
import { outputProblem, stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import { expectOptimal, expectPlan, expectRanOn } from '../support/solving.js';
import { intercept, usersDevice } from './devices.js';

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
  const device = await usersDevice();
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

test("a wrong H'a is noticed where every Hz is right", async () => {
  const { preciseHankel } = precise;
  const fault = vi.spyOn(precise, 'preciseHankel').mockImplementation((...args) => {
    const { apply, applyTranspose } = preciseHankel(...args);
    const withWrongEntry = async (v, output) => {
      await applyTranspose(v, output);
      output[7] += 1e-2 * Math.hypot(...output);
    };
    return { apply, applyTranspose: withWrongEntry };
  });
  const { result, hostSpectra } = await watchedSolve(noisy).finally(() => fault.mockRestore());
  expectOptimal(result, noisy);
  expect(hostSpectra).toBe(1);
});

test("a tolerance beyond the device's digits is met with the host's products", async () => {
  const { result, hostSpectra } = await watchedSolve(noisy, { tolerance: 1e-11 });
  expectOptimal(result, noisy);
  expect(hostSpectra).toBe(1);
});

test("exact data is proved with the device's fit and factorisation", async () => {
  const { plant, problem } = stateProblem({ states: 6, inputs: 2, horizon: 14 });
  expectPlan((await watchedSolve(problem)).result, riccatiPlan(plant, problem.initial.x, 14));
});

test.each([
  ['states', stateProblem({ states: 6, inputs: 2, horizon: 40 }), {}],
  [
    'rates and bounds',
    stateProblem({ states: 6, inputs: 2, horizon: 14 }),
    { weights: { deltaR: 3 }, bounds: { u: { min: -0.1, max: 0.1 } } },
  ],
  [
    'outputs',
    outputProblem({ inputs: 4, past: 2, horizon: 40, samples: 600 }),
    { reference: { y: 1 }, weights: { terminalQ: 20 } },
  ],
])('the device runs the first Riccati recursion for %s', async (_, { problem }, changes) => {
  const onHost = vi.spyOn(riccati, 'factoriseRiccati').mockClear();
  const { result } = await watchedSolve({ ...problem, ...changes });
  expectOptimal(result, { ...problem, ...changes });
  expect(result.info.factorisations - onHost.mock.calls.length).toBe(1);
});

test('gains that overstate the curvature in one input are noticed, and the host makes its own', async () => {
  const { plant, problem } = stateProblem({ states: 6, inputs: 2, horizon: 14 });
  const { factoriseOnDevice } = deviceRiccati;
  const fault = vi.spyOn(deviceRiccati, 'factoriseOnDevice').mockImplementation(async (...args) => {
    const factor = await factoriseOnDevice(...args);
    for (const { inverse } of new Set(factor.gains)) inverse.data[3] *= 1e-5;
    return factor;
  });
  const onHost = vi.spyOn(riccati, 'factoriseRiccati').mockClear();
  const { result } = await watchedSolve(problem).finally(() => fault.mockRestore());
  expectPlan(result, riccatiPlan(plant, problem.initial.x, 14));
  expect(onHost).toHaveBeenCalledTimes(1);
});

test('weights too far apart for float32 go to the host', async () => {
  const { problem } = stateProblem({ states: 3, inputs: 2, horizon: 14 });
  const stiff = { ...problem, weights: { Q: [1e9, 1, 1], R: 1 } };
  const onHost = vi.spyOn(riccati, 'factoriseRiccati').mockClear();
  expectOptimal((await watchedSolve(stiff)).result, stiff);
  expect(onHost).toHaveBeenCalledTimes(1);
});

test.each([
  ['fails', () => vi.spyOn(DevicePreconditioner.prototype, 'factorise').mockResolvedValueOnce(undefined)],
  ['does not converge', () => vi.spyOn(Lbfgs.prototype, 'minimise').mockResolvedValueOnce({ converged: false })],
])("the host factorises where the device's float32 %s", async (_, stage) => {
  const [fault, loads] = [stage(), vi.spyOn(MapOnBackend.prototype, 'load').mockClear()];
  const { result } = await watchedSolve(noisy).finally(() => fault.mockRestore());
  expectOptimal(result, noisy);
  expect(loads.mock.contexts.map(({ label }) => label)).toContain('preconditioner');
});
