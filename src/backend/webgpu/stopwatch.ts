import type { Context } from './context.js';
import { Usage } from './flags.js';
import { mapForReading } from './read-back.js';

/** A start and an end for each pass: as many as a query set holds, and more than a submission has. */
const TIMESTAMPS = 4096;
const TIMESTAMP_BYTES = 8;

/** Adds the device's time for each submission to the counters. It waits for each, so it is for benchmarks only. */
export class Stopwatch {
  private readonly context: Context;
  private readonly querySet: GPUQuerySet;
  private readonly resolved: GPUBuffer;
  private readonly staging: GPUBuffer;
  private used = 0;

  constructor(context: Context) {
    const { device, faults, memory, counters } = context;
    const bytes = TIMESTAMPS * TIMESTAMP_BYTES;
    this.context = context;
    this.querySet = faults.guard(() =>
      device.createQuerySet({ label: 'webdeepc clock', type: 'timestamp', count: TIMESTAMPS }),
    );
    this.resolved = memory.allocate(bytes, Usage.queryResolve | Usage.copySource, 'timestamps');
    this.staging = memory.allocate(bytes, Usage.mapRead | Usage.copyTarget, 'timestamp read-back');
    counters.gpuSeconds = 0;
  }

  nextPass(): GPUComputePassTimestampWrites {
    return { querySet: this.querySet, beginningOfPassWriteIndex: this.used++, endOfPassWriteIndex: this.used++ };
  }

  /** Counts the passes since the last call. */
  async collect(): Promise<void> {
    const { context, querySet, resolved, staging, used } = this;
    const { device, faults, counters } = context;
    const bytes = used * TIMESTAMP_BYTES;
    this.used = 0;
    faults.guard(() => {
      const encoder = device.createCommandEncoder({ label: 'webdeepc clock' });
      encoder.resolveQuerySet(querySet, 0, used, resolved, 0);
      encoder.copyBufferToBuffer(resolved, 0, staging, 0, bytes);
      device.queue.submit([encoder.finish()]);
    });
    await mapForReading(context, staging, bytes);
    const times = new BigInt64Array(staging.getMappedRange(0, bytes));
    for (let i = 0; i < used; i += 2) {
      // A device may reset its clock in the middle of a pass.
      counters.gpuSeconds = (counters.gpuSeconds ?? 0) + Math.max(0, Number(times[i + 1] - times[i])) * 1e-9;
    }
    staging.unmap();
  }

  dispose(): void {
    this.querySet.destroy();
  }
}
