import { expect, test, vi } from 'vitest';
import { Memory } from '../../src/backend/webgpu/memory.js';
import { solve } from '../../src/index.js';
import { estimateDeviceMemory } from '../../src/runtime/device-costs.js';
import { chooseRoutes, UNEXAMINED } from '../../src/runtime/routes.js';
import { sharedDevice } from '../support/backends.js';
import { stateProblem } from '../support/plants.js';
import { codesOf, expectOptimal, expectRanOn } from '../support/solving.js';
import { intercept } from './devices.js';
import { BOUNDS, workloadOf } from './sizes.js';

const system = vi.hoisted(() => ({ bytes: Infinity }));
vi.mock('../../src/platform/system.js', async (original) => ({
  ...(await original()),
  systemMemory: () => system.bytes,
}));
vi.mock('../../src/backend/webgpu/tuning.js', async (original) => ({ ...(await original()), SURE_MEMORY: 0 }));

const noisy = (sizes) => ({ ...stateProblem({ noise: 0.01, ...sizes }).problem, regularization: { l2: 1 } });
const small = noisy({});

test.each([
  ['the autoregression', {}, { preconditioner: 'autoregressive' }],
  ['bounds', BOUNDS, { preconditioner: 'autoregressive' }],
  ['the Gram matrix', {}, { preconditioner: 'gram' }],
  ['the primal method', {}, { method: 'primal', preconditioner: 'autoregressive', paper: { history: 100 } }],
])('with %s the estimate is within a factor of two of the buffers', async (_, changes, options) => {
  const problem = { ...noisy({ states: 16, inputs: 4, horizon: 24, samples: 3000 }), ...changes };
  const { device } = await sharedDevice();
  const allocate = vi.spyOn(Memory.prototype, 'allocate').mockClear();
  await solve(problem, { backend: 'webgpu', device, maxIterations: 1, ...options });
  const lasting = allocate.mock.calls.filter(([, , label]) => !/reserve|record|parameters/.test(label));
  const workload = workloadOf(problem);
  const [route] = chooseRoutes(workload, options, { ...UNEXAMINED, onDevice: true });
  const ratio =
    estimateDeviceMemory(workload, route, options.paper?.history) / lasting.reduce((sum, [bytes]) => sum + bytes, 0);
  expect(ratio).toBeGreaterThan(0.5);
  expect(ratio).toBeLessThan(2);
});

test('a device that cannot give the memory is refused before any upload, and auto goes on without it', async () => {
  const { device } = await sharedDevice();
  const labels = [];
  intercept(device, 'createBuffer', (create, descriptor) => {
    labels.push(descriptor.label);
    if (descriptor.label === 'webdeepc reserve') throw new RangeError('Out of memory');
    return create(descriptor);
  });
  await expect(solve(small, { backend: 'webgpu', device })).rejects.toMatchObject({
    code: 'device_limit',
    message: expect.stringMatching(/needs about .* GiB on the WebGPU device/),
  });
  expect(labels.join()).not.toMatch(/spectra|record/);
  const result = await solve(small, { device });
  expectOptimal(result, small);
  expectRanOn(result, 'cpu');
  expect(codesOf(result)).toContain('device_failed');
});

test("an integrated GPU is held to the system's free memory, and a discrete one is not", async () => {
  const { device } = await sharedDevice();
  const solveAs = (description) => {
    Object.defineProperty(device, 'adapterInfo', { configurable: true, value: { description } });
    system.bytes = 100;
    return solve(small, { backend: 'webgpu', device, maxIterations: 1 }).finally(() => {
      system.bytes = Infinity;
      delete device.adapterInfo;
    });
  };
  await expect(solveAs('Apple M2')).rejects.toThrow("shares the system's memory");
  expect((await solveAs('GeForce RTX 4060')).info.backend).toBe('webgpu');
});
