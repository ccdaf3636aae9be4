import type { Checkpoint } from '../backend/backend.js';
import { asRow, copyTransposed, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { addToDiagonal, choleskyWithRidge, range, withScratch } from '../linalg/dense.js';
import type { Scaling } from '../problem/scaling.js';
import { type CovarianceModel, RIDGE } from './covariance-model.js';
import { sampledGram } from './sampled-gram.js';
import { shrinkInputs } from './shrinkage.js';

/** Eliminates the last channel of each stage, a constant, in place. Returns the lower triangle of the covariance. */
function centre(host: Host, moments: Dense, width: number, means: Float64Array): Dense {
  const size = means.length;
  const source = (i: number): number => i + Math.floor(i / width);
  const constant = rowOf(moments, width);
  for (let i = 0; i < size; i++) means[i] = constant[source(i)] / Math.sqrt(constant[width]);
  const gram = submatrix(moments, 0, 0, size, size);
  for (let i = 0; i < size; i += width) {
    for (let j = 0; j <= i; j += width) {
      host.transfer(submatrix(gram, i, j, width, width), submatrix(moments, source(i), source(j), width, width));
    }
  }
  host.multiply(gram, asRow(means), asRow(means), { transposeA: true, scale: -1, accumulate: true });
  return gram;
}

/**
 * Takes the increments out of the regressors. They repeat what the inputs say, and their rows are often unweighted, so
 * coefficients on them would only bring cancellation into the preconditioner.
 */
function dropIncrements(
  { data, rows, stride }: Dense,
  { first: { deltaU: increments, y: inputs }, width }: Scaling,
  order: number,
): void {
  for (let k = 0; increments !== undefined && k < order; k++) {
    for (let i = k * width + increments; i < k * width + increments + inputs; i++) {
      data.fill(0, i * stride, i * stride + i);
      for (let j = i; j < rows; j++) data[j * stride + i] = j === i ? 1 : 0;
    }
  }
}

/**
 * Least squares over all experiments, from signals with a unit mean square that end in a channel of ones. Where the
 * trajectory has no such channel it serves as an intercept, which halves the iterations on data with a mean.
 */
export function fitAutoregression(
  host: Host,
  signals: Signals,
  scaling: Scaling,
  order: number,
  checkpoint: Checkpoint,
): Promise<CovarianceModel> {
  const {
    width,
    depth: stages,
    recorded,
    first: { y: inputs },
  } = scaling;
  const memory = order * width;
  const start = host.matrix(memory, memory);
  const innovation = host.matrix(width, width);
  const predictor = host.matrix(width, memory);
  const transposedLags = range(order).map(() => host.matrix(width, width));
  const means = host.vector(memory + width);
  return withScratch(host, async (scratch) => {
    const { moments, samples } = await sampledGram(scratch, signals, recorded, order + 1, checkpoint);
    const gram = signals.channels > width ? centre(host, moments, width, means) : moments;
    host.transfer(start, submatrix(gram, 0, 0, memory, memory));
    dropIncrements(gram, scaling, order);
    const factor = scratch.matrix(gram.rows, gram.rows);
    const ridge = choleskyWithRidge(host, factor, gram, RIDGE, RIDGE);
    await checkpoint();
    shrinkInputs(scratch, factor, memory, inputs, samples);
    addToDiagonal(start, ridge);
    host.transfer(predictor, submatrix(factor, memory, 0, width, memory));
    host.solveRows(submatrix(factor, 0, 0, memory, memory), predictor, true);
    await checkpoint();
    const root = submatrix(factor, memory, memory, width, width);
    host.multiply(innovation, root, root, { transposeB: true, lowerB: true });
    transposedLags.forEach((lag, i) => {
      copyTransposed(lag, submatrix(predictor, 0, i * width, width, width));
    });
    const [startMean, intercept] = [means.subarray(0, memory), means.subarray(memory)];
    host.multiplyVector(intercept, predictor, startMean, { scale: -1, accumulate: true });
    return {
      order,
      width,
      stages,
      start,
      innovation,
      predictor,
      transposedLags,
      ridge,
      mean: { start: startMean, intercept },
    };
  });
}
