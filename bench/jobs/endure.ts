// A long run, watched for what it leaves behind. Needs node --expose-gc.
import { setTimeout as sleep } from 'node:timers/promises';
import { createController, type Options, solve } from 'webdeepc';
import { stateProblem } from '../../test/support/plants.js';
import { openWatchedDevice } from '../support/device.js';
import { type LoopSizes, loopProblem, openLoop, type Way } from '../support/loop.js';
import { relativeError } from '../support/statistics.js';

export interface Ordeal {
  kind: 'steps' | 'solves' | 'appends' | 'cycles';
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
/** Far below the promised error, so that a slow drift would show. */
const DRIFT = 1e-9;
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
  /** Whether it ended as `solved`, and with the right plan where that is known. */
  repeat(index: number): Promise<boolean>;
  end?(): void;
}

async function stepping(options: Options, way: Way): Promise<Exercise> {
  const { step, controller } = await openLoop(SIZES, options, way);
  return { repeat: async () => (await step()).status === 'solved', end: () => controller.dispose() };
}

/** A sliding window, whose plan must now and then be that of a single solve on the same samples. */
async function appending(options: Options, count: number): Promise<Exercise> {
  const { samples, past } = SIZES;
  const { data, ...settings } = loopProblem(SIZES, samples + count);
  const part = (first: number, rows: number): typeof data => ({
    u: data.u.slice(first, first + rows),
    y: data.y.slice(first, first + rows),
  });
  const problem = { ...settings, data: part(0, samples), initial: part(0, past), reference: { y: 1 } };
  const controller = await createController(problem, options);
  return {
    async repeat(index): Promise<boolean> {
      await controller.append(part(samples + index, 1), { keep: samples });
      const { status, u } = await controller.solve(problem.initial);
      if ((index + 1) % (count / 10) !== 0) return status === 'solved';
      const fresh = await solve({ ...problem, data: part(index + 1, samples) }, options);
      return status === 'solved' && relativeError(u.flat(), fresh.u.flat()) <= DRIFT;
    },
    end: () => controller.dispose(),
  };
}

function cycling(options: Options): Exercise {
  const threaded =
    options.backend === 'cpu' && stateProblem({ states: 40, inputs: 20, horizon: 20, samples: 20_000 }).problem;
  return {
    async repeat(index): Promise<boolean> {
      const { step, controller } = await openLoop(SIZES, options, 'step');
      const results: { status: string }[] = [await step()];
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
  const exercise = await {
    steps: (): Promise<Exercise> => stepping(options, 'step'),
    solves: (): Promise<Exercise> => stepping(options, 'solve'),
    appends: (): Promise<Exercise> => appending(options, count),
    cycles: (): Exercise => cycling(options),
  }[kind]();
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
