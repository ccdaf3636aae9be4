import { BackendError } from '../../errors.js';
import { startThread, type Thread } from './platform.js';
import { Field, Word } from './worker.js';

const SPINS = 10_000;
const NAP_MS = 50;
/** A worker is taken for dead when it holds a chunk this long, plus many times the chunk's cost. */
const PATIENCE_MS = 10_000;
const PATIENCE_FACTOR = 100;

/** A job as the workers are told of it. */
export interface Order {
  kernel: number;
  items: number;
  grain: number;
  args: readonly number[];
}

/** Worker threads, and the main thread's side of the protocol in worker.ts. */
export class Crew {
  failure: BackendError | undefined;
  private readonly workers: Thread[] = [];
  // Outside the heap, so that a worker that is slow to end never sees the jobs of the heap's next owner.
  private readonly words: Int32Array;
  private readonly fields: Float64Array;
  private mayBlock = true;

  /** Starts a worker for each entry. Where workers are forbidden there are none, and the main thread does the work. */
  constructor(workerData: readonly object[]) {
    const control = new SharedArrayBuffer(4 * Word.length + 8 * Field.length);
    this.words = new Int32Array(control, 0, Word.length);
    this.fields = new Float64Array(control, 4 * Word.length);
    const onEnd = (cause: unknown): void => {
      if (this.ready > 0) this.fail('A worker thread ended unexpectedly.', cause);
    };
    for (const data of workerData) {
      try {
        this.workers.push(startThread({ ...data, control }, onEnd));
      } catch {
        break;
      }
    }
  }

  /** Workers that have started and were not stopped. */
  get ready(): number {
    return Math.min(this.workers.length, Atomics.load(this.words, Word.started));
  }

  stop(): void {
    for (const worker of this.workers.splice(0)) worker.stop();
  }

  /** Offers a job's chunks. Follow it with `take` and `finish`. */
  post({ kernel, items, grain, args }: Order, chunks: number, heapBytes: number): void {
    const { words, fields } = this;
    fields[Field.kernel] = kernel;
    fields[Field.items] = items;
    fields[Field.grain] = grain;
    fields[Field.heapBytes] = heapBytes;
    for (let i = 0; i < args.length; i++) fields[Field.arguments + i] = args[i];
    Atomics.store(words, Word.pending, chunks);
    Atomics.store(words, Word.queue, chunks);
    if (Atomics.exchange(words, Word.asleep, 0)) Atomics.notify(words, Word.asleep);
  }

  /** Runs chunks on this thread until none is left unclaimed, and returns how many. */
  take(chunks: number, runChunk: (chunk: number) => void): number {
    let done = 0;
    try {
      for (let queue = chunks; done < (queue & 0xffff); ) {
        const seen = Atomics.compareExchange(this.words, Word.queue, queue, queue + 0x10000);
        if (seen === queue) runChunk(done++);
        queue = (done << 16) | (seen & 0xffff);
      }
    } catch (cause) {
      throw this.fail('A kernel failed while threads were sharing it.', cause);
    }
    Atomics.sub(this.words, Word.pending, done);
    return done;
  }

  /** Waits for the chunks that workers took. */
  finish(chunkCost: number): void {
    const { words } = this;
    let spins = 0;
    while (spins < SPINS && Atomics.load(words, Word.pending) !== 0) spins++;
    if (spins === SPINS) {
      Atomics.store(words, Word.waiting, 1);
      const patience = PATIENCE_MS + (PATIENCE_FACTOR * chunkCost) / 1e6;
      // Naps are counted, not timed, so that a suspended process does not blame its workers.
      for (let naps = 0; this.nap(); naps++) {
        if (naps * NAP_MS > patience) throw this.fail('A worker thread stopped responding.');
      }
      Atomics.store(words, Word.waiting, 0);
    }
    if (Atomics.load(words, Word.failed)) throw this.fail('A kernel failed on a worker thread.');
  }

  /** False if there is nothing left to wait for. */
  private nap(): boolean {
    const { words } = this;
    const pending = Atomics.load(words, Word.pending);
    if (pending === 0) return false;
    if (this.mayBlock) {
      try {
        Atomics.wait(words, Word.pending, pending, NAP_MS);
      } catch {
        // This is a page's main thread, which may only spin.
        this.mayBlock = false;
      }
    } else {
      const end = performance.now() + NAP_MS;
      while (Atomics.load(words, Word.pending) !== 0 && performance.now() < end);
    }
    return true;
  }

  private fail(message: string, cause?: unknown): BackendError {
    this.failure ??= new BackendError('worker_failed', message, { cause });
    this.stop();
    return this.failure;
  }
}
