import { add, addProduct, BYTES, mul, type Real, splat, sub, total, zero } from './real';

/** Bytes summed in working precision before the sum moves to float64. */
export const SUM_BLOCK: usize = 2048;

export function dot(x: usize, y: usize, length: usize): f64 {
  const bytes = length * BYTES;
  let sum: f64 = 0;
  let at: usize = 0;
  while (at + 16 <= bytes) {
    const end = min(at + SUM_BLOCK, bytes);
    let s0 = zero();
    let s1 = zero();
    let s2 = zero();
    let s3 = zero();
    for (; at + 64 <= end; at += 64) {
      s0 = addProduct(s0, v128.load(x + at), v128.load(y + at));
      s1 = addProduct(s1, v128.load(x + at, 16), v128.load(y + at, 16));
      s2 = addProduct(s2, v128.load(x + at, 32), v128.load(y + at, 32));
      s3 = addProduct(s3, v128.load(x + at, 48), v128.load(y + at, 48));
    }
    for (; at + 16 <= end; at += 16) s0 = addProduct(s0, v128.load(x + at), v128.load(y + at));
    sum += total(add(add(s0, s1), add(s2, s3)));
  }
  for (; at < bytes; at += BYTES) sum += (load<Real>(x + at) as f64) * (load<Real>(y + at) as f64);
  return sum;
}

/** y += scale · x */
export function addScaled(y: usize, scale: f64, x: usize, length: usize): void {
  const bytes = length * BYTES;
  const factor = splat(scale);
  let at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    v128.store(y + at, addProduct(v128.load(y + at), factor, v128.load(x + at)));
    v128.store(y + at, addProduct(v128.load(y + at, 16), factor, v128.load(x + at, 16)), 16);
  }
  for (; at < bytes; at += BYTES) store<Real>(y + at, load<Real>(y + at) + (scale as Real) * load<Real>(x + at));
}

/** y = scale · x, where y may be x. */
export function setScaled(y: usize, scale: f64, x: usize, length: usize): void {
  const bytes = length * BYTES;
  const factor = splat(scale);
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) v128.store(y + at, mul(factor, v128.load(x + at)));
  for (; at < bytes; at += BYTES) store<Real>(y + at, (scale as Real) * load<Real>(x + at));
}

/** y (+)= scale · weights ⊙ x */
export function weigh(y: usize, scale: f64, weights: usize, x: usize, length: usize, accumulate: bool): void {
  const bytes = length * BYTES;
  const factor = splat(scale);
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) {
    const term = mul(mul(factor, v128.load(weights + at)), v128.load(x + at));
    v128.store(y + at, accumulate ? add(v128.load(y + at), term) : term);
  }
  for (; at < bytes; at += BYTES) {
    const term = (scale as Real) * load<Real>(weights + at) * load<Real>(x + at);
    store<Real>(y + at, accumulate ? load<Real>(y + at) + term : term);
  }
}

/** B (+)= scale · A by rows, each times `weights` unless that is 0. */
export function transfer(
  b: usize,
  bStep: usize,
  a: usize,
  aStep: usize,
  rows: usize,
  columns: usize,
  weights: usize,
  scale: f64,
  accumulate: bool,
): void {
  for (let i: usize = 0; i < rows; i++) {
    if (weights !== 0) weigh(b + i * bStep, scale, weights, a + i * aStep, columns, accumulate);
    else if (accumulate) addScaled(b + i * bStep, scale, a + i * aStep, columns);
    else setScaled(b + i * bStep, scale, a + i * aStep, columns);
  }
}

export function largest(x: usize, length: usize): f64 {
  const bytes = length * BYTES;
  let peaks = zero();
  // The fast maximum drops a NaN.
  let unordered = zero();
  let at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    const a = v128.abs<Real>(v128.load(x + at));
    const b = v128.abs<Real>(v128.load(x + at, 16));
    const both = add(a, b);
    peaks = v128.pmax<Real>(peaks, v128.pmax<Real>(a, b));
    unordered = v128.or(unordered, v128.ne<Real>(both, both));
  }
  if (v128.any_true(unordered)) return NaN;
  peaks = v128.pmax<Real>(peaks, v128.shuffle<f64>(peaks, peaks, 1, 0));
  let most = max(v128.extract_lane<Real>(peaks, 0), v128.extract_lane<Real>(peaks, 1)) as f64;
  for (; at < bytes; at += BYTES) most = max(most, abs(load<Real>(x + at) as f64));
  return most;
}

export function rotate(x: usize, y: usize, cosine: f64, sine: f64, length: usize): void {
  const bytes = length * BYTES;
  const c = splat(cosine);
  const s = splat(sine);
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) {
    const a = v128.load(x + at);
    const b = v128.load(y + at);
    v128.store(x + at, add(mul(c, a), mul(s, b)));
    v128.store(y + at, sub(mul(c, b), mul(s, a)));
  }
  for (; at < bytes; at += BYTES) {
    const a = load<Real>(x + at);
    const b = load<Real>(y + at);
    store<Real>(x + at, (cosine * a + sine * b) as Real);
    store<Real>(y + at, (cosine * b - sine * a) as Real);
  }
}

/** Rounds float64 to float32. An item is four numbers. */
export function demote(first: usize, end: usize, to: usize, from: usize): void {
  for (let item = first; item < end; item++) {
    const low = f32x4.demote_f64x2_zero(v128.load(from + item * 32));
    const high = f32x4.demote_f64x2_zero(v128.load(from + item * 32, 16));
    v128.store(to + item * 16, v128.shuffle<f64>(low, high, 0, 2));
  }
}

export function clear(address: usize, bytes: usize): void {
  memory.fill(address, 0, bytes);
}

/** Makes the system map pages, by writing a zero to each. An item is 512 numbers, the smallest page. */
export function touch(first: usize, end: usize, address: usize): void {
  for (let page = first; page < end; page++) store<u8>(address + page * 4096, 0);
}

/** Reads memory and does next to nothing with it. An item is 64 bytes; four streams keep the prefetchers busy. */
export function stream(first: usize, end: usize, from: usize): f64 {
  const quarter = (end - first) * 16;
  const start = from + first * 64;
  let s0 = zero();
  let s1 = zero();
  for (let at = start; at < start + quarter; at += 16) {
    s0 = v128.or(s0, v128.or(v128.load(at), v128.load(at + quarter)));
    s1 = v128.or(s1, v128.or(v128.load(at + quarter * 2), v128.load(at + quarter * 3)));
  }
  return total(v128.or(s0, s1));
}
