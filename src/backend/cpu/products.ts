import type { Precision } from '../backend.js';
import type { Arena } from './arena.js';
import { type Engine, PARTIALS_BYTES } from './engine.js';
import { BYTES, LARGEST_TILE } from './kernels.js';
import { grainFor, SHARED_COST, type Task } from './pool.js';

/** A matrix as kernels see it, with steps in bytes. */
export interface View {
  readonly address: number;
  readonly rows: number;
  readonly columns: number;
  readonly rowStep: number;
  readonly columnStep: number;
}

export function transposed({ address, rows, columns, rowStep, columnStep }: View): View {
  return { address, rows: columns, columns: rows, rowStep: columnStep, columnStep: rowStep };
}

export function part(a: View, row: number, column: number, rows: number, columns: number): View {
  const { rowStep, columnStep } = a;
  return { address: a.address + row * rowStep + column * columnStep, rows, columns, rowStep, columnStep };
}

/** Flags for what a matrix product may skip: C above its diagonal, or the zeros of a triangular B. */
export const Structure = { general: 0, symmetric: 1, lowerB: 2, upperB: 4 } as const;

/** Nanoseconds for each byte of a matrix that is read once. */
export const STREAMING_COST = 1 / 40;
/** Nanoseconds for a multiply-add in a matrix product, for each byte of a number. */
export const PRODUCT_COST = 1 / 100;

const SMALLEST_TILE = 32;
const MOST_BANDS = 16;
const SMALLEST_BAND = 32;

export interface Update {
  scale: number;
  accumulate: boolean;
}

/** The side, a multiple of 8, that cuts `length` into equal pieces of at most `most`. */
function evenSide(length: number, most: number): number {
  return Math.max(8, 8 * Math.ceil(length / Math.max(1, Math.ceil(length / most)) / 8));
}

/** C (+)= scale · A B, where C's rows are contiguous. */
export function planProduct(
  { pool }: Engine,
  precision: Precision,
  c: View,
  a: View,
  b: View,
  { scale, accumulate }: Update,
  structure: number,
): Task {
  const { rows, columns } = c;
  const share = structure === Structure.general ? 1 : 0.5;
  const cost = share * rows * columns * a.columns * BYTES[precision] * PRODUCT_COST;
  // Large tiles pack less; small ones share better. The tiling does not change the result.
  const wanted = pool.threads > 1 && cost >= 2 * SHARED_COST ? (2 * pool.threads) / share : 1;
  const count = (side: number): number => Math.ceil(rows / side) * Math.ceil(columns / side);
  let side = LARGEST_TILE;
  while (side > SMALLEST_TILE && count(side) < wanted) side -= 16;
  const operands = [a.address, a.rowStep, a.columnStep, b.address, b.columnStep, b.rowStep];
  const tile = [evenSide(rows, side), evenSide(columns, side)];
  return pool.bind({
    precision,
    kernel: 'multiplyTile',
    items: Math.ceil(rows / tile[0]) * Math.ceil(columns / tile[1]),
    grain: 1,
    cost,
    args: [...tile, c.address, c.rowStep, rows, columns, a.columns, ...operands, scale, +accumulate, structure],
  });
}

export interface VectorProduct extends Update {
  transpose: boolean;
  lower: boolean;
}

/** y (+)= scale · A x, or A'x, where A's rows are contiguous. */
export function planVectorProduct(
  { pool, kernels, partials }: Engine,
  precision: Precision,
  y: number,
  { address, rows, columns, rowStep }: View,
  x: number,
  { scale, accumulate, transpose, lower }: VectorProduct,
): Task {
  const rowBytes = columns * BYTES[precision];
  const cost = rows * rowBytes * STREAMING_COST * (lower ? 0.5 : 1);
  if (!transpose) {
    const args = [y, address, rowStep, columns, x, scale, +accumulate, +lower];
    return pool.bind({ precision, kernel: 'dotRows', items: rows, grain: grainFor(rows, cost, 4), cost, args });
  }
  // Threads take bands of rows, which they can stream, unless the matrix is so wide that strips of columns serve.
  const band = Math.max(grainFor(rows, cost, 4), 4 * Math.ceil(rows / MOST_BANDS / 4), SMALLEST_BAND);
  const bands = Math.ceil(rows / band);
  if (bands < 2 || MOST_BANDS * rowBytes > PARTIALS_BYTES) {
    const args = [y, address, rowStep, rows, x, scale, +accumulate, +lower];
    const grain = grainFor(columns, cost, 1024);
    return pool.bind({ precision, kernel: 'combineColumns', items: columns, grain, cost, args });
  }
  const args = [partials, band, address, rowStep, columns, x, +lower];
  const sumByBands = pool.bind({ precision, kernel: 'combineBand', items: rows, grain: band, cost, args });
  return () => {
    sumByBands();
    kernels[precision].sumBands(y, partials, bands, columns, scale, +accumulate);
  };
}

/** x += Av, and then y += A'x, in float64. A's rows are contiguous. */
export function multiplyThereAndBack(
  { pool, kernels }: Engine,
  temporary: Arena,
  { address, rows, columns, rowStep }: View,
  y: number,
  x: number,
  v: number,
): void {
  const band = Math.max(4 * Math.ceil(rows / MOST_BANDS / 4), SMALLEST_BAND);
  const bands = Math.ceil(rows / band);
  const partials = temporary.reserve(8 * bands * columns, 'any');
  const args = [partials, band, address, rowStep, columns, v, x];
  pool.run({
    precision: 'float64',
    kernel: 'thereAndBack',
    items: rows,
    grain: band,
    cost: 16 * rows * columns * STREAMING_COST,
    args,
  });
  kernels.float64.sumBands(y, partials, bands, columns, 1, 1);
}
