import { copyMatrix, type Dense, type Host, rowOf, submatrix, type Update } from '../backend/host.js';

export function addToDiagonal({ data, rows, stride }: Dense, value: number | Float64Array): void {
  for (let i = 0; i < rows; i++) data[i * stride + i] += typeof value === 'number' ? value : value[i];
}

export function diagonalOf({ data, rows, stride }: Dense): Float64Array {
  const diagonal = new Float64Array(rows);
  for (let i = 0; i < rows; i++) diagonal[i] = data[i * stride + i];
  return diagonal;
}

export function identity(host: Host, size: number): Dense {
  const matrix = host.matrix(size, size);
  addToDiagonal(matrix, 1);
  return matrix;
}

export function cloneMatrix(host: Host, source: Dense): Dense {
  const copy = host.matrix(source.rows, source.columns);
  copyMatrix(copy, source);
  return copy;
}

/** `Host.transfer` for a lower triangle. What lies above it in B is left undefined. */
export function transferLower(host: Host, b: Dense, a: Dense, options?: Update): void {
  const band = 64;
  for (let first = 0; first < a.rows; first += band) {
    const end = Math.min(first + band, a.rows);
    host.transfer(submatrix(b, first, 0, end - first, end), submatrix(a, first, 0, end - first, end), options);
  }
}

export function selectRows(host: Host, source: Dense, rows: ArrayLike<number>): Dense {
  const selection = host.matrix(rows.length, source.columns);
  for (let i = 0; i < rows.length; i++) rowOf(selection, i).set(rowOf(source, rows[i]));
  return selection;
}

export function largestMagnitude(values: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  return largest;
}

/** a + scale · b */
export function plus(a: Float64Array, scale: number, b: Float64Array): Float64Array {
  const sum = new Float64Array(a.length);
  for (let i = 0; i < sum.length; i++) sum[i] = a[i] + scale * b[i];
  return sum;
}

export function dotProduct(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function range(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

/** Runs `work` with memory that is freed when it ends. */
export async function withScratch<T>(host: Host, work: (scratch: Host) => T | Promise<T>): Promise<T> {
  const scratch = host.scope();
  try {
    return await work(scratch);
  } finally {
    scratch.dispose();
  }
}

/**
 * The Cholesky factor of a matrix that is positive definite but for rounding, written to `factor`. Returns the
 * multiple of the identity that had to be added: `ridge`, or `fallback` times a power of ten. NaN if none served.
 */
export function choleskyWithRidge(host: Host, factor: Dense, source: Dense, ridge: number, fallback: number): number {
  for (let added = ridge; added < 1e30; added = Math.max(10 * added, fallback)) {
    transferLower(host, factor, source);
    addToDiagonal(factor, added);
    if (host.cholesky(factor)) return added;
  }
  return Number.NaN;
}

/** Rounding can leave a Hessian with stiff rows just short of definite. The ridge is a proximal term, and biases nothing. */
export function factorHessian(host: Host, factor: Dense, hessian: Dense): void {
  const least = diagonalOf(hessian).reduce((a, b) => Math.min(a, Math.abs(b)), Infinity);
  choleskyWithRidge(host, factor, hessian, 0, Number.EPSILON * least || Number.EPSILON);
}
