import type { Checkpoint } from '../backend/backend.js';
import {
  copyMatrix,
  copyTransposed,
  type Dense,
  type ExactHankel,
  type Host,
  rowOf,
  submatrix,
} from '../backend/host.js';
import { addToDiagonal, cloneMatrix, diagonalOf, identity, selectRows, withScratch } from '../linalg/dense.js';
import { channelOfRow, rowsWhere, stageOfRow } from '../problem/channels.js';
import type { Scaling } from '../problem/scaling.js';
import { multiplyByGram } from './gram.js';
import { rankThreshold } from './rank.js';

/** H = T V' with orthonormal V, so that w = Tv and |z| = |v| stand for the data whatever its length. */
export interface Compression {
  /** T, with a row for every row of H. */
  readonly basis: Dense;
  /** The rows of H that carry information of their own. */
  readonly sourceRows: readonly number[];
  /** V = H'C, with a row for each source row. */
  readonly coefficients: Dense;
  /** By column of T, from 0 to 1: the cost has l2 times the sum of share · v², in place of l2 |v|². Absent: all are 1. */
  readonly shares?: Float64Array;
  /** Directions weaker than this are taken for rounding. */
  readonly threshold: number;
  /** The strongest direction that was dropped. */
  readonly leftover: number;
}

/** How far below its largest entry a Gram matrix still shows a pivot, and how far it gives one accurately. */
const VISIBLE = 1e-10;
const ACCURATE = 1e-6;
const MOST_PASSES = 5;

/** [L 0; M 0] becomes the inverse of [L 0; M I]. */
export function invertCompleted(host: Host, factor: Dense, rank: number, completion: number): void {
  const rest = factor.rows - rank;
  addToDiagonal(submatrix(factor, rank, rank, rest, rest), completion);
  host.invertLower(factor);
}

interface Pass {
  readonly rank: number;
  readonly finished: boolean;
  readonly leftover: number;
}

/**
 * One Cholesky orthonormalisation of the rows of AH, which updates A and leaves AHH' in `images`. A Gram matrix
 * squares the condition number, so a pass resolves five digits, and the next looks at what those rows leave over.
 */
async function orthonormalise(
  host: Host,
  combinations: Dense,
  images: Dense,
  settled: number,
  threshold: number,
  checkpoint: Checkpoint,
): Promise<Pass> {
  const size = combinations.rows;
  const factor = host.matrix(size, size);
  if (settled === 0) copyMatrix(factor, images);
  else host.multiply(factor, images, combinations, { transposeB: true, symmetric: true });
  await checkpoint();
  const squares = diagonalOf(factor);
  const largest = squares.subarray(settled).reduce((a, b) => Math.max(a, b), 0);
  const floor = Math.max(threshold ** 2, VISIBLE * largest);
  const { rank, order } = host.pivotedCholesky(factor, floor, settled);
  const accurate = diagonalOf(factor)
    .subarray(settled, rank)
    .every((pivot) => pivot ** 2 > ACCURATE * largest);
  let leftover = 0;
  for (let i = rank; i < size; i++)
    leftover = Math.max(leftover, squares[order[i]] - host.dot(rowOf(factor, i), rowOf(factor, i)));
  const finished = accurate && (rank === size || floor === threshold ** 2);
  invertCompleted(host, factor, rank, 1);
  await checkpoint();
  host.multiply(combinations, factor, selectRows(host, combinations, order));
  await checkpoint();
  if (finished) host.multiply(images, factor, selectRows(host, images, order));
  return { rank, finished, leftover: Math.sqrt(leftover) };
}

/** A derived channel's row is a sum of recorded ones. Rows that nothing refers to stay zero. */
function fillBasis(host: Host, basis: Dense, source: Dense, sourceRows: readonly number[], scaling: Scaling): void {
  sourceRows.forEach((row, i) => {
    rowOf(basis, row).set(rowOf(source, i));
  });
  for (const row of rowsWhere(
    scaling,
    ({ sources }, stage) => sources.length > 0 && sources.every(({ lag }) => lag <= stage),
  )) {
    for (const { channel, lag, coefficient } of channelOfRow(scaling, row).sources) {
      host.addScaled(
        rowOf(basis, row),
        coefficient,
        rowOf(basis, (stageOfRow(scaling, row) - lag) * scaling.width + channel),
      );
    }
  }
}

/** Each column of T is a float64 product Hz with the data, so every plan built from them is a true trajectory. */
export function compress(
  host: Host,
  hankel: ExactHankel,
  scaling: Scaling,
  checkpoint: Checkpoint,
): Promise<Compression> {
  const sourceRows = rowsWhere(scaling, ({ role }, stage) => (role === 'constant' ? stage === 0 : role !== 'derived'));
  const size = sourceRows.length;
  const threshold = rankThreshold(scaling);
  return withScratch(host, async (scratch) => {
    const combinations = identity(scratch, size);
    const images = cloneMatrix(scratch, combinations);
    let pass: Pass = { rank: 0, finished: false, leftover: 0 };
    for (let count = 0; !pass.finished && count < MOST_PASSES; count++) {
      copyMatrix(images, combinations);
      await multiplyByGram(host, hankel, sourceRows, images, checkpoint);
      const settled = pass.rank;
      pass = await withScratch(host, (work) =>
        orthonormalise(work, combinations, images, settled, threshold, checkpoint),
      );
    }
    const basis = host.matrix(scaling.rows, pass.rank);
    const coefficients = host.matrix(size, pass.rank);
    copyTransposed(coefficients, submatrix(images, 0, 0, pass.rank, size));
    fillBasis(host, basis, coefficients, sourceRows, scaling);
    copyTransposed(coefficients, submatrix(combinations, 0, 0, pass.rank, size));
    return { basis, sourceRows, coefficients, threshold, leftover: pass.finished ? pass.leftover : 1 };
  });
}
