// Dense bases for the routes that iterate, from which a law or a small problem is solved directly.

import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Host, submatrix } from '../../backend/host.js';
import type { Compression } from '../../data/compression.js';
import { randomTrajectory, recursiveBasis } from '../../data/predictors/dense.js';
import type { SubspacePredictor } from '../../data/predictors/subspace.js';
import type { ExactModel } from '../../data/recording.js';
import { largestMagnitude, plus, selectRows, withScratch } from '../../linalg/dense.js';
import { initialStages, regressorRows, type Shape } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import { RowTerms } from '../../problem/row-terms.js';
import type { Task } from '../../problem/task.js';
import { ADEQUATE_LAW, WEAKEST_DIRECTION } from '../../tuning.js';
import { subspaceCoordinates } from '../dense/subspace-coordinates.js';
import { sharesOf } from '../newton/samples.js';
import { weighRows } from './responder.js';

/** With `isRestricted`, its first window is kept to the data's range. */
export function basisOfRecursion(
  host: Host,
  { recursion, range }: ExactModel,
  shape: Shape,
  isRestricted: boolean,
): Compression {
  const { basis: windows, pivots } = range;
  const recursive = recursiveBasis(host, recursion.coefficients, shape);
  if (!windows || !isRestricted) return recursive;
  const { width, rows } = shape;
  const given = regressorRows(shape);
  const inWindow = given.filter((row) => row < initialStages(shape) * width);
  const entries = inWindow.map((row) => sharesOf(shape, Math.floor(row / width), row % width)[0].entry);
  const later = given.length - inWindow.length;
  const basis = host.matrix(rows, pivots.length + later);
  host.multiply(
    { ...basis, columns: pivots.length },
    { ...recursive.basis, columns: entries.length },
    selectRows(host, windows, entries),
  );
  host.transfer(
    submatrix(basis, 0, pivots.length, rows, later),
    submatrix(recursive.basis, 0, entries.length, rows, later),
  );
  const coordinateRows = [...pivots.map((entry) => inWindow[entries.indexOf(entry)]), ...given.slice(inWindow.length)];
  return { ...recursive, basis, coordinateRows, leftover: Number.EPSILON * host.largest(basis.data) };
}

/** The predictor's response to each regressor. Nothing unless the data can give them any values. */
export async function subspaceBasis(
  host: Host,
  predictor: SubspacePredictor,
  program: Program,
  checkpoint: Checkpoint,
): Promise<Compression | undefined> {
  const { basis, image, ownRows } = await subspaceCoordinates(
    host,
    predictor,
    { ...program, fixedRows: [] },
    checkpoint,
  );
  if (!basis || !image) return undefined;
  const trajectory = randomTrajectory(host, basis);
  const misfit = largestMagnitude(plus(trajectory, -1, image(trajectory)));
  if (!(misfit <= ADEQUATE_LAW)) return undefined;
  const leftover = misfit / Math.sqrt(basis.columns) + Number.EPSILON * host.largest(basis.data);
  return { basis, coordinateRows: ownRows, threshold: WEAKEST_DIRECTION, leftover, columnWeights: () => undefined };
}

/** A task whose plan is a random combination of the basis. If that lies in a subspace, then almost surely all do. */
export function spanningTask(
  host: Host,
  { stages, fixedRows, scaling }: Program,
  compression: Compression,
): Promise<Task> {
  return withScratch(host, (scratch) => {
    const [trajectory, force] = [asRow(randomTrajectory(scratch, compression.basis)), scratch.matrix(1, scaling.rows)];
    weighRows(scratch, stages, trajectory, force);
    const terms = new RowTerms(scaling.rows);
    for (const row of fixedRows) terms.narrow(row, trajectory.data[row], trajectory.data[row]);
    return { linear: force.data.slice(), terms, unit: 1 };
  });
}
