// `offsetFree` on the Hankel routes. H gains the columns C, one for each recorded channel, that hold it at a constant.
// Their weights cost nothing, so the solver gives them a proximal term alone, and large columns make that term light.
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { addToDiagonal, range, withScratch } from '../../linalg/dense.js';
import type { Shape } from '../../problem/channels.js';
import { CONSTANT_COLUMN } from '../../tuning.js';
import { fitAutoregression, type ModelShape } from '../autoregression.js';
import type { CovarianceModel } from '../covariance-model.js';
import { laggedGram } from '../gram.js';
import { increments } from '../windows.js';

/** One stage of C, which is the same in every stage. */
export function constantColumns(host: Host, { channels, width, recorded }: Shape): Dense {
  const stage = host.matrix(width, recorded);
  addToDiagonal({ ...stage, rows: recorded }, CONSTANT_COLUMN);
  for (const [c, { sources }] of channels.entries()) {
    for (const { channel, coefficient } of sources) rowOf(stage, c)[channel] += coefficient * CONSTANT_COLUMN;
  }
  return stage;
}

/** Adds CC' to the Gram matrix of some stages. */
export function addConstants(host: Host, gram: Dense, shape: Shape): void {
  const { width } = shape;
  const scratch = host.scope();
  const [stage, block] = [constantColumns(scratch, shape), scratch.matrix(width, width)];
  host.multiply(block, stage, stage, { transposeB: true });
  for (let i = 0; i < gram.rows; i += width) {
    for (let j = 0; j < gram.rows; j += width)
      host.transfer(submatrix(gram, i, j, width, width), block, { accumulate: true });
  }
  scratch.dispose();
}

/** From a predictor of increments to one of levels. A derived channel is predicted as the sum of its sources. */
function integrate(
  host: Host,
  { predictor: ofIncrements, order }: CovarianceModel,
  { channels, width, recorded }: Shape,
): Dense {
  const predictor = host.matrix(width, (order + 1) * width);
  const from = { ...ofIncrements, rows: recorded };
  host.transfer(submatrix(predictor, 0, width, recorded, order * width), from);
  host.transfer(submatrix(predictor, 0, 0, recorded, order * width), from, { scale: -1, accumulate: true });
  addToDiagonal(submatrix(predictor, 0, order * width, recorded, recorded), 1);
  for (const [c, { sources }] of channels.entries()) {
    for (const { channel, lag, coefficient } of sources) {
      if (lag === 0) host.addScaled(rowOf(predictor, c), coefficient, rowOf(predictor, channel));
      else rowOf(predictor, c)[order * width + channel] += coefficient;
    }
  }
  return predictor;
}

/** A model of HH' + CC': an autoregression on the increments, which carries any constant on, from a start that is wide. */
export async function fitIntegratedModel(
  host: Host,
  signals: Signals,
  shape: Shape,
  modelShape: ModelShape,
  checkpoint: Checkpoint,
): Promise<CovarianceModel> {
  const { width, depth, past } = shape;
  const shorter = { ...modelShape, depth: depth - 1, leastOrder: past - 1 };
  const model = await fitAutoregression(host, increments(host, signals), shorter, checkpoint);
  const order = model.order + 1;
  const start = host.matrix(order * width, order * width);
  await withScratch(host, async (scratch) =>
    host.transfer(start, await laggedGram(scratch, signals, order, checkpoint)),
  );
  addToDiagonal(start, model.ridge);
  addConstants(host, start, shape);
  const predictor = integrate(host, model, shape);
  const transposedLags = range(order).map((i) => {
    const lag = host.matrix(width, width);
    host.transpose(lag, submatrix(predictor, 0, i * width, width, width));
    return lag;
  });
  return { ...model, order, stages: depth, start, predictor, transposedLags, mean: undefined };
}
