// The distance between windows is |P(x - x')|. Most plants bend along a few directions only, such as a valve's opening or
// a pendulum's angle, and those are the directions in which a fit's gradient varies. Xia, Tong, Li and Zhu, "An adaptive
// estimation of dimension reduction space", Journal of the Royal Statistical Society B 64 (2002), 363-410.
import { type Dense, type Host, rowOf } from '../../backend/host.js';
import { cloneMatrix, diagonalOf } from '../../linalg/dense.js';
import { symmetricEigen } from '../../linalg/eigen.js';
import { KERNEL_METRIC } from '../../tuning.js';
import { project, type Regression } from './regression.js';
import type { Sample } from './sample.js';

/** Adds `weight` times the covariance of the rows. */
function addCovariance(host: Host, sum: Dense, rows: Dense, weight: number): void {
  const [centred, shares] = [cloneMatrix(host, rows), host.vector(rows.rows).fill(1 / rows.rows)];
  const mean = host.vector(rows.columns);
  host.multiplyVector(mean, rows, shares, { transpose: true });
  host.transfer(centred, { ...rows, data: mean, stride: 0 }, { scale: -1, accumulate: true });
  host.multiply(sum, centred, centred, { transposeA: true, scale: weight / rows.rows, accumulate: true });
}

function covarianceOf(host: Host, sample: Sample, projection: Dense): Dense {
  const covariance = host.matrix(projection.rows, projection.rows);
  addCovariance(host, covariance, project(host, sample, projection), 1);
  return covariance;
}

function product(host: Host, a: Dense, b: Dense): Dense {
  const result = host.matrix(a.rows, b.columns);
  host.multiply(result, a, b);
  return result;
}

/** Scales P in place, so that the windows lie at a root mean square distance of 1 from their mean. */
export function normalised(host: Host, sample: Sample, projection: Dense): Dense {
  const variance = diagonalOf(covarianceOf(host, sample, projection)).reduce((a, b) => a + b);
  host.transfer(projection, projection, { scale: 1 / Math.sqrt(variance || 1) });
  return projection;
}

/** By z, with a row for each window. */
function gradientsOf(host: Host, { points, gaussians, centres, heights }: Regression, output: number): Dense {
  const [weighed, values] = [cloneMatrix(host, centres), host.vector(points.rows)];
  for (const [j, height] of rowOf(heights, output).entries())
    host.setScaled(rowOf(weighed, j), height, rowOf(weighed, j));
  const gradients = product(host, gaussians, weighed);
  host.multiplyVector(values, gaussians, rowOf(heights, output));
  for (let i = 0; i < points.rows * points.columns; i++)
    gradients.data[i] -= values[Math.floor(i / points.columns)] * points.data[i];
  return gradients;
}

/** The P whose P'P is the covariance of the fit's gradients, less the directions in which the windows barely differ. */
export function adaptedProjection(host: Host, sample: Sample, projection: Dense, fit: Regression): Dense {
  const covariance = host.matrix(projection.rows, projection.rows);
  for (const [output, variance] of fit.variances.entries())
    addCovariance(host, covariance, gradientsOf(host, fit, output), 1 / variance);
  const { values, vectors: root } = symmetricEigen(host, covariance);
  for (const [i, value] of values.entries())
    host.setScaled(rowOf(root, i), Math.sqrt(Math.max(0, value)), rowOf(root, i));
  const whole = product(host, root, projection);
  const { values: variances, vectors: axes } = symmetricEigen(host, covarianceOf(host, sample, whole));
  const rows = variances.filter((variance) => variance >= KERNEL_METRIC.leastVariance * variances[0]).length;
  return normalised(host, sample, product(host, { ...axes, rows }, whole));
}
