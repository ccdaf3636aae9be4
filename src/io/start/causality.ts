// Which signal follows which, after C. W. J. Granger, "Investigating causal relations by econometric models and
// cross-spectral methods", Econometrica 37 (1969): a follows b if the past of b helps to predict a beyond a's own past.
import { dotProduct } from '../../linalg/dense.js';
import type { FileTable, Floats } from '../table.js';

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
/** The sums over these lags stand for a signal's past. The long ones find a dead time. */
const LAGS = [
  [1, 1],
  [2, 2],
  [3, 3],
  [4, 7],
  [8, 15],
];
/** Of a signal's variance. Below it lies rounding, which would pass for evidence where a signal predicts itself. */
const RESIDUAL_FLOOR = 1e-6;
const RIDGE = 1e-10;
/** Standard deviations by which a gain must exceed what chance gives. */
const SIGNIFICANCE = 4;
/** A gain is the logarithm of a ratio of residuals. One this small beside the largest, or beside 1, is a side effect. */
const LEAST_SHARE = 0.15;

/** The correlations of each signal's present value and lagged sums, in this order, signal after signal. */
function correlate(signals: readonly Floats[], lags: readonly number[][]): { matrix: Float64Array[]; samples: number } {
  const reach = lags[lags.length - 1][1];
  const rows: number[] = [];
  for (let row = 0, run = 0; row < signals[0].length && rows.length < MOST_SAMPLES; row++) {
    run = signals.every((signal) => Number.isFinite(signal[row])) ? run + 1 : 0;
    if (run > reach) rows.push(row);
  }
  const series = signals.flatMap((signal) =>
    [[0, 0], ...lags].map(([first, last]) => {
      const sums = new Float64Array(rows.length);
      for (let lag = first; lag <= last; lag++)
        for (let at = 0; at < rows.length; at++) sums[at] += signal[rows[at] - lag];
      const mean = sums.reduce((sum, value) => sum + value, 0) / rows.length;
      const centred = sums.map((value) => value - mean);
      const norm = Math.sqrt(dotProduct(centred, centred)) || 1;
      return centred.map((value) => value / norm);
    }),
  );
  return { matrix: series.map((a) => Float64Array.from(series, (b) => dotProduct(a, b))), samples: rows.length };
}

/** What least squares on the regressors leaves of each target: the last pivots of a Cholesky factorisation. */
function residuals(matrix: readonly Float64Array[], regressors: number[], targets: number[]): number[] {
  const factor: Float64Array[] = [];
  const solved = (index: number): Float64Array => {
    const row = new Float64Array(factor.length);
    factor.forEach((above, at) => {
      row[at] = (matrix[index][regressors[at]] - dotProduct(above.subarray(0, at), row)) / above[at];
    });
    return row;
  };
  for (const index of regressors) {
    const row = solved(index);
    factor.push(Float64Array.of(...row, Math.sqrt(Math.max(1 - dotProduct(row, row), 0) + RIDGE)));
  }
  return targets.map(solved).map((row) => Math.max(1 - dotProduct(row, row), 0) + RESIDUAL_FLOOR);
}

export function findInfluences(table: FileTable, columns: readonly number[]): Influence[] {
  const all = [...columns.keys()];
  const affordable = Math.floor(table.rows / (8 * all.length));
  if (affordable < 1 || all.length < 2 || all.length > MOST_COMPARED) return all.map(() => UNKNOWN);
  const signals = columns.map((index) => table.read([index]));
  const lags = LAGS.slice(0, affordable);
  const { matrix, samples } = correlate(signals, lags);
  const present = (signal: number): number => signal * (lags.length + 1);
  const pastOf = (some: number[]): number[] =>
    some.flatMap((signal) => lags.map((_, lag) => present(signal) + 1 + lag));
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
  if (followers.length === 0) return orderWithinSample(matrix, all.map(present), own);
  return all.map((signal) => {
    if (followers.includes(signal)) return { ...UNKNOWN, follows: true };
    const without = residuals(matrix, pastOf(all.filter((other) => other !== signal)), followers.map(present));
    const leads = followers.some((follower, at) => gain(without[at], follower, lags.length) > 0);
    return { follows: false, leads, isFree: gains[signal] === 0 };
  });
}

/** Where a row holds the response to its own input, no past helps. But a plant smooths, so the rougher signal leads. */
function orderWithinSample(matrix: readonly Float64Array[], presents: number[], own: number[]): Influence[] {
  const answers = (output: number, input: number): boolean =>
    own[output] < 0.8 * own[input] && Math.abs(matrix[presents[output]][presents[input]]) > 0.3;
  return own.map((_, signal) => {
    const follows = own.some((_, other) => answers(signal, other));
    return { follows, leads: !follows && own.some((_, other) => answers(other, signal)), isFree: false };
  });
}
