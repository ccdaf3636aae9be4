import { add, addProduct, BYTES, LANES, mul, type Real, splat, total, zero } from './real';
import { addScaled, dot, SUM_BLOCK } from './vector';

// @inline
function put(y: usize, value: f64, accumulate: bool): void {
  store<Real>(y, (accumulate ? load<Real>(y) + value : value) as Real);
}

/** Four entries of y (+)= scale · A x, for `bytes` ≥ 16 of each row. */
// @inline
function dotFourRows(y: usize, a0: usize, stride: usize, bytes: usize, x: usize, scale: f64, accumulate: bool): void {
  const a1 = a0 + stride;
  const a2 = a1 + stride;
  const a3 = a2 + stride;
  // The ragged end comes first, as the row's last vector with the lanes that the loop will cover masked out.
  const last = bytes - 16;
  const covered = i32x4.splat(16 - ((bytes & 15) as i32));
  const tail = v128.and(v128.load(x + last), i32x4.ge_s(i32x4(0, 4, 8, 12), covered));
  let s0 = mul(tail, v128.load(a0 + last));
  let s1 = mul(tail, v128.load(a1 + last));
  let s2 = mul(tail, v128.load(a2 + last));
  let s3 = mul(tail, v128.load(a3 + last));
  for (let at: usize = 0; at <= last; at += 16) {
    const v = v128.load(x + at);
    s0 = addProduct(s0, v, v128.load(a0 + at));
    s1 = addProduct(s1, v, v128.load(a1 + at));
    s2 = addProduct(s2, v, v128.load(a2 + at));
    s3 = addProduct(s3, v, v128.load(a3 + at));
  }
  put(y, scale * total(s0), accumulate);
  put(y + BYTES, scale * total(s1), accumulate);
  put(y + BYTES * 2, scale * total(s2), accumulate);
  put(y + BYTES * 3, scale * total(s3), accumulate);
}

/** y (+)= scale · A x. An item is a row. */
export function dotRows(
  first: usize,
  end: usize,
  y: usize,
  a: usize,
  stride: usize,
  columns: usize,
  x: usize,
  scale: f64,
  accumulate: bool,
  lower: bool,
): void {
  let row = first;
  // Very long float32 rows go through `dot`, which sums by blocks.
  if (columns >= LANES && (BYTES === 8 || columns * BYTES <= 8 * SUM_BLOCK)) {
    for (; row + 4 <= end; row += 4) {
      const length = lower ? min(columns, row + 4) : columns;
      dotFourRows(y + row * BYTES, a + row * stride, stride, length * BYTES, x, scale, accumulate);
    }
  }
  for (; row < end; row++) {
    put(y + row * BYTES, scale * dot(a + row * stride, x, lower ? min(columns, row + 1) : columns), accumulate);
  }
}

/** y += scale · Σ x_i · (row i), over four rows. */
// @inline
function addFourRows(y: usize, a0: usize, stride: usize, bytes: usize, x: usize, scale: f64): void {
  const a1 = a0 + stride;
  const a2 = a1 + stride;
  const a3 = a2 + stride;
  const factor = splat(scale);
  const x0 = mul(factor, v128.load_splat<Real>(x));
  const x1 = mul(factor, v128.load_splat<Real>(x + BYTES));
  const x2 = mul(factor, v128.load_splat<Real>(x + BYTES * 2));
  const x3 = mul(factor, v128.load_splat<Real>(x + BYTES * 3));
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) {
    const upper = addProduct(mul(x0, v128.load(a0 + at)), x1, v128.load(a1 + at));
    const under = addProduct(mul(x2, v128.load(a2 + at)), x3, v128.load(a3 + at));
    v128.store(y + at, add(v128.load(y + at), add(upper, under)));
  }
  for (; at < bytes; at += BYTES) {
    const upper = addProduct(mul(x0, v128.load_splat<Real>(a0 + at)), x1, v128.load_splat<Real>(a1 + at));
    const under = addProduct(mul(x2, v128.load_splat<Real>(a2 + at)), x3, v128.load_splat<Real>(a3 + at));
    store<Real>(y + at, load<Real>(y + at) + v128.extract_lane<Real>(add(upper, under), 0));
  }
}

/** y += scale · Σ x_i · (row i), for i from `row` to `end`. With `lower`, row i ends at its diagonal. */
export function addRows(
  y: usize,
  a: usize,
  stride: usize,
  row: usize,
  end: usize,
  columns: usize,
  x: usize,
  scale: f64,
  lower: bool,
): void {
  let i = row;
  for (; i + 4 <= end; i += 4) {
    addFourRows(y, a + i * stride, stride, (lower ? min(columns, i + 4) : columns) * BYTES, x + i * BYTES, scale);
  }
  for (; i < end; i++) {
    addScaled(y, scale * load<Real>(x + i * BYTES), a + i * stride, lower ? min(columns, i + 1) : columns);
  }
}

/** y (+)= scale · A'x. An item is a column. */
export function combineColumns(
  first: usize,
  end: usize,
  y: usize,
  a: usize,
  stride: usize,
  rows: usize,
  x: usize,
  scale: f64,
  accumulate: bool,
  lower: bool,
): void {
  const skipped = lower ? first : 0;
  const out = y + first * BYTES;
  if (!accumulate) memory.fill(out, 0, (end - first) * BYTES);
  const corner = a + skipped * stride + first * BYTES;
  addRows(out, corner, stride, 0, rows - skipped, end - first, x + skipped * BYTES, scale, lower);
}

/** Row k of `partials` = the share of A'x from band k of A's rows. An item is a row, and a call takes one band. */
export function combineBand(
  first: usize,
  end: usize,
  partials: usize,
  band: usize,
  a: usize,
  stride: usize,
  columns: usize,
  x: usize,
  lower: bool,
): void {
  const out = partials + (first / band) * columns * BYTES;
  memory.fill(out, 0, columns * BYTES);
  addRows(out, a, stride, first, end, columns, x, 1, lower);
}

/** x += A v on band k of A's rows, and row k of `partials` = their share of A'x. An item is a row, and a call takes one band. */
export function thereAndBack(
  first: usize,
  end: usize,
  partials: usize,
  band: usize,
  a: usize,
  stride: usize,
  columns: usize,
  v: usize,
  x: usize,
): void {
  const out = partials + (first / band) * columns * BYTES;
  memory.fill(out, 0, columns * BYTES);
  for (let row = first; row < end; row += 4) {
    dotRows(row, min(row + 4, end), x, a, stride, columns, v, 1, true, false);
    addRows(out, a, stride, row, min(row + 4, end), columns, x, 1, false);
  }
}

/** y (+)= scale · (the sum of the rows of `partials`) */
export function sumBands(y: usize, partials: usize, bands: usize, columns: usize, scale: f64, accumulate: bool): void {
  if (!accumulate) memory.fill(y, 0, columns * BYTES);
  for (let k: usize = 0; k < bands; k++) addScaled(y, scale, partials + k * columns * BYTES, columns);
}

/** r -= scale · (r · v) v. An item is a row r. */
export function reflectRows(
  first: usize,
  end: usize,
  a: usize,
  stride: usize,
  columns: usize,
  v: usize,
  scale: f64,
): void {
  for (let i = first; i < end; i++) addScaled(a + i * stride, -scale * dot(a + i * stride, v, columns), v, columns);
}

/**
 * The products of L-BFGS: s'g, t'g, s'y and t'y as float64, for each pair of rows s, t of `ring` and each strip of
 * `strip` bytes. Item `k · pairs + i` is pair i in strip k. The vectors are padded with zeros to `stride`.
 */
export function pairProducts(
  first: usize,
  end: usize,
  out: usize,
  ring: usize,
  stride: usize,
  pairs: usize,
  strip: usize,
  g: usize,
  y: usize,
): void {
  for (let item = first; item < end; item++) {
    const s = ring + (item % pairs) * 2 * stride;
    const t = s + stride;
    const sums = out + item * 32;
    let at = (item / pairs) * strip;
    const stripEnd = min(at + strip, stride);
    v128.store(sums, zero());
    v128.store(sums, zero(), 16);
    while (at < stripEnd) {
      let sg = zero();
      let tg = zero();
      let sy = zero();
      let ty = zero();
      for (const blockEnd = min(at + SUM_BLOCK, stripEnd); at < blockEnd; at += 16) {
        const sPart = v128.load(s + at);
        const tPart = v128.load(t + at);
        const gPart = v128.load(g + at);
        const yPart = v128.load(y + at);
        sg = addProduct(sg, sPart, gPart);
        tg = addProduct(tg, tPart, gPart);
        sy = addProduct(sy, sPart, yPart);
        ty = addProduct(ty, tPart, yPart);
      }
      v128.store(sums, f64x2.add(v128.load(sums), f64x2(total(sg), total(tg))));
      v128.store(sums, f64x2.add(v128.load(sums, 16), f64x2(total(sy), total(ty))), 16);
    }
  }
}
