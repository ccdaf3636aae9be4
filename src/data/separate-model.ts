// The covariance of windows of signals that are taken to be independent of each other. So few numbers can have all
// lags, which test signals that are held or filtered need, and which an autoregression on all signals cannot afford.
import { asRow, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { choleskyWithRidge, range, withScratch } from '../linalg/dense.js';
import { GRAM_RIDGE, SAMPLE_RUNS } from '../tuning.js';
import { countWindows, excerpt, spreadPieces } from './signals.js';

/** The estimate's eigenvalues are then within a quarter of the true ones. */
const SAMPLES_A_LAG = 64;

/** F is the inverse of the covariance's Cholesky factor. It takes windows, stage by stage. */
export interface SeparateModel {
  /** output = F · input */
  whiten(input: Float64Array, output: Float64Array): void;
  /** output = F' · input */
  whitenTransposed(input: Float64Array, output: Float64Array): void;
  /** F times the mean window. */
  readonly mean: Float64Array;
  /** By signal: the standard deviation of what its earlier samples leave unexplained of a window's last. */
  readonly innovations: Float64Array;
  /** At least the square of F's norm. */
  readonly normSquared: number;
}

/** Each experiment with a row for each signal, less the signal's mean, which is written to `means`. */
function readCentred(host: Host, { channels, lengths, read }: Signals, means: Float64Array): Dense[] {
  const count = lengths.reduce((sum, length) => sum + length, 0);
  const [ones, samples] = [host.vector(count).fill(1), host.matrix(count, channels)];
  const experiments = lengths.map((length, experiment) => {
    const signals = host.matrix(channels, length);
    read(experiment, 0, length, samples.data);
    host.transpose(signals, { ...samples, rows: length });
    host.multiplyVector(means, signals, ones, { scale: 1 / count, accumulate: true });
    return signals;
  });
  for (const signals of experiments) {
    const constant = asRow(ones.subarray(0, signals.columns));
    host.multiply(signals, asRow(means), constant, { transposeA: true, scale: -1, accumulate: true });
  }
  return experiments;
}

/** The lower triangle of HH' for one signal, from its shift structure as in gram.ts. */
function momentsOf(host: Host, experiments: readonly Float64Array[], depth: number): Dense {
  const [moments, lags] = [host.matrix(depth, depth), host.vector(depth)];
  const [starts, ends] = [0, 1].map(() => host.matrix(experiments.length, depth));
  for (const [i, signal] of experiments.entries()) {
    const columns = signal.length - depth + 1;
    host.multiplyVector(lags, { data: signal, rows: depth, columns, stride: 1 }, signal, { accumulate: true });
    starts.data.set(signal.subarray(0, depth - 1), i * depth + 1);
    ends.data.set(signal.subarray(columns), i * depth + 1);
  }
  host.multiply(moments, ends, ends, { transposeA: true, symmetric: true });
  host.multiply(moments, starts, starts, { transposeA: true, symmetric: true, scale: -1, accumulate: true });
  host.transpose({ ...moments, columns: 1 }, asRow(lags));
  const { data } = moments;
  for (let i = 1; i < depth; i++)
    for (let at = i * depth + 1; at <= i * depth + i; at++) data[at] += data[at - depth - 1];
  return moments;
}

/** From evenly spaced pieces of the signals. */
export async function fitSeparately(host: Host, signals: Signals, depth: number): Promise<SeparateModel> {
  const { channels } = signals;
  const sample = excerpt(signals, spreadPieces(signals.lengths, depth, SAMPLES_A_LAG * depth, SAMPLE_RUNS));
  // Row `i · depth + j` has entry (i, j) of each signal's F.
  const factors = host.matrix(depth * depth, channels);
  const [means, mean] = [host.vector(depth * channels), host.vector(depth * channels)];
  let normSquared = 0;
  await withScratch(host, (scratch) => {
    const experiments = readCentred(scratch, sample, means.subarray(0, channels));
    const bySignal = scratch.matrix(channels, depth * depth);
    for (let c = 0; c < channels; c++) {
      const own = experiments.map((experiment) => rowOf(experiment, c));
      const moments = momentsOf(scratch, own, depth);
      const factor = { ...moments, data: rowOf(bySignal, c) };
      host.setScaled(moments.data, 1 / countWindows(sample.lengths, depth), moments.data);
      choleskyWithRidge(host, factor, moments, GRAM_RIDGE, GRAM_RIDGE);
      host.invertLower(factor);
      normSquared = Math.max(normSquared, host.dot(factor.data, factor.data));
    }
    host.transpose(factors, bySignal);
  });
  const rows = range(depth).map((k) => submatrix(factors, k * depth, 0, k + 1, channels));
  const whiten = (input: Float64Array, output: Float64Array): void => {
    for (let k = 0; k < depth; k++) {
      const [count, at] = [depth - k, k * channels];
      const column = { data: rows[k].data.subarray(at), rows: count, columns: channels, stride: depth * channels };
      const later = { data: output.subarray(at), rows: count, columns: channels, stride: channels };
      host.transfer(later, column, { weights: input.subarray(at), accumulate: k > 0 });
    }
  };
  for (let k = 1; k < depth; k++) means.copyWithin(k * channels, 0, channels);
  whiten(means, mean);
  return {
    whiten,
    whitenTransposed(input, output): void {
      for (let k = depth - 1; k >= 0; k--) {
        const earlier = { data: output, rows: k + 1, columns: channels, stride: channels };
        host.transfer(earlier, rows[k], { weights: input.subarray(k * channels), accumulate: k < depth - 1 });
      }
    },
    mean,
    innovations: rowOf(factors, depth * depth - 1).map((inverse) => 1 / inverse),
    normSquared,
  };
}
