import type { Checkpoint } from '../../backend/backend.js';
import type { Host } from '../../backend/host.js';
import { fitAutoregression } from '../../data/autoregression.js';
import type { Recording } from '../../data/recording.js';
import { fitSeparately, type SeparateModel } from '../../data/separate-model.js';
import { excerpt, inputSignals, type Piece } from '../../data/signals.js';
import { choleskyWithRidge, diagonalOf } from '../../linalg/dense.js';
import { mapsOnHost } from '../../linalg/linear-map.js';
import { GRAM_RIDGE, JOINT_MODEL_GAIN } from '../../tuning.js';
import { invertModel } from '../newton/preconditioner.js';

/** output = K · input, where K is about the inverse of the second moments of the inputs' windows. */
export type InputWhitening = (input: Float64Array, output: Float64Array) => void;

function meanLogVariance(deviations: Float64Array): number {
  return deviations.reduce((sum, deviation) => sum + 2 * Math.log(deviation), 0) / deviations.length;
}

function whitenSeparately(host: Host, { whiten, whitenTransposed, mean }: SeparateModel): InputWhitening {
  const whitened = host.vector(mean.length);
  return (input, output) => {
    whiten(input, whitened);
    // The mean adds one product mm' to the whitened moments.
    host.addScaled(whitened, -host.dot(mean, whitened) / (1 + host.dot(mean, mean)), mean);
    whitenTransposed(whitened, output);
  };
}

/** Takes each input alone, unless an autoregression on all predicts them clearly better, as it may under feedback. */
export async function inputWhitening(
  host: Host,
  { data, scaling }: Recording,
  pieces: readonly Piece[],
  checkpoint: Checkpoint,
): Promise<InputWhitening> {
  const { depth, first } = scaling;
  const inputs = first.y;
  const shape = { width: inputs, recorded: inputs, depth, inputs, derived: [], leastOrder: 1 };
  const joint = await fitAutoregression(host, inputSignals(host, data, scaling, { withOne: true }), shape, checkpoint);
  const separate = await fitSeparately(host, excerpt(inputSignals(host, data, scaling), pieces), depth, checkpoint);
  const root = host.matrix(inputs, inputs);
  choleskyWithRidge(host, root, joint.innovation, 0, GRAM_RIDGE);
  if (meanLogVariance(separate.innovations) < meanLogVariance(diagonalOf(root)) + JOINT_MODEL_GAIN)
    return whitenSeparately(host, separate);
  const inverse = await invertModel(host, joint, Array(depth).fill({ diagonal: host.vector(inputs) }), checkpoint);
  const apply = mapsOnHost(host, depth * inputs);
  return (input, output) => apply(inverse, input, output);
}
