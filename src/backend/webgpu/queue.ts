import type { Checkpoint } from '../backend.js';
import type { Context, Dispatch } from './context.js';
import type { DeviceStep } from './handles.js';
import type { Stopwatch } from './stopwatch.js';
import { waitForDevice } from './wait.js';

/** In one submission, however small they are, as each has a fixed cost. */
const MOST_DISPATCHES = 1024;
/** Under way before the host waits. */
const MOST_AHEAD = 3 * MOST_DISPATCHES;

/** Work for the device: a kernel, a command between passes, or a call that must follow all before it. */
type Entry = Dispatch | { encode(encoder: GPUCommandEncoder): void } | { call(): void };

interface Submission {
  readonly entries: Entry[];
  dispatches: number;
  bytes: number;
}

/**
 * Collects work in order, and hands it over in submissions that are short enough for a driver's watchdog, each under
 * one set of error scopes. The host waits only when it is far ahead of the device, and only where it could stop.
 */
export class Queue {
  stopwatch?: Stopwatch;
  private readonly context: Context;
  private readonly waiting: Submission[] = [];
  /** The work handed over since the device was last known to be idle. */
  private readonly ahead = { dispatches: 0, bytes: 0, uploaded: 0 };

  constructor(context: Context) {
    this.context = context;
  }

  get isEmpty(): boolean {
    return this.waiting.length === 0;
  }

  /** The most traffic in a submission, if the host is to be able to stop between any two. */
  get mostBytes(): number {
    return Math.min(this.context.tuning.submissionBytes, this.context.tuning.aheadBytes);
  }

  /** A submission ends before its traffic exceeds `mostBytes`. */
  add(entry: Entry, mostBytes = this.mostBytes): void {
    const [dispatches, bytes] = 'bytes' in entry ? [1, entry.bytes] : [0, 0];
    let last = this.waiting.at(-1);
    if (!last || (dispatches > 0 && (last.dispatches === MOST_DISPATCHES || last.bytes + bytes > mostBytes))) {
      last = { entries: [], dispatches: 0, bytes: 0 };
      this.waiting.push(last);
    }
    last.entries.push(entry);
    last.dispatches += dispatches;
    last.bytes += bytes;
  }

  async run(steps: readonly DeviceStep[], times: number, checkpoint?: Checkpoint): Promise<void> {
    const { submissionBytes, aheadBytes } = this.context.tuning;
    try {
      for (let repetition = 0; repetition < times; repetition++) {
        await this.pace();
        if (repetition > 0) await checkpoint?.();
        for (const { dispatches } of steps) for (const dispatch of dispatches) this.add(dispatch, submissionBytes);
        while (this.waiting.length > 1 || this.waiting[0]?.bytes > aheadBytes) await this.submitNext();
      }
    } finally {
      // After a checkpoint has thrown too, since the head of the last repetition may have been submitted.
      this.add({ encode: (encoder) => encoder.clearBuffer(this.context.halted) });
      await this.flush();
    }
  }

  /** Submits all that is waiting, and does not wait for its end. A checkpoint follows each submission. */
  async flush(checkpoint?: Checkpoint): Promise<void> {
    while (this.waiting.length > 0) {
      await this.submitNext();
      if (!checkpoint) continue;
      await this.pace();
      await checkpoint();
    }
  }

  /** Before an upload: waits if the device would be too far behind with it. */
  async paceUpload(bytes: number): Promise<void> {
    this.ahead.uploaded += bytes;
    await this.pace();
    this.ahead.uploaded ||= bytes;
  }

  /** Waits if the device is too far behind. */
  private async pace(): Promise<void> {
    const { ahead, context } = this;
    const { aheadBytes, stagedBytes } = context.tuning;
    if (ahead.dispatches <= MOST_AHEAD && ahead.bytes <= aheadBytes && ahead.uploaded <= stagedBytes) return;
    // If the work fails, `faults` will say so.
    await waitForDevice(context.device.queue.onSubmittedWorkDone()).catch(() => {});
    this.noteIdle();
  }

  /** All that was handed over is known to be done. */
  noteIdle(): void {
    Object.assign(this.ahead, { dispatches: 0, bytes: 0, uploaded: 0 });
  }

  private async submitNext(): Promise<void> {
    const { context, stopwatch } = this;
    const [{ entries, dispatches, bytes }] = this.waiting;
    for (const entry of entries) if ('kernel' in entry && !entry.kernel.pipeline) await context.compiled(entry.kernel);
    context.faults.throwIfFailed();
    this.waiting.shift();
    context.faults.guard(() => {
      context.storeParams();
      this.submit(entries);
    });
    if (dispatches > 0) await stopwatch?.collect();
    this.ahead.dispatches += dispatches;
    this.ahead.bytes += bytes;
  }

  private submit(entries: readonly Entry[]): void {
    const { device, counters } = this.context;
    const descriptor = { label: 'webdeepc' };
    let encoder: GPUCommandEncoder | undefined;
    let pass: GPUComputePassEncoder | undefined;
    let pipeline: GPUComputePipeline | undefined;
    for (const [i, entry] of entries.entries()) {
      const next: Entry | undefined = entries[i + 1];
      if ('call' in entry) {
        entry.call();
        continue;
      }
      encoder ??= device.createCommandEncoder(descriptor);
      if ('encode' in entry) entry.encode(encoder);
      else {
        pass ??= encoder.beginComputePass({ ...descriptor, timestampWrites: this.stopwatch?.nextPass() });
        if (entry.kernel.pipeline !== pipeline) pass.setPipeline(entry.kernel.pipeline as GPUComputePipeline);
        pipeline = entry.kernel.pipeline;
        pass.setBindGroup(0, entry.bindGroup());
        pass.dispatchWorkgroups(entry.grid[0], entry.grid[1]);
        counters.dispatches++;
        counters.bytesMoved += entry.bytes;
        if (next && 'kernel' in next) continue;
        pass.end();
        pass = pipeline = undefined;
      }
      if (next && !('call' in next)) continue;
      device.queue.submit([encoder.finish(descriptor)]);
      encoder = undefined;
      counters.submissions++;
    }
  }
}
