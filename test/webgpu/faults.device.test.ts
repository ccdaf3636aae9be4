import { expect, test } from 'vitest';
import { createWebGpuBackend, openDevice } from '../../src/backend/webgpu/index.js';
import { hankelCase } from '../backend/hankel-case.js';
import { download, openWebGpu, sharedDevice, upload } from '../support/backends.js';
import { intercept, usersDevice } from './devices.js';

const failure = (code: string) => ({ name: 'BackendError', code });

/** A back end with a step that adds 1, 2, 3 to `output`. */
async function counting(handle) {
  const rig = await openWebGpu(handle);
  const [input, output] = [upload(rig.backend, [1, 2, 3]), rig.backend.vector(3, 'sum')];
  return { ...rig, output, add: rig.backend.weigh({ input, output, accumulate: true }) };
}

test('a destroyed device is refused at the start', async () => {
  const device = await usersDevice();
  device.destroy();
  await device.lost;
  await expect(createWebGpuBackend(await openDevice({ device }))).rejects.toMatchObject(failure('device_lost'));
});

test('a device destroyed during the upload rejects it', async () => {
  const handle = await openDevice();
  const rig = await openWebGpu(handle);
  const { spectra } = await hankelCase(rig, { channels: 2, depth: 3, lengths: [50] });
  const upload = rig.backend.hankel(spectra, () => void handle.release());
  await expect(upload).rejects.toMatchObject(failure('device_lost'));
});

test('a device destroyed during an endless run rejects it, and every later read', async () => {
  const handle = await openDevice();
  const { backend, add, output } = await counting(handle);
  setTimeout(handle.release, 20);
  await expect(backend.run([add], 1e12)).rejects.toMatchObject(failure('device_lost'));
  await expect(download(backend, output)).rejects.toMatchObject(failure('device_lost'));
});

test('a device destroyed during a read rejects it', async () => {
  const handle = await openDevice();
  const { backend, output } = await counting(handle);
  const reading = download(backend, output);
  handle.release();
  await expect(reading).rejects.toMatchObject(failure('device_lost'));
});

let earlier: Uint32Array;

test.each<[string, (words: Uint32Array) => unknown]>([
  ['all zeros', (words) => words.fill(0)],
  ['zeros after its head', (words) => words.fill(0, 2)],
  ['wrong in one bit', (words) => words.fill(words[3] ^ 1, 3, 4)],
  ['out of order', (words) => words.subarray(2).reverse()],
  ['the one before', (words) => words.set(earlier)],
])('a read-back that is %s is a fault, and reaches no caller', async (_, damage) => {
  const handle = await sharedDevice();
  let reads = 0;
  intercept(handle.device, 'createBuffer', (create, descriptor) => {
    const buffer = create(descriptor);
    intercept(buffer, 'getMappedRange', (mapped, ...range) => {
      const words = new Uint32Array(mapped(...range).slice(0));
      if (reads++ === 0) earlier = words;
      else damage(words);
      return words.buffer;
    });
    return buffer;
  });
  const { backend, add, output } = await counting(handle);
  await backend.run([add]);
  expect(await download(backend, output)).toEqual([Float64Array.of(1, 2, 3)]);
  await backend.run([add]);
  const into = Float64Array.of(9, 9, 9);
  await expect(backend.read([output], [into])).rejects.toMatchObject(failure('device_fault'));
  expect(into).toEqual(Float64Array.of(9, 9, 9));
});

test('a device that silently stops running work is a fault', async () => {
  const handle = await sharedDevice();
  const { backend, add, output } = await counting(handle);
  const { queue } = handle.device;
  intercept(queue, 'submit', () => {});
  Object.defineProperty(handle.device, 'queue', { configurable: true, value: queue });
  await backend.run([add]);
  await expect(download(backend, output)).rejects.toMatchObject(failure('device_fault'));
});

test('running out of memory is reported as such, not as the invalid buffer that follows', async () => {
  const handle = await sharedDevice();
  const { backend, output } = await counting(handle);
  // Memory cannot be used up safely in a test. The buffer is really invalid, and only the error is staged.
  const filters = [];
  let exhausted = false;
  intercept(handle.device, 'createBuffer', (create, descriptor) => {
    exhausted = true;
    return create({ ...descriptor, usage: 0 });
  });
  intercept(handle.device, 'pushErrorScope', (push, filter) => filters.push(filter) && push(filter));
  intercept(handle.device, 'popErrorScope', (pop) => {
    const staged = filters.pop() === 'out-of-memory' && exhausted;
    return pop().then((error) => (staged ? { message: 'No memory' } : error));
  });
  const step = backend.weigh({ input: backend.vector(3, 'large'), output });
  const outcome = backend.run([step]).then(() => download(backend, output));
  await expect(outcome).rejects.toMatchObject(failure('device_out_of_memory'));
});

test('a validation error goes to the back end that caused it, and to no one else on the device', async () => {
  const device = await usersDevice();
  const uncaptured = [];
  device.onuncapturederror = (event) => uncaptured.push(event.error.message);
  const handle = await openDevice({ device });
  const [sound, faulty] = [await counting(handle), await counting(handle)];
  // A buffer may not be both read-only and writable in one dispatch.
  const aliased = faulty.backend.weigh({ input: faulty.output, output: faulty.output });

  device.pushErrorScope('validation');
  const runs = await Promise.allSettled([
    sound.backend.run([sound.add], 3000),
    faulty.backend.run([aliased], 3000).then(() => download(faulty.backend, faulty.output)),
  ]);
  expect(await device.popErrorScope()).toBeNull();
  expect(runs).toMatchObject([{ status: 'fulfilled' }, { reason: failure('device_validation') }]);
  await expect(download(faulty.backend, faulty.output)).rejects.toMatchObject(failure('device_validation'));
  expect(await download(sound.backend, sound.output)).toEqual([Float64Array.of(3000, 6000, 9000)]);
  expect(uncaptured).toEqual([]);
});

test('dispose rejects a pending read, a pending run and later calls', async () => {
  const handle = await sharedDevice();
  const [reader, runner] = [await counting(handle), await counting(handle)];
  const pending = [download(reader.backend, reader.output), runner.backend.run([runner.add], 1e12)];
  reader.backend.dispose();
  runner.backend.dispose();
  const disposed = { reason: { name: 'AbortError', code: 'disposed' } };
  const outcomes = await Promise.allSettled([...pending, download(reader.backend, reader.output)]);
  expect(outcomes).toMatchObject([disposed, disposed, disposed]);
  expect(reader.backend.counters.buffersLive).toBe(0);
});
