// The vector autoregression whose covariance stands in for HH' in the preconditioner.
import { type Checkpoint, type Offload, PRECISE_ERROR } from '../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { addToDiagonal, choleskyWithRidge, diagonalOf, range, withScratch } from '../linalg/dense.js';
import {
  GRAM_RIDGE,
  LAG_SEARCH,
  MODEL_SAMPLES,
  MOST_REGRESSORS,
  ORDER_GAIN,
  PROXIMAL_SHARE,
  REGRESSOR_PRICE,
  SHORTER_ORDER_LOSS,
} from '../tuning.js';
import type { CovarianceModel } from './covariance-model.js';
import { sampledGram } from './sampled-gram.js';
import { countWindows } from './signals.js';

export interface ModelShape {
  readonly width: number;
  readonly depth: number;
  /** The leading channels that are recorded, and the leading ones of those that drive the plant. */
  readonly recorded: number;
  readonly inputs: number;
  /** The channels that are combinations of recorded ones. */
  readonly derived: readonly number[];
  /** The order that an exact plant needs. Noise can hide what its last lags add. */
  readonly leastOrder: number;
  /** An order known to be enough. */
  readonly mostOrder?: number;
}

/** The highest order that the samples support and a factorisation can afford. */
export function highestOrder({ width, depth, leastOrder, mostOrder = depth }: ModelShape, windows: number): number {
  const affordable = Math.min(mostOrder, depth / 2, MOST_REGRESSORS / width, windows / (MODEL_SAMPLES * width));
  return Math.min(depth - 1, Math.max(leastOrder, Math.floor(affordable)));
}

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
 * The lowest order that is nearly as good as any, by Akaike's criterion plus a price for its work. The logarithm of the
 * innovations' determinant measures how far the model's covariance is from the data's, which is what costs iterations.
 */
function chooseOrder(host: Host, gram: Dense, { width, recorded, leastOrder }: ModelShape, samples: number): number {
  const stages = gram.rows / width;
  if (stages - 1 <= Math.min(1, leastOrder)) return stages - 1;
  const [lags, factor] = [0, 1].map(() => host.matrix(stages * recorded, stages * recorded));
  for (let i = 0; i < stages; i++) {
    for (let j = 0; j <= i; j++) {
      host.transfer(
        submatrix(lags, i * recorded, j * recorded, recorded, recorded),
        submatrix(gram, i * width, j * width, recorded, recorded),
      );
    }
  }
  // Variances below D play no part in the system, and D is seldom smaller than this.
  choleskyWithRidge(host, factor, lags, PROXIMAL_SHARE.float32, GRAM_RIDGE);
  const pivots = diagonalOf(factor);
  const variancesAt = (order: number): Float64Array =>
    pivots.subarray(order * recorded, (order + 1) * recorded).map((pivot) => pivot ** 2);
  const needed = variancesAt(leastOrder);
  // The criterion is a mean over the channels, which would let one of them lose a long delay.
  const serves = (order: number): boolean =>
    variancesAt(order).every((variance, c) => variance <= SHORTER_ORDER_LOSS * (needed[c] - PROXIMAL_SHARE.float32));
  const criteria = range(stages).map((order) => {
    if (order < leastOrder && !(order > 0 && serves(order))) return Infinity;
    const logarithms = variancesAt(order).reduce((sum, variance) => sum + Math.log(variance), 0);
    const akaike = logarithms / recorded + (2 * order * recorded) / (samples - order * recorded);
    return akaike + REGRESSOR_PRICE * order * width;
  });
  const best = Math.min(...criteria.slice(leastOrder));
  const enough = criteria.findIndex((criterion, order) => order >= leastOrder && criterion <= best + ORDER_GAIN);
  if (enough > leastOrder) return enough;
  // Below the least order, each lag that is left out costs many more iterations.
  const shorter = criteria.slice(0, leastOrder + 1);
  return shorter.reduce((chosen, criterion, order) => (criterion < shorter[chosen] ? order : chosen), leastOrder);
}

interface Lags {
  /** The lower triangle of the covariance of at least `order + 1` stages, and their means. */
  readonly lags: Dense;
  readonly lagMeans: Float64Array;
  readonly order: number;
}

/** Looks at ever more lags, for as long as the order that the data asks for is near the highest seen. */
async function measureLags(
  host: Host,
  signals: Signals,
  shape: ModelShape,
  checkpoint: Checkpoint,
  offload?: Offload,
): Promise<Lags> {
  const { width, depth, recorded, leastOrder } = shape;
  const highest = highestOrder(shape, countWindows(signals.lengths, depth));
  for (
    let seen = Math.min(highest, LAG_SEARCH.first * leastOrder);
    ;
    seen = Math.min(highest, LAG_SEARCH.growth * seen)
  ) {
    const scope = host.scope();
    const { moments, samples } = await sampledGram(scope, signals, recorded, seen + 1, checkpoint, offload);
    const lagMeans = scope.vector((seen + 1) * width);
    const lags = signals.channels > width ? centre(host, moments, width, lagMeans) : moments;
    const order = await withScratch(host, (work) => chooseOrder(work, lags, shape, samples));
    if (seen === highest || order <= Math.max(leastOrder, LAG_SEARCH.used * seen)) return { lags, lagMeans, order };
    scope.dispose();
  }
}

/**
 * Takes the derived channels out of the regressors. They repeat what the others say, and their rows are often
 * unweighted, so coefficients on them would only bring cancellation into the preconditioner.
 */
function dropDerived({ data, rows, stride }: Dense, { derived, width }: ModelShape, order: number): void {
  for (const i of range(order).flatMap((k) => derived.map((channel) => k * width + channel))) {
    data.fill(0, i * stride, i * stride + i);
    for (let j = i; j < rows; j++) data[j * stride + i] = j === i ? 1 : 0;
  }
}

/**
 * The shape for data that obeys a recursion, where only coloured inputs call for more than the least order. `inputs` are
 * their signals and a channel of ones.
 */
export async function shapeForExactData(
  host: Host,
  inputs: Signals,
  shape: ModelShape,
  checkpoint: Checkpoint,
): Promise<ModelShape> {
  const mostOrder = highestOrder(shape, countWindows(inputs.lengths, shape.depth));
  if (mostOrder <= shape.leastOrder) return shape;
  const alone = { ...shape, width: shape.inputs, recorded: shape.inputs, derived: [], mostOrder };
  const { order } = await withScratch(host, (scratch) => fitAutoregression(scratch, inputs, alone, checkpoint));
  return { ...shape, mostOrder: order };
}

/**
 * Least squares over all experiments, from signals with a unit mean square that end in a channel of ones. Where the
 * trajectory has no such channel it serves as an intercept, which halves the iterations on data with a mean.
 */
export function fitAutoregression(
  host: Host,
  signals: Signals,
  shape: ModelShape,
  checkpoint: Checkpoint,
  offload?: Offload,
): Promise<CovarianceModel> {
  const { width, depth: stages, recorded } = shape;
  return withScratch(host, async (scratch) => {
    const { lags, lagMeans, order } = await measureLags(scratch, signals, shape, checkpoint, offload);
    const [memory, window] = [order * width, Math.min(lags.rows, Math.max(order, shape.leastOrder) * width)];
    const [startMean, intercept] = [host.vector(window), host.vector(width)];
    startMean.set(lagMeans.subarray(0, window));
    intercept.set(lagMeans.subarray(memory, memory + width));
    const gram = submatrix(lags, 0, 0, memory + width, memory + width);
    const [start, innovation, predictor] = [
      host.matrix(window, window),
      host.matrix(width, width),
      host.matrix(width, memory),
    ];
    host.transfer(start, submatrix(lags, 0, 0, window, window));
    dropDerived(gram, shape, order);
    const factor = scratch.matrix(gram.rows, gram.rows);
    const ridge = choleskyWithRidge(host, factor, gram, offload ? PRECISE_ERROR : GRAM_RIDGE, GRAM_RIDGE);
    await checkpoint();
    addToDiagonal(start, ridge);
    host.transfer(predictor, submatrix(factor, memory, 0, width, memory));
    host.solveRows(submatrix(factor, 0, 0, memory, memory), predictor, true);
    await checkpoint();
    const root = submatrix(factor, memory, memory, width, width);
    host.multiply(innovation, root, root, { transposeB: true, lowerB: true });
    const transposedLags = range(order).map((i) => {
      const lag = host.matrix(width, width);
      host.transpose(lag, submatrix(predictor, 0, i * width, width, width));
      return lag;
    });
    const variances = diagonalOf(root)
      .subarray(0, recorded)
      .map((pivot, c) => pivot ** 2 / (1 + host.dot(rowOf(predictor, c), rowOf(predictor, c))));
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
      leastVariance: Math.max(0, Math.min(...variances) - 2 * ridge),
      mean: { start: startMean, intercept },
    };
  });
}
