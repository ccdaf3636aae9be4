// Each formulation's trajectories as a dense basis, which is all that the solvers of small problems need to know of it.

import type { Checkpoint } from '../../backend/backend.js';
import { copyMatrix, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { largestMagnitude, plus, range, selectRows, withScratch } from '../../linalg/dense.js';
import { triangularise, unreflect } from '../../linalg/householder.js';
import { initialStages, regressorRows, rowsWhere, type Shape } from '../../problem/channels.js';
import type { Formulation } from '../../problem/checked.js';
import { Random } from '../../random.js';
import { WEAKEST_DIRECTION } from '../../tuning.js';
import { type Compression, fillDerivedRows } from '../compression.js';

/** Each column of `trajectories` has its first window and its inputs. Adds the recursion's outputs to those it has. */
export function simulate(host: Host, coefficients: Dense, shape: Shape, trajectories: Dense): void {
  const { width, depth, recorded, first } = shape;
  const order = initialStages(shape);
  const rowsAt = (stage: number, channel: number, count: number): Dense =>
    submatrix(trajectories, stage * width + channel, 0, count, trajectories.columns);
  const lag = (entry: number, count: number): Dense => submatrix(coefficients, 0, entry, coefficients.rows, count);
  for (let stage = order; stage < depth; stage++) {
    const outputs = rowsAt(stage, first.y, coefficients.rows);
    for (let k = 0; k <= order; k++) {
      const count = k < order ? recorded : first.y;
      host.multiply(outputs, lag(k * (recorded + 1), count), rowsAt(stage - order + k, 0, count), { accumulate: true });
    }
    if (first.one !== undefined)
      host.multiply(outputs, lag(order * (recorded + 1) - 1, 1), rowsAt(0, first.one, 1), { accumulate: true });
  }
  fillDerivedRows(host, trajectories, shape);
}

export function randomTrajectory(scratch: Host, basis: Dense): Float64Array {
  const random = new Random(1);
  const [coordinates, trajectory] = [scratch.vector(basis.columns), scratch.vector(basis.rows)];
  for (let j = 0; j < basis.columns; j++) coordinates[j] = random.signed();
  scratch.multiplyVector(trajectory, basis, coordinates);
  return trajectory;
}

/** The recursion's response to each entry of the initial condition, and to each input. */
export function recursiveBasis(host: Host, coefficients: Dense, shape: Shape): Compression {
  const given = regressorRows(shape);
  const basis = host.matrix(shape.rows, given.length);
  for (const [column, row] of given.entries()) rowOf(basis, row)[column] = 1;
  simulate(host, coefficients, shape, basis);
  const work = host.matrix(shape.rows, 1);
  const complete = (trajectory: Float64Array): void => {
    work.data.fill(0);
    for (const row of given) work.data[row] = trajectory[row];
    simulate(host, coefficients, shape, work);
    trajectory.set(work.data);
  };
  const sum = randomTrajectory(host, basis);
  const simulated = sum.slice();
  complete(simulated);
  const recursion = { complete, cancellation: largestMagnitude(plus(sum, -1, simulated)) / Math.sqrt(given.length) };
  const leftover = Number.EPSILON * host.largest(basis.data);
  return {
    basis,
    coordinateRows: given,
    threshold: WEAKEST_DIRECTION,
    leftover,
    recursion,
    columnWeights: () => undefined,
  };
}

/** Measures the recorded rows from the last past sample, and adds a column for the free constant of each channel. */
export function freeTheConstants(host: Host, basis: Dense, firstConstant: number, shape: Shape): void {
  const { width, depth, recorded, past } = shape;
  for (const stage of [...range(depth).filter((k) => k !== past - 1), past - 1]) {
    for (let c = 0; c < recorded; c++) {
      const row = rowOf(basis, stage * width + c);
      if (stage === past - 1) row.fill(0);
      else
        host.addScaled(
          row.subarray(0, firstConstant),
          -1,
          rowOf(basis, (past - 1) * width + c).subarray(0, firstConstant),
        );
      row[firstConstant + c] = 1;
    }
  }
  fillDerivedRows(host, basis, shape);
}

/**
 * Rotates the compression of H into that of `subspace`, `projection` or `offsetFree`. Its leading columns then span the
 * regressors' row space, the next the rest of H's, and the last the constants. The outputs of an exact record follow
 * from the regressors, so the rest is left out: a plan would use it as a freedom that the plant does not have.
 */
export function reshapeCompression(
  host: Host,
  plain: Compression,
  shape: Shape,
  { predictor, offsetFree, l2, projection }: Formulation,
  isExact: boolean,
  checkpoint: Checkpoint,
): Promise<Compression> {
  const { rows, columns } = plain.basis;
  const constants = offsetFree ? shape.recorded : 0;
  const reflections = host.matrix(columns, columns);
  return withScratch(host, async (scratch) => {
    const all = scratch.matrix(rows, columns + constants);
    copyMatrix(all, plain.basis);
    if (offsetFree) freeTheConstants(host, all, columns, shape);
    /** Gathers what the rows have in the columns from `first` on into as few as it can, and returns where those end. */
    const gather = async (chosen: readonly number[], first: number): Promise<number> => {
      const rest = submatrix(all, 0, first, rows, columns - first);
      const selection = selectRows(scratch, rest, chosen);
      const followers = {
        matrices: [rest],
        reflections: submatrix(reflections, first, first, rest.columns, rest.columns),
      };
      const { rank, order } = await triangularise(scratch, selection, followers, plain.threshold, checkpoint);
      for (const [i, source] of order.entries()) rowOf(rest, chosen[source]).set(rowOf(selection, i));
      return first + rank;
    };
    const regressorRank = await gather(regressorRows(shape), 0);
    const outputRows = rowsWhere(shape, ({ role }, stage) => role === 'output' && stage >= initialStages(shape));
    const rest = submatrix(all, 0, regressorRank, rows, columns - regressorRank);
    // What an exact record's outputs have beyond their regressors is an error of the prediction.
    const dropped = isExact ? outputRows.map((row) => host.dot(rowOf(rest, row), rowOf(rest, row))) : [];
    const leftover = Math.sqrt(dropped.reduce((most, square) => Math.max(most, square), plain.leftover ** 2));
    const rank = predictor === 'subspace' || isExact ? regressorRank : await gather(outputRows, regressorRank);

    const basis = host.matrix(rows, rank + constants);
    copyMatrix(basis, { ...all, columns: rank });
    copyMatrix(submatrix(basis, 0, rank, rows, constants), submatrix(all, 0, columns, rows, constants));
    fillDerivedRows(host, basis, shape);
    const shares = new Float64Array(basis.columns)
      .fill(1, 0, rank)
      .fill(projection ? l2 / (l2 + projection) : 1, 0, regressorRank);
    const columnWeights = (v: Float64Array): Float64Array | undefined => {
      const work = host.scope();
      const original = work.vector(columns);
      original.set(v.subarray(0, rank));
      unreflect(host, { ...reflections, rows: rank }, original);
      const copy = original.slice();
      work.dispose();
      return plain.columnWeights(copy);
    };
    return { ...plain, basis, leftover, shares, columnWeights, regressorRank };
  });
}
