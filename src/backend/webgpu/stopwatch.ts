import type { Context, Dispatch } from './context.js';
import { Usage } from './flags.js';
import { mapForReading } from './read-back.js';

const TIMESTAMP_BYTES = 16;

/** Adds the device's time for each submission to the counters. It waits for each, so it is for benchmarks only. */
export class Stopwatch {
  private readonly context: Context;
  private readonly querySet: GPUQuerySet;
  private readonly resolved: GPUBuffer;
  private readonly staging: GPUBuffer;

  constructor(context: Context) {
    const { device, faults, memory, counters } = context;
    this.context = context;
    this.querySet = faults.guard(() => device.createQuerySet({ label: 'webdeepc clock', type: 'timestamp', count: 2 }));
    this.resolved = memory.allocate(TIMESTAMP_BYTES, Usage.queryResolve | Usage.copySource, 'timestamps');
    this.staging = memory.allocate(TIMESTAMP_BYTES, Usage.mapRead | Usage.copyTarget, 'timestamp read-back');
    counters.gpuSeconds = 0;
  }

  async submit(dispatches: readonly Dispatch[]): Promise<void> {
    const { context, querySet, resolved, staging } = this;
    context.submit('timed run', dispatches, {
      timestampWrites: { querySet, beginningOfPassWriteIndex: 0, endOfPassWriteIndex: 1 },
      after(encoder): void {
        encoder.resolveQuerySet(querySet, 0, 2, resolved, 0);
        encoder.copyBufferToBuffer(resolved, 0, staging, 0, TIMESTAMP_BYTES);
      },
    });
    await mapForReading(context, staging, TIMESTAMP_BYTES);
    const [start, end] = new BigInt64Array(staging.getMappedRange());
    staging.unmap();
    // A device may reset its clock in the middle of a pass.
    context.counters.gpuSeconds = (context.counters.gpuSeconds ?? 0) + Math.max(0, Number(end - start)) * 1e-9;
  }

  dispose(): void {
    this.querySet.destroy();
  }
}
