import { execFileSync } from 'node:child_process';
import type { Worker } from 'node:worker_threads';
import { build } from 'esbuild';
import { afterEach, expect, test, vi } from 'vitest';
import { esbuildKernels } from '../../src/backend/cpu/assembly/compile.mjs';
import { Crew } from '../../src/backend/cpu/crew.js';
import { type CpuHost, measureBandwidth, openHost } from '../../src/backend/cpu/index.js';
import { Word } from '../../src/backend/cpu/worker.js';
import { digestOfWorkload, startWorkers } from './workload.js';

const workerFailed = expect.objectContaining({ name: 'BackendError', code: 'worker_failed' });
const living = new Set<Worker>();
process.on('worker', (worker) => {
  living.add(worker);
  worker.on('exit', () => living.delete(worker));
});

const hosts: CpuHost[] = [];
async function open(threads: number) {
  const host = await openHost({ threads });
  hosts.push(host);
  return host;
}

async function openWithWorkers(threads: number) {
  const host = await open(threads);
  await startWorkers(host);
  return host;
}

afterEach(async () => {
  vi.restoreAllMocks();
  for (const host of hosts.splice(0)) host.dispose();
  await vi.waitFor(() => expect(living.size).toBe(0), 10_000);
});

function multiplyLarge(host: CpuHost) {
  const a = host.matrix(400, 400);
  host.multiply(host.matrix(400, 400), a, a);
}

/** Makes the main thread leave every chunk to the workers. */
const idleMainThread = () => vi.spyOn(Crew.prototype, 'take').mockReturnValue(0);

test('the bits are the same whoever runs the chunks', async () => {
  const alone = await digestOfWorkload(await open(1));
  expect(await digestOfWorkload(await open(2))).toBe(alone);
  expect(await digestOfWorkload(await openWithWorkers(3))).toBe(alone);
  const host = await openWithWorkers(2);
  const take = idleMainThread();
  expect(await digestOfWorkload(host)).toBe(alone);
  expect(take).toHaveBeenCalled();
});

test('addresses above 2 GiB work, on workers that started before the memory grew', async () => {
  const host = await openWithWorkers(2);
  const low = await digestOfWorkload(host);
  const early = host.vector(3).fill(2);
  // In small pieces, which are never written and so need no real memory.
  while (host.engine.arena.reserve(2 ** 24, 'any') < 2 ** 31);
  const late = host.vector(3).fill(5);
  expect(late.byteOffset).toBeGreaterThan(2 ** 31);
  expect(host.dot(early, late)).toBe(30);
  expect(await digestOfWorkload(host)).toBe(low);
  idleMainThread();
  expect(await digestOfWorkload(host)).toBe(low);
  // Keeps the next tests from inheriting this memory, which they would have to clear.
  vi.spyOn(host.engine.pool, 'failed', 'get').mockReturnValue(true);
  host.dispose();
});

test('workers start for large work only', async () => {
  const host = await open(2);
  const [a, c] = [host.matrix(40, 40), host.matrix(40, 40)];
  for (let i = 0; i < 5000; i++) host.multiply(c, a, a);
  await new Promise(setImmediate);
  expect(living.size).toBe(0);
  for (let i = 0; i < 3; i++) multiplyLarge(host);
  await new Promise(setImmediate);
  expect(living.size).toBe(1);
});

test('a kernel that traps on a worker is an error, and its memory is not used again', async () => {
  const host = await openWithWorkers(2);
  const { buffer } = host.vector(1);
  idleMainThread();
  const job = {
    precision: 'float64',
    kernel: 'touch',
    items: 2,
    grain: 1,
    cost: 1e9,
    args: [2 ** 32 - 2 ** 16],
  } as const;
  expect(() => host.engine.pool.run(job)).toThrow(workerFailed);
  expect(() => multiplyLarge(host)).toThrow(workerFailed);
  host.dispose();
  expect((await open(1)).arena.heap().holds(buffer)).toBe(false);
});

test('a worker that dies between jobs is an error', async () => {
  const host = await openWithWorkers(2);
  await Promise.all([...living].map((worker) => worker.terminate()));
  expect(() => multiplyLarge(host)).toThrow(workerFailed);
});

test('a worker that dies in the middle of a chunk is an error, not a hang', async () => {
  const host = await openWithWorkers(2);
  const { byteOffset } = host.vector(2 ** 10);
  vi.spyOn(Crew.prototype, 'take').mockImplementation(function () {
    while (Atomics.load(this.words, Word.queue) === 2);
    for (const worker of living) worker.terminate();
    return 0;
  });
  // The naps are cut short. The chunk reads one row a billion times, which outlasts them.
  const { wait } = Atomics;
  vi.spyOn(Atomics, 'wait').mockImplementation((words, index, value) => wait(words, index, value, 1));
  const args = [byteOffset, 0, 2 ** 10, byteOffset, 0];
  const job = { precision: 'float64', kernel: 'reflectRows', items: 2e9, grain: 1e9, cost: 1e7, args } as const;
  expect(() => host.engine.pool.run(job)).toThrow(/stopped responding/);
});

test('where workers are forbidden, the main thread does the work', async () => {
  const alone = await digestOfWorkload(await open(1));
  const refusal = vi.spyOn(process.getBuiltinModule('node:worker_threads'), 'Worker').mockImplementation(
    class {
      constructor() {
        throw new Error('Access to this API has been restricted');
      }
    },
  );
  const host = await open(2);
  host.engine.pool.expect(1e12);
  expect(await digestOfWorkload(host)).toBe(alone);
  expect(refusal).toHaveBeenCalled();
});

test('a process with live workers exits by itself, from a minified bundle', async () => {
  const contents = `
    import { openHost } from '../../src/backend/cpu/index.js';
    import { digestOfWorkload, startWorkers } from './workload.js';
    const host = await openHost({ threads: 2 });
    await startWorkers(host);
    console.log(await digestOfWorkload(host));`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    plugins: [esbuildKernels],
    platform: 'node',
    format: 'esm',
    bundle: true,
    minify: true,
    write: false,
  });
  const output = execFileSync(process.execPath, ['--input-type=module'], {
    input: outputFiles[0].text,
    timeout: 60_000,
  });
  expect(String(output).trim()).toBe(await digestOfWorkload(await open(1)));
});

test('the bandwidth is the bytes over the time of the fastest pass', async () => {
  const host = await open(1);
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (now += 20));
  expect(measureBandwidth(host, 2 ** 20)).toBeCloseTo(2 ** 20 / 0.02);
});
