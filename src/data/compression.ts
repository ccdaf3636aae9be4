import type { Checkpoint } from '../backend/backend.js';
import { copyMatrix, type Dense, type ExactHankel, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { addToDiagonal, cloneMatrix, diagonalOf, selectRows, withScratch } from '../linalg/dense.js';
import { channelOfRow, rowsWhere, type Shape, stageOfRow } from '../problem/channels.js';
import type { Scaling } from '../problem/scaling.js';
import { ACCURATE_PIVOT, COMPRESSION_PASSES, VISIBLE_PIVOT } from '../tuning.js';
import { laggedGram, multiplyByGram } from './gram.js';

/** H = T V' with orthonormal V, so that w = Tv and |z| = |v| stand for the data whatever its length. */
export interface Compression {
  /** T, with a row for every row of H. */
  readonly basis: Dense;
  /** By column of T, from 0 to 1: the cost has l2 times the sum of share · v², in place of l2 |v|². Absent: all are 1. */
  readonly shares?: Float64Array;
  /** Where the columns are sorted so: how many leading ones span the row space of the regressors. */
  readonly regressorRank?: number;
  /** Where the entries of v are the values of some rows: those rows. */
  readonly coordinateRows?: readonly number[];
  /** Directions weaker than this are taken for rounding. */
  readonly threshold: number;
  /** The strongest direction that was dropped. */
  readonly leftover: number;
  /**
   * Where a recursion gives T. The columns of a weakly observable plant's first window are huge and nearly cancel, so
   * their sum has the error `cancellation` for a v of unit length. `complete` finds a trajectory's outputs without it.
   */
  readonly recursion?: { readonly cancellation: number; complete(trajectory: Float64Array): void };
  /** The z with Hz = Tv, if there is one. */
  columnWeights(v: Float64Array): Float64Array | undefined;
}

/** Rows of a product between two checkpoints. */
const BAND = 256;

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

/** Replaces B by L times the rows of B in the given order. */
function combineRows(host: Host, lower: Dense, b: Dense, order: Int32Array, checkpoint: Checkpoint): Promise<void> {
  return withScratch(host, async (scratch) => {
    const source = selectRows(scratch, b, order);
    for (let first = 0; first < lower.rows; first += BAND) {
      const end = Math.min(first + BAND, lower.rows);
      const band = submatrix(lower, first, 0, end - first, end);
      host.multiply(submatrix(b, first, 0, band.rows, b.columns), band, { ...source, rows: end });
      await checkpoint();
    }
  });
}

/** Column j of `source` becomes column `order[j]` of `target`. */
function scatterColumns(target: Dense, source: Dense, order: Int32Array): void {
  for (let i = 0; i < source.rows; i++) {
    const [from, to] = [rowOf(source, i), rowOf(target, i)];
    for (let j = 0; j < from.length; j++) to[order[j]] = from[j];
  }
}

/**
 * One Cholesky orthonormalisation of the rows of AH, which updates A and leaves AHH' in `images`. A Gram matrix
 * squares the condition number, so a pass resolves five digits, and the next looks at what those rows leave over.
 * Where no row is `settled` yet, A is the identity and is not read.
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
  const floor = Math.max(threshold ** 2, VISIBLE_PIVOT * largest);
  const { rank, order } = host.pivotedCholesky(factor, floor, settled);
  const accurate = diagonalOf(factor)
    .subarray(settled, rank)
    .every((pivot) => pivot ** 2 > ACCURATE_PIVOT * largest);
  let leftover = 0;
  for (let i = rank; i < size; i++)
    leftover = Math.max(leftover, squares[order[i]] - host.dot(rowOf(factor, i), rowOf(factor, i)));
  const finished = accurate && (rank === size || floor === threshold ** 2);
  if (finished && settled === 0) {
    // L⁻¹ times the Gram matrix is L'.
    host.transpose(combinations, factor);
    scatterColumns(images, combinations, order);
  }
  invertCompleted(host, factor, rank, 1);
  await checkpoint();
  if (settled === 0) scatterColumns(combinations, factor, order);
  else await combineRows(host, factor, combinations, order, checkpoint);
  if (finished && settled > 0) await combineRows(host, { ...factor, rows: rank }, images, order, checkpoint);
  return { rank, finished, leftover: Math.sqrt(leftover) };
}

/** A derived channel's row is a sum of recorded ones. Rows that nothing refers to stay zero. */
export function fillDerivedRows(host: Host, basis: Dense, shape: Shape): void {
  for (const row of rowsWhere(
    shape,
    ({ sources }, stage) => sources.length > 0 && sources.every(({ lag }) => lag <= stage),
  )) {
    const sum = rowOf(basis, row).fill(0);
    for (const { channel, lag, coefficient } of channelOfRow(shape, row).sources) {
      host.addScaled(sum, coefficient, rowOf(basis, (stageOfRow(shape, row) - lag) * shape.width + channel));
    }
  }
}

/** HH' on the given rows, from its shift structure. */
function writeGram(
  host: Host,
  signals: Signals,
  scaling: Scaling,
  rows: readonly number[],
  target: Dense,
  checkpoint: Checkpoint,
): Promise<void> {
  return withScratch(host, async (scratch) => {
    const mean = await laggedGram(scratch, signals, scaling.depth, checkpoint);
    rows.forEach((row, i) => {
      const [from, to] = [rowOf(mean, row), rowOf(target, i)];
      for (let j = 0; j < rows.length; j++) to[j] = scaling.columns * from[rows[j]];
    });
  });
}

/** z = H'Cv, with one correction against the data for the cancellation in that product. */
function weightsOnData(
  parent: Host,
  hankel: ExactHankel,
  { basis, combinations, sourceRows }: { basis: Dense; combinations: Dense; sourceRows: readonly number[] },
  v: Float64Array,
): Float64Array {
  const host = parent.scope();
  try {
    const [z, zStep] = [0, 1].map(() => host.vector(hankel.spectra.layout.columns));
    const [rows, target] = [0, 1].map(() => host.vector(basis.rows));
    const [source, missing] = [host.vector(sourceRows.length), host.vector(v.length)];
    const addMissing = (): void => {
      host.multiplyVector(source, combinations, missing, { transpose: true });
      rows.fill(0);
      sourceRows.forEach((row, i) => {
        rows[row] = source[i];
      });
      hankel.applyTranspose(rows, zStep);
      host.addScaled(z, 1, zStep);
    };
    missing.set(v);
    host.multiplyVector(target, basis, missing);
    addMissing();
    hankel.apply(z, rows);
    source.set(sourceRows.map((row) => target[row] - rows[row]));
    host.multiplyVector(missing, combinations, source);
    addMissing();
    return z.slice();
  } finally {
    host.dispose();
  }
}

/**
 * Each column of T is a float64 product Hz with the data, so every plan built from them is a true trajectory. `signals`
 * are those of H.
 */
export function compress(
  host: Host,
  hankel: ExactHankel,
  signals: Signals,
  scaling: Scaling,
  threshold: number,
  checkpoint: Checkpoint,
): Promise<Compression> {
  const sourceRows = rowsWhere(scaling, ({ role }, stage) => (role === 'constant' ? stage === 0 : role !== 'derived'));
  const size = sourceRows.length;
  return withScratch(host, async (scratch) => {
    const [all, images] = [0, 1].map(() => scratch.matrix(size, size));
    let pass: Pass = { rank: 0, finished: false, leftover: 0 };
    for (let count = 0; !pass.finished && count < COMPRESSION_PASSES; count++) {
      const settled = pass.rank;
      if (settled === 0) await writeGram(host, signals, scaling, sourceRows, images, checkpoint);
      else {
        copyMatrix(images, all);
        await multiplyByGram(host, hankel, sourceRows, images, checkpoint);
      }
      pass = await withScratch(host, (work) => orthonormalise(work, all, images, settled, threshold, checkpoint));
    }
    const combinations = cloneMatrix(host, { ...all, rows: pass.rank });
    const basis = host.matrix(scaling.rows, pass.rank);
    host.transpose({ ...all, columns: pass.rank }, { ...images, rows: pass.rank });
    for (const [i, row] of sourceRows.entries()) rowOf(basis, row).set(rowOf(all, i).subarray(0, pass.rank));
    fillDerivedRows(host, basis, scaling);
    const columnWeights = (v: Float64Array): Float64Array =>
      weightsOnData(host, hankel, { basis, combinations, sourceRows }, v);
    return { basis, threshold, leftover: pass.finished ? pass.leftover : 1, columnWeights };
  });
}
