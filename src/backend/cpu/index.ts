import type { Backend, Precision } from '../backend.js';
import { CpuBackend } from './backend.js';
import { openEngine } from './engine.js';
import { CpuHost } from './host.js';
import { supportsKernels } from './kernels.js';
import { canShareMemory, coreCount } from './platform.js';

export { measureBandwidth } from './bandwidth.js';
export { availableMemory } from './engine.js';
export type { CpuHost };

/** Memory bandwidth is used up by about this many threads. */
const MOST_DEFAULT_THREADS = 8;
const MOST_THREADS = 64;

let defaultThreads: number | undefined;

function usableThreads(wanted?: number): number {
  if (!canShareMemory()) return 1;
  if (wanted !== undefined) return Math.max(1, Math.min(wanted, MOST_THREADS));
  defaultThreads ??= Math.min(coreCount(), MOST_DEFAULT_THREADS);
  return defaultThreads;
}

/** `threads` counts the calling thread, and is what a host takes by default. */
export function cpuCapabilities(): { simd: boolean; threads: number } {
  return { simd: supportsKernels(), threads: usableThreads() };
}

export async function openHost(options: { threads?: number } = {}): Promise<CpuHost> {
  const engine = openEngine(usableThreads(options.threads));
  return new CpuHost(engine, engine.arena);
}

/** A back end in the host's memory and on its threads. It ends with the host. */
export function createCpuBackend(host: CpuHost, precision: Precision): Backend {
  return new CpuBackend(host.engine, host.arena.child(), precision);
}
