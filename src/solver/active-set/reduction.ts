import type { Checkpoint } from '../../backend/backend.js';
import { copyMatrix, copyTransposed, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { type Compression, invertCompleted } from '../../data/compression.js';
import { addToDiagonal, cloneMatrix, diagonalOf, range, selectRows, withScratch } from '../../linalg/dense.js';
import { triangularise } from '../../linalg/householder.js';
import type { Block } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';

/**
 * The program on the compressed data, with its fixed rows eliminated. The leading entries of v follow from those rows.
 * The free entries are B'ξ, in whose coordinates ξ the cost has the identity as its Hessian.
 */
export interface Reduction {
  /** T and C of the compression, in the rotated coordinates. */
  readonly basis: Dense;
  readonly coefficients: Dense;
  /** The independent fixed rows, and their lower triangular part of T. */
  readonly pivotRows: readonly number[];
  readonly pivots: Dense;
  /** The free columns of T. */
  readonly free: Dense;
  /** B, lower triangular. */
  readonly whitening: Dense;
  /** The entries of ξ that the cost depends on. The others are held by a small proximal weight. */
  readonly curved: number;
  /** The change of the trajectory with ξ. */
  readonly response: Dense;
}

/** The root of the proximal weight, over that of the least curvature. */
const FLAT_SHARE = 1e-3;
/** A row's rounding, times a weight this much heavier than another's, starts to show in what the other decides. */
const CLASS_RANGE = 1e7;

/** R with RR' = the block, found on its unit-diagonal form so that the channels' units do not matter. */
function rootOf(host: Host, { diagonal }: Block, full: Dense): Dense {
  const size = full.rows;
  const roots = diagonal.map(Math.sqrt);
  const factor = host.matrix(size, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) factor.data[i * size + j] = full.data[i * size + j] / (roots[i] * roots[j] || 1);
  }
  const { order } = host.pivotedCholesky(factor, 4 * size * Number.EPSILON);
  const root = host.matrix(size, size);
  order.forEach((channel, i) => {
    host.addScaled(rowOf(root, channel), roots[channel], rowOf(factor, i));
  });
  return root;
}

/** A matrix whose rows have the cost's Hessian as their Gram matrix, with its heaviest columns first for stability. */
function hessianRoot(host: Host, { stages, l2, scaling: { width, rows } }: Program, free: Dense): Dense {
  const size = free.columns;
  const weighted = host.matrix(rows + (l2 > 0 ? size : 0), size);
  let root: Dense | undefined;
  stages.forEach((stage, k) => {
    const [from, to] = [free, weighted].map((matrix) => submatrix(matrix, k * width, 0, width, size));
    if (stage !== stages[k - 1]) root = stage.full && rootOf(host, stage, stage.full);
    if (root) host.multiply(to, root, from, { transposeA: true });
    else for (let c = 0; c < width; c++) host.addScaled(rowOf(to, c), Math.sqrt(stage.diagonal[c]), rowOf(from, c));
  });
  if (l2 > 0) addToDiagonal(submatrix(weighted, rows, 0, size, size), Math.sqrt(l2));
  const heaviest = Array.from({ length: weighted.rows }, (_, row) => ({
    row,
    weight: host.dot(rowOf(weighted, row), rowOf(weighted, row)),
  }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ row }) => row);
  const transposed = host.matrix(size, heaviest.length);
  copyTransposed(transposed, selectRows(host, weighted, heaviest));
  return transposed;
}

function permuteColumns(matrix: Dense, order: readonly number[]): void {
  const held = new Float64Array(matrix.columns);
  for (let i = 0; i < matrix.rows; i++) {
    const row = rowOf(matrix, i);
    held.set(row);
    for (let j = 0; j < order.length; j++) row[j] = held[order[j]];
  }
}

/** Rotates the columns from `first` on so that the given rows use as few as they can, with exact zeros in the rest. */
async function separate(
  host: Host,
  basis: Dense,
  coefficients: Dense,
  rows: readonly number[],
  first: number,
  threshold: number,
  checkpoint: Checkpoint,
): Promise<{ pivots: Dense; pivotRows: number[] }> {
  const followers = [basis, coefficients].map((matrix) =>
    submatrix(matrix, 0, first, matrix.rows, matrix.columns - first),
  );
  const selection = selectRows(host, followers[0], rows);
  const { rank, order } = await triangularise(host, selection, followers, threshold, checkpoint);
  order.forEach((source, i) => {
    rowOf(followers[0], rows[source]).set(rowOf(selection, i));
  });
  return {
    pivots: submatrix(selection, 0, 0, rank, rank),
    pivotRows: order.slice(0, rank).map((source) => rows[source]),
  };
}

/** The weighted rows in classes, heaviest first, leaving out the last class; and that class's largest weight. */
function heavyClasses({ stages, l2, scaling: { rows, width } }: Program): { classes: number[][]; lightest: number } {
  const weightOf = (row: number): number => stages[Math.floor(row / width)].diagonal[row % width];
  const sorted = range(rows)
    .filter((row) => weightOf(row) > l2)
    .sort((a, b) => weightOf(b) - weightOf(a));
  const classes: number[][] = [];
  let top = Infinity;
  for (const row of sorted) {
    if (weightOf(row) * CLASS_RANGE < top) {
      top = weightOf(row);
      classes.push([]);
    }
    classes[classes.length - 1].push(row);
  }
  const l2IsLast = l2 > 0 && l2 * CLASS_RANGE < top;
  return { classes: l2IsLast ? classes : classes.slice(0, -1), lightest: sorted.length > 0 ? top : 0 };
}

export async function reduce(
  host: Host,
  compression: Compression,
  program: Program,
  checkpoint: Checkpoint,
): Promise<Reduction> {
  const { fixedRows, l2 } = program;
  const { threshold } = compression;
  const basis = cloneMatrix(host, compression.basis);
  const coefficients = cloneMatrix(host, compression.coefficients);
  const { pivots, pivotRows } = await separate(host, basis, coefficients, fixedRows, 0, threshold, checkpoint);
  const rank = pivotRows.length;
  const { classes, lightest } = heavyClasses(program);
  let used = rank;
  for (const rows of classes) {
    const found = await withScratch(host, (scratch) =>
      separate(scratch, basis, coefficients, rows, used, threshold, checkpoint),
    );
    used += found.pivotRows.length;
  }

  const size = basis.columns - rank;
  const [free, freeCoefficients] = [basis, coefficients].map((matrix) => submatrix(matrix, 0, rank, matrix.rows, size));
  const whitening = host.matrix(size, size);
  const curved = await withScratch(host, async (scratch) => {
    const root = hessianRoot(scratch, program, free);
    const floor = l2 > 0 ? 0 : (threshold / 100) * Math.sqrt(lightest);
    const factored = await triangularise(host, root, [], floor, checkpoint);
    copyMatrix(whitening, submatrix(root, 0, 0, size, factored.rank));
    for (const matrix of [free, freeCoefficients]) permuteColumns(matrix, factored.order);
    return factored.rank;
  });
  const least = curved > 0 ? Math.abs(diagonalOf(whitening)[curved - 1]) : 1;
  invertCompleted(host, whitening, curved, FLAT_SHARE * least);
  await checkpoint();
  const response = host.matrix(basis.rows, size);
  host.multiply(response, free, whitening, { transposeB: true, lowerB: true });
  return {
    basis,
    coefficients,
    pivotRows,
    pivots,
    free,
    whitening,
    curved,
    response,
  };
}
