// The trajectories w = origin + Tv of each formulation that is solved by a dense Hessian in v.
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type ExactHankel, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Compression } from '../../data/compression.js';
import { freeTheConstants } from '../../data/predictors/dense.js';
import { addToDiagonal, range, withScratch } from '../../linalg/dense.js';
import type { Formulation } from '../../problem/checked.js';
import type { Scaling } from '../../problem/scaling.js';
import type { Task } from '../../problem/task.js';

export interface Coordinates {
  readonly size: number;
  /** T, where it is kept. */
  readonly basis?: Dense;
  /** The rows whose values the leading coordinates are. Those past the trajectory's own rows are no part of T. */
  readonly ownRows: readonly number[];
  /** P, or its diagonal, where the cost has l2 v'Pv / 2. */
  readonly penalty?: Dense | Float64Array;
  /** Where this is given it meets the fixed rows, and T leaves them alone. */
  origin?(task: Task): Float64Array;
  /** Each row of `w` becomes T times that of `v`. */
  apply(v: Dense, w: Dense): void;
  applyTranspose(w: Dense, v: Dense): void;
  /** What the data itself makes of a trajectory, where that can differ from it. */
  image?(trajectory: Float64Array): Float64Array;
  z(v: Float64Array, trajectory: Float64Array): Float64Array | undefined;
}

/** Columns of T that are formed at a time. */
export const BLOCK = 64;

export function productsWith(
  host: Host,
  basis: Dense,
): Pick<Coordinates, 'size' | 'basis' | 'apply' | 'applyTranspose'> {
  return {
    size: basis.columns,
    basis,
    apply: (v, w): void =>
      v.rows === 1 ? host.multiplyVector(w.data, basis, v.data) : host.multiply(w, v, basis, { transposeB: true }),
    applyTranspose: (w, v): void =>
      w.rows === 1 ? host.multiplyVector(v.data, basis, w.data, { transpose: true }) : host.multiply(v, w, basis),
  };
}

/** Gives `visit` the columns of a map from `size` coordinates, a block at a time and as rows. */
export async function visitColumns(
  host: Host,
  { size, apply }: Pick<Coordinates, 'size' | 'apply'>,
  rows: number,
  visit: (columns: Dense, first: number) => void,
  checkpoint: Checkpoint,
): Promise<void> {
  for (let first = 0; first < size; first += BLOCK) {
    await withScratch(host, (scratch) => {
      const count = Math.min(BLOCK, size - first);
      const [units, columns] = [scratch.matrix(count, size), scratch.matrix(count, rows)];
      addToDiagonal(submatrix(units, 0, first, count, count), 1);
      apply(units, columns);
      visit(columns, first);
    });
    await checkpoint();
  }
}

/** Writes a map's columns into the leading ones of `basis`. */
export function writeColumns(
  host: Host,
  map: Pick<Coordinates, 'size' | 'apply'>,
  basis: Dense,
  checkpoint: Checkpoint,
): Promise<void> {
  const write = (columns: Dense, first: number): void =>
    host.transpose(submatrix(basis, 0, first, basis.rows, columns.rows), columns);
  return visitColumns(host, map, basis.rows, write, checkpoint);
}

/** T = H, and then the free constants, which have no share in `l2`. */
export async function columnBasis(
  host: Host,
  hankel: ExactHankel,
  scaling: Scaling,
  offsetFree: boolean,
  checkpoint: Checkpoint,
): Promise<Required<Pick<Compression, 'basis' | 'shares' | 'columnWeights'>>> {
  const { rows, columns, recorded } = scaling;
  const basis = host.matrix(rows, columns + (offsetFree ? recorded : 0));
  await writeColumns(host, { size: columns, apply: (z, w) => hankel.applyMany(z, w) }, basis, checkpoint);
  if (offsetFree) freeTheConstants(host, basis, columns, scaling);
  const shares = new Float64Array(basis.columns).fill(1, 0, columns);
  return { basis, shares, columnWeights: (v) => v.slice(0, columns) };
}

/** For `l1`, whose term needs z itself: its entries follow the trajectory's rows. `sorted` is for `projection`. */
export async function columnCoordinates(
  host: Host,
  hankel: ExactHankel,
  scaling: Scaling,
  { offsetFree, l2, projection }: Formulation,
  sorted: Compression | undefined,
  checkpoint: Checkpoint,
): Promise<Coordinates> {
  const { basis, shares, columnWeights } = await columnBasis(host, hankel, scaling, offsetFree, checkpoint);
  const ownRows = range(scaling.columns).map((j) => scaling.rows + j);
  const coordinates = { ...productsWith(host, basis), ownRows, z: columnWeights };
  if (!sorted) return { ...coordinates, penalty: shares };

  const penalty = host.matrix(basis.columns, basis.columns);
  addToDiagonal(penalty, shares);
  await withScratch(host, async (scratch) => {
    const rowSpace = scratch.matrix(sorted.regressorRank ?? 0, basis.columns);
    for (let i = 0; i < rowSpace.rows; i++) {
      rowOf(rowSpace, i).set(sorted.columnWeights(new Float64Array(sorted.basis.columns).fill(1, i, i + 1)) ?? []);
      await checkpoint();
    }
    host.multiply(penalty, rowSpace, rowSpace, {
      transposeA: true,
      scale: -projection / (l2 + projection),
      accumulate: true,
    });
  });
  return { ...coordinates, penalty };
}
