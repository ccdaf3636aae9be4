import type { Precision } from '../backend/backend.js';
import { type Host, submatrix } from '../backend/host.js';
import { type CovarianceModel, gramOfRows, varianceFloor } from '../data/covariance-model.js';
import { addToDiagonal, cloneMatrix, diagonalOf } from '../linalg/dense.js';
import type { Block } from '../linalg/linear-map.js';
import type { Program } from '../problem/program.js';

/** The proximal terms and penalties that make the dual system solvable in a given precision. None biases the answer. */
export interface Regularisation {
  /** s: the weight on z, at least `l2`. */
  readonly proximal: number;
  /** By row: the weight that holds the trajectory where W does not. */
  readonly damping: Float64Array;
  readonly fixedPenalty: number;
  /** The cost's own stiffness, of which the penalty on a bound is a multiple. */
  readonly stiffness: number;
  /** How far the preconditioner's recursion must have settled before its blocks are reused. */
  readonly settled: number;
}

/**
 * s over the largest weight. The system's least eigenvalue is about this, and its root must stay well above the
 * precision's rounding. Penalised rows that depend on each other lower that eigenvalue by PENALTY_RATIO.
 */
const PROXIMAL_SHARE = {
  float32: { independent: 2e-8, dependent: 1e-7 },
  float64: { independent: 1e-12, dependent: 1e-9 },
};
export const PENALTY_RATIO = 1e4;
/** With bounds the model chooses their sides, and must be the more exact for it. */
const SETTLED = { free: 1e-2, bounded: 1e-5 };
/** The largest entry of D. */
const LARGEST_NOISE = 1e5;
const PREDICTION_NOISE = 1e2;
/** The least eigenvalue of a full block, over its diagonal, that the precision can hold in the block's inverse. */
const BLOCK_CONDITION = { float32: 1e-4, float64: 1e-7 };

/** The least variance that a row of the initial condition has given the others; zero where one is determined by them. */
export function initialRowVariance(host: Host, model: CovarianceModel, { scaling }: Program): number {
  const {
    first: { y: inputs, one: constant },
    recorded,
    past,
    width,
  } = scaling;
  const rows: number[] = [];
  for (let k = 0; k < Math.max(1, past); k++) {
    for (let c = past > 0 ? 0 : inputs; c < recorded; c++) rows.push(k * width + c);
    if (k === 0 && constant !== undefined) rows.push(constant);
  }
  const scratch = host.scope();
  const factor = gramOfRows(scratch, model, rows);
  const { rank } = host.pivotedCholesky(factor, varianceFloor(model, scaling));
  const least = rank < rows.length ? 0 : Math.min(...diagonalOf(submatrix(factor, 0, 0, rank, rank))) ** 2;
  scratch.dispose();
  return least;
}

/**
 * What an unweighted row is damped by. The more, the less the factorisation cancels; but it must stay well below every
 * true weight, or the proximal steps crawl.
 */
function leastWeight({ stages, trackingWeight }: Program, share: number, proximal: number): number {
  let lightest = Infinity;
  for (const { diagonal } of new Set(stages))
    for (const weight of diagonal) if (weight > 0) lightest = Math.min(lightest, weight);
  // A prediction weighs no row, so its damping has nothing to stay below but the term on z.
  if (trackingWeight === 0) return proximal / PREDICTION_NOISE;
  const base = share * trackingWeight;
  return Math.max(base, proximal / LARGEST_NOISE, Math.min(1e-3 * lightest, 100 * base * (base / proximal)));
}

function stageDamping(host: Host, { diagonal, full }: Block, least: number, precision: Precision): Float64Array {
  const damping = diagonal.map((weight) => Math.max(0, least - weight));
  if (!full) return damping;
  const margin = diagonal.map((weight) => BLOCK_CONDITION[precision] * weight);
  const scratch = host.scope();
  const block = cloneMatrix(scratch, full);
  addToDiagonal(
    block,
    damping.map((added, c) => added - margin[c]),
  );
  const wellConditioned = host.cholesky(block);
  scratch.dispose();
  return wellConditioned ? damping : damping.map((added, c) => added + margin[c]);
}

export function chooseRegularisation(
  host: Host,
  program: Program,
  precision: Precision,
  initialVariance: number,
  bounded: boolean,
): Regularisation {
  const { trackingWeight, slackWeight, l2, stages, scaling } = program;
  const dependent = initialVariance === 0;
  // The data's own rounding opens false directions, which the proximal term must keep shut.
  const share = Math.max(
    PROXIMAL_SHARE[precision][dependent || bounded ? 'dependent' : 'independent'],
    1e9 * scaling.rounding ** 2,
  );
  const weight = Math.max(trackingWeight, slackWeight / PENALTY_RATIO) || l2 || 1;
  const proximal = Math.max(l2, share * weight);
  const least = leastWeight(program, share, proximal);
  const damping = host.vector(scaling.rows);
  stages.forEach((stage, k) => {
    const at = k * scaling.width;
    if (stage === stages[k - 1]) damping.copyWithin(at, at - scaling.width, at);
    else damping.set(stageDamping(host, stage, least, precision), at);
  });
  // The fixed row of ones pins all the others, so firm damping there biases nothing.
  for (let k = 1; scaling.first.one !== undefined && k < scaling.depth; k++) {
    damping[k * scaling.width + scaling.first.one] = Math.max(least, trackingWeight / PENALTY_RATIO);
  }
  const fixedPenalty = dependent
    ? (proximal * PENALTY_RATIO) / share
    : Math.max((1e10 * proximal) / initialVariance, 1e10 * weight);
  return {
    proximal,
    damping,
    fixedPenalty,
    stiffness: trackingWeight + proximal,
    settled: SETTLED[bounded ? 'bounded' : 'free'],
  };
}
