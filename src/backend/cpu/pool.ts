import type { Precision } from '../backend.js';
import { Crew, type Order } from './crew.js';
import type { Heap } from './heap.js';
import { type Instances, type Modules, type RangeKernel, SCRATCH_BYTES } from './kernels.js';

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
/** Jobs this small gain too little to start workers for. */
const BREAK_EVEN_COST = 25e3;
/** Shareable work after which workers start; they take about as long again to be ready. */
const STARTING_COST = 10e6;
const STARTING_BYTES = 12 * 2 ** 20;
const NO_PAGES = { from: 0, to: 0 };
const SMALLEST_CHUNK_COST = 4e3;
const MOST_CHUNKS = 0x7fff;
/** Time saved by workers counts against later delays. It must outlast a compiler thread's turn on their core. */
const MOST_CREDIT = 24e6;
const FIRST_CREDIT = 6e6;
/** A job this long gains even on a busy machine. */
const LONG_COST = 4e6;
/** Work done alone for each nanosecond lost, and the most of it. */
const REST_FACTOR = 16;
const LONGEST_REST = 100e6;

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
  private crew: Crew | undefined;
  private costSoFar = 0;
  private credit = FIRST_CREDIT;
  /** Work to do alone before the workers are tried again. */
  private rest = 0;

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
    return this.crew?.failure !== undefined;
  }

  get readyWorkers(): number {
    return this.crew?.ready ?? 0;
  }

  /** Announces jobs, so that workers can start before they do. */
  expect(cost: number, jobs = 1): void {
    this.costSoFar += jobs * Math.max(0, cost - BREAK_EVEN_COST);
    if (this.costSoFar >= STARTING_COST) this.start();
  }

  /** Announces allocations. Mapping fresh pages costs as much as several passes over them, and an idle worker can do it. */
  expectMemory(bytes: number): void {
    if (!this.crew && this.threads > 1 && bytes >= STARTING_BYTES) this.start(this.heap.prepare(bytes));
  }

  private start(unmapped = NO_PAGES): void {
    if (this.crew || this.threads === 1) return;
    const common = { modules: this.modules, names: this.names, memory: this.heap.memory };
    const dataFor = (thread: number): object => ({
      ...common,
      thread,
      scratch: this.scratch + thread * SCRATCH_BYTES,
      unmapped: thread === 1 ? unmapped : NO_PAGES,
    });
    this.crew = new Crew(Array.from({ length: this.threads - 1 }, (_, i) => dataFor(i + 1)));
  }

  bind(job: Job): Task {
    const { items, grain, cost } = job;
    const order = { kernel: this.indices[job.precision].get(job.kernel) as number, items, grain, args: job.args };
    const kernel = this.kernels[order.kernel];
    const args = [0, 0, ...job.args];
    const chunks = Math.ceil(items / grain);
    const shareable = chunks > 1 && chunks <= MOST_CHUNKS && cost >= SHARED_COST;
    const runChunk = (chunk: number): void => {
      args[0] = chunk * grain;
      args[1] = Math.min(items, (chunk + 1) * grain);
      kernel(...args);
    };
    return () => {
      if (this.crew?.failure) throw this.crew.failure;
      const crew = shareable ? this.crewFor(cost) : undefined;
      if (crew) this.share(crew, order, chunks, cost, runChunk);
      else for (let chunk = 0; chunk < chunks; chunk++) runChunk(chunk);
    };
  }

  run(job: Job): void {
    this.bind(job)();
  }

  stop(): void {
    this.crew?.stop();
  }

  private crewFor(cost: number): Crew | undefined {
    this.expect(cost);
    this.rest = Math.max(0, this.rest - cost);
    return this.rest === 0 || cost >= LONG_COST ? this.crew : undefined;
  }

  /** On a busy machine, waiting for workers costs more than their help saves; then they are left to sleep a while. */
  private share(crew: Crew, order: Order, chunks: number, cost: number, runChunk: (chunk: number) => void): void {
    const began = performance.now();
    crew.post(order, chunks, this.heap.size);
    const posted = performance.now();
    const own = crew.take(chunks, runChunk);
    const worked = 1e6 * (performance.now() - posted);
    crew.finish(cost / chunks);
    const alone = own > 0 ? (worked * chunks) / own : cost;
    this.credit = Math.min(MOST_CREDIT, this.credit + alone - 1e6 * (performance.now() - began));
    if (this.credit < 0) {
      this.rest = Math.min(LONGEST_REST, REST_FACTOR * (FIRST_CREDIT - this.credit));
      this.credit = FIRST_CREDIT;
    }
  }
}
