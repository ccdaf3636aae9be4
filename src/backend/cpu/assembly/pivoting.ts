// One column of the pivoted Cholesky factorisation. The columns of the current panel are kept as the rows of `panel`,
// `size` long, and `diagonal` holds the remaining pivots.
import { copyStrided, deinterleave } from './copy';
import { addRows } from './matvec';
import { BYTES, LANES, type Real } from './real';
import { scratch } from './thread';

export function indexOfLargest(values: usize, first: usize, end: usize): usize {
  let best = first;
  let largest = load<Real>(values + first * BYTES);
  for (let i = first + 1; i < end; i++) {
    const value = load<Real>(values + i * BYTES);
    if (value > largest) {
      best = i;
      largest = value;
    }
  }
  return best;
}

function swap(x: usize, xStep: usize, y: usize, yStep: usize, count: usize): void {
  for (let k: usize = 0; k < count; k++) {
    const kept = load<Real>(x + k * xStep);
    store<Real>(x + k * xStep, load<Real>(y + k * yStep));
    store<Real>(y + k * yStep, kept);
  }
}

/** Exchanges the indices j < p in a panel that began at column `start`. A's own diagonal is not kept. */
export function exchange(
  a: usize,
  stride: usize,
  size: usize,
  panel: usize,
  diagonal: usize,
  start: usize,
  j: usize,
  p: usize,
): void {
  const below = a + (p + 1) * stride;
  swap(a + j * stride, BYTES, a + p * stride, BYTES, start);
  swap(a + (j + 1) * stride + j * BYTES, stride, a + p * stride + (j + 1) * BYTES, BYTES, p - j - 1);
  swap(below + j * BYTES, stride, below + p * BYTES, stride, size - p - 1);
  swap(panel + j * BYTES, size * BYTES, panel + p * BYTES, size * BYTES, j - start);
  swap(diagonal + j * BYTES, 0, diagonal + p * BYTES, 0, 1);
}

/** Adds column j of the factor to the panel, and takes its share off the remaining pivots. */
export function eliminate(
  a: usize,
  stride: usize,
  size: usize,
  panel: usize,
  diagonal: usize,
  start: usize,
  j: usize,
): void {
  const panelStride = size * BYTES;
  const column = panel + (j - start) * panelStride;
  const next = (j + 1) * BYTES;
  const pivot = sqrt(load<Real>(diagonal + j * BYTES));
  store<Real>(column + j * BYTES, pivot);
  copyStrided(column + next, BYTES, a + (j + 1) * stride + j * BYTES, stride, size - j - 1);
  copyStrided(scratch, BYTES, panel + j * BYTES, panelStride, j - start);
  addRows(column + next, panel + next, panelStride, 0, j - start, size - j - 1, scratch, -1, false);
  for (let at = next; at < panelStride; at += BYTES) {
    const entry = load<Real>(column + at) / pivot;
    store<Real>(column + at, entry);
    store<Real>(diagonal + at, load<Real>(diagonal + at) - entry * entry);
  }
}

/** Writes the panel's `width` columns into A, from row `start` down. */
export function storePanel(a: usize, stride: usize, size: usize, panel: usize, start: usize, width: usize): void {
  for (let i = start; i < size; i += LANES) {
    const to = a + i * stride + start * BYTES;
    deinterleave(panel + i * BYTES, size * BYTES, to, stride, BYTES, min(LANES, size - i), width);
  }
}
