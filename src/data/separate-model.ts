// The covariance of windows of signals that are taken to be independent of each other. Each can then have many
// lags, which test signals that are held or filtered need, and which an autoregression on all signals cannot afford.
import type { Checkpoint } from '../backend/backend.js';
import { asRow, type Dense, type Host, rowOf } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { choleskyWithRidge, withScratch } from '../linalg/dense.js';
import { GRAM_RIDGE, MOST_SEPARATE_LAGS } from '../tuning.js';
import { countWindows } from './signals.js';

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
  const longest = lengths.reduce((a, b) => Math.max(a, b));
  const [ones, samples] = [host.vector(longest).fill(1), host.matrix(longest, channels)];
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

/** F on windows of `lags` samples, where row `i · lags + j` has each signal's entry (i, j). Also fills in `means`. */
function fitFactors(
  host: Host,
  signals: Signals,
  lags: number,
  means: Float64Array,
  checkpoint: Checkpoint,
): Promise<{ factors: Dense; normSquared: number }> {
  const { channels } = signals;
  const factors = host.matrix(lags * lags, channels);
  return withScratch(host, async (scratch) => {
    const experiments = readCentred(scratch, signals, means);
    const bySignal = scratch.matrix(channels, lags * lags);
    let normSquared = 0;
    for (let c = 0; c < channels; c++) {
      const work = scratch.scope();
      const own = experiments.map((experiment) => rowOf(experiment, c));
      const moments = momentsOf(work, own, lags);
      const factor = { ...moments, data: rowOf(bySignal, c) };
      host.setScaled(moments.data, 1 / countWindows(signals.lengths, lags), moments.data);
      choleskyWithRidge(host, factor, moments, GRAM_RIDGE, GRAM_RIDGE);
      host.invertLower(factor);
      work.dispose();
      const last = rowOf(factor, lags - 1);
      normSquared = Math.max(normSquared, host.dot(factor.data, factor.data) + lags * host.dot(last, last));
      await checkpoint();
    }
    host.transpose(factors, bySignal);
    return { factors, normSquared };
  });
}

/** Every experiment holds a window. In a window longer than the model's lags, F's last row goes on as a filter. */
export async function fitSeparately(
  host: Host,
  signals: Signals,
  depth: number,
  checkpoint: Checkpoint,
): Promise<SeparateModel> {
  const { channels } = signals;
  const lags = Math.min(depth, MOST_SEPARATE_LAGS);
  const [means, mean] = [host.vector(depth * channels), host.vector(depth * channels)];
  const { factors, normSquared } = await fitFactors(host, signals, lags, means.subarray(0, channels), checkpoint);
  const stages = (window: Float64Array, first: number, rows: number): Dense => ({
    data: window.subarray(first * channels),
    rows,
    columns: channels,
    stride: channels,
  });
  const filter = (output: Float64Array, to: number, input: Float64Array, from: number, lag: number): void =>
    host.transfer(stages(output, to, depth - lags), stages(input, from, depth - lags), {
      weights: rowOf(factors, lags * lags - 1 - lag),
      accumulate: true,
    });
  const whiten = (input: Float64Array, output: Float64Array): void => {
    output.fill(0, lags * channels, depth * channels);
    for (let k = 0; k < lags; k++) {
      const column = { ...stages(factors.data, k * lags + k, lags - k), stride: lags * channels };
      host.transfer(stages(output, k, lags - k), column, { weights: input.subarray(k * channels), accumulate: k > 0 });
      if (depth > lags) filter(output, lags, input, lags - k, k);
    }
  };
  const whitenTransposed = (input: Float64Array, output: Float64Array): void => {
    output.fill(0, lags * channels, depth * channels);
    for (let k = lags - 1; k >= 0; k--) {
      const options = { weights: input.subarray(k * channels), accumulate: k < lags - 1 };
      host.transfer(stages(output, 0, k + 1), stages(factors.data, k * lags, k + 1), options);
      if (depth > lags) filter(output, lags - k, input, lags, k);
    }
  };
  for (let k = 1; k < depth; k++) means.copyWithin(k * channels, 0, channels);
  whiten(means, mean);
  const innovations = rowOf(factors, lags * lags - 1).map((inverse) => 1 / inverse);
  return { whiten, whitenTransposed, mean, innovations, normSquared };
}
