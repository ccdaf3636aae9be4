import type { Checkpoint } from '../../backend/backend.js';
import { copyMatrix, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { type Compression, invertCompleted } from '../../data/compression.js';
import { diagonalOf, largestMagnitude, range, selectRows, withScratch } from '../../linalg/dense.js';
import { triangularise, unreflect } from '../../linalg/householder.js';
import { rowsWhere } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import { weightOfRow } from '../../problem/program.js';
import { FLAT_CURVATURE, FLAT_SHARE, ROUNDING_MARGIN, WEIGHT_CLASS_RANGE } from '../../tuning.js';
import { factoriseHessian, hessianRoot } from './hessian.js';

/**
 * The program on the compressed data, with its fixed rows eliminated. The leading entries of v follow from those rows.
 * The free entries are B'ξ, in whose coordinates ξ the cost has the identity as its Hessian.
 */
export interface Reduction {
  /** T, in rotated coordinates. */
  readonly basis: Dense;
  /** P, where l2 weighs |Pv|² and not |v|²; and its free columns. */
  readonly penalty: { readonly whole: Dense; readonly free: Dense } | undefined;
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
  /** What rounding, and the directions that the compression dropped, can do to a row, for a v of unit length. */
  readonly rounding: number;
  /** The same for summing the columns of a recursion's first window. */
  readonly cancellation: number;
  /** Whether the weights lie so far apart that a heavy force on T's rounding can outweigh a light one. */
  readonly isGraded: boolean;
  /** What l2 weighs. */
  zNormSquared(v: Float64Array): number;
  /** The same point in the compression's own coordinates. */
  unrotate(v: Float64Array): Float64Array;
}

function permuteColumns(matrix: Dense, order: readonly number[]): void {
  const held = new Float64Array(matrix.columns);
  for (let i = 0; i < matrix.rows; i++) {
    const row = rowOf(matrix, i);
    held.set(row);
    for (let j = 0; j < order.length; j++) row[j] = held[order[j]];
  }
}

interface Separation {
  readonly pivots: Dense;
  readonly pivotRows: number[];
  /** On the columns from `first` on. */
  readonly reflections: Dense;
  readonly first: number;
}

/** Rotates the columns from `first` on so that the given rows use as few as they can, with exact zeros in the rest. */
async function separate(
  host: Host,
  rotated: Dense,
  rows: readonly number[],
  first: number,
  threshold: number,
  checkpoint: Checkpoint,
): Promise<Separation> {
  const rest = submatrix(rotated, 0, first, rotated.rows, rotated.columns - first);
  const selection = selectRows(host, rest, rows);
  const reflections = host.matrix(Math.min(rows.length, rest.columns), rest.columns);
  const { rank, order } = await triangularise(
    host,
    selection,
    { matrices: [rest], reflections },
    threshold,
    checkpoint,
  );
  order.forEach((source, i) => {
    rowOf(rest, rows[source]).set(rowOf(selection, i));
  });
  return {
    pivots: submatrix(selection, 0, 0, rank, rank),
    pivotRows: order.slice(0, rank).map((source) => rows[source]),
    reflections: { ...reflections, rows: rank },
    first,
  };
}

/** Other rows that have only rounding left get exact zeros too, or a heavy force on them would push on light directions. */
function clearRounding(host: Host, rotated: Dense, first: number, threshold: number): void {
  for (let row = 0; row < rotated.rows; row++) {
    const rest = rowOf(rotated, row).subarray(first);
    if (host.dot(rest, rest) <= threshold ** 2) rest.fill(0);
  }
}

/** T, and under it the diagonal P if there is one, so that both are rotated together. */
function stack(host: Host, { basis, shares }: Compression, l2: number): Dense {
  const weighed = shares && l2 > 0 ? range(basis.columns).filter((j) => shares[j] > 0) : [];
  const stacked = host.matrix(basis.rows + weighed.length, basis.columns);
  copyMatrix(stacked, basis);
  weighed.forEach((j, i) => {
    rowOf(stacked, basis.rows + i)[j] = Math.sqrt(shares?.[j] ?? 1);
  });
  return stacked;
}

/** The weighted rows in classes, heaviest first, leaving out the last class; and that class's largest weight. */
function heavyClasses(program: Program): { classes: number[][]; lightest: number } {
  const {
    l2,
    scaling: { rows },
  } = program;
  const weightOf = (row: number): number => weightOfRow(program, row);
  const sorted = range(rows)
    .filter((row) => weightOf(row) > l2)
    .sort((a, b) => weightOf(b) - weightOf(a));
  const classes: number[][] = [];
  let top = Infinity;
  for (const row of sorted) {
    if (weightOf(row) * WEIGHT_CLASS_RANGE < top) {
      top = weightOf(row);
      classes.push([]);
    }
    classes[classes.length - 1].push(row);
  }
  const l2IsLast = l2 > 0 && l2 * WEIGHT_CLASS_RANGE < top;
  return { classes: l2IsLast ? classes : classes.slice(0, -1), lightest: sorted.length > 0 ? top : 0 };
}

export async function reduce(
  host: Host,
  compression: Compression,
  program: Program,
  checkpoint: Checkpoint,
): Promise<Reduction> {
  const { fixedRows, l2, scaling } = program;
  const { threshold, shares } = compression;
  const rotated = stack(host, compression, l2);
  const { classes, lightest } = heavyClasses(program);
  const separations: Separation[] = [];
  let used = 0;
  // A light output pushes as hard as a heavy one once it meets a bound.
  const outputs = classes.length > 0 ? [rowsWhere(scaling, ({ role }) => role === 'output')] : [];
  for (const rows of [fixedRows, ...classes, ...outputs]) {
    separations.push(await separate(host, rotated, rows, used, threshold, checkpoint));
    used += separations[separations.length - 1].pivotRows.length;
    if (classes.length > 0) clearRounding(host, { ...rotated, rows: scaling.rows }, used, threshold);
  }

  const [{ pivots, pivotRows }] = separations;
  const [rank, size] = [pivotRows.length, rotated.columns - pivotRows.length];
  const partsOf = (first: number, rows: number): { whole: Dense; free: Dense } => ({
    whole: submatrix(rotated, first, 0, rows, rotated.columns),
    free: submatrix(rotated, first, rank, rows, size),
  });
  const { whole: basis, free } = partsOf(0, scaling.rows);
  const penalty = shares && l2 > 0 ? partsOf(scaling.rows, rotated.rows - scaling.rows) : undefined;
  const whitening = host.matrix(size, size);
  const { rank: curved, order } = await withScratch(host, (scratch) => {
    const root = hessianRoot(scratch, program, free, penalty?.free);
    const floor = l2 > 0 && !shares?.includes(0) ? 0 : FLAT_CURVATURE * threshold * Math.sqrt(lightest || l2);
    return factoriseHessian(scratch, root, whitening, floor, checkpoint);
  });
  permuteColumns(partsOf(0, rotated.rows).free, order);
  const least = curved > 0 ? Math.abs(diagonalOf(whitening)[curved - 1]) : 1;
  invertCompleted(host, whitening, curved, FLAT_SHARE * least);
  await checkpoint();
  const response = host.matrix(basis.rows, size);
  host.multiply(response, free, whitening, { transposeB: true, lowerB: true });
  const work = host.vector(rotated.columns);
  const ownError = Math.max(scaling.precision.rounding, program.errors ? largestMagnitude(program.errors.byRow) : 0);
  return {
    basis,
    penalty,
    pivotRows,
    pivots,
    free,
    whitening,
    curved,
    response,
    // The data's own rounding is no error of the solver's.
    rounding: Math.max(Number.EPSILON, compression.leftover - ROUNDING_MARGIN * ownError),
    cancellation: Math.max(0, (compression.recursion?.cancellation ?? 0) - ownError),
    isGraded: classes.length > 0,
    zNormSquared(v): number {
      if (!penalty) return host.dot(v, v);
      host.multiplyVector(work, penalty.whole, v);
      return host.dot(work.subarray(0, penalty.whole.rows), work);
    },
    unrotate(v): Float64Array {
      work.set(v);
      order.forEach((column, j) => {
        work[rank + column] = v[rank + j];
      });
      for (const { reflections, first } of [...separations].reverse())
        unreflect(host, reflections, work.subarray(first));
      return work.slice();
    },
  };
}
