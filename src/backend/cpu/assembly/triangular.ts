// The small cases that the recursions of ../factor.ts end in. Each reads only the lower triangle.
import { deinterleave, interleave } from './copy';
import { BYTES, LANES, mul, type Real, splat, sub } from './real';
import { scratch } from './thread';
import { addScaled, dot, setScaled } from './vector';

export function choleskyBlock(a: usize, stride: usize, size: usize): bool {
  for (let j: usize = 0; j < size; j++) {
    const pivotRow = a + j * stride;
    const square = load<Real>(pivotRow + j * BYTES) - dot(pivotRow, pivotRow, j);
    if (!(square > 0 && square < f64.POSITIVE_INFINITY)) return false;
    const pivot = sqrt(square);
    store<Real>(pivotRow + j * BYTES, pivot as Real);
    for (let i = j + 1; i < size; i++) {
      const row = a + i * stride;
      store<Real>(row + j * BYTES, ((load<Real>(row + j * BYTES) - dot(row, pivotRow, j)) / pivot) as Real);
    }
  }
  return true;
}

export function invertBlock(a: usize, stride: usize, size: usize): void {
  for (let i: usize = 0; i < size; i++) {
    const row = a + i * stride;
    for (let k: usize = 0; k < i; k++) {
      const entry = load<Real>(row + k * BYTES);
      store<Real>(row + k * BYTES, 0);
      addScaled(row, entry, a + k * stride, k + 1);
    }
    const inverse = 1 / load<Real>(row + i * BYTES);
    setScaled(row, -inverse, row, i);
    store<Real>(row + i * BYTES, inverse);
  }
}

/** Solves Lx = b, or L'x = b, in place. */
export function solveVector(lower: usize, stride: usize, size: usize, b: usize, transpose: bool): void {
  for (let step: usize = 0; step < size; step++) {
    const i = transpose ? size - 1 - step : step;
    const row = lower + i * stride;
    const known = transpose ? 0 : dot(row, b, i);
    const x = (load<Real>(b + i * BYTES) - known) / load<Real>(row + i * BYTES);
    store<Real>(b + i * BYTES, x as Real);
    if (transpose) addScaled(b, -x, row, i);
  }
}

/** Forward substitution on four vectors of right-hand sides, stored in the scratch as [unknown][side]. */
function substitute(lower: usize, rowStep: usize, columnStep: usize, size: usize): void {
  const sides = scratch;
  for (let i: usize = 0; i < size; i++) {
    const x = sides + i * 64;
    let x0 = v128.load(x);
    let x1 = v128.load(x, 16);
    let x2 = v128.load(x, 32);
    let x3 = v128.load(x, 48);
    let entry = lower + i * rowStep;
    for (let known = sides; known < x; known += 64) {
      const factor = v128.load_splat<Real>(entry);
      x0 = sub(x0, mul(factor, v128.load(known)));
      x1 = sub(x1, mul(factor, v128.load(known, 16)));
      x2 = sub(x2, mul(factor, v128.load(known, 32)));
      x3 = sub(x3, mul(factor, v128.load(known, 48)));
      entry += columnStep;
    }
    const inverse = splat(1 / load<Real>(entry));
    v128.store(x, mul(x0, inverse));
    v128.store(x, mul(x1, inverse), 16);
    v128.store(x, mul(x2, inverse), 32);
    v128.store(x, mul(x3, inverse), 48);
  }
}

/** Solves Lx = b for each row b of B. An item is a row. Negative steps turn this into back substitution. */
export function solveBlock(
  first: usize,
  end: usize,
  lower: usize,
  lowerRowStep: usize,
  lowerColumnStep: usize,
  size: usize,
  b: usize,
  rowStep: usize,
  columnStep: usize,
): void {
  for (let top = first; top < end; top += LANES * 4) {
    const rows = min(LANES * 4, end - top);
    if (rows < LANES * 4) memory.fill(scratch, 0, size * 64);
    for (let i: usize = 0; i < rows; i += LANES) {
      interleave(scratch + i * BYTES, 64, b + (top + i) * rowStep, rowStep, columnStep, min(LANES, rows - i), size);
    }
    substitute(lower, lowerRowStep, lowerColumnStep, size);
    for (let i: usize = 0; i < rows; i += LANES) {
      deinterleave(scratch + i * BYTES, 64, b + (top + i) * rowStep, rowStep, columnStep, min(LANES, rows - i), size);
    }
  }
}

/** Zeros what lies above the diagonal, and every column from `rank` on. */
export function keepTrapezoid(a: usize, stride: usize, size: usize, rank: usize): void {
  for (let i: usize = 0; i < size; i++) {
    const kept = min(i + 1, rank);
    memory.fill(a + i * stride + kept * BYTES, 0, (size - kept) * BYTES);
  }
}
