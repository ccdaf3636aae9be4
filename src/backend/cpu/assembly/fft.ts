// A Stockham FFT of LANES signals at once. A point is 32 bytes: a vector of real parts, then one of imaginary parts.
// A table of factors holds (cos, sin) pairs.
import { add, BYTES, mul, type Real, sub } from './real';

// @inline
function put(point: usize, re: v128, im: v128): void {
  v128.store(point, re);
  v128.store(point, im, 16);
}

// @inline
export function putRotated(point: usize, re: v128, im: v128, factor: usize): void {
  const cos = v128.load_splat<Real>(factor);
  const sin = v128.load_splat<Real>(factor, BYTES);
  put(point, sub(mul(re, cos), mul(im, sin)), add(mul(re, sin), mul(im, cos)));
}

/** Four points `quarter` apart become four points `span` apart, turned by the powers 0 to 3 of a twiddle. */
// @inline
function butterfly(to: usize, span: usize, from: usize, quarter: usize, twiddles: usize, turn: usize): void {
  const b = from + quarter;
  const c = b + quarter;
  const d = c + quarter;
  const acSumRe = add(v128.load(from), v128.load(c));
  const acDifferenceRe = sub(v128.load(from), v128.load(c));
  const acSumIm = add(v128.load(from, 16), v128.load(c, 16));
  const acDifferenceIm = sub(v128.load(from, 16), v128.load(c, 16));
  const bdSumRe = add(v128.load(b), v128.load(d));
  const bdDifferenceRe = sub(v128.load(b), v128.load(d));
  const bdSumIm = add(v128.load(b, 16), v128.load(d, 16));
  const bdDifferenceIm = sub(v128.load(b, 16), v128.load(d, 16));
  put(to, add(acSumRe, bdSumRe), add(acSumIm, bdSumIm));
  if (turn === 0) {
    put(to + span * 2, sub(acSumRe, bdSumRe), sub(acSumIm, bdSumIm));
    put(to + span, add(acDifferenceRe, bdDifferenceIm), sub(acDifferenceIm, bdDifferenceRe));
    put(to + span * 3, sub(acDifferenceRe, bdDifferenceIm), add(acDifferenceIm, bdDifferenceRe));
  } else {
    const w = twiddles + turn;
    putRotated(to + span * 2, sub(acSumRe, bdSumRe), sub(acSumIm, bdSumIm), w + turn);
    putRotated(to + span, add(acDifferenceRe, bdDifferenceIm), sub(acDifferenceIm, bdDifferenceRe), w);
    putRotated(to + span * 3, sub(acDifferenceRe, bdDifferenceIm), add(acDifferenceIm, bdDifferenceRe), w + turn * 2);
  }
}

/** One radix-4 pass over `run` interleaved transforms. */
function radix4(to: usize, from: usize, points: usize, run: usize, twiddles: usize): void {
  const quarter = points * 8;
  const span = run * 32;
  for (let at: usize = 0; at < span; at += 32) butterfly(to + at, span, from + at, quarter, twiddles, 0);
  for (let at = span; at < quarter; at += 32) {
    const start = at & ~(span - 1);
    butterfly(to + start * 3 + at, span, from + at, quarter, twiddles, (start / 16) * BYTES);
  }
}

function radix2InPlace(data: usize, points: usize): void {
  const half = points * 16;
  for (let at = data; at < data + half; at += 16) {
    const a = v128.load(at);
    const b = v128.load(at + half);
    v128.store(at, add(a, b));
    v128.store(at + half, sub(a, b));
  }
}

/** The forward transform of `data`, with twiddles exp(-2πik / points). Returns whichever buffer holds the result. */
export function fft(data: usize, spare: usize, points: usize, twiddles: usize): usize {
  let from = data;
  let to = spare;
  let run: usize = 1;
  for (; run * 4 <= points; run *= 4) {
    radix4(to, from, points, run, twiddles);
    const written = to;
    to = from;
    from = written;
  }
  if (run < points) radix2InPlace(from, points);
  return from;
}
