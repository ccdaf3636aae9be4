// Isolated bad readings of a record's outputs. A one-step fit filters the record, and its prediction takes the place of
// each reading that it rejects; it is then fitted again without those.

import type { Checkpoint } from '../backend/backend.js';
import type { Host } from '../backend/host.js';
import { dotProduct, range } from '../linalg/dense.js';
import { OUTLIER_THRESHOLD } from '../problem/check-formulation.js';
import { withData } from '../problem/check-samples.js';
import type { CheckedData, CheckedProblem, Outlier, Table } from '../problem/checked.js';
import {
  MOST_BAD_SHARE,
  MOST_REJECTED,
  OUTLIER_FIT,
  OUTLIER_FITS,
  OUTLIER_ISOLATION,
  OUTLIER_SAMPLES,
  OUTLIER_WINDOWS,
  RECENT,
} from '../tuning.js';
import { type Run, slice } from './history.js';
import { countWindows } from './signals.js';
import { columnOf, errorsOf, type Filtered, filter, leastDeviations } from './step-errors.js';
import { asRecursive, fitStepModel, type StepModel } from './step-model.js';

/** The median size of normal noise, in deviations. */
const MEDIAN_SIZE = 0.6745;
interface Found extends Outlier {
  /** In deviations of the one-step error. */
  readonly size: number;
}

interface Suspect extends Found {
  readonly error: number;
  readonly move: number;
}

/** The runs between the samples that hold outliers, which are in order. Those below `shortest` are left out. */
export function splitAt(runs: readonly Run[], outliers: readonly Outlier[], shortest: number): Run[] {
  const cuts = runs.map(() => [-1]);
  for (const { experiment, sample } of outliers) cuts[experiment].push(sample);
  return runs.flatMap((run, i) =>
    cuts[i].flatMap((cut, j) => {
      const end = cuts[i][j + 1] ?? run.u.rows;
      return end - cut > shortest ? [slice(run, cut + 1, end)] : [];
    }),
  );
}

/** Of evenly spaced values, after `change`. */
function median(values: Float64Array, change: (value: number) => number): number {
  const sample = new Float64Array(Math.min(OUTLIER_SAMPLES, values.length));
  for (let i = 0; i < sample.length; i++) sample[i] = change(values[Math.floor((i * values.length) / sample.length)]);
  return sample.sort()[sample.length >> 1];
}

/** No prediction reaches an experiment's first samples, so there a reading is only suspect far from all others. */
function wildStarts(runs: readonly Run[], order: number, threshold: number): Outlier[] {
  const outputs = runs.map(({ y }) => y);
  return range(outputs[0].columns).flatMap((channel) => {
    const values = columnOf(outputs, channel);
    const centre = median(values, (value) => value);
    const spread = median(values, (value) => Math.abs(value - centre)) / MEDIAN_SIZE;
    return outputs.flatMap((y, experiment) => {
      const start = columnOf([{ ...y, rows: Math.min(y.rows, order + RECENT) }], channel);
      const level = median(start, (value) => value);
      const distances = start.map((value) => Math.abs(value - level));
      // A response that dies out, however fast, leaves more than this behind.
      const trace = threshold * distances.slice().sort()[start.length - 1 - MOST_REJECTED];
      const limit = threshold * Math.max(spread, trace);
      return range(order).flatMap((sample) => (distances[sample] > limit ? [{ experiment, sample, channel }] : []));
    });
  });
}

/** The squares of the errors that follow a rejected reading: once it has been replaced, and with the record as it stands. */
function squaresAfter(
  { errors, rejected }: Filtered,
  plain: Table['data'],
  at: number,
): { replaced: number; kept: number } {
  let [replaced, kept] = [0, 0];
  for (let i = at, seen = 0; i < errors.data.length && seen < RECENT; i += errors.columns) {
    if (rejected.has(i)) continue;
    replaced += errors.data[i] ** 2;
    kept += plain[i] ** 2;
    seen++;
  }
  return { replaced, kept };
}

/** The largest change from one sample to the next around a reading, with the rejected ones replaced. */
function largestMove({ samples, recorded }: Filtered, entry: number): number {
  let largest = 0;
  const last = Math.min(samples.length - 1, entry + MOST_REJECTED * recorded);
  for (let i = entry - MOST_REJECTED * recorded; i <= last; i += recorded)
    if (i >= recorded) largest = Math.max(largest, Math.abs(samples[i] - samples[i - recorded]));
  return largest;
}

/**
 * The suspects of one output that stand out from the deviation of all smaller errors. The median understates that
 * deviation where errors come in bursts, as a nonlinear plant's do. `others` has zeros in the suspects' places.
 */
function standingOut(suspects: Suspect[], others: Float64Array, threshold: number): Suspect[] {
  let squares = dotProduct(others, others);
  suspects.sort((a, b) => a.error - b.error);
  const standsOut = ({ error, move }: Suspect): boolean => {
    // An error below the output's own move may be a share of it that the fit misses, so it takes far more.
    const limit = error > move ? threshold : threshold ** 2;
    return error ** 2 * others.length > limit ** 2 * squares;
  };
  for (const [i, suspect] of suspects.entries()) {
    if (standsOut(suspect) && suspects.length - i <= MOST_BAD_SHARE * others.length) return suspects.slice(i);
    squares += suspect.error ** 2;
  }
  return [];
}

/** The outliers by a fit to `rest`. Of `starts`, it keeps those that are far from that data and spoil a prediction. */
async function judge(
  model: StepModel,
  runs: readonly Run[],
  { starts, rest, threshold }: { starts: readonly Outlier[]; rest: CheckedData; threshold: number },
  checkpoint: Checkpoint,
): Promise<Found[]> {
  const { mean, deviation } = rest.statistics.y;
  const outputs = mean.length;
  const plain = await errorsOf(model, runs, checkpoint);
  const deviations = leastDeviations(rest).map((least, c) =>
    Math.max(least, median(columnOf(plain, c), Math.abs) / MEDIAN_SIZE),
  );
  const isFar = (error: number, at: number): boolean => Math.abs(error) > threshold * deviations[at % outputs];
  const found = starts.filter(
    ({ experiment, sample, channel }) =>
      Math.abs(runs[experiment].y.data[sample * outputs + channel] - mean[channel]) > threshold * deviation[channel] &&
      plain[experiment].data.subarray(0, (sample + 1) * outputs).some(isFar),
  );
  const suspects = range(outputs).map((): Suspect[] => []);
  const others: Table[] = [];
  for (const [experiment, run] of runs.entries()) {
    const first = Math.max(0, ...found.map((start) => (start.experiment === experiment ? start.sample + 1 : 0)));
    const filtered = await filter(model, slice(run, first, run.u.rows), checkpoint, { threshold, deviations });
    for (const at of filtered.rejected) {
      const [sample, channel] = [model.order + Math.floor(at / outputs), at % outputs];
      const error = Math.abs(filtered.errors.data[at]);
      const { replaced, kept } = squaresAfter(filtered, plain[experiment].data.subarray(first * outputs), at);
      const allowance = Math.max(RECENT * deviations[channel], error / threshold);
      // After a change of the plant itself, the next readings are far from the replacement or agree with the reading.
      if (error ** 2 <= OUTLIER_ISOLATION * replaced || replaced > kept + allowance ** 2) continue;
      const move = largestMove(filtered, (sample + 1) * filtered.recorded - outputs + channel);
      suspects[channel].push({
        experiment,
        sample: first + sample,
        channel,
        size: error / deviations[channel],
        error,
        move,
      });
      filtered.errors.data[at] = 0;
    }
    others.push(filtered.errors);
  }
  return [
    ...found.map((start) => ({ ...start, size: Infinity })),
    ...suspects.flatMap((some, c) => standingOut(some, columnOf(others, c), threshold)),
  ];
}

function inOrder(outliers: readonly Outlier[]): Outlier[] {
  return outliers
    .map(({ experiment, sample, channel }) => ({ experiment, sample, channel }))
    .sort((a, b) => a.experiment - b.experiment || a.sample - b.sample || a.channel - b.channel);
}

/** The order of the fit, whatever the problem's `past`, which may not have been chosen yet. */
export function searchOrder(
  { inputs, disturbances, outputs, past }: CheckedProblem,
  lengths: readonly number[],
): number {
  const recorded = inputs + disturbances + outputs;
  let order = past === 0 ? 1 : Math.min(OUTLIER_FIT.order, Math.max(2, Math.floor(OUTLIER_FIT.regressors / recorded)));
  while (order > 1 && countWindows(lengths, order + 1) < OUTLIER_WINDOWS.wanted * order * recorded) order--;
  return order;
}

/** In order. `threshold` is in deviations of the one-step error. A record that is too short to tell has none. */
export async function findOutliers(
  host: Host,
  { experiments }: CheckedData,
  problem: CheckedProblem,
  threshold: number,
  checkpoint: Checkpoint,
): Promise<Outlier[]> {
  const lengthsOf = (runs: readonly Run[]): number[] => runs.map(({ u }) => u.rows);
  const order = searchOrder(problem, lengthsOf(experiments));
  const feedthrough = problem.past > 0;
  const fitted = asRecursive(problem, { past: problem.past && order, feedthrough, affine: true, offsetFree: false });
  const fewest = OUTLIER_WINDOWS.fewest * (order * (problem.inputs + problem.disturbances + problem.outputs) + 1);
  // Readings that a high threshold lets pass would still spoil the fit that judges the others.
  const strict = Math.min(threshold, OUTLIER_THRESHOLD);
  const starts = wildStarts(experiments, order, strict);
  let found: Found[] = [];
  for (let fits = 0; fits < OUTLIER_FITS; fits++) {
    // A fit would bend to a wild start, which no window has as its target, so these are always left out.
    const pieces = splitAt(experiments, inOrder([...starts, ...found]), order + 1);
    if (countWindows(lengthsOf(pieces), order + 1) < fewest) break;
    const rest = await withData(fitted, pieces).scanData(checkpoint);
    const model = await fitStepModel(host, rest, fitted, checkpoint);
    const last = JSON.stringify(inOrder(found));
    found = await judge(model, experiments, { starts, rest, threshold: strict }, checkpoint);
    if (JSON.stringify(inOrder(found)) === last) break;
  }
  return inOrder(found.filter(({ size }) => size > threshold));
}
