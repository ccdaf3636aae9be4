import { expect, test } from 'vitest';
import { describeAdapter } from '../../src/backend/webgpu/adapter-info.js';
import { openDevice } from '../../src/backend/webgpu/index.js';
import { GPU_TUNING } from '../../src/backend/webgpu/tuning.js';
import { runHankel } from '../backend/hankel-case.js';
import { lbfgsCase } from '../backend/lbfgs-case.js';
import { download, openWebGpu, sharedDevice, upload } from '../support/backends.js';
import { intercept, usersDevice } from './devices.js';

const SHAPE = { channels: 3, depth: 5, lengths: [900] };

test('a borrowed device still works after dispose and release', async () => {
  const device = await usersDevice();
  for (let use = 0; use < 2; use++) {
    const handle = await openDevice({ device });
    const { backend } = await openWebGpu(handle);
    expect(await download(backend, upload(backend, [5]))).toEqual([Float64Array.of(5)]);
    backend.dispose();
    handle.release();
  }
});

test('release destroys a device of our own', async () => {
  const handle = await openDevice();
  handle.release();
  expect((await handle.device.lost).reason).toBe('destroyed');
});

test('every buffer has a label, and dispose destroys them all', async () => {
  const handle = await sharedDevice();
  const live = new Set();
  intercept(handle.device, 'createBuffer', (create, descriptor) => {
    const buffer = create(descriptor);
    expect(descriptor.label).toMatch(/^webdeepc \w/);
    live.add(buffer);
    intercept(buffer, 'destroy', (destroy) => live.delete(buffer) && destroy());
    return buffer;
  });
  const rig = await openWebGpu(handle, { timestamps: true });
  await lbfgsCase(rig.backend, { length: 9, history: 3 }).report();
  await runHankel(rig, SHAPE);
  expect(rig.backend.counters.buffersLive).toBe(live.size);
  rig.backend.dispose();
  expect(live.size).toBe(0);
  expect(rig.backend.counters).toMatchObject({ buffersLive: 0, bytesLive: 0 });
});

test('a second back end on a device compiles nothing', async () => {
  const handle = await openDevice({ device: await usersDevice() });
  const rigs = [await openWebGpu(handle), await openWebGpu(handle)];
  const results = await Promise.all(rigs.map((rig) => runHankel(rig, SHAPE)));
  const third = await openWebGpu(handle);
  results.push(await runHankel(third, SHAPE));
  expect(Math.max(...results.map(({ error }) => error))).toBeLessThan(1e-5);
  expect(rigs[0].backend.counters.pipelinesCompiled).toBeGreaterThan(0);
  expect(third.backend.counters.pipelinesCompiled).toBe(0);
});

test('iterations allocate nothing, and their dispatches do not depend on the history', async () => {
  const dispatches = [];
  for (const history of [1, 1000]) {
    const { backend } = await openWebGpu(await sharedDevice());
    const { iteration, reset, report } = lbfgsCase(backend, { length: 40, history });
    await reset();
    await report();
    const before = { ...backend.counters };
    await backend.run(iteration, 16);
    await report();
    const { buffersCreated, pipelinesCompiled, readBacks } = before;
    expect(backend.counters).toMatchObject({ buffersCreated, pipelinesCompiled, readBacks: readBacks + 1 });
    dispatches.push(backend.counters.dispatches - before.dispatches);
  }
  expect(dispatches[1]).toBe(dispatches[0]);
});

test('a run is cut into submissions by its work', async () => {
  const tuning = { ...GPU_TUNING, submissionBytes: 50_000 };
  const { backend } = await openWebGpu(await sharedDevice(), { tuning });
  const [input, output] = [upload(backend, new Float64Array(1000).fill(1)), backend.vector(1000, 'sum')];
  await backend.run([backend.weigh({ input, output, accumulate: true })], 40);
  // A step moves 12,000 bytes, so four fit.
  expect(backend.counters).toMatchObject({ submissions: 10, readBacks: 0 });
  expect(await download(backend, output)).toEqual([new Float64Array(1000).fill(40)]);
});

test('GPU time is measured only where it is asked for and offered', async () => {
  const handle = await sharedDevice();
  for (const timestamps of [false, true]) {
    const rig = await openWebGpu(handle, { timestamps });
    await runHankel(rig, { channels: 20, depth: 10, lengths: [3000] });
    const { gpuSeconds } = rig.backend.counters;
    if (timestamps && handle.device.features.has('timestamp-query')) expect(gpuSeconds).toBeGreaterThan(0);
    else expect(gpuSeconds).toBeUndefined();
  }
});

test('hardwareOnly never gives a software adapter', async () => {
  const outcome = await openDevice({ hardwareOnly: true }).catch((error) => error);
  outcome.release?.();
  expect(outcome).toMatchObject((await sharedDevice()).software ? { code: 'no_adapter' } : { software: false });
});

test.each([
  [{ vendor: 'nvidia', architecture: 'ampere', device: '0x2204' }, 'nvidia ampere', false],
  [{ vendor: 'google', architecture: 'swiftshader' }, 'google swiftshader (software)', true],
  [{ device: 'llvmpipe-', description: 'Mesa', isFallbackAdapter: false }, 'llvmpipe, Mesa (software)', true],
  [{ vendor: '4318', device: '9860', description: 'GeForce RTX 4090' }, 'GeForce RTX 4090', false],
  [undefined, 'unnamed adapter', false],
])('the adapter %j is named %s', (info, adapter, software) => {
  expect(describeAdapter(info)).toEqual({ adapter, software });
});
