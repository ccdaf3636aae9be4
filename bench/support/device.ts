// A device as a user would lend one, watched from outside, so that counts do not rest on the library's own.

import { wrap } from '../../playground/worker/host-time.js';
import { dawnAdapters } from '../../src/backend/webgpu/dawn.js';

export interface DeviceCounts {
  dispatches: number;
  readBacks: number;
  buffersCreated: number;
  buffersLive: number;
}

/** Calls `after` with the result of each call of a method of `target`. */
function watch<Target extends object, Made>(target: Target, method: keyof Target, after: (made: Made) => void): void {
  wrap(target, method, (call: () => Made) => {
    const made = call();
    after(made);
    return made;
  });
}

function countOn(device: GPUDevice): DeviceCounts {
  const counts = { dispatches: 0, readBacks: 0, buffersCreated: 0, buffersLive: 0 };
  watch(device, 'createCommandEncoder', (encoder: GPUCommandEncoder) =>
    watch(encoder, 'beginComputePass', (pass: GPUComputePassEncoder) => {
      watch(pass, 'dispatchWorkgroups', () => counts.dispatches++);
      watch(pass, 'dispatchWorkgroupsIndirect', () => counts.dispatches++);
    }),
  );
  watch(device, 'createBuffer', (buffer: GPUBuffer) => {
    let live = true;
    counts.buffersCreated++;
    counts.buffersLive++;
    watch(buffer, 'mapAsync', () => counts.readBacks++);
    watch(buffer, 'destroy', () => {
      if (live) counts.buffersLive--;
      live = false;
    });
  });
  return counts;
}

/** It has WebGPU's default limits. The counts are live. */
export async function openWatchedDevice(): Promise<{ device: GPUDevice; counts: DeviceCounts }> {
  for await (const adapter of dawnAdapters(false)) {
    if (!adapter) continue;
    const device = await adapter.requestDevice();
    return { device, counts: countOn(device) };
  }
  throw new Error('There is no WebGPU adapter.');
}
