// Two models of the inputs' second moments. An autoregression sees how the inputs depend on each other, as under
// feedback, but can afford few lags. Inputs that are independent can each have all lags, which test signals that are
// held or filtered need.
import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { fitAutoregression } from '../../data/autoregression.js';
import type { Recording } from '../../data/recording.js';
import { inputSignals } from '../../data/signals.js';
import { choleskyWithRidge, diagonalOf, range, withScratch } from '../../linalg/dense.js';
import { mapsOnHost } from '../../linalg/linear-map.js';
import { GRAM_RIDGE, ORDER_GAIN } from '../../tuning.js';
import { invertModel } from '../newton/preconditioner.js';
import type { RecordPart } from './record-part.js';

/** output = K · input, where K is about the inverse of the second moments. */
export type InputWhitening = (input: Float64Array, output: Float64Array) => void;

function meanLogVariance(roots: Float64Array): number {
  return roots.reduce((sum, root) => sum + 2 * Math.log(root), 0) / roots.length;
}

/** Adds the lower triangle of HH' for a single signal, from its shift structure. */
function addMoments(host: Host, moments: Dense, signal: Float64Array, lags: Float64Array): void {
  const { data, rows: depth } = moments;
  const columns = signal.length - depth + 1;
  host.multiplyVector(lags, { data: signal, rows: depth, columns, stride: 1 }, signal);
  for (let lag = 0; lag < depth; lag++) {
    for (let k = 0, sum = lags[lag]; k + lag < depth; k++) {
      if (k > 0) sum += signal[columns + k - 1] * signal[columns + k - 1 + lag] - signal[k - 1] * signal[k - 1 + lag];
      data[(k + lag) * depth + k] += sum;
    }
  }
}

interface SeparateModel {
  /** Row `i · depth + j` has entry (i, j) of the inverse Cholesky factor of each input's covariance. */
  readonly factors: Dense;
  readonly means: Float64Array;
}

function fitSeparately(host: Host, part: RecordPart, inputs: number, depth: number): Promise<SeparateModel> {
  const [factors, means] = [host.matrix(depth * depth, inputs), host.vector(inputs)];
  const count = part.pieces.reduce((sum, { length }) => sum + length, 0);
  return withScratch(host, (scratch) => {
    const ones = scratch.vector(count).fill(1);
    for (const { samples } of part.pieces)
      host.multiplyVector(means, { ...samples, columns: inputs }, ones, {
        transpose: true,
        scale: 1 / count,
        accumulate: true,
      });
    const pieces = part.pieces.map(({ samples, length }) => {
      const signals = scratch.matrix(inputs, length);
      host.transpose(signals, { ...samples, columns: inputs });
      host.multiply(signals, asRow(means), asRow(ones.subarray(0, length)), {
        transposeA: true,
        scale: -1,
        accumulate: true,
      });
      return signals;
    });
    const [byInput, lags] = [scratch.matrix(inputs, depth * depth), scratch.vector(depth)];
    for (let c = 0; c < inputs; c++) {
      const moments = scratch.matrix(depth, depth);
      for (const signals of pieces) addMoments(host, moments, rowOf(signals, c), lags);
      host.setScaled(moments.data, 1 / part.columns, moments.data);
      const factor = { ...moments, data: rowOf(byInput, c) };
      choleskyWithRidge(host, factor, moments, GRAM_RIDGE, GRAM_RIDGE);
      host.invertLower(factor);
    }
    host.transpose(factors, byInput);
    return { factors, means };
  });
}

function whitenSeparately(host: Host, { factors, means }: SeparateModel, depth: number): InputWhitening {
  const inputs = factors.columns;
  const [whitened, mean] = [host.matrix(depth, inputs), host.vector(depth * inputs)];
  const stages = range(depth).map((k) => ({
    row: submatrix(factors, k * depth, 0, k + 1, inputs),
    column: { ...submatrix(factors, k * depth + k, 0, depth - k, inputs), stride: depth * inputs },
    later: submatrix(whitened, k, 0, depth - k, inputs),
  }));
  const forward = (input: Float64Array): void => {
    for (const [k, { later, column }] of stages.entries())
      host.transfer(later, column, { weights: input.subarray(k * inputs), accumulate: k > 0 });
  };
  for (let k = 0; k < depth; k++) mean.set(means, k * inputs);
  forward(mean);
  mean.set(whitened.data);
  return (input, output) => {
    forward(input);
    // The means add one product mm' to the whitened moments.
    host.addScaled(whitened.data, -host.dot(mean, whitened.data) / (1 + host.dot(mean, mean)), mean);
    for (let k = depth - 1; k >= 0; k--) {
      const { row, later } = stages[k];
      host.transfer({ ...row, data: output }, row, { weights: later.data, accumulate: k < depth - 1 });
    }
  };
}

/** By the model that predicts the inputs better. */
export async function inputWhitening(
  host: Host,
  { data, scaling }: Recording,
  part: RecordPart,
  checkpoint: Checkpoint,
): Promise<InputWhitening> {
  const { depth, first } = scaling;
  const inputs = first.y;
  const shape = { width: inputs, recorded: inputs, depth, inputs, derived: [], leastOrder: 1 };
  const model = await fitAutoregression(host, inputSignals(host, data, scaling, { withOne: true }), shape, checkpoint);
  const root = host.matrix(inputs, inputs);
  choleskyWithRidge(host, root, model.innovation, 0, GRAM_RIDGE);
  const separate = await fitSeparately(host, part, inputs, depth);
  const alone = -meanLogVariance(rowOf(separate.factors, depth * depth - 1));
  if (alone < meanLogVariance(diagonalOf(root)) + ORDER_GAIN) return whitenSeparately(host, separate, depth);
  const inverse = await invertModel(host, model, Array(depth).fill({ diagonal: host.vector(inputs) }), checkpoint);
  const apply = mapsOnHost(host, depth * inputs);
  return (input, output) => apply(inverse, input, output);
}
