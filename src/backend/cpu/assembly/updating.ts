// The kernels of `BoundKernels` in ../../bound-kernels.ts. R is upper triangular and row-major, so that its rotations
// and substitutions all run along rows.
import { addRows, dotRows } from './matvec';
import { add, addProduct, mul, splat, sub } from './real';
import { scratch } from './thread';
import { addScaled, setScaled } from './vector';

// @inline
function pickedRow(table: usize, stride: usize, picks: usize, i: usize): usize {
  return table + (load<i32>(picks + i * 4) as usize) * stride;
}

/** y = start + scale · Σ weights[i] · (row picks[i] of the table), for i below `count`. */
export function combinePicked(
  y: usize,
  start: usize,
  scale: f64,
  table: usize,
  stride: usize,
  columns: usize,
  picks: usize,
  weights: usize,
  count: usize,
): void {
  const bytes = columns * 8;
  if (y !== start) setScaled(y, 1, start, columns);
  let i: usize = 0;
  for (; i + 4 <= count; i += 4) {
    const a0 = pickedRow(table, stride, picks, i);
    const a1 = pickedRow(table, stride, picks, i + 1);
    const a2 = pickedRow(table, stride, picks, i + 2);
    const a3 = pickedRow(table, stride, picks, i + 3);
    const x0 = splat(scale * load<f64>(weights + i * 8));
    const x1 = splat(scale * load<f64>(weights + i * 8, 8));
    const x2 = splat(scale * load<f64>(weights + i * 8, 16));
    const x3 = splat(scale * load<f64>(weights + i * 8, 24));
    let at: usize = 0;
    while (at + 32 <= bytes) {
      // @twice
      const upper = addProduct(mul(x0, v128.load(a0 + at)), x1, v128.load(a1 + at));
      const under = addProduct(mul(x2, v128.load(a2 + at)), x3, v128.load(a3 + at));
      v128.store(y + at, add(v128.load(y + at), add(upper, under)));
      at += 16;
      // @end
    }
    for (; at < bytes; at += 8) {
      const upper = addProduct(mul(x0, v128.load64_splat(a0 + at)), x1, v128.load64_splat(a1 + at));
      const under = addProduct(mul(x2, v128.load64_splat(a2 + at)), x3, v128.load64_splat(a3 + at));
      store<f64>(y + at, load<f64>(y + at) + f64x2.extract_lane(add(upper, under), 0));
    }
  }
  for (; i < count; i++) addScaled(y, scale * load<f64>(weights + i * 8), pickedRow(table, stride, picks, i), columns);
}

/** Solves R'x = b in place, four unknowns at a time. */
export function solveForward(r: usize, stride: usize, size: usize, b: usize): void {
  for (let first: usize = 0; first < size; first += 4) {
    const end = min(first + 4, size);
    for (let i = first; i < end; i++) {
      let sum = load<f64>(b + i * 8);
      for (let j = first; j < i; j++) sum -= load<f64>(b + j * 8) * load<f64>(r + j * stride + i * 8);
      store<f64>(b + i * 8, sum * (1 / load<f64>(r + i * stride + i * 8)));
    }
    if (end < size) addRows(b + end * 8, r + end * 8, stride, first, end, size - end, b, -1, false);
  }
}

/** Solves Rx = b in place, four unknowns at a time. */
export function solveBackward(r: usize, stride: usize, size: usize, b: usize): void {
  for (let end = size; end > 0; end -= min(4, end)) {
    const first = end - min(4, end);
    if (end < size) dotRows(first, end, b, r + end * 8, stride, size - end, b + end * 8, -1, true, false);
    for (let after = end; after > first; after--) {
      const row = r + (after - 1) * stride;
      let sum = load<f64>(b + (after - 1) * 8);
      for (let j = after; j < end; j++) sum -= load<f64>(b + j * 8) * load<f64>(row + j * 8);
      store<f64>(b + (after - 1) * 8, sum * (1 / load<f64>(row + (after - 1) * 8)));
    }
  }
}

/** Takes row and column `index` out of R'R: Givens rotations fold R's row `index` into the later ones as they move up. */
export function deleteFromFactor(r: usize, stride: usize, size: usize, index: usize): void {
  const bytes = size * 8;
  const after = (index + 1) * 8;
  const spare = scratch;
  setScaled(spare + after, 1, r + index * stride + after, size - index - 1);
  for (let i: usize = 0; i < index; i++)
    setScaled(r + i * stride + after - 8, 1, r + i * stride + after, size - index - 1);
  for (let i = index + 1; i < size; i++) {
    const from = r + i * stride;
    const to = from - stride - 8;
    let at = i * 8;
    const kept = load<f64>(from + at);
    const folded = load<f64>(spare + at);
    const inverse = 1 / sqrt(kept * kept + folded * folded);
    const cosine = kept * inverse;
    const sine = folded * inverse;
    const c = splat(cosine);
    const s = splat(sine);
    for (; at + 16 <= bytes; at += 16) {
      const a = v128.load(from + at);
      const b = v128.load(spare + at);
      v128.store(to + at, add(mul(c, a), mul(s, b)));
      v128.store(spare + at, sub(mul(c, b), mul(s, a)));
    }
    if (at < bytes) {
      const a = load<f64>(from + at);
      const b = load<f64>(spare + at);
      store<f64>(to + at, cosine * a + sine * b);
      store<f64>(spare + at, cosine * b - sine * a);
    }
  }
}
