// The product with Λ, laid out as [tile][block][channel][re × 4, im × 4]. An item is a tile, and the four frequencies
// of an entry are one vector in float32 and two in float64.
//
// A tile is read as a few long streams, far apart, which suit the prefetchers better than neighbouring blocks do. The
// sixteen registers hold only two vectors' sums, so where a float64 row outgrows the first-level cache, two blocks or
// pairs of blocks take turns in short runs.
import { add, BYTES, ENTRY, mul, sub } from './real';

const IM: usize = ENTRY / 2;
/** The heap never hands out its first bytes. */
const ZEROS: usize = 0;

const RUN: usize = 1024;

function takesTurns(row: usize): bool {
  return BYTES === 8 && row > 16384;
}

/** The real part of (a + ib) conj(re + i im). */
function realPart(a: v128, b: v128, re: v128, im: v128): v128 {
  return add(mul(a, re), mul(b, im));
}

function imaginaryPart(a: v128, b: v128, re: v128, im: v128): v128 {
  return sub(mul(b, re), mul(a, im));
}

// @inline
function addTwoProducts(out: usize, l0: usize, l1: usize, re0: v128, im0: v128, re1: v128, im1: v128): void {
  const a0 = v128.load(l0);
  const b0 = v128.load(l0, IM);
  const a1 = v128.load(l1);
  const b1 = v128.load(l1, IM);
  v128.store(out, add(v128.load(out), add(realPart(a0, b0, re0, im0), realPart(a1, b1, re1, im1))));
  v128.store(out, add(v128.load(out, IM), add(imaginaryPart(a0, b0, re0, im0), imaginaryPart(a1, b1, re1, im1))), IM);
}

/** Adds two blocks' share to a run of channels. */
// @inline
function spread(out: usize, run: usize, l0: usize, l1: usize, z0: usize, z1: usize): void {
  const re0 = v128.load(z0);
  const im0 = v128.load(z0, IM);
  const re1 = v128.load(z1);
  const im1 = v128.load(z1, IM);
  const highRe0 = v128.load(z0, IM - 16);
  const highIm0 = v128.load(z0, ENTRY - 16);
  const highRe1 = v128.load(z1, IM - 16);
  const highIm1 = v128.load(z1, ENTRY - 16);
  let at: usize = 0;
  while (true) {
    // @twice
    addTwoProducts(out + at, l0 + at, l1 + at, re0, im0, re1, im1);
    if (BYTES === 8) addTwoProducts(out + at + 16, l0 + at + 16, l1 + at + 16, highRe0, highIm0, highRe1, highIm1);
    at += ENTRY;
    if (at >= run) break;
    // @end
  }
}

/** out_c = Σ_b Λ_bc conj(Z_b) */
export function sumOverBlocks(
  first: usize,
  end: usize,
  lambda: usize,
  blocks: usize,
  channels: usize,
  input: usize,
  output: usize,
): void {
  const row = channels * ENTRY;
  const half = blocks / 2;
  const run = takesTurns(row) ? RUN : row;
  const turn = takesTurns(row) ? (half + 1) / 2 : half;
  for (let tile = first; tile < end; tile++) {
    const out = output + tile * row;
    const l = lambda + tile * blocks * row;
    const z = input + tile * blocks * ENTRY;
    memory.fill(out, 0, row);
    for (let i: usize = 0; i < turn; i++) {
      for (let at: usize = 0; at < row; at += run) {
        for (let b = i; b < half; b += turn) {
          const l0 = l + b * row + at;
          spread(out + at, min(run, row - at), l0, l0 + half * row, z + b * ENTRY, z + (half + b) * ENTRY);
        }
      }
    }
    const last = blocks - 1;
    if (blocks % 2) spread(out, row, l + last * row, l + last * row, z + last * ENTRY, ZEROS);
  }
}

/** Two sums over a run of channels: of two blocks in float32, and of the two halves of one block in float64. */
// @inline
function collect(out0: usize, out1: usize, run: usize, l0: usize, l1: usize, v: usize, resume: bool): void {
  let sumRe0 = v128.load(resume ? out0 : ZEROS);
  let sumIm0 = v128.load(resume ? out0 : ZEROS, IM);
  let sumRe1 = v128.load(resume ? out1 : ZEROS);
  let sumIm1 = v128.load(resume ? out1 : ZEROS, IM);
  let at: usize = 0;
  while (true) {
    // @twice
    const re0 = v128.load(v + at);
    const im0 = v128.load(v + at, IM);
    const re1 = BYTES === 4 ? re0 : v128.load(v + at, 16);
    const im1 = BYTES === 4 ? im0 : v128.load(v + at, IM + 16);
    const a0 = v128.load(l0 + at);
    const b0 = v128.load(l0 + at, IM);
    const a1 = v128.load(l1 + at);
    const b1 = v128.load(l1 + at, IM);
    sumRe0 = add(sumRe0, realPart(a0, b0, re0, im0));
    sumIm0 = add(sumIm0, imaginaryPart(a0, b0, re0, im0));
    sumRe1 = add(sumRe1, realPart(a1, b1, re1, im1));
    sumIm1 = add(sumIm1, imaginaryPart(a1, b1, re1, im1));
    at += ENTRY;
    if (at >= run) break;
    // @end
  }
  v128.store(out0, sumRe0);
  v128.store(out0, sumIm0, IM);
  v128.store(out1, sumRe1);
  v128.store(out1, sumIm1, IM);
}

/** out_b = Σ_c Λ_bc conj(V_c) */
export function sumOverChannels(
  first: usize,
  end: usize,
  lambda: usize,
  blocks: usize,
  channels: usize,
  input: usize,
  output: usize,
): void {
  const row = channels * ENTRY;
  // Of an odd number of blocks in float32, the middle one is done twice.
  const apart: usize = BYTES === 4 ? blocks / 2 : 0;
  const high: usize = IM - 16;
  const run = takesTurns(row) ? RUN : row;
  const turn = takesTurns(row) ? (blocks + 1) / 2 : blocks - apart;
  for (let tile = first; tile < end; tile++) {
    for (let i: usize = 0; i < turn; i++) {
      for (let at: usize = 0; at < row; at += run) {
        for (let b = i; b + apart < blocks; b += turn) {
          const out = output + (tile * blocks + b) * ENTRY;
          const l = lambda + (tile * blocks + b) * row + at;
          const v = input + tile * row + at;
          collect(out, out + apart * ENTRY + high, min(run, row - at), l, l + apart * row + high, v, at > 0);
        }
      }
    }
  }
}
