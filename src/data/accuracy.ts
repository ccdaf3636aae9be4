// How well the recursion predicts a whole horizon. An error of one step is at the record's precision, but the steps
// magnify it where the past barely shows the plant's state, or where the fit is unstable.

import type { Dense, Host } from '../backend/host.js';
import { rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { cloneMatrix, diagonalOf, range } from '../linalg/dense.js';
import type { BalancedData } from '../problem/balance.js';
import type { Shape } from '../problem/channels.js';
import { initialStages, RECORDED } from '../problem/channels.js';
import type { CheckedData } from '../problem/checked.js';
import type { PredictionErrors } from '../problem/program.js';
import type { Scaling } from '../problem/scaling.js';
import { Random } from '../random.js';
import { ACCURACY_TRIALS, VISIBLE_PREDICTION_ERROR } from '../tuning.js';
import { fillDerivedRows } from './compression.js';
import { simulate } from './predictors/dense.js';
import type { Recursion } from './recursion.js';
import { countWindows, leadingSignals, spreadPieces } from './signals.js';

export interface Accuracy extends PredictionErrors {
  /** The largest error, over its output's deviation in the record. */
  readonly worst: number;
}

/** By recorded channel, in scaled units. A constant channel is measured against its size. */
export function deviationsOf({ statistics }: CheckedData, { scale }: Scaling): Float64Array {
  return Float64Array.from(
    RECORDED.flatMap((signal) => [...statistics[signal].deviation]),
    (deviation, c) => deviation / scale[c] || 1,
  );
}

/** Evenly spaced windows as columns. They are zero if no experiment is as long as a plan. */
function readWindows(host: Host, signals: Signals, { rows, depth }: Shape, count: number): Dense {
  const windows = host.matrix(count, rows);
  const starts = spreadPieces(signals.lengths, depth, count, count).flatMap(({ experiment, start, length }) =>
    range(length - depth + 1).map((i) => [experiment, start + i]),
  );
  for (let i = 0; i < count && starts.length > 0; i++) {
    const [experiment, start] = starts[i % starts.length];
    signals.read(experiment, start, depth, rowOf(windows, i));
  }
  const columns = host.matrix(rows, count);
  host.transpose(columns, windows);
  return columns;
}

/** A fit has seen the record's own rounding, and one with few samples has learnt it. So the windows get as much anew. */
export function measureAccuracy(
  host: Host,
  data: BalancedData,
  scaling: Scaling,
  { coefficients, samples }: Recursion,
): Accuracy {
  const { rows, width, depth, recorded, first, precision } = scaling;
  const affordable = Math.floor(ACCURACY_TRIALS.work / (depth * coefficients.rows * coefficients.columns));
  const count = Math.max(ACCURACY_TRIALS.fewest, Math.min(ACCURACY_TRIALS.most, affordable));
  const [trials, scratch, random] = [host.matrix(rows, count), host.scope(), new Random(1)];
  const signals = leadingSignals(scratch, data, scaling, width);
  const windows = readWindows(scratch, signals, scaling, count);
  const learnt =
    countWindows(signals.lengths, depth) > 0 ? Math.min(1, Math.sqrt((2 * coefficients.columns) / samples)) : 1;
  const predicted = cloneMatrix(scratch, windows);
  const start = initialStages(scaling) * width;
  const planned = (matrix: Dense): Dense[] =>
    range(depth - start / width).map((k) =>
      submatrix(matrix, start + k * width + first.y, 0, recorded - first.y, count),
    );
  for (const outputs of planned(predicted)) outputs.data.fill(0, 0, outputs.rows * count);
  for (let at = 0; at < start * count; at++)
    predicted.data[at] += (precision.errors[Math.floor(at / count) % width] ?? 0) * learnt * random.normal();
  simulate(host, coefficients, scaling, predicted);
  host.transfer(windows, predicted, { scale: -1, accumulate: true });
  const differences = planned(windows);
  for (const [k, outputs] of planned(trials).entries()) host.transfer(outputs, differences[k]);
  scratch.dispose();
  fillDerivedRows(host, trials, scaling);

  const [errors, deviations] = [new Float64Array(rows), deviationsOf(data, scaling)];
  let worst = 0;
  for (let row = start; row < rows; row++) {
    const own = Math.sqrt(host.dot(rowOf(trials, row), rowOf(trials, row)) / count);
    errors[row] = Math.max(Number.isNaN(own) ? Infinity : own, errors[row - width]);
    if (row % width < recorded) worst = Math.max(worst, errors[row] / deviations[row % width]);
  }
  return { trials, byRow: errors, worst };
}

/**
 * How many times the error grows for a trajectory that is unlike the record, judged by its first `steps` predictions.
 * Least squares leaves each coefficient a random error, which gives the usual leverage. In a direction that the record
 * has only as rounding, the coefficient is not known at all.
 */
export function extrapolation(
  host: Host,
  { factor, order, unused, samples }: Recursion,
  scaling: Scaling,
  trajectory: Float64Array,
  steps = scaling.depth - order,
): number {
  const { width, recorded, first, precision } = scaling;
  const scratch = host.scope();
  const [regressors, unknown] = [scratch.matrix(steps, factor.rows), scratch.vector(factor.rows)];
  for (let k = 0; k < steps; k++) {
    const row = rowOf(regressors, k);
    for (let lag = 0, at = k * width; lag <= order; lag++, at += width)
      row.set(trajectory.subarray(at, at + (lag < order ? recorded : first.y)), lag * (recorded + 1));
    row[order * (recorded + 1) - 1] = trajectory[first.one ?? 0];
  }
  host.solveRows(factor, regressors);
  for (let k = 0; k < steps; k++) for (const entry of unused) regressors.data[k * regressors.stride + entry] = 0;
  const leverage = host.dot(regressors.data, regressors.data) / (steps * samples);
  unknown.set(diagonalOf(factor).map((pivot, i) => Math.min(1, (precision.errors[i % (recorded + 1)] ?? 0) / pivot)));
  for (const entry of unused) unknown[entry] = 0;
  const window = rowOf(regressors, 0);
  host.weigh(window, unknown, window);
  const beyond = host.dot(window, window) / Math.max(1, host.dot(unknown, unknown));
  scratch.dispose();
  return Math.sqrt(Math.max(1, beyond) + leverage);
}

/** Whether an exact record's rounding shows in its predictions. */
export function isRounded({ exactness }: Recursion, { worst }: Accuracy): boolean {
  return exactness === 'rounded' || (exactness === 'exact' && worst > VISIBLE_PREDICTION_ERROR);
}
