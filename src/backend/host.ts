import type { Checkpoint } from './backend.js';
import type { BoundKernels } from './bound-kernels.js';
import type { BlockLayout, Signals, Spectra } from './spectra.js';

/** A row-major view: entry (i, j) is `data[i * stride + j]`. */
export interface Dense {
  readonly data: Float64Array;
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

export interface Update {
  scale?: number;
  accumulate?: boolean;
}

export interface VectorProductOptions extends Update {
  transpose?: boolean;
  /** A hint: the matrix is square and stores zeros above its diagonal. */
  lower?: boolean;
}

export interface ProductOptions extends Update {
  transposeA?: boolean;
  transposeB?: boolean;
  /** The symmetric update: only C's lower triangle is wanted, and what lies above it is left undefined. */
  symmetric?: boolean;
  /** A hint: B, as stored, is square with zeros above its diagonal. */
  lowerB?: boolean;
}

/** The vectors of a block product that share one pass over the spectra. */
export const VECTORS_A_PASS = 8;

/** The float64 Hankel products that answers are checked with. */
export interface ExactHankel {
  readonly spectra: Spectra;
  apply(z: Float64Array, output: Float64Array): void;
  applyTranspose(v: Float64Array, output: Float64Array): void;
  /** The same for each row of a matrix. Eight rows share one pass over the spectra. */
  applyMany(z: Dense, output: Dense): void;
  applyTransposeMany(v: Dense, output: Dense): void;
}

/**
 * Float64 memory and kernels on the CPU, for set-up, refinement and checks, whichever back end runs the inner loop.
 * Every array passed in is one that this host or a scope of it allocated, or a subarray of one. Outputs do not overlap
 * inputs. Any dimension may be zero. Results do not depend on the thread count or on timing.
 */
export interface Host extends BoundKernels {
  /** Zeros. Throws a `LimitError` when memory runs out. */
  vector(length: number): Float64Array;
  /** Zeros, with `stride` equal to `columns`. */
  matrix(rows: number, columns: number): Dense;
  /** A host on the same memory, whose `dispose` frees only what was allocated through it. It ends with its parent. */
  scope(): Host;
  dispose(): void;

  dot(x: Float64Array, y: Float64Array): number;
  /** y += scale · x */
  addScaled(y: Float64Array, scale: number, x: Float64Array): void;
  /** y = scale · x, where y may be x. */
  setScaled(y: Float64Array, scale: number, x: Float64Array): void;
  /** y (+)= scale · weights ⊙ x, where y may be x. */
  weigh(y: Float64Array, weights: Float64Array, x: Float64Array, options?: Update): void;
  /** The largest magnitude; NaN if there is one. */
  largest(x: Float64Array): number;
  /** (x, y) = (cosine · x + sine · y, cosine · y - sine · x) */
  rotate(x: Float64Array, y: Float64Array, cosine: number, sine: number): void;
  /** y (+)= scale · A x, or A'x. The vectors may be longer than A needs. */
  multiplyVector(y: Float64Array, a: Dense, x: Float64Array, options?: VectorProductOptions): void;
  /** x += Av, and then y += A'x, in one pass over A. */
  multiplyThereAndBack(y: Float64Array, x: Float64Array, a: Dense, v: Float64Array): void;
  /** Each row r of A becomes r - scale · (r · v) v. */
  reflectRows(a: Dense, v: Float64Array, scale: number): void;

  /** B (+)= scale · A, with A's columns times `weights` if given. B may be A, or lie before it in memory. */
  transfer(b: Dense, a: Dense, options?: Update & { weights?: Float64Array }): void;
  /** B = A'. A's rows may overlap each other. */
  transpose(b: Dense, a: Dense): void;
  /** C (+)= scale · A B. The rows of A or B may overlap each other (stride below columns). */
  multiply(c: Dense, a: Dense, b: Dense, options?: ProductOptions): void;
  /** Replaces A, read from its lower triangle, by L with A = LL' and zeros above. False if A is not positive definite. */
  cholesky(a: Dense): boolean;
  /**
   * Cholesky with diagonal pivoting, from A's lower triangle. The first `settled` rows keep their places; then the
   * largest remaining diagonal entry is taken while it exceeds `floor`. A settled pivot that is not positive ends the
   * factorisation there. Row i of the result is row `order[i]` of the input. A's first `rank` columns become the lower
   * trapezoidal factor, and the other columns zero.
   */
  pivotedCholesky(a: Dense, floor: number, settled?: number): { rank: number; order: Int32Array };
  /** Inverts a lower triangular matrix in place. */
  invertLower(lower: Dense): void;
  /** Replaces each row b of B by the solution x of Lx = b, or of L'x = b. Reads only L's lower triangle. */
  solveRows(lower: Dense, b: Dense, transpose?: boolean): void;

  hankel(signals: Signals, layout: BlockLayout, checkpoint: Checkpoint): Promise<ExactHankel>;
}

export function submatrix(a: Dense, row: number, column: number, rows: number, columns: number): Dense {
  return { data: a.data.subarray(row * a.stride + column), rows, columns, stride: a.stride };
}

export function rowOf(a: Dense, row: number): Float64Array {
  return a.data.subarray(row * a.stride, row * a.stride + a.columns);
}

/** A vector as a matrix of one row. */
export function asRow(vector: Float64Array): Dense {
  return { data: vector, rows: 1, columns: vector.length, stride: vector.length };
}

export function copyMatrix(target: Dense, source: Dense): void {
  for (let i = 0; i < source.rows; i++) target.data.set(rowOf(source, i), i * target.stride);
}

/** Copies the lower triangle over the upper one. */
export function mirrorLower(host: Host, a: Dense): void {
  const { data, rows, stride } = a;
  const band = 16;
  for (let first = 0; first < rows; first += band) {
    const end = Math.min(first + band, rows);
    host.transpose(submatrix(a, 0, first, first, end - first), submatrix(a, first, 0, end - first, first));
    for (let i = first; i < end; i++) for (let j = first; j < i; j++) data[j * stride + i] = data[i * stride + j];
  }
}

/** Over the length of `a`. */
export function sameValues(a: Float64Array, b: Float64Array): boolean {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
