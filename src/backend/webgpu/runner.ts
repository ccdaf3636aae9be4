import type { Checkpoint } from '../backend.js';
import type { Context, Dispatch } from './context.js';
import type { DeviceStep } from './handles.js';
import type { Stopwatch } from './stopwatch.js';

/** However small they are, as each has a fixed cost. */
const MOST_DISPATCHES = 1024;

const NOT_HALTED = new Uint32Array(1);

/**
 * Cuts runs into submissions that are short enough for a driver's watchdog. One is encoded while the one before it
 * runs, and no more are queued, so the host is never far ahead of the device when it calls a checkpoint.
 */
export class Runner {
  private readonly context: Context;
  private readonly stopwatch?: Stopwatch;
  private batch: Dispatch[] = [];
  private batchBytes = 0;
  private running?: Promise<void>;

  constructor(context: Context, stopwatch?: Stopwatch) {
    this.context = context;
    this.stopwatch = stopwatch;
  }

  async run(steps: readonly DeviceStep[], times: number, checkpoint?: Checkpoint): Promise<void> {
    const { memory, halted, faults } = this.context;
    memory.upload(halted, 0, NOT_HALTED);
    try {
      for (let repetition = 0; repetition < times; repetition++) {
        if (repetition > 0) await checkpoint?.();
        for (const { dispatches } of steps) {
          for (const dispatch of dispatches) {
            if (!this.hasRoomFor(dispatch)) await this.flush();
            this.batch.push(dispatch);
            this.batchBytes += dispatch.bytes;
          }
        }
      }
    } finally {
      // After a checkpoint has thrown too, since the head of the last repetition may have been submitted.
      await this.flush();
    }
    await faults.check();
  }

  private hasRoomFor({ bytes }: Dispatch): boolean {
    return this.batch.length < MOST_DISPATCHES && this.batchBytes + bytes <= this.context.tuning.submissionBytes;
  }

  private async flush(): Promise<void> {
    const { context, batch, running } = this;
    if (batch.length === 0) return;
    this.batch = [];
    this.batchBytes = 0;
    if (this.stopwatch) return this.stopwatch.submit(batch);
    context.submit('run', batch);
    this.running = context.workDone();
    await running;
    await context.faults.check();
  }
}
