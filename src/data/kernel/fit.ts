import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { cloneMatrix, largestMagnitude, withScratch } from '../../linalg/dense.js';
import { initialStages, type Shape } from '../../problem/channels.js';
import { KERNEL_CENTRES, KERNEL_PAST, KERNEL_WINDOWS } from '../../tuning.js';
import { countWindows } from '../signals.js';
import { regionOf } from './coverage.js';
import { halfSquares, type KernelModel, type KernelTerm } from './model.js';
import { AffineFit, readSample } from './sample.js';
import { bestPlainCandidate, longestReach, regressWith, searchKernel } from './search.js';

/** A recursion's coefficients as an affine map of the window. */
function affineMapOf(host: Host, coefficients: Dense, shape: Shape): Dense {
  const [order, { recorded }] = [initialStages(shape), shape];
  const linear = host.matrix(coefficients.rows, order * recorded + 1);
  for (let c = 0; c < linear.rows; c++) {
    const [from, to] = [rowOf(coefficients, c), rowOf(linear, c)];
    for (let e = 0; e < order * recorded; e++) to[e] = from[e + Math.floor(e / recorded)];
    to[order * recorded] = from[order * (recorded + 1) - 1];
  }
  return linear;
}

function noTerm(host: Host, { rows, columns }: Dense): KernelTerm {
  const [none, heights, correction] = [host.matrix(0, 0), host.matrix(rows, 0), host.matrix(rows, columns)];
  return { projection: none, centres: none, heights, correction, radius: 0, density: 0 };
}

function termWith(host: Host, scratch: Host, affine: AffineFit, projection: Dense, linear: Dense): KernelTerm {
  const { points, gaussians, centres, heights, evidence } = regressWith(scratch, affine, projection);
  if (evidence === 0) return noTerm(host, linear);
  const { regressors, targets } = affine.sample;
  const [left, correction] = [cloneMatrix(scratch, targets), host.matrix(linear.rows, linear.columns)];
  host.multiply(left, linear, regressors, { scale: -1, accumulate: true });
  host.multiply(left, heights, gaussians, { transposeB: true, scale: -1, accumulate: true });
  affine.regress(scratch, left, correction);
  for (let c = 0; c < heights.rows; c++) if (host.largest(rowOf(heights, c)) === 0) rowOf(correction, c).fill(0);
  const densities = scratch.vector(gaussians.rows);
  host.multiplyVector(densities, gaussians, scratch.vector(centres.rows).fill(1));
  return {
    projection: cloneMatrix(host, projection),
    centres: cloneMatrix(host, centres),
    heights: cloneMatrix(host, heights),
    correction,
    radius: Math.sqrt(2 * largestMagnitude(halfSquares(points))),
    density: densities.reduce((a, b) => Math.min(a, b)),
  };
}

/** `signals` are the `recordedSignals`, and `coefficients` those of their affine recursion without feedthrough. */
export function fitKernelModel(
  host: Host,
  signals: Signals,
  shape: Shape,
  coefficients: Dense,
  checkpoint: Checkpoint,
): Promise<KernelModel> {
  const [order, linear] = [initialStages(shape), affineMapOf(host, coefficients, shape)];
  return withScratch(host, async (scratch) => {
    const fitTo = (windows: number): AffineFit =>
      new AffineFit(scratch, readSample(scratch, signals, shape, order, windows));
    const searched = fitTo(KERNEL_WINDOWS.search);
    const projection = await searchKernel(scratch, searched, shape.recorded, checkpoint);
    const isAll = searched.sample.targets.columns === countWindows(signals.lengths, order + 1);
    const term =
      projection && termWith(host, scratch, isAll ? searched : fitTo(KERNEL_WINDOWS.fit), projection, linear);
    return { order, linear, ...(term ?? noTerm(host, linear)), region: regionOf(host, signals, shape) };
  });
}

/** Whether Gaussians explain more of the record than chance would. It takes a small part of a fit's time. */
export function bends(
  host: Host,
  signals: Signals,
  shape: Shape,
  order: number,
  checkpoint: Checkpoint,
): Promise<boolean> {
  return withScratch(host, async (scratch) => {
    const affine = new AffineFit(scratch, readSample(scratch, signals, shape, order, KERNEL_WINDOWS.search));
    return (
      (await bestPlainCandidate(scratch, affine, shape.recorded, checkpoint, KERNEL_CENTRES.first)).fit.evidence > 0
    );
  });
}

/**
 * The past for a plant that bends, given that of its affine fit. What that fit misses hides from it what older samples
 * tell, so its own choice may be too short.
 */
export function pastForKernel({ lengths }: Signals, { recorded }: Shape, past: number): number {
  let longer = Math.min(KERNEL_PAST.least, longestReach(recorded));
  while (longer > past && countWindows(lengths, longer + 1) < KERNEL_PAST.windowsACoefficient * longer * recorded)
    longer--;
  return Math.max(past, longer);
}
