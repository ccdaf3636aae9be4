// The choice of the kernel term's lags, distance and width, each by the marginal likelihood.
import type { Checkpoint } from '../../backend/backend.js';
import type { Dense, Host } from '../../backend/host.js';
import { identity } from '../../linalg/dense.js';
import { KERNEL_CENTRES, KERNEL_EVIDENCE, KERNEL_METRIC, KERNEL_REACH, KERNEL_WIDTHS } from '../../tuning.js';
import { adaptedProjection, normalised } from './metric.js';
import { project, type Regression, regressOnGaussians, spreadOut } from './regression.js';
import type { AffineFit } from './sample.js';

interface Candidate {
  /** P for a width of 1. */
  readonly unit: Dense;
  readonly width: number;
  /** The windows that are its centres. */
  readonly spread: readonly number[];
  readonly fit: Regression;
}

/** The most samples that the Gaussians read. */
export function longestReach(recorded: number): number {
  return Math.max(1, Math.floor(KERNEL_REACH / recorded));
}

export function regressWith(host: Host, affine: AffineFit, projection: Dense, spread?: readonly number[]): Regression {
  const points = project(host, affine.sample, projection);
  return regressOnGaussians(host, affine, points, spread ?? spreadOut(points, KERNEL_CENTRES.most));
}

function widened(host: Host, unit: Dense, width: number): Dense {
  const projection = host.matrix(unit.rows, unit.columns);
  host.transfer(projection, unit, { scale: 1 / width });
  return projection;
}

function candidateOf(host: Host, affine: AffineFit, unit: Dense, width: number, centres: number): Candidate {
  const spread = spreadOut(project(host, affine.sample, unit), centres);
  return { unit, width, spread, fit: regressWith(host, affine, widened(host, unit, width), spread) };
}

/** Of those with the plain distance over the newest 1, 2, 4, ... samples. */
export async function bestPlainCandidate(
  host: Host,
  affine: AffineFit,
  recorded: number,
  checkpoint: Checkpoint,
  centres: number,
): Promise<Candidate> {
  const { sample } = affine;
  const longest = Math.min(longestReach(recorded), (sample.regressors.rows - 1) / recorded);
  const candidates: Candidate[] = [];
  for (let lags = 1; lags < 2 * longest; lags *= 2) {
    const unit = normalised(host, sample, identity(host, Math.min(lags, longest) * recorded));
    candidates.push(candidateOf(host, affine, unit, KERNEL_WIDTHS.first, centres));
    await checkpoint();
  }
  return candidates.reduce((a, b) => (b.fit.evidence > a.fit.evidence ? b : a));
}

/** Halves the width, or else doubles it, for as long as that helps. */
async function withBestWidth(
  host: Host,
  affine: AffineFit,
  start: Candidate,
  checkpoint: Checkpoint,
): Promise<Candidate> {
  const { least, most } = KERNEL_WIDTHS;
  let best = start;
  for (const factor of [1 / 2, 2]) {
    for (let width = factor * start.width; width >= least && width <= most; width *= factor) {
      await checkpoint();
      const fit = regressWith(host, affine, widened(host, start.unit, width), start.spread);
      if (fit.evidence <= best.fit.evidence) break;
      best = { ...start, width, fit };
    }
    if (best !== start) break;
  }
  return best;
}

/** P, or nothing where no candidate explains more than chance would. */
export async function searchKernel(
  host: Host,
  affine: AffineFit,
  recorded: number,
  checkpoint: Checkpoint,
): Promise<Dense | undefined> {
  const plain = await bestPlainCandidate(host, affine, recorded, checkpoint, KERNEL_CENTRES.most);
  let best = await withBestWidth(host, affine, plain, checkpoint);
  if (best.fit.evidence === 0) return undefined;
  for (let round = 0; round < KERNEL_METRIC.rounds; round++) {
    const unit = adaptedProjection(host, affine.sample, best.unit, best.fit);
    const next = await withBestWidth(
      host,
      affine,
      candidateOf(host, affine, unit, best.width, KERNEL_CENTRES.most),
      checkpoint,
    );
    const gain = next.fit.evidence - best.fit.evidence;
    if (gain > 0) best = next;
    if (gain < KERNEL_EVIDENCE.least) break;
  }
  return widened(host, best.unit, best.width);
}
