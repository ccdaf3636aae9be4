// The product with Λ, laid out as [tile][block][channel][re × 4, im × 4]. An item is a tile. The inner loops take four
// vectors of frequencies at once: four blocks in float32, and both halves of two blocks in float64.
import { add, BYTES, ENTRY, mul, sub, zero } from './real';

const IM: usize = BYTES * 4;
const BLOCKS_AT_ONCE: usize = 16 / BYTES;

/** Where the k-th of the four vectors lies, when blocks are `blockStep` apart. */
// @inline
function offset(k: usize, blockStep: usize): usize {
  return BYTES === 4 ? k * blockStep : (k / 2) * blockStep + (k % 2) * 16;
}

/** The real part of (the number at λ) · conj(re + i im). */
// @inline
function realPart(lambda: usize, re: v128, im: v128): v128 {
  return add(mul(v128.load(lambda), re), mul(v128.load(lambda, IM), im));
}

// @inline
function imaginaryPart(lambda: usize, re: v128, im: v128): v128 {
  return sub(mul(v128.load(lambda, IM), re), mul(v128.load(lambda), im));
}

// @inline
function put(entry: usize, re: v128, im: v128): void {
  v128.store(entry, re);
  v128.store(entry, im, IM);
}

// @inline
function addTo(entry: usize, re: v128, im: v128): void {
  put(entry, add(v128.load(entry), re), add(v128.load(entry, IM), im));
}

function spreadFour(out: usize, lambda: usize, row: usize, z: usize): void {
  const re0 = v128.load(z);
  const im0 = v128.load(z, IM);
  const re1 = v128.load(z + offset(1, ENTRY));
  const im1 = v128.load(z + offset(1, ENTRY), IM);
  const re2 = v128.load(z + offset(2, ENTRY));
  const im2 = v128.load(z + offset(2, ENTRY), IM);
  const re3 = v128.load(z + offset(3, ENTRY));
  const im3 = v128.load(z + offset(3, ENTRY), IM);
  for (let at: usize = 0; at < row; at += ENTRY) {
    const l0 = lambda + at;
    const l1 = l0 + offset(1, row);
    const l2 = l0 + offset(2, row);
    const l3 = l0 + offset(3, row);
    let re = realPart(l0, re0, im0);
    let im = imaginaryPart(l0, re0, im0);
    re = add(re, realPart(l2, re2, im2));
    im = add(im, imaginaryPart(l2, re2, im2));
    addTo(out + at, re, im);
    re = realPart(l1, re1, im1);
    im = imaginaryPart(l1, re1, im1);
    re = add(re, realPart(l3, re3, im3));
    im = add(im, imaginaryPart(l3, re3, im3));
    addTo(out + at + offset(1, 0), re, im);
  }
}

function spreadOne(out: usize, lambda: usize, row: usize, z: usize): void {
  const re = v128.load(z);
  const im = v128.load(z, IM);
  for (let at: usize = 0; at < row; at += ENTRY) {
    addTo(out + at, realPart(lambda + at, re, im), imaginaryPart(lambda + at, re, im));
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
  for (let tile = first; tile < end; tile++) {
    const out = output + tile * row;
    memory.fill(out, 0, row);
    let b = tile * blocks;
    const endBlock = b + blocks;
    for (; b + BLOCKS_AT_ONCE <= endBlock; b += BLOCKS_AT_ONCE)
      spreadFour(out, lambda + b * row, row, input + b * ENTRY);
    for (; b < endBlock; b++) {
      for (let half: usize = 0; half < IM; half += 16) {
        spreadOne(out + half, lambda + b * row + half, row, input + b * ENTRY + half);
      }
    }
  }
}

function collectFour(out: usize, lambda: usize, row: usize, v: usize): void {
  let re0 = zero();
  let im0 = zero();
  let re1 = zero();
  let im1 = zero();
  let re2 = zero();
  let im2 = zero();
  let re3 = zero();
  let im3 = zero();
  for (let at: usize = 0; at < row; at += ENTRY) {
    const l0 = lambda + at;
    let re = v128.load(v + at);
    let im = v128.load(v + at, IM);
    re0 = add(re0, realPart(l0, re, im));
    im0 = add(im0, imaginaryPart(l0, re, im));
    re2 = add(re2, realPart(l0 + offset(2, row), re, im));
    im2 = add(im2, imaginaryPart(l0 + offset(2, row), re, im));
    if (BYTES === 8) {
      re = v128.load(v + at, 16);
      im = v128.load(v + at, IM + 16);
    }
    re1 = add(re1, realPart(l0 + offset(1, row), re, im));
    im1 = add(im1, imaginaryPart(l0 + offset(1, row), re, im));
    re3 = add(re3, realPart(l0 + offset(3, row), re, im));
    im3 = add(im3, imaginaryPart(l0 + offset(3, row), re, im));
  }
  put(out, re0, im0);
  put(out + offset(1, ENTRY), re1, im1);
  put(out + offset(2, ENTRY), re2, im2);
  put(out + offset(3, ENTRY), re3, im3);
}

function collectOne(out: usize, lambda: usize, row: usize, v: usize): void {
  let sumRe = zero();
  let sumIm = zero();
  for (let at: usize = 0; at < row; at += ENTRY) {
    const re = v128.load(v + at);
    const im = v128.load(v + at, IM);
    sumRe = add(sumRe, realPart(lambda + at, re, im));
    sumIm = add(sumIm, imaginaryPart(lambda + at, re, im));
  }
  put(out, sumRe, sumIm);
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
  for (let tile = first; tile < end; tile++) {
    const v = input + tile * row;
    let b = tile * blocks;
    const endBlock = b + blocks;
    for (; b + BLOCKS_AT_ONCE <= endBlock; b += BLOCKS_AT_ONCE)
      collectFour(output + b * ENTRY, lambda + b * row, row, v);
    for (; b < endBlock; b++) {
      for (let half: usize = 0; half < IM; half += 16) {
        collectOne(output + b * ENTRY + half, lambda + b * row + half, row, v + half);
      }
    }
  }
}
