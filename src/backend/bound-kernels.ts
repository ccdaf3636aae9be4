import type { Dense, Host } from './host.js';

/** output = start + scale · Σ weights[i] · (row picks[i] of the table). `output` may be `start`. */
export interface Combination {
  readonly output: Float64Array;
  readonly start: Float64Array;
  readonly scale: number;
  readonly table: Dense;
  readonly picks: Int32Array;
  readonly weights: Float64Array;
}

/** Works on the leading `size` rows and columns of an upper triangular R, and on as many entries of one vector b. */
export interface GrowingTriangle {
  /** Replaces b by the solution of R'x = b. */
  solveTransposed(size: number): void;
  /** Replaces b by the solution of Rx = b. */
  solve(size: number): void;
  /** Leaves the factor of R'R without its row and column `index`. */
  delete(index: number, size: number): void;
}

/**
 * Kernels that are bound to their arrays once, for loops whose work takes microseconds. A call allocates nothing, runs
 * on the calling thread and checks nothing: it must stay within the arrays, and come before their host's `dispose`.
 */
export interface BoundKernels {
  /** The function sums the first `count` picks. */
  bindCombination(combination: Combination): (count: number) => void;
  bindTriangle(upper: Dense, vector: Float64Array): GrowingTriangle;
}

/** Zeros, in the host's memory. */
export function indexVector(host: Host, length: number): Int32Array {
  const { buffer, byteOffset } = host.vector(Math.ceil(length / 2));
  return new Int32Array(buffer, byteOffset, length);
}
