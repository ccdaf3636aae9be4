// Gaussian process regression with an affine mean, on a subset of regressors, and with each output's ridge chosen by its
// marginal likelihood. Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), sections 2.7, 5.4 and 8.3.1.
import { type Dense, type Host, rowOf } from '../../backend/host.js';
import { addToDiagonal, diagonalOf, range, selectRows } from '../../linalg/dense.js';
import { KERNEL_CENTRES, KERNEL_EVIDENCE, KERNEL_RIDGES, WEAKEST_DIRECTION } from '../../tuning.js';
import { halfSquares } from './model.js';
import { type AffineFit, independentRows, newestEntries, type Sample } from './sample.js';

export interface Regression {
  /** These have a row for each window: its z, and its Gaussians. */
  readonly points: Dense;
  readonly gaussians: Dense;
  readonly centres: Dense;
  /** A row for each output, which is zero where the Gaussians explain no more than chance would. */
  readonly heights: Dense;
  /** By output, the variance of what is left. */
  readonly variances: Float64Array;
  /** Twice the log likelihood ratio over the affine fit, summed over the outputs that have a term. */
  readonly evidence: number;
}

export function project(host: Host, sample: Sample, projection: Dense): Dense {
  const entries = newestEntries(sample, projection.columns);
  const points = host.matrix(entries.columns, projection.rows);
  host.multiply(points, entries, projection, { transposeA: true, transposeB: true });
  return points;
}

/** Each is the point farthest from those before it (Gonzalez, 1985), so that rarely visited regions get their share. */
export function spreadOut({ data, rows, columns }: Dense, most: number): number[] {
  const [taken, gaps] = [[0], new Float64Array(rows).fill(Infinity)];
  for (let last = 0; taken.length < most; taken.push(last)) {
    const from = last * columns;
    let widest = 0;
    for (let t = 0, at = 0; t < rows; t++) {
      let square = 0;
      for (let i = from; i < from + columns; i++, at++) square += (data[at] - data[i]) * (data[at] - data[i]);
      if (square < gaps[t]) gaps[t] = square;
      if (gaps[t] <= widest) continue;
      widest = gaps[t];
      last = t;
    }
    if (widest === 0) break;
  }
  return taken;
}

function gaussiansOf(host: Host, points: Dense, centres: Dense): Dense {
  const gaussians = host.matrix(points.rows, centres.rows);
  host.multiply(gaussians, points, centres, { transposeB: true });
  const [{ data }, ofPoints, ofCentres] = [gaussians, halfSquares(points), halfSquares(centres)];
  for (let t = 0, at = 0; t < ofPoints.length; t++)
    for (let j = 0; j < ofCentres.length; j++, at++) data[at] = Math.exp(data[at] - ofPoints[t] - ofCentres[j]);
  return gaussians;
}

/** `features` has a row for each weight, and none of what the affine fit explains. */
function ridgeRegression(
  host: Host,
  features: Dense,
  { residuals, freedom }: AffineFit,
): Pick<Regression, 'variances' | 'evidence'> & { weights: Dense } {
  const [size, outputs, count] = [features.rows, residuals.rows, residuals.columns];
  const [gram, factor] = [host.matrix(size, size), host.matrix(size, size)];
  const [moments, solved, weights] = range(3).map(() => host.matrix(outputs, size));
  host.multiply(gram, features, features, { transposeB: true, symmetric: true });
  host.multiply(moments, residuals, features, { transposeB: true });
  // What is left of an output that obeys the affine fit is rounding, and no evidence of anything.
  const squares = range(outputs).map(
    (c) => host.dot(rowOf(residuals, c), rowOf(residuals, c)) + count * WEAKEST_DIRECTION ** 2,
  );
  const variances = Float64Array.from(squares, (square) => square / Math.max(1, freedom));
  const evidences = new Float64Array(outputs);
  const needed = Math.max(KERNEL_EVIDENCE.least, KERNEL_EVIDENCE.aWindow * count);
  for (const share of KERNEL_RIDGES) {
    factor.data.set(gram.data);
    addToDiagonal(factor, share * count);
    if (!host.cholesky(factor)) continue;
    const complexity = diagonalOf(factor).reduce((sum, pivot) => sum + Math.log(pivot ** 2 / (share * count)), 0);
    solved.data.set(moments.data);
    host.solveRows(factor, solved);
    const left = squares.map((square, c) =>
      Math.max(square - host.dot(rowOf(solved, c), rowOf(solved, c)), Number.EPSILON * square),
    );
    host.solveRows(factor, solved, true);
    for (let c = 0; c < outputs; c++) {
      const evidence = freedom * Math.log(squares[c] / left[c]) - complexity;
      if (!(evidence > Math.max(needed, evidences[c]))) continue;
      evidences[c] = evidence;
      variances[c] = left[c] / freedom;
      rowOf(weights, c).set(rowOf(solved, c));
    }
  }
  return { weights, variances, evidence: evidences.reduce((a, b) => a + b) };
}

/** `spread` are the windows that may serve as centres. */
export function regressOnGaussians(
  host: Host,
  affine: AffineFit,
  points: Dense,
  spread: readonly number[],
): Regression {
  const all = selectRows(host, points, spread);
  const { rows, whitening } = independentRows(host, gaussiansOf(host, all, all), KERNEL_CENTRES.leastNovelty);
  const centres = selectRows(host, all, rows);
  const gaussians = gaussiansOf(host, points, centres);
  // In these features the kernel's own norm is the plain one.
  const [heights, scratch] = [host.matrix(affine.residuals.rows, centres.rows), host.scope()];
  const [whitened, features] = [scratch.matrix(points.rows, centres.rows), scratch.matrix(centres.rows, points.rows)];
  host.multiply(whitened, gaussians, whitening, { transposeB: true, lowerB: true });
  host.transpose(features, whitened);
  affine.remove(scratch, features);
  const { weights, variances, evidence } = ridgeRegression(scratch, features, affine);
  host.multiply(heights, weights, whitening);
  scratch.dispose();
  return { points, gaussians, centres, heights, variances, evidence };
}
