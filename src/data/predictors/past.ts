// `past: "auto"`: the order of the one-step predictor with the least corrected Akaike criterion. Hurvich and Tsai, "A
// corrected Akaike information criterion for vector autoregressive model selection", Journal of Time Series Analysis 14
// (1993), 271-279.

import type { Checkpoint } from '../../backend/backend.js';
import { type Host, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { diagonalOf, range, withScratch } from '../../linalg/dense.js';
import { absorbColumns, PANEL } from '../../linalg/lq.js';
import type { CheckedProblem } from '../../problem/checked.js';
import { LONGEST_AUTO_PAST, MOST_SUBSPACE_REGRESSORS } from '../../problem/limits.js';
import { rankThreshold } from '../../problem/precision.js';
import type { Scaling } from '../../problem/scaling.js';
import { AUTO_PAST_REGRESSORS, AUTO_PAST_WORK, FIT_RIDGE, SAMPLE_RUNS, SAMPLES_A_COEFFICIENT } from '../../tuning.js';
import { countWindows, excerpt, spreadPieces } from '../signals.js';
import { entriesOf, factorWindows, increments } from '../windows.js';

/** The longest past that the record can fit, and with which the problem's own predictor still has enough columns. */
function longestPast(
  { predictor, horizon, past: least }: CheckedProblem,
  scaling: Scaling,
  lengths: readonly number[],
): number {
  const { recorded, first } = scaling;
  const shortest = lengths.reduce((a, b) => Math.min(a, b));
  const serves = (past: number): boolean => {
    if (countWindows(lengths, past + 1) + past < SAMPLES_A_COEFFICIENT * past * recorded) return false;
    if (past * recorded > AUTO_PAST_REGRESSORS.most) return false;
    const regressors = past * recorded + horizon * first.y;
    if (predictor === 'subspace' && regressors > MOST_SUBSPACE_REGRESSORS) return false;
    return (
      predictor === 'recursive' || (past + horizon <= shortest && countWindows(lengths, past + horizon) > regressors)
    );
  };
  let past = least;
  while (past < LONGEST_AUTO_PAST && serves(past + 1)) past++;
  return past;
}

/** With the newest samples first, one factorisation holds the fits of all orders up to `most`, on the same windows. */
async function bestOrder(
  host: Host,
  all: Signals,
  scaling: Scaling,
  { most, feedthrough }: { most: number; feedthrough: boolean },
  checkpoint: Checkpoint,
): Promise<number> {
  const { recorded, first } = scaling;
  const [size, outputs] = [recorded + 1, recorded - first.y];
  const always = [
    ...(first.one === undefined ? [] : [recorded]),
    ...entriesOf(size, most, 0, feedthrough ? first.y : 0),
  ];
  const regressors = [...always, ...range(most).flatMap((lag) => entriesOf(size, most - 1 - lag, 0, recorded))];
  const entries = [...regressors, ...entriesOf(size, most, first.y, recorded)];
  const wanted = Math.max(2 * SAMPLES_A_COEFFICIENT * entries.length, Math.floor(AUTO_PAST_WORK / entries.length ** 2));
  const signals = excerpt(all, spreadPieces(all.lengths, most + 1, wanted, SAMPLE_RUNS));
  // A residual at the level of rounding counts as that level, so of the exact orders the lowest wins.
  const ridge = entries.map((_, i) => (i < regressors.length ? FIT_RIDGE : rankThreshold(scaling.precision)));
  const { lower } = await factorWindows(host, signals, { depth: most + 1, entries, ridge }, checkpoint);

  const samples = countWindows(signals.lengths, most + 1);
  const residual = submatrix(lower, regressors.length, regressors.length, outputs, outputs);
  const dropped = host.matrix(outputs, PANEL + recorded);
  let best = { order: 1, score: Infinity };
  for (let order = most; order >= 1; order--) {
    const count = always.length + order * recorded;
    const misfit = 2 * samples * diagonalOf(residual).reduce((sum, pivot) => sum + Math.log(pivot), 0);
    const score = misfit + (2 * count * outputs * samples) / Math.max(0, samples - count - outputs - 1);
    if (score <= best.score) best = { order, score };
    const oldest = submatrix(lower, regressors.length, count - recorded, outputs, recorded);
    host.transfer(submatrix(dropped, 0, PANEL, outputs, recorded), oldest);
    await absorbColumns(host, residual, dropped, checkpoint);
  }
  return best.order;
}

/** `signals` are the `recordedSignals`. */
export async function choosePast(
  host: Host,
  signals: Signals,
  problem: CheckedProblem,
  scaling: Scaling,
  checkpoint: Checkpoint,
): Promise<number> {
  const extra = Number(problem.offsetFree);
  const limit = longestPast(problem, scaling, signals.lengths) - extra;
  if (limit === 1) return problem.past;
  const fitted = problem.offsetFree ? increments(host, signals) : signals;
  const feedthrough = problem.feedthrough || problem.predictor !== 'recursive';
  for (let tried = Math.max(4, Math.floor(AUTO_PAST_REGRESSORS.atOnce / scaling.recorded)); ; tried *= 2) {
    const most = Math.min(limit, tried);
    const order = await withScratch(host, (scratch) =>
      bestOrder(scratch, fitted, scaling, { most, feedthrough }, checkpoint),
    );
    if (most === limit || order <= 0.75 * most) return order + extra;
  }
}
