import { describe, expect, test } from 'vitest';
import { createController, solve } from '../../src/index.js';
import { outputProblem, stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import { codesOf, expectOptimal, expectPlan } from '../support/solving.js';
import { intercept, usersDevice } from '../webgpu/devices.js';

const { plant, problem } = stateProblem({ states: 5, inputs: 2, horizon: 8 });
const expected = riccatiPlan(plant, problem.initial.x, 8);

/** Calls `onRead` with the words of every read-back, which it may change. */
function watchReads(device, onRead: (words: Uint32Array, count: number) => void) {
  let count = 0;
  intercept(device, 'createBuffer', (create, descriptor) => {
    const buffer = create(descriptor);
    intercept(buffer, 'getMappedRange', (mapped, ...range) => {
      const words = new Uint32Array(mapped(...range).slice(0));
      onRead(words, ++count);
      return words.buffer;
    });
    return buffer;
  });
}

const FAULTS = {
  'lost before the set-up': ['device_lost', (device) => device.destroy()],
  'lost in mid-solve': [
    'device_lost',
    (device) => watchReads(device, (_, count) => count === 1 && queueMicrotask(() => device.destroy())),
  ],
  'returning zeros': ['device_fault', (device) => watchReads(device, (words, count) => count > 1 && words.fill(0))],
};

describe.each(Object.entries(FAULTS))('a device %s', (_, [code, breakDevice]) => {
  test('rejects under webgpu', async () => {
    const device = await usersDevice();
    breakDevice(device);
    await expect(solve(problem, { backend: 'webgpu', device })).rejects.toMatchObject({ name: 'BackendError', code });
  });

  test.each([{}, { preconditioner: 'autoregressive' }, { method: 'primal' }])(
    'gives way to the CPU under auto, with %o',
    async (options) => {
      const device = await usersDevice();
      breakDevice(device);
      const result = await solve(problem, { ...options, device });
      expectPlan(result, expected);
      expect([result.info.backend, ...codesOf(result)]).toEqual(['cpu', 'device_failed']);
    },
  );
});

test('a controller outlives its device under auto', async () => {
  const device = await usersDevice();
  const { initial, ...rest } = problem;
  const controller = await createController(rest, { device });
  expect((await controller.solve({ x: [1, 0, 0, 0, 0] })).info.backend).toBe('webgpu');
  device.destroy();
  expectPlan(await controller.solve(initial), expected);
  controller.dispose();
});

test.each(['primal', 'dual'])(
  'the %s method reads back rarely, frees its buffers and leaves the device alive',
  async (method) => {
    const device = await usersDevice();
    let [reads, live] = [0, 0];
    watchReads(device, () => reads++);
    const watched = device.createBuffer;
    intercept(device, 'createBuffer', (_, descriptor) => {
      const buffer = watched(descriptor);
      live++;
      intercept(buffer, 'destroy', (destroy) => destroy(live--));
      return buffer;
    });
    for (const _ of [1, 2]) {
      reads = 0;
      const result = await solve(problem, { backend: 'webgpu', device, method, preconditioner: 'autoregressive' });
      expectPlan(result, expected);
      expect(reads).toBeGreaterThan(0);
      expect(reads).toBeLessThanOrEqual(result.info.iterations / 16 + 8 * result.info.outerIterations);
      expect(live).toBe(0);
    }
  },
);

test('where float32 cannot do, the CPU finishes and says so, unless float32 was demanded', async () => {
  const device = await usersDevice();
  const { problem: faintlyNoisy } = outputProblem({ seed: 2, noise: 1e-4 });
  const stiff = { ...faintlyNoisy, reference: { y: 1, u: 0.5 }, regularization: { l2: 1e-10 } };
  const result = await solve(stiff, { backend: 'webgpu', device });
  expectOptimal(result, stiff);
  expect(codesOf(result)).toEqual(['finished_in_float64']);
  expect((await solve(stiff, { backend: 'webgpu', device, precision: 'float32' })).status).toBe('stalled');
});
