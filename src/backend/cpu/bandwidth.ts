import type { CpuHost } from './host.js';
import { grainFor } from './pool.js';
import { STREAMING_COST } from './products.js';

const LEAST_PASSES = 5;
/** Long enough for the workers to start and the kernel to be optimised. */
const LEAST_MS = 300;

/** Bytes a second that the host's threads read from `bytes` of its memory: the best of several passes. */
export function measureBandwidth(host: CpuHost, bytes: number): number {
  const scope = host.scope();
  try {
    const items = Math.ceil(bytes / 64);
    // Pages that were never written all map to one page of zeros, which stays in cache.
    const args = [scope.vector(8 * items).fill(1).byteOffset];
    const cost = 64 * items * STREAMING_COST;
    const grain = grainFor(items, cost, 4);
    const pass = host.engine.pool.bind({ precision: 'float64', kernel: 'stream', items, grain, cost, args });
    let best = Number.POSITIVE_INFINITY;
    for (
      let passes = 0, end = performance.now() + LEAST_MS;
      passes < LEAST_PASSES || performance.now() < end;
      passes++
    ) {
      const start = performance.now();
      pass();
      best = Math.min(best, performance.now() - start);
    }
    return (64 * items) / (best / 1000);
  } finally {
    scope.dispose();
  }
}
