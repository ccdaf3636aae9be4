// A long run, watched for what it leaves behind. Needs node --expose-gc.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Options, solve } from 'webdeepc';
import { stateProblem } from '../../test/support/plants.js';
import { openWatchedDevice } from '../support/device.js';
import { type LoopSizes, openLoop } from '../support/loop.js';

export interface Ordeal {
  kind: 'steps' | 'cycles';
  backend: 'cpu' | 'webgpu';
  count: number;
}

interface Memory {
  /** The JavaScript heap and the buffers that it holds. */
  heap: number;
  resident: number;
}

export interface Endured extends Ordeal {
  seconds: number;
  unsolved: number;
  /** After each tenth of the run. */
  memory: Memory[];
  buffersCreated: number;
  buffersLeft: number;
  workersStarted: number;
  workersLeft: number;
}

const SIZES: LoopSizes = { states: 2, inputs: 2, outputs: 2, past: 2, horizon: 8, samples: 200 };
/** Small problems start no worker, so one cycle in this many adds a problem that does. */
const THREADED_EVERY = 10;
const WORKER_EXIT_MS = 2000;

async function collectedMemory(): Promise<Memory> {
  if (!globalThis.gc) throw new Error('This job needs node --expose-gc.');
  // Finalizers run between turns of the event loop, and what they free needs another collection.
  for (let pass = 0; pass < 3; pass++) {
    await sleep(20);
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  return { heap: heapUsed + arrayBuffers, resident: rss };
}

function countWorkers(): { started: number; live: number } {
  const workers = { started: 0, live: 0 };
  process.on('worker', (worker) => {
    workers.started++;
    workers.live++;
    worker.once('exit', () => workers.live--);
  });
  return workers;
}

interface Exercise {
  /** Whether it ended as `solved`. */
  repeat(index: number): Promise<boolean>;
  end?(): void;
}

async function stepping(options: Options): Promise<Exercise> {
  const { step, controller } = await openLoop(SIZES, options);
  return { repeat: async () => (await step()).result.status === 'solved', end: () => controller.dispose() };
}

function cycling(options: Options): Exercise {
  const threaded =
    options.backend === 'cpu' && stateProblem({ states: 40, inputs: 20, horizon: 20, samples: 20_000 }).problem;
  return {
    async repeat(index): Promise<boolean> {
      const { step, controller } = await openLoop(SIZES, options);
      const results = [(await step()).result];
      controller.dispose();
      if (threaded && index % THREADED_EVERY === 0) results.push(await solve(threaded, { ...options, threads: 2 }));
      return results.every(({ status }) => status === 'solved');
    },
  };
}

export default async function endure(ordeal: Ordeal): Promise<Endured> {
  const { kind, backend, count } = ordeal;
  const workers = countWorkers();
  const lent = backend === 'webgpu' ? await openWatchedDevice() : undefined;
  const options = { backend, ...(lent && { device: lent.device }) };
  const started = performance.now();
  const exercise = kind === 'steps' ? await stepping(options) : cycling(options);
  const memory: Memory[] = [];
  let unsolved = 0;
  for (let index = 0; index < count; index++) {
    if (!(await exercise.repeat(index))) unsolved++;
    if ((index + 1) % (count / 10) === 0) memory.push(await collectedMemory());
  }
  exercise.end?.();
  const seconds = (performance.now() - started) / 1000;
  for (let waited = 0; workers.live > 0 && waited < WORKER_EXIT_MS; waited += 20) await sleep(20);
  const { buffersCreated = 0, buffersLive: buffersLeft = 0 } = { ...lent?.counts };
  lent?.device.destroy();
  const { started: workersStarted, live: workersLeft } = workers;
  return { ...ordeal, seconds, unsolved, memory, buffersCreated, buffersLeft, workersStarted, workersLeft };
}
