// The least-squares recursion from a window of samples and the present inputs to the present outputs. What it leaves
// over is the one estimate of a record's noise. Householder reflections fit it, since normal equations would lose the
// weak directions of an exact plant.
import type { Checkpoint } from '../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { diagonalOf, range, withScratch } from '../linalg/dense.js';
import { initialStages, type Shape } from '../problem/channels.js';
import { Random } from '../random.js';
import { BY_CHANCE, FEWEST_SAMPLES, SAMPLE_RUNS, WEAKEST_DIRECTION } from '../tuning.js';
import { countWindows, excerpt, spreadPieces } from './signals.js';
import { factorWindows, NO_ENTRY, windowsOf } from './windows.js';

/** Its regressors are `order` samples of `recordedSignals`, oldest first, and then the inputs of the next. */
export interface Recursion {
  readonly order: number;
  /** A row for each output. */
  readonly coefficients: Dense;
  /** L, with LL' the second moments of the regressors plus RIDGE². Unused regressors count as zero. */
  readonly factor: Dense;
  /** The least that the samples, in root mean square, must change for the worst output to obey the recursion. */
  readonly noise: number;
}

/** Picks the least coefficients where the regressors depend on each other, and is too small to count as a direction. */
export const RIDGE = WEAKEST_DIRECTION / 100;

/** The regressors and the outputs, which are the leading entries of a window of `order + 1` samples. */
function sizesOf(shape: Shape): { order: number; regressors: number; entries: number } {
  const order = initialStages(shape);
  const window = order * (shape.recorded + 1);
  return { order, regressors: window + shape.first.y, entries: window + shape.recorded };
}

/** The ones. With `affine` the newest of them is used, as the intercept. */
export function unusedRegressors(shape: Shape): number[] {
  const ones = range(initialStages(shape)).map((k) => k * (shape.recorded + 1) + shape.recorded);
  return shape.first.one === undefined ? ones : ones.slice(0, -1);
}

/** The error that `residual` of an output stands for, if every sample has one of the same size. */
function perSample(host: Host, coefficients: Dense, output: number, residual: number): number {
  const row = rowOf(coefficients, output);
  return Math.abs(residual) / Math.sqrt(1 + host.dot(row, row));
}

async function fitToAll(host: Host, signals: Signals, shape: Shape, checkpoint: Checkpoint): Promise<Recursion> {
  const { order, regressors, entries } = sizesOf(shape);
  const used = range(entries);
  for (const entry of unusedRegressors(shape)) used[entry] = NO_ENTRY;
  const windows = { depth: order + 1, entries: used, ridge: Array<number>(regressors).fill(RIDGE) };
  const { lower, leftOver } = await factorWindows(host, signals, windows, checkpoint);
  const factor = { ...lower, rows: regressors };
  const coefficients = submatrix(lower, regressors, 0, entries - regressors, regressors);
  // Most plants have no feedthrough, and rounding in its place would let the outputs' weights move the last input. So it
  // is left out where it explains no more than the fit leaves over, and where a coefficient is too small to count.
  const feedthroughs = range(coefficients.rows).map((i) => rowOf(coefficients, i).subarray(regressors - shape.first.y));
  for (const [i, feedthrough] of feedthroughs.entries())
    if (host.dot(feedthrough, feedthrough) <= leftOver[i]) feedthrough.fill(0);
  host.solveRows(factor, coefficients, true);
  for (const feedthrough of feedthroughs)
    for (let i = 0; i < feedthrough.length; i++) if (Math.abs(feedthrough[i]) < RIDGE) feedthrough[i] = 0;
  const noise = leftOver.reduce(
    (most, square, i) => Math.max(most, perSample(host, coefficients, i, Math.sqrt(square))),
    0,
  );
  return { order, coefficients, factor, noise };
}

/** Freivalds' test: a random combination of all windows is one more window that the fit must explain. */
function explainsAll(
  host: Host,
  { coefficients, factor }: Recursion,
  signals: Signals,
  shape: Shape,
  threshold: number,
  checkpoint: Checkpoint,
): Promise<boolean> {
  const { order, regressors, entries } = sizesOf(shape);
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
    for (const row of unusedRegressors(shape)) combination[row] = 0;
    const [given, residuals] = [combination.subarray(0, regressors), combination.subarray(regressors)];
    host.multiplyVector(residuals, coefficients, given, { scale: -1, accumulate: true });
    host.solveRows(factor, asRow(given));
    // A direction that the fit's samples lack must be absent from the others too. One that is equally strong in both
    // comes out at about one pivot, which may by chance be on the other side of the threshold.
    const inRange = diagonalOf(factor).every(
      (pivot, i) => pivot > threshold || Math.abs(given[i]) <= Math.max(BY_CHANCE, threshold / pivot),
    );
    return inRange && residuals.every((residual, i) => perSample(host, coefficients, i, residual) <= threshold);
  });
}

/**
 * Fits to `share` samples for each regressor. If that leaves no more noise than `threshold`, the result holds for the
 * whole record: it is verified there, or else fitted again to all of it.
 */
export async function fitRecursion(
  host: Host,
  signals: Signals,
  shape: Shape,
  { share, threshold }: { share: number; threshold: number },
  checkpoint: Checkpoint,
): Promise<Recursion> {
  const { order, regressors } = sizesOf(shape);
  const wanted = Math.max(FEWEST_SAMPLES, share * regressors);
  if (wanted < countWindows(signals.lengths, order + 1)) {
    const scope = host.scope();
    // Many short runs, since a slow plant's neighbouring samples say much the same.
    const sample = excerpt(signals, spreadPieces(signals.lengths, order + 1, wanted, Math.floor(wanted / SAMPLE_RUNS)));
    const fit = await fitToAll(scope, sample, shape, checkpoint);
    if (fit.noise > threshold || (await explainsAll(host, fit, signals, shape, threshold, checkpoint))) return fit;
    scope.dispose();
  }
  return fitToAll(host, signals, shape, checkpoint);
}
