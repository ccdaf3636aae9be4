import { BackendError } from '../../errors.js';
import type { Precision } from '../backend.js';
import type { Heap } from './heap.js';
import { type Instances, type Modules, type RangeKernel, SCRATCH_BYTES } from './kernels.js';
import { startThread, type Thread } from './platform.js';
import { Field, WORKER_MAIN, Word } from './worker.js';

export type Task = () => void;

/** A kernel over a range of items. Costs are rough nanoseconds on one core. */
export interface Job {
  precision: Precision;
  kernel: RangeKernel;
  items: number;
  /** Items a chunk. Chunks are the same on any number of threads. */
  grain: number;
  cost: number;
  args: readonly number[];
}

type Callable = (...args: number[]) => unknown;

/** Below this, handing a job out costs more than it saves. */
export const SHARED_COST = 8e3;
/** Shareable work after which workers start; they take about as long again to be ready. */
const STARTING_COST = 10e6;
const SMALLEST_CHUNK_COST = 4e3;
const MOST_CHUNKS = 0x7fff;
const SPINS = 20_000;
const NAP_MS = 50;
/** A chunk takes milliseconds, so a worker that holds one for this many naps is dead. */
const MOST_NAPS = 200;

/** Items a chunk, a multiple of `unit`: small enough to balance the load, large enough to be worth claiming. */
export function grainFor(items: number, cost: number, unit = 1): number {
  const chunks = Math.max(1, Math.min(cost / SMALLEST_CHUNK_COST, Math.sqrt(cost / 400), 4096));
  return Math.max(1, Math.ceil(items / Math.floor(chunks) / unit)) * unit;
}

/** Runs jobs to their end before it returns, with the help of whichever workers are ready. */
export class Pool {
  readonly threads: number;
  private readonly heap: Heap;
  private readonly modules: Modules;
  private readonly scratch: number;
  private readonly names: [Precision, string][] = [];
  private readonly kernels: Callable[] = [];
  private readonly indices = { float32: new Map<string, number>(), float64: new Map<string, number>() };
  private readonly workers: Thread[] = [];
  /** Outside the heap, so that a worker that is slow to end never sees the jobs of the heap's next owner. */
  private shared: { words: Int32Array; fields: Float64Array } | undefined;
  private costSoFar = 0;
  private mayBlock = true;
  private failure: BackendError | undefined;

  /** `scratch` has SCRATCH_BYTES for each thread. */
  constructor(heap: Heap, modules: Modules, instances: Instances, threads: number, scratch: number) {
    this.heap = heap;
    this.modules = modules;
    this.threads = threads;
    this.scratch = scratch;
    for (const precision of ['float32', 'float64'] as const) {
      instances[precision].setThread(0, scratch);
      for (const [name, kernel] of Object.entries(instances[precision])) {
        this.indices[precision].set(name, this.kernels.length);
        this.names.push([precision, name]);
        this.kernels.push(kernel);
      }
    }
  }

  /** After a failure a worker may still write to the heap. */
  get failed(): boolean {
    return this.failure !== undefined;
  }

  get readyWorkers(): number {
    return this.shared ? Atomics.load(this.shared.words, Word.started) : 0;
  }

  /** Announces shareable work, so that workers can start before it does. */
  expect(cost: number): void {
    this.costSoFar += cost;
    if (!this.shared && this.threads > 1 && this.costSoFar >= STARTING_COST) this.start();
  }

  bind(job: Job): Task {
    const { items, grain, cost } = job;
    const index = this.indices[job.precision].get(job.kernel) as number;
    const kernel = this.kernels[index];
    const args = [0, 0, ...job.args];
    const chunks = Math.ceil(items / grain);
    const shareable = chunks > 1 && chunks <= MOST_CHUNKS && cost >= SHARED_COST;
    const runChunk = (chunk: number): void => {
      args[0] = chunk * grain;
      args[1] = Math.min(items, (chunk + 1) * grain);
      kernel(...args);
    };
    return () => {
      if (this.failure) throw this.failure;
      if (shareable) this.expect(cost);
      if (shareable && this.shared) this.share(this.shared, job, index, runChunk);
      else for (let chunk = 0; chunk < chunks; chunk++) runChunk(chunk);
    };
  }

  run(job: Job): void {
    this.bind(job)();
  }

  stop(): void {
    for (const worker of this.workers.splice(0)) worker.stop();
  }

  private start(): void {
    const control = new SharedArrayBuffer(4 * Word.length + 8 * Field.length);
    this.shared = {
      words: new Int32Array(control, 0, Word.length),
      fields: new Float64Array(control, 4 * Word.length),
    };
    const common = { modules: this.modules, names: this.names, memory: this.heap.memory, control };
    // Where workers are forbidden, the main thread does all the work.
    const onEnd = (cause: unknown): void => {
      if (this.workers.length > 0 && this.readyWorkers > 0) this.fail('A worker thread ended unexpectedly.', cause);
    };
    try {
      for (let thread = 1; thread < this.threads; thread++) {
        const scratch = this.scratch + thread * SCRATCH_BYTES;
        this.workers.push(startThread(WORKER_MAIN, { ...common, thread, scratch }, onEnd));
      }
    } catch {
      // As above; those that did start still help.
    }
  }

  private fail(message: string, cause?: unknown): BackendError {
    this.failure ??= new BackendError('worker_failed', message, { cause });
    this.stop();
    return this.failure;
  }

  private share(
    { words, fields }: NonNullable<Pool['shared']>,
    { items, grain, args }: Job,
    kernel: number,
    runChunk: (chunk: number) => void,
  ): void {
    const chunks = Math.ceil(items / grain);
    fields[Field.kernel] = kernel;
    fields[Field.items] = items;
    fields[Field.grain] = grain;
    fields[Field.heapBytes] = this.heap.size;
    for (let i = 0; i < args.length; i++) fields[Field.arguments + i] = args[i];
    Atomics.store(words, Word.pending, chunks);
    Atomics.store(words, Word.queue, chunks);
    if (Atomics.exchange(words, Word.asleep, 0)) Atomics.notify(words, Word.queue);

    let done = 0;
    try {
      for (let queue = chunks; done < (queue & 0xffff); ) {
        const seen = Atomics.compareExchange(words, Word.queue, queue, queue + 0x10000);
        if (seen === queue) runChunk(done++);
        queue = (done << 16) | (seen & 0xffff);
      }
    } catch (cause) {
      throw this.fail('A kernel failed while threads were sharing it.', cause);
    }
    Atomics.sub(words, Word.pending, done);
    this.awaitWorkers(words);
    if (Atomics.load(words, Word.failed)) throw this.fail('A kernel failed on a worker thread.');
  }

  private awaitWorkers(words: Int32Array): void {
    for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(words, Word.pending) === 0) return;
    Atomics.store(words, Word.waiting, 1);
    // Naps are counted, not timed, so that a suspended process does not blame its workers.
    for (let naps = 0; Atomics.load(words, Word.pending) !== 0; naps++) {
      if (naps > MOST_NAPS) throw this.fail('A worker thread stopped responding.');
      this.nap(words);
    }
    Atomics.store(words, Word.waiting, 0);
  }

  private nap(words: Int32Array): void {
    const pending = Atomics.load(words, Word.pending);
    if (pending === 0) return;
    if (this.mayBlock) {
      try {
        Atomics.wait(words, Word.pending, pending, NAP_MS);
      } catch {
        // This is a page's main thread, which may only spin.
        this.mayBlock = false;
      }
      return;
    }
    const end = performance.now() + NAP_MS;
    while (Atomics.load(words, Word.pending) !== 0 && performance.now() < end);
  }
}
