// Which signal follows which, after C. W. J. Granger, "Investigating causal relations by econometric models and
// cross-spectral methods", Econometrica 37 (1969): a follows b if the past of b helps to predict a beyond a's own past.
import { dotProduct, plus } from '../../linalg/dense.js';
import type { FileTable, Floats } from '../table.js';
import { meanOf } from './waveforms.js';

/** Where the values do not tell, all are false. */
export interface Influence {
  /** The past of the others clearly helps to predict it. */
  follows: boolean;
  /** It does not follow, and others follow it. */
  leads: boolean;
  /** Some signals follow others, but nothing at all helps to predict this one. */
  isFree: boolean;
}

const UNKNOWN: Influence = { follows: false, leads: false, isFree: false };
export const MOST_COMPARED = 40;
const MOST_SAMPLES = 3000;
/** Sums over the lags from each of these up to the next stand for a signal's past. The long ones find a dead time. */
const LAGS = [1, 2, 3, 4, 8, 16];
/** Of a signal's variance. Below it lies rounding, which would pass for evidence where a signal predicts itself. */
const RESIDUAL_FLOOR = 1e-8;
/** Likewise, what rounding leaves of a ramp. */
const EXACT = 1e-6;
const RIDGE = 1e-12;
/** Standard deviations by which a gain must exceed what chance gives. */
const SIGNIFICANCE = 4;
/** A gain is the logarithm of a ratio of residuals. One this small beside the largest, or beside 1, is a side effect. */
const LEAST_SHARE = 0.15;

/** The correlations of each signal's present value and its sums over `lags`, in this order, signal after signal. */
function correlate(signals: readonly Floats[], lags: readonly number[]): { matrix: Float64Array[]; samples: number } {
  const rows: number[] = [];
  for (let row = 0, run = 0; row < signals[0].length && rows.length < MOST_SAMPLES; row++) {
    run = signals.every((signal) => Number.isFinite(signal[row])) ? run + 1 : 0;
    if (run >= lags[lags.length - 1]) rows.push(row);
  }
  const series = signals.flatMap((signal) =>
    lags.map((end, at) => {
      const sums = new Float64Array(rows.length);
      for (let lag = lags[at - 1] ?? 0; lag < end; lag++)
        for (let sample = 0; sample < rows.length; sample++) sums[sample] += signal[rows[sample] - lag];
      const mean = meanOf(sums);
      const norm = Math.hypot(...sums.map((value) => value - mean)) || 1;
      return sums.map((value) => (value - mean) / norm);
    }),
  );
  return { matrix: series.map((a) => Float64Array.from(series, (b) => dotProduct(a, b))), samples: rows.length };
}

/** What least squares on the regressors leaves of each target: the diagonal, once those are eliminated. */
function residuals(matrix: readonly Float64Array[], regressors: number[], targets: number[]): number[] {
  const rows = [...regressors, ...targets].map((index) => matrix[index]);
  for (const [pivot, index] of regressors.entries()) {
    const size = Math.max(rows[pivot][index], 0) + RIDGE;
    for (let at = pivot + 1; at < rows.length; at++) rows[at] = plus(rows[at], -rows[at][index] / size, rows[pivot]);
  }
  return targets.map((index, at) => Math.max(rows[regressors.length + at][index], 0) + RESIDUAL_FLOOR);
}

export function findInfluences(table: FileTable, columns: readonly number[]): Influence[] {
  const all = [...columns.keys()];
  const lags = LAGS.slice(1, 1 + Math.floor(table.rows / (8 * all.length)));
  if (lags.length < 1 || all.length < 2 || all.length > MOST_COMPARED) return all.map(() => UNKNOWN);
  const signals = columns.map((index) => table.read([index]));
  const { matrix, samples } = correlate(signals, [1, ...lags]);
  const present = (signal: number): number => signal * (lags.length + 1);
  const pastOf = (some: number[]): number[] => some.flatMap((one) => lags.map((_, lag) => present(one) + 1 + lag));
  const freedom = samples - pastOf(all).length;
  if (freedom < samples / 2 || samples < 10) return all.map(() => UNKNOWN);

  const full = residuals(matrix, pastOf(all), all.map(present));
  const own = all.map((signal) => residuals(matrix, pastOf([signal]), [present(signal)])[0]);
  // By chance alone, the gain times the degrees of freedom is chi-squared in the regressors added.
  const gain = (without: number, signal: number, added: number): number => {
    const excess = Math.log(without / full[signal]) - added / freedom;
    return excess > (SIGNIFICANCE * Math.sqrt(2 * added)) / freedom ? excess : 0;
  };
  const gains = all.map((signal) => gain(own[signal], signal, pastOf(all).length - lags.length));
  const least = LEAST_SHARE * Math.min(1, Math.max(...gains));
  const followers = all.filter((signal) => gains[signal] > least);
  // Where a row holds the response to its own input, no past helps. But a plant smooths, so the rougher signal leads.
  // One that predicts itself exactly, as a ramp does, answers nothing.
  const isSmoother = (a: number, b: number): boolean => own[a] > EXACT && own[a] < 0.8 * own[b];
  const answers = (output: number, input: number): boolean =>
    isSmoother(output, input) && Math.abs(matrix[present(output)][present(input)]) > 0.3;
  return all.map((signal) => {
    const others = all.filter((other) => other !== signal);
    const follows = followers.length > 0 ? followers.includes(signal) : others.some((other) => answers(signal, other));
    if (follows) return { ...UNKNOWN, follows };
    if (followers.length === 0) return { ...UNKNOWN, leads: others.some((other) => answers(other, signal)) };
    const without = residuals(matrix, pastOf(others), followers.map(present));
    const leads = followers.some((follower, at) => gain(without[at], follower, lags.length) > 0);
    return { follows, leads, isFree: gains[signal] === 0 };
  });
}
