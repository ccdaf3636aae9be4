// Short trials that tell how fast a device is, and the host beside it.
import type { Checkpoint } from '../backend.js';
import type { Host } from '../host.js';
import type { Speeds } from '../speeds.js';
import { createWebGpuBackend, type WebGpuBackend } from './backend.js';
import type { DeviceHandle } from './device.js';
import { PATIENCE, TRIALS } from './tuning.js';

/** Some work, which `run` does `times` over. */
interface Trial {
  readonly units: number;
  /** Seconds of a wait that ends every run, and is counted with it. */
  readonly wait?: number;
  run(times: number): unknown;
}

/** Seconds a unit, from the fastest run that is long enough to time. */
async function timeTrial({ units, run, wait = 0 }: Trial, patience: number, checkpoint: Checkpoint): Promise<number> {
  const secondsOf = async (times: number): Promise<number> => {
    await checkpoint();
    const start = performance.now();
    await run(times);
    return (performance.now() - start) / 1000;
  };
  // The first run compiles, and maps fresh memory.
  await run(1);
  const least = Math.max(TRIALS.seconds, TRIALS.readBacks * wait);
  let [times, best] = [1, await secondsOf(1)];
  while (best < least && times < TRIALS.mostRuns) {
    times *= TRIALS.growth;
    best = await secondsOf(times);
  }
  for (let spent = 0; spent < patience; ) {
    const seconds = await secondsOf(times);
    best = Math.min(best, seconds);
    spent += Math.max(seconds, TRIALS.seconds / TRIALS.growth);
  }
  return best / (times * units);
}

const repeating =
  (action: () => void): Trial['run'] =>
  (times) => {
    for (let i = 0; i < times; i++) action();
  };

/** With the threads that the host has. */
export async function timeHost(host: Host, checkpoint: Checkpoint): Promise<Partial<Speeds>> {
  const { productSide: side, streamedSide: long } = TRIALS;
  const scope = host.scope();
  try {
    const [a, c, streamed] = [side / 2, side / 2, long].map((size) => scope.matrix(size, size));
    // Pages that were never written all map to one page of zeros, which stays in cache.
    for (const { data } of [a, streamed]) data.fill(1);
    const [x, y] = [scope.vector(long), scope.vector(long)];
    const product = { units: a.rows ** 3, run: repeating(() => scope.multiply(c, a, a)) };
    const stream = { units: 8 * long ** 2, run: repeating(() => scope.multiplyVector(y, streamed, x)) };
    return {
      multiplyAdd: await timeTrial(product, PATIENCE.host, checkpoint),
      byte: await timeTrial(stream, PATIENCE.host, checkpoint),
    };
  } finally {
    scope.dispose();
  }
}

/** Each allocates only when its turn comes. The read-back is first, since others end with one. */
function trialsOf(
  backend: WebGpuBackend,
  speeds: Partial<Speeds>,
  checkpoint: Checkpoint,
): Record<keyof Speeds, () => Trial> {
  const { productSide: side, streamedSide: long } = TRIALS;
  const { algebra } = backend.offload;
  const [one, other] = [backend.vector(1, 'trial'), backend.vector(1, 'trial')];
  const awaited = (units: number, run: Trial['run']): Trial => ({
    units,
    wait: speeds.readBack,
    async run(times): Promise<void> {
      await run(times);
      await backend.read([one], [new Float64Array(1)]);
    },
  });
  return {
    readBack: () => ({
      units: 1,
      async run(times): Promise<void> {
        for (let i = 0; i < times; i++) await backend.read([one], [new Float64Array(1)]);
      },
    }),
    multiplyAdd(): Trial {
      const [a, c] = [algebra.matrix(side, side), algebra.matrix(side, side)];
      return awaited(side ** 3, (times) => {
        for (let i = 0; i < times; i++) algebra.multiply(c, a, a);
        return algebra.submit(checkpoint);
      });
    },
    byte(): Trial {
      const [matrix, input, output] = [2 * long ** 2, long, 2 * long].map((length) => backend.vector(length, 'trial'));
      const step = backend.matrixProduct({ matrix, rows: 2 * long, columns: long, input, output });
      return awaited(4 * matrix.length, (times) => backend.run([step], times));
    },
    dispatch(): Trial {
      const step = backend.weigh({ input: one, output: other });
      return awaited(1, (times) => backend.run([step], times));
    },
    upload(): Trial {
      const values = new Float64Array(side ** 2).fill(1);
      const vector = backend.vector(values.length, 'trial');
      return { units: values.length, run: repeating(() => backend.write(vector, values)) };
    },
  };
}

const timed = new WeakMap<GPUDevice, Partial<Speeds>>();

/** One kind of work after another, for as long as the device `mayWin` with those so far. It times each only once. */
export async function timeDevice(
  handle: DeviceHandle,
  mayWin: (speeds: Partial<Speeds>) => boolean,
  checkpoint: Checkpoint,
): Promise<Partial<Speeds>> {
  const speeds = timed.get(handle.device) ?? {};
  timed.set(handle.device, speeds);
  const backend = await createWebGpuBackend(handle);
  try {
    for (const [kind, open] of Object.entries(trialsOf(backend, speeds, checkpoint)) as [keyof Speeds, () => Trial][]) {
      if (!mayWin(speeds)) break;
      speeds[kind] ??= await timeTrial(open(), PATIENCE.device, checkpoint);
    }
    return speeds;
  } finally {
    backend.dispose();
  }
}
