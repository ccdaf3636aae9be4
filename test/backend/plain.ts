// Plain float64 arithmetic, for the expected values of the back-end tests.

/** Seeded numbers in [-1, 1) that float32 holds exactly. */
export function noise(length: number, seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return Float64Array.from({ length }, () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >> 12) / 2 ** 19;
  });
}

export function dot(x: Float64Array, y: Float64Array) {
  return x.reduce((sum, value, i) => sum + value * y[i], 0);
}

export function norm(x: Float64Array) {
  return Math.sqrt(dot(x, x));
}

/** x + scale · y */
export function plus(x: Float64Array, scale: number, y: Float64Array) {
  return x.map((value, i) => value + scale * y[i]);
}

/** NaN if `actual` holds one, which fails any bound. `floor` is the size of terms that may cancel in `expected`. */
export function relativeError(actual: Float64Array, expected: Float64Array, floor = Number.MIN_VALUE) {
  if (actual.length !== expected.length) throw new Error(`${actual.length} entries, not ${expected.length}`);
  return norm(plus(actual, -1, expected)) / Math.max(norm(expected), floor);
}

export function multiply(matrix: Float64Array, x: Float64Array) {
  const rowOf = (i: number) => matrix.subarray(i * x.length, (i + 1) * x.length);
  return Float64Array.from({ length: matrix.length / x.length }, (_, i) => dot(rowOf(i), x));
}

export interface Pair {
  s: Float64Array;
  y: Float64Array;
}

/** The two-loop recursion (Nocedal and Wright, Algorithm 7.4) from the inverse Hessian γK. Oldest pair first. */
export function twoLoop(gradient: Float64Array, pairs: Pair[], precondition: (x: Float64Array) => Float64Array) {
  let q = gradient;
  const a = pairs.map(() => 0);
  for (let i = pairs.length - 1; i >= 0; i--) {
    a[i] = dot(pairs[i].s, q) / dot(pairs[i].s, pairs[i].y);
    q = plus(q, -a[i], pairs[i].y);
  }
  const newest = pairs.at(-1);
  const gamma = newest ? dot(newest.s, newest.y) / dot(newest.y, precondition(newest.y)) : 1;
  let r = precondition(q).map((value) => gamma * value);
  for (const [i, { s, y }] of pairs.entries()) r = plus(r, a[i] - dot(y, r) / dot(s, y), s);
  return r.map((value) => -value);
}
