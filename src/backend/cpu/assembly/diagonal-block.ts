// The product of Λ with several vectors at once. Layouts are those of diagonal.ts, and an item is a tile.
//
// Arithmetic bounds this product, not memory, so a complex product takes three real ones (Gauss):
// (a + ib) conj(c + id) = (ac + bd) + i((a + b)(c - d) - ac + bd). Each of the three planes is summed on its own, for two
// outputs and four vectors at a time. A cell is one vector of frequencies for each of those four vectors.
import { add, addProduct, ENTRY, sub } from './real';
import { scratch } from './thread';

const IM: usize = ENTRY / 2;
const CELL: usize = 64;
/** Terms and outputs whose factors and sums are held at once. */
const TERMS: usize = 32;
const OUTPUTS: usize = 256;
/** Bytes of one plane of the vectors' factors, and of two outputs' entries of Λ. */
const PLANE: usize = TERMS * CELL;
const PANEL: usize = TERMS * 32;
/** Bytes of the three planes' sums for two outputs. */
const SUMS: usize = 6 * CELL;

/** Adds one plane's terms to the sums of two outputs. */
function addPlane(sums: usize, panel: usize, factors: usize, terms: usize): void {
  let s00 = v128.load(sums);
  let s01 = v128.load(sums, 16);
  let s02 = v128.load(sums, 32);
  let s03 = v128.load(sums, 48);
  let s10 = v128.load(sums, 64);
  let s11 = v128.load(sums, 80);
  let s12 = v128.load(sums, 96);
  let s13 = v128.load(sums, 112);
  let l = panel;
  let f = factors;
  const end = f + terms * CELL;
  while (true) {
    // @twice
    const a0 = v128.load(l);
    const a1 = v128.load(l, 16);
    const f0 = v128.load(f);
    s00 = addProduct(s00, a0, f0);
    s10 = addProduct(s10, a1, f0);
    const f1 = v128.load(f, 16);
    s01 = addProduct(s01, a0, f1);
    s11 = addProduct(s11, a1, f1);
    const f2 = v128.load(f, 32);
    s02 = addProduct(s02, a0, f2);
    s12 = addProduct(s12, a1, f2);
    const f3 = v128.load(f, 48);
    s03 = addProduct(s03, a0, f3);
    s13 = addProduct(s13, a1, f3);
    l += 32;
    f += CELL;
    if (f >= end) break;
    // @end
  }
  v128.store(sums, s00);
  v128.store(sums, s01, 16);
  v128.store(sums, s02, 32);
  v128.store(sums, s03, 48);
  v128.store(sums, s10, 64);
  v128.store(sums, s11, 80);
  v128.store(sums, s12, 96);
  v128.store(sums, s13, 112);
}

/** One lane group of the vectors' entries as the planes c, d and c - d. */
function packFactors(planes: usize, entries: usize, terms: usize): void {
  for (let term: usize = 0; term < terms; term++) {
    const re = v128.load(entries + term * ENTRY);
    const im = v128.load(entries + term * ENTRY, IM);
    v128.store(planes + term * CELL, re);
    v128.store(planes + term * CELL, im, PLANE);
    v128.store(planes + term * CELL, sub(re, im), 2 * PLANE);
  }
}

function storeSums(entries: usize, sums: usize, pairStep: usize, outputs: usize): void {
  for (let output: usize = 0; output < outputs; output++) {
    const at = sums + (output / 2) * pairStep + (output % 2) * CELL;
    const ac = v128.load(at);
    const bd = v128.load(at, 2 * CELL);
    v128.store(entries + output * ENTRY, add(ac, bd));
    v128.store(entries + output * ENTRY, add(sub(v128.load(at, 4 * CELL), ac), bd), IM);
  }
}

/** Two outputs' entries of Λ as the planes a, b and a + b of each lane group. */
function packPair(planes: usize, lambda: usize, outputStep: usize, termStep: usize, terms: usize): void {
  let from = lambda;
  for (let to = planes; to < planes + terms * 32; to += 32) {
    packEntry(to, from);
    packEntry(to + 16, from + outputStep);
    if (IM > 16) {
      packEntry(to + 3 * PANEL, from + 16);
      packEntry(to + 3 * PANEL + 16, from + outputStep + 16);
    }
    from += termStep;
  }
}

// @inline
function packEntry(to: usize, from: usize): void {
  const re = v128.load(from);
  const im = v128.load(from, IM);
  v128.store(to, re);
  v128.store(to, im, PANEL);
  v128.store(to, add(re, im), 2 * PANEL);
}

/**
 * out[vector][output] = Σ_term Λ[output, term] conj(input[vector][term]), for up to eight vectors. The steps are those
 * of Λ within a tile, and the strides lie between the vectors' tiles.
 */
export function sumForBlock(
  first: usize,
  end: usize,
  lambda: usize,
  outputs: usize,
  outputStep: usize,
  terms: usize,
  termStep: usize,
  vectors: usize,
  input: usize,
  inputStride: usize,
  output: usize,
  outputStride: usize,
): void {
  const halves = IM / 16;
  const groups = ((vectors + 3) / 4) * halves;
  const panels = (scratch + 63) & ~63;
  const factors = panels + 6 * PANEL;
  const sums = factors + groups * 3 * PLANE;
  const pairStep = groups * SUMS;
  // The last cell may be short of vectors, and what the scratch held could be slow to multiply.
  memory.fill(factors, 0, sums - factors);
  for (let tile = first; tile < end; tile++) {
    for (let top: usize = 0; top < outputs; top += OUTPUTS) {
      const height = min(OUTPUTS, outputs - top);
      memory.fill(sums, 0, ((height + 1) / 2) * pairStep);
      for (let left: usize = 0; left < terms; left += TERMS) {
        const width = min(TERMS, terms - left);
        for (let i: usize = 0; i < vectors * halves; i++) {
          const vector = i / halves;
          const group = (vector / 4) * halves + (i % halves);
          const entries = input + vector * inputStride + (tile * terms + left) * ENTRY + (i % halves) * 16;
          packFactors(factors + group * 3 * PLANE + (vector % 4) * 16, entries, width);
        }
        for (let row: usize = 0; row < height; row += 2) {
          const corner = lambda + tile * outputs * terms * ENTRY + (top + row) * outputStep + left * termStep;
          const second = row + 1 < height ? outputStep : 0;
          packPair(panels, corner, second, termStep, width);
          for (let plane: usize = 0; plane < 3 * groups; plane++) {
            const panel = panels + (plane % (3 * halves)) * PANEL;
            addPlane(sums + (row / 2) * pairStep + plane * 2 * CELL, panel, factors + plane * PLANE, width);
          }
        }
      }
      for (let i: usize = 0; i < vectors * halves; i++) {
        const vector = i / halves;
        const group = (vector / 4) * halves + (i % halves);
        const entries = output + vector * outputStride + (tile * outputs + top) * ENTRY + (i % halves) * 16;
        storeSums(entries, sums + group * SUMS + (vector % 4) * 16, pairStep, height);
      }
    }
  }
}
