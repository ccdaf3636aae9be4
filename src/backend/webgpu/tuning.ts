import type { DeviceHandle } from './device.js';

/** How work is laid over an adapter. It changes the speed and the rounding, never what is computed. */
export interface Tuning {
  /** Invocations in a workgroup. */
  readonly group: number;
  /** The same, for kernels that cannot do without barriers. */
  readonly barrierGroup: number;
  /** Whether invocations share sums through workgroup memory. */
  readonly cooperative: boolean;
  /** Invocations that keep the adapter busy. */
  readonly occupancy: number;
  /** The longest FFT, in complex points, to do in workgroup memory if it fits. */
  readonly longestWorkgroupFft: number;
  /** Loop iterations that one invocation may make. */
  readonly longestLoop: number;
  /** Bytes of memory traffic in a submission: about a tenth of a second on a slow adapter of the kind. */
  readonly submissionBytes: number;
}

/** For GPUs. 128 invocations are the most that compatibility mode promises. */
export const PARALLEL: Tuning = {
  group: 128,
  barrierGroup: 128,
  cooperative: true,
  occupancy: 2 ** 15,
  longestWorkgroupFft: Number.POSITIVE_INFINITY,
  // llvmpipe silently leaves all loops after 65,535 iterations in all, and a GPU's watchdog would not like more.
  longestLoop: 60_000,
  submissionBytes: 2 ** 30,
};

const SOFTWARE_SUBMISSION_BYTES = 2 ** 26;

/** SwiftShader runs four invocations at a time, and at a barrier switches between such fours at great cost. */
const SWIFTSHADER: Tuning = {
  group: 32,
  barrierGroup: 4,
  cooperative: false,
  occupancy: 64,
  longestWorkgroupFft: Number.POSITIVE_INFINITY,
  longestLoop: Number.POSITIVE_INFINITY,
  submissionBytes: SOFTWARE_SUBMISSION_BYTES,
};

export function tuningFor({ adapter, software }: DeviceHandle): Tuning {
  if (/swiftshader/i.test(adapter)) return SWIFTSHADER;
  return software ? { ...PARALLEL, submissionBytes: SOFTWARE_SUBMISSION_BYTES } : PARALLEL;
}

/** Invocations to share a sum of `terms`: a power of two, at most `most`, that leaves each a few terms. */
export function lanesFor({ cooperative, group }: Tuning, terms: number, most = group): number {
  let lanes = 1;
  while (cooperative && 2 * lanes <= Math.min(most, group) && 4 * lanes < terms) lanes *= 2;
  return lanes;
}
