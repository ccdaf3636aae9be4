// The least-squares recursion from a window of samples and the present inputs to the present outputs. What it leaves
// over is the one estimate of a record's noise. Householder reflections fit it, since normal equations would lose the
// weak directions of an exact plant.

import type { Checkpoint } from '../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { diagonalOf, largestMagnitude, range, withScratch } from '../linalg/dense.js';
import { initialStages, type Shape } from '../problem/channels.js';
import type { Formulation } from '../problem/checked.js';
import { rankThreshold } from '../problem/precision.js';
import type { Scaling } from '../problem/scaling.js';
import { Random } from '../random.js';
import {
  BY_CHANCE,
  COARSE_MARGIN,
  EXACT_SAMPLES,
  FAINTEST_FEEDTHROUGH,
  FEWEST_SAMPLES,
  FIT_RIDGE,
  ROUNDED_SAMPLES,
  ROUNDING_MARGIN,
  SAMPLE_RUNS,
  WEAKEST_DIRECTION,
} from '../tuning.js';
import { countWindows, excerpt, spreadPieces } from './signals.js';
import { entriesOf, factorWindows, NO_ENTRY, regress, windowsOf } from './windows.js';

/** Its regressors are `order` samples of `recordedSignals`, oldest first, and then the inputs of the next. */
export interface Recursion {
  readonly order: number;
  /** A row for each output. */
  readonly coefficients: Dense;
  /** L, with LL' the second moments of the regressors plus RIDGE². Unused regressors count as zero. */
  readonly factor: Dense;
  /** The entries that are no regressors, and the windows that were fitted. */
  readonly unused: readonly number[];
  readonly samples: number;
  /** The least that the samples, in root mean square, must change for the worst output to obey the recursion. */
  readonly noise: number;
  /** Whether the record's precision explains what the fit leaves over, and whether that takes its saved rounding. */
  readonly exactness: 'none' | 'exact' | 'rounded';
}

/** The regressors and the outputs, which are the leading entries of a window of `order + 1` samples. */
function sizesOf(shape: Shape): { order: number; regressors: number; entries: number } {
  const order = initialStages(shape);
  const window = order * (shape.recorded + 1);
  return { order, regressors: window + shape.first.y, entries: window + shape.recorded };
}

/** The ones, but for the newest as the intercept of `affine`; and without feedthrough the present inputs. */
function unusedRegressors(shape: Shape, feedthrough: boolean): number[] {
  const [order, size] = [initialStages(shape), shape.recorded + 1];
  const ones = range(shape.first.one === undefined ? order : order - 1).map((k) => k * size + shape.recorded);
  return [...ones, ...entriesOf(size, order, 0, feedthrough ? 0 : shape.first.y)];
}

/** By output: the residual that independent errors in the samples leave, given their size by channel. */
function propagate(host: Host, coefficients: Dense, { recorded, first }: Shape, errors: Float64Array): Float64Array {
  const scratch = host.scope();
  const [sizes, weighted] = [scratch.vector(coefficients.columns), scratch.vector(coefficients.columns)];
  for (let entry = 0; entry < sizes.length; entry++) sizes[entry] = errors[entry % (recorded + 1)] ?? 0;
  const residuals = errors.subarray(first.y, recorded).map((own, output) => {
    host.weigh(weighted, sizes, rowOf(coefficients, output));
    return Math.sqrt(own ** 2 + host.dot(weighted, weighted));
  });
  scratch.dispose();
  return residuals;
}

/** By output: the largest residual that is still rounding. */
function allowedResiduals(host: Host, coefficients: Dense, scaling: Scaling): Float64Array {
  const allowed = (rounding: number): number => Math.max(rankThreshold({ rounding }), COARSE_MARGIN * rounding);
  return propagate(host, coefficients, scaling, scaling.precision.errors.map(allowed));
}

/** With `feedthrough` absent, it is kept where the data shows it. */
async function fitToAll(
  host: Host,
  signals: Signals,
  scaling: Scaling,
  feedthrough: boolean | undefined,
  checkpoint: Checkpoint,
): Promise<Recursion> {
  const { order, regressors, entries } = sizesOf(scaling);
  const [used, unused] = [range(entries), unusedRegressors(scaling, feedthrough ?? true)];
  for (const entry of unused) used[entry] = NO_ENTRY;
  const windows = { depth: order + 1, entries: used, ridge: Array<number>(regressors).fill(FIT_RIDGE) };
  const { lower, leftOver } = await factorWindows(host, signals, windows, checkpoint);
  const factor = { ...lower, rows: regressors };
  const coefficients = submatrix(lower, regressors, 0, entries - regressors, regressors);
  // Most plants have no feedthrough, and rounding in its place would let the outputs' weights move the last input. So it
  // is left out where it explains no more than the fit leaves over, and where a coefficient is too small to count.
  const feedthroughs = range(coefficients.rows).map((i) =>
    rowOf(coefficients, i).subarray(regressors - scaling.first.y),
  );
  for (const [i, direct] of feedthroughs.entries())
    if (feedthrough === undefined && host.dot(direct, direct) <= leftOver[i]) direct.fill(0);
  const threshold = rankThreshold(scaling.precision);
  await regress(
    host,
    { factor, targets: coefficients, leftOver, unused, threshold, isLeast: feedthrough !== undefined },
    checkpoint,
  );
  for (const direct of feedthroughs)
    for (let i = 0; i < direct.length; i++) if (Math.abs(direct[i]) < FAINTEST_FEEDTHROUGH) direct[i] = 0;

  const worstOver = (sizes: Float64Array): number =>
    largestMagnitude(leftOver.map((square, i) => Math.sqrt(square) / sizes[i]));
  const noise = worstOver(propagate(host, coefficients, scaling, new Float64Array(scaling.recorded).fill(1)));
  const isRounded =
    threshold > WEAKEST_DIRECTION && noise > Math.min(WEAKEST_DIRECTION, scaling.precision.rounding / ROUNDING_MARGIN);
  const exactness =
    worstOver(allowedResiduals(host, coefficients, scaling)) > 1 ? 'none' : isRounded ? 'rounded' : 'exact';
  return { order, coefficients, factor, unused, samples: countWindows(signals.lengths, order + 1), noise, exactness };
}

/** Freivalds' test: a random combination of all windows is one more window that the fit must explain. */
function explainsAll(
  host: Host,
  { coefficients, factor, unused }: Recursion,
  signals: Signals,
  scaling: Scaling,
  checkpoint: Checkpoint,
): Promise<boolean> {
  const { order, regressors, entries } = sizesOf(scaling);
  const threshold = rankThreshold(scaling.precision);
  return withScratch(host, async (scratch) => {
    const combination = scratch.vector(entries);
    let weights = scratch.vector(0);
    const scale = Math.sqrt(3 / countWindows(signals.lengths, order + 1));
    const random = new Random(1);
    for (const windows of windowsOf(scratch, signals, order + 1)) {
      if (weights.length < windows.rows) weights = scratch.vector(windows.rows);
      for (let t = 0; t < windows.rows; t++) weights[t] = random.signed();
      host.multiplyVector(combination, { ...windows, columns: entries }, weights, {
        transpose: true,
        scale,
        accumulate: true,
      });
      await checkpoint();
    }
    for (const row of unused) combination[row] = 0;
    const [given, residuals] = [combination.subarray(0, regressors), combination.subarray(regressors)];
    host.multiplyVector(residuals, coefficients, given, { scale: -1, accumulate: true });
    host.solveRows(factor, asRow(given));
    // A direction that the fit's samples lack must be absent from the others too. One that is equally strong in both
    // comes out at about one pivot, which may by chance be on the other side of the threshold.
    const inRange = diagonalOf(factor).every(
      (pivot, i) => pivot > threshold || Math.abs(given[i]) <= Math.max(BY_CHANCE, threshold / pivot),
    );
    return inRange && allowedResiduals(host, coefficients, scaling).every((most, i) => Math.abs(residuals[i]) <= most);
  });
}

/**
 * `signals` are the `recordedSignals`. The `recursive` predictor is fitted to all of them. For the others the fit only
 * matters if it is exact, so a part is tried first, and is then verified on the whole record.
 */
export async function fitRecursion(
  host: Host,
  signals: Signals,
  scaling: Scaling,
  { predictor, feedthrough }: Pick<Formulation, 'predictor' | 'feedthrough'>,
  checkpoint: Checkpoint,
): Promise<Recursion> {
  if (predictor === 'recursive') return fitToAll(host, signals, scaling, feedthrough, checkpoint);
  const { order, regressors } = sizesOf(scaling);
  const share = rankThreshold(scaling.precision) > WEAKEST_DIRECTION ? ROUNDED_SAMPLES : EXACT_SAMPLES;
  const wanted = Math.max(FEWEST_SAMPLES, share * regressors);
  if (wanted < countWindows(signals.lengths, order + 1)) {
    const scope = host.scope();
    // Many short runs, since a slow plant's neighbouring samples say much the same.
    const sample = excerpt(signals, spreadPieces(signals.lengths, order + 1, wanted, Math.floor(wanted / SAMPLE_RUNS)));
    const fit = await fitToAll(scope, sample, scaling, undefined, checkpoint);
    if (fit.exactness === 'none' || (await explainsAll(host, fit, signals, scaling, checkpoint))) return fit;
    scope.dispose();
  }
  return fitToAll(host, signals, scaling, undefined, checkpoint);
}
