import { BYTES, LANES, type Real } from './real';

/** Transposes LANES vectors. */
// @inline
export function transposeSquare(to: usize, toStep: usize, from: usize, fromStep: usize): void {
  const a = v128.load(from);
  const b = v128.load(from + fromStep);
  if (BYTES === 8) {
    v128.store(to, v128.shuffle<f64>(a, b, 0, 2));
    v128.store(to + toStep, v128.shuffle<f64>(a, b, 1, 3));
  } else {
    const c = v128.load(from + fromStep * 2);
    const d = v128.load(from + fromStep * 3);
    const abLow = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
    const abHigh = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
    const cdLow = v128.shuffle<f32>(c, d, 0, 4, 1, 5);
    const cdHigh = v128.shuffle<f32>(c, d, 2, 6, 3, 7);
    v128.store(to, v128.shuffle<f64>(abLow, cdLow, 0, 2));
    v128.store(to + toStep, v128.shuffle<f64>(abLow, cdLow, 1, 3));
    v128.store(to + toStep * 2, v128.shuffle<f64>(abHigh, cdHigh, 0, 2));
    v128.store(to + toStep * 3, v128.shuffle<f64>(abHigh, cdHigh, 1, 3));
  }
}

export function copyStrided(to: usize, toStep: usize, from: usize, fromStep: usize, count: usize): void {
  for (let k: usize = 0; k < count; k++) store<Real>(to + k * toStep, load<Real>(from + k * fromStep));
}

/** Vector k, at `vectors + k · step`, takes entry k of each of `lines` ≤ LANES lines. Other lanes are left alone. */
export function interleave(
  vectors: usize,
  step: usize,
  from: usize,
  lineStep: usize,
  entryStep: usize,
  lines: usize,
  count: usize,
): void {
  let k: usize = 0;
  if (lines === LANES && lineStep === BYTES) {
    for (; k < count; k++) v128.store(vectors + k * step, v128.load(from + k * entryStep));
  } else if (lines === LANES && entryStep === BYTES) {
    for (; k + LANES <= count; k += LANES) transposeSquare(vectors + k * step, step, from + k * BYTES, lineStep);
  }
  for (let line: usize = 0; k < count && line < lines; line++) {
    copyStrided(vectors + k * step + line * BYTES, step, from + line * lineStep + k * entryStep, entryStep, count - k);
  }
}

/** The reverse of `interleave`. */
export function deinterleave(
  vectors: usize,
  step: usize,
  to: usize,
  lineStep: usize,
  entryStep: usize,
  lines: usize,
  count: usize,
): void {
  let k: usize = 0;
  if (lines === LANES && lineStep === BYTES) {
    for (; k < count; k++) v128.store(to + k * entryStep, v128.load(vectors + k * step));
  } else if (lines === LANES && entryStep === BYTES) {
    for (; k + LANES <= count; k += LANES) transposeSquare(to + k * BYTES, lineStep, vectors + k * step, step);
  }
  for (let line: usize = 0; k < count && line < lines; line++) {
    copyStrided(to + line * lineStep + k * entryStep, entryStep, vectors + k * step + line * BYTES, step, count - k);
  }
}

/** B = A', in strips of A's columns that are few enough for their lines of B to stay in the cache. */
export function transpose(b: usize, bStep: usize, a: usize, aStep: usize, rows: usize, columns: usize): void {
  const strip: usize = 32;
  for (let left: usize = 0; left < columns; left += strip) {
    for (let top: usize = 0; top < rows; top += LANES) {
      const from = a + top * aStep + left * BYTES;
      interleave(
        b + left * bStep + top * BYTES,
        bStep,
        from,
        aStep,
        BYTES,
        min(LANES, rows - top),
        min(strip, columns - left),
      );
    }
  }
}
