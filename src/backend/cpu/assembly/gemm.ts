// C (+)= scale · A B by tiles of C. A tile's rows of A and columns of B are packed into panels in the thread's scratch,
// DEPTH terms at a time, and a block of ROWS × COLUMNS entries is summed in registers. Every entry is summed in the
// same order whatever the tiling.
import { interleave } from './copy';
import { addProduct, BYTES, LANES, type Real, splat, zero } from './real';
import { scratch } from './thread';
import { addScaled } from './vector';

const ROWS: usize = 4;
const COLUMNS: usize = LANES * 2;
const DEPTH: usize = 2048 / BYTES;
const EDGE_BYTES: usize = ROWS * 32;

// As `Structure` in ../products.ts.
const SYMMETRIC = 1;
const LOWER_B = 2;
const UPPER_B = 4;

/** Panels of `width` lines, each stored as [term][line] and padded with zeros. */
function pack(
  to: usize,
  width: usize,
  from: usize,
  lineStep: usize,
  termStep: usize,
  lines: usize,
  terms: usize,
): void {
  const step = width * BYTES;
  const whole = lines - (lines % width);
  if (whole < lines) memory.fill(to + whole * terms * BYTES, 0, terms * step);
  // Where the lines are adjacent in memory, a few terms at a time keep the reads along cache lines and pages.
  const run: usize = lineStep === BYTES ? 16 : terms;
  for (let term: usize = 0; term < terms; term += run) {
    for (let line: usize = 0; line < lines; line += LANES) {
      const within = line & (width - 1);
      const vectors = to + ((line - within) * terms + within) * BYTES + term * step;
      const source = from + line * lineStep + term * termStep;
      interleave(vectors, step, source, lineStep, termStep, min(LANES, lines - line), min(run, terms - term));
    }
  }
}

// @inline
function addToRow(c: usize, factor: v128, left: v128, right: v128): void {
  v128.store(c, addProduct(v128.load(c), factor, left));
  v128.store(c, addProduct(v128.load(c, 16), factor, right), 16);
}

function multiplyPanels(c: usize, stride: usize, panelA: usize, panelB: usize, terms: usize, scale: f64): void {
  let c00 = zero();
  let c01 = zero();
  let c10 = zero();
  let c11 = zero();
  let c20 = zero();
  let c21 = zero();
  let c30 = zero();
  let c31 = zero();
  let a = panelA;
  let b = panelB;
  const end = b + terms * 32;
  while (true) {
    // @twice
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load_splat<Real>(a);
    c00 = addProduct(c00, a0, b0);
    c01 = addProduct(c01, a0, b1);
    const a1 = v128.load_splat<Real>(a, BYTES);
    c10 = addProduct(c10, a1, b0);
    c11 = addProduct(c11, a1, b1);
    const a2 = v128.load_splat<Real>(a, BYTES * 2);
    c20 = addProduct(c20, a2, b0);
    c21 = addProduct(c21, a2, b1);
    const a3 = v128.load_splat<Real>(a, BYTES * 3);
    c30 = addProduct(c30, a3, b0);
    c31 = addProduct(c31, a3, b1);
    a += ROWS * BYTES;
    b += 32;
    if (b >= end) break;
    // @end
  }
  const factor = splat(scale);
  addToRow(c, factor, c00, c01);
  addToRow(c + stride, factor, c10, c11);
  addToRow(c + stride * 2, factor, c20, c21);
  addToRow(c + stride * 3, factor, c30, c31);
}

/** `multiplyPanels` for a block that may hang over the edge of C. */
// @inline
function multiplyBlock(
  c: usize,
  stride: usize,
  rows: usize,
  columns: usize,
  a: usize,
  b: usize,
  terms: usize,
  scale: f64,
): void {
  if (rows >= ROWS && columns >= COLUMNS) {
    multiplyPanels(c, stride, a, b, terms, scale);
  } else {
    for (let at: usize = 0; at < EDGE_BYTES; at += 16) v128.store(scratch + at, zero());
    multiplyPanels(scratch, 32, a, b, terms, scale);
    for (let i: usize = 0; i < min(rows, ROWS); i++)
      addScaled(c + i * stride, 1, scratch + i * 32, min(columns, COLUMNS));
  }
}

/** An item is a tile, and a call takes one. Tile sides are multiples of 8, at most LARGEST_TILE. */
export function multiplyTile(
  tile: usize,
  _end: usize,
  tileRows: usize,
  tileColumns: usize,
  c: usize,
  stride: usize,
  rows: usize,
  columns: usize,
  terms: usize,
  a: usize,
  aRowStep: usize,
  aTermStep: usize,
  b: usize,
  bColumnStep: usize,
  bTermStep: usize,
  scale: f64,
  accumulate: bool,
  structure: i32,
): void {
  const across = (columns + tileColumns - 1) / tileColumns;
  const top = (tile / across) * tileRows;
  const left = (tile % across) * tileColumns;
  const height = min(tileRows, rows - top);
  if (structure & SYMMETRIC && left >= top + height) return;
  const width = min(tileColumns, (structure & SYMMETRIC ? min(columns, top + height) : columns) - left);
  const corner = c + top * stride + left * BYTES;
  if (!accumulate) for (let i: usize = 0; i < height; i++) memory.fill(corner + i * stride, 0, width * BYTES);

  const packedA = scratch + EDGE_BYTES;
  const packedB = packedA + tileRows * min(DEPTH, terms) * BYTES;
  const endTerm = structure & UPPER_B ? min(terms, left + tileColumns) : terms;
  for (let term = structure & LOWER_B ? left : 0; term < endTerm; term = term - (term % DEPTH) + DEPTH) {
    const depth = min(DEPTH - (term % DEPTH), endTerm - term);
    pack(packedA, ROWS, a + top * aRowStep + term * aTermStep, aRowStep, aTermStep, height, depth);
    pack(packedB, COLUMNS, b + left * bColumnStep + term * bTermStep, bColumnStep, bTermStep, width, depth);
    // Along C's rows, so that a product with few terms does not wait for each of C's cache lines.
    for (let i: usize = 0; i < height; i += ROWS) {
      for (let j: usize = 0; j < width; j += COLUMNS) {
        if (structure & SYMMETRIC && left + j >= top + i + ROWS) break;
        const from = structure & LOWER_B ? max(term, left + j) : term;
        const to = structure & UPPER_B ? min(term + depth, left + j + COLUMNS) : term + depth;
        if (from >= to) continue;
        const panelB = packedB + (j * depth + (from - term) * COLUMNS) * BYTES;
        const panelA = packedA + (i * depth + (from - term) * ROWS) * BYTES;
        multiplyBlock(corner + i * stride + j * BYTES, stride, height - i, width - j, panelA, panelB, to - from, scale);
      }
    }
  }
}
