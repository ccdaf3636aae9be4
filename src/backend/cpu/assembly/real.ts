// The kernels are compiled twice, and compile.mjs sets this type each time. Throughout, a `usize` named after an array
// is its address, and a step or stride is in bytes.
export type Real = f64;

export const BYTES: usize = sizeof<Real>();
export const LANES: usize = 16 / sizeof<Real>();
/** One signal's share of a tile of spectra: re × 4, im × 4. */
export const ENTRY: usize = 8 * sizeof<Real>();

export function add(a: v128, b: v128): v128 {
  return v128.add<Real>(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return v128.sub<Real>(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return v128.mul<Real>(a, b);
}

/** sum + a b */
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return add(sum, mul(a, b));
}

export function splat(value: f64): v128 {
  return v128.splat<Real>(value as Real);
}

export function zero(): v128 {
  return i32x4.splat(0);
}

/** The sum of the lanes, in float64. */
// @inline
export function total(v: v128): f64 {
  const pair =
    BYTES === 8 ? v : f64x2.add(f64x2.promote_low_f32x4(v), f64x2.promote_low_f32x4(v128.shuffle<f64>(v, v, 1, 1)));
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}
