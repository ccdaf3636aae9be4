import { describe, expect, test } from 'vitest';
import { openDevice } from '../../src/backend/webgpu/index.js';
import { GPU_TUNING } from '../../src/backend/webgpu/tuning.js';
import { runHankel } from '../backend/hankel-case.js';
import { lbfgsCase, recursionError } from '../backend/lbfgs-case.js';
import { noise } from '../backend/plain.js';
import { download, openWebGpu, sharedDevice, upload } from '../support/backends.js';
import { openWithLimits, usersDevice } from './devices.js';

const LOW = {
  maxStorageBufferBindingSize: 8192,
  maxComputeWorkgroupStorageSize: 1024,
  maxComputeWorkgroupsPerDimension: 7,
};

describe.each([
  ['its own tuning', {}],
  ['the tuning for a GPU', { tuning: GPU_TUNING }],
])('a back end with %s', (_, options) => {
  test.each([
    ['blocks', { channels: 5, depth: 8, lengths: [1500, 333] }],
    ['blocks and channels', { channels: 7, depth: 100, lengths: [1900] }],
    ['channels', { channels: 5, depth: 9, lengths: [1000], transform: 'whole' as const }],
  ])('cuts spectra that are past one binding between %s', async (_, shape) => {
    expect((await runHankel(await openWithLimits(LOW, options), shape)).error).toBeLessThan(1e-5);
  });

  test('multiplies a block of vectors by spectra that are past one binding', async () => {
    const rig = await openWithLimits({ maxStorageBufferBindingSize: 8192 }, options);
    expect((await runHankel(rig, { channels: 9, depth: 8, lengths: [200, 90], count: 7 })).error).toBeLessThan(1e-5);
  });

  test('cuts a history that is past one binding', async () => {
    const { backend } = await openWithLimits(LOW, options);
    expect(await recursionError(backend, { length: 901, history: 5, preconditioned: true }, 8)).toBeLessThan(1e-4);
  });

  test('follows the two-loop recursion on a vector whose sums are shared', async () => {
    const { backend } = await openWebGpu(await sharedDevice(), options);
    expect(await recursionError(backend, { length: 270_001, history: 2 }, 2)).toBeLessThan(1e-4);
  });

  test('follows the two-loop recursion with more pairs than a workgroup has invocations', async () => {
    const { backend } = await openWebGpu(await sharedDevice(), options);
    expect(await recursionError(backend, { length: 400, history: 130, preconditioned: true }, 135)).toBeLessThan(1e-4);
  });
});

test('a dispatch past 65,535 workgroups reaches every entry on a device with the default limits', async () => {
  const { backend } = await openWebGpu(await openDevice({ device: await usersDevice() }));
  const values = new Float64Array(65_536 * GPU_TUNING.group + 3);
  for (let i = 0; i < values.length; i++) values[i] = 1 + (i % 1000);
  const [input, output] = [backend.vector(values.length, 'input'), backend.vector(values.length, 'output')];
  backend.write(input, values);
  await backend.run([backend.weigh({ input, output, scale: 2 })]);
  const [doubled] = await download(backend, output);
  expect(doubled.findIndex((value, i) => value !== 2 * values[i])).toBe(-1);
});

test('what cannot fit is refused, with the limit and the value needed', async () => {
  const { backend } = await openWithLimits({ ...LOW, maxComputeWorkgroupsPerDimension: 2 });
  const refusal = (message: RegExp) =>
    expect.objectContaining({ name: 'LimitError', code: 'device_limit', message: expect.stringMatching(message) });
  expect(() => backend.vector(3000, 'plan')).toThrow(refusal(/maxStorageBufferBindingSize is 8192.*plan.*12000/));
  const [input, output] = [upload(backend, noise(2000, 1)), backend.vector(2000, 'output')];
  expect(() => backend.weigh({ input, output })).toThrow(refusal(/maxComputeWorkgroupsPerDimension is 2.*needs \d/));
  expect(() => lbfgsCase(backend, { length: 4, history: 100 })).toThrow(refusal(/maxComputeWorkgroupStorageSize/));
  expect(await download(backend, input)).toEqual([noise(2000, 1)]);
});

test('a loop that the driver might cut short is refused', async () => {
  const { backend } = await openWebGpu(await sharedDevice(), { tuning: { ...GPU_TUNING, longestLoop: 10 } });
  const [input, output] = [backend.vector(2000, 'input'), backend.vector(1, 'output')];
  expect(() => backend.matrixProduct({ matrix: input, rows: 1, columns: 2000, input, output })).toThrow(
    /loop 10 times/,
  );
});
