import type { DeviceHandle } from './device.js';

/** How work is laid over an adapter. It changes the speed and the rounding, never what is computed. */
export interface Tuning {
  /** Invocations in a workgroup. */
  readonly group: number;
  /** The same, for kernels that cannot do without barriers. */
  readonly barrierGroup: number;
  /** Whether invocations share short sums too, through workgroup memory. */
  readonly cooperative: boolean;
  /** Invocations that keep the adapter busy. */
  readonly occupancy: number;
  /** Rows of a Cholesky panel for each workgroup. Few fill a GPU, but every workgroup inverts the panel's corner. */
  readonly panelLines: number;
  /** The longest FFT, in complex points, to do in workgroup memory if it fits. */
  readonly longestWorkgroupFft: number;
  /** Loop iterations that one invocation may make. */
  readonly longestLoop: number;
  /** Bytes of memory traffic in a submission: on a slow GPU about a tenth of a second, well within its watchdog. */
  readonly submissionBytes: number;
  /** The same for all that is under way before the host waits, so that it can still stop the work soon. */
  readonly aheadBytes: number;
  /** Bytes of uploads under way before the host waits. The driver holds a copy of them. */
  readonly stagedBytes: number;
}

/** 128 invocations are the most that compatibility mode promises. */
export const GPU_TUNING: Tuning = {
  group: 128,
  barrierGroup: 128,
  cooperative: true,
  occupancy: 2 ** 15,
  panelLines: 16,
  longestWorkgroupFft: Number.POSITIVE_INFINITY,
  // llvmpipe silently leaves its loops after 65,535 iterations in all, and a GPU's watchdog would not like more.
  longestLoop: 60_000,
  submissionBytes: 2 ** 30,
  aheadBytes: 3 * 2 ** 30,
  stagedBytes: 3 * 2 ** 28,
};

const SOFTWARE_TUNING: Tuning = {
  ...GPU_TUNING,
  group: 64,
  barrierGroup: 64,
  cooperative: false,
  occupancy: 256,
  panelLines: 128,
  // It shares the host's cores, so nothing is gained by running ahead of it.
  aheadBytes: 2 ** 27,
  stagedBytes: 2 ** 20,
};

/**
 * SwiftShader runs four invocations at a time, and at a barrier switches between such fours at great cost. In a
 * browser it also takes seconds to compile the clearing of a large workgroup memory.
 */
const SWIFTSHADER_TUNING: Tuning = {
  ...SOFTWARE_TUNING,
  barrierGroup: 4,
  longestWorkgroupFft: 256,
  longestLoop: Number.POSITIVE_INFINITY,
};

/** Bytes of traffic that take a slow GPU as long as one precise multiply-add, of which it does about 1e10 a second. */
export const PRECISE_BYTES = 1;

/** Bytes that any device has to give, so that nothing is gained by asking first. */
export const SURE_MEMORY = 2 ** 29;

/**
 * The trials that time a device: a product that fills a GPU, and 64 MB of a matrix, which outgrow most caches. Runs grow
 * until they last so many seconds and so many read-backs, or to `mostRuns` where a page's clock stands still.
 */
export const TRIALS = {
  productSide: 768,
  streamedSide: 2896,
  seconds: 0.01,
  readBacks: 3,
  growth: 4,
  mostRuns: 2 ** 10,
};

/** Seconds for which a trial is repeated, while the host's threads start and its kernels are optimised, or a GPU wakes. */
export const PATIENCE = { host: 0.2, device: 0.03 };

/** Longer sums are shared on every adapter, to bound both the loops and the rounding error. */
export const LONGEST_LONE_SUM = 4096;

export function tuningFor({ adapter, software }: DeviceHandle): Tuning {
  if (!software) return GPU_TUNING;
  return /swiftshader/i.test(adapter) ? SWIFTSHADER_TUNING : SOFTWARE_TUNING;
}

/** Invocations to share a sum of `terms`: a power of two that leaves each a few terms, and seldom exceeds `most`. */
export function lanesFor({ cooperative, group }: Tuning, terms: number, most = group): number {
  const wantsMore = (lanes: number): boolean =>
    terms > lanes * LONGEST_LONE_SUM || (cooperative && 2 * lanes <= most && terms > 4 * lanes);
  let lanes = 1;
  while (lanes < group && wantsMore(lanes)) lanes *= 2;
  return lanes;
}
