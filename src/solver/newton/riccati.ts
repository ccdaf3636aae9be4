// The backward Riccati recursion, on a state that is the last `order` samples: Rao, Wright and Rawlings, "Application of
// interior-point methods to model predictive control", Journal of Optimization Theory and Applications 99 (1998), 723-757.

import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, mirrorLower, sameValues } from '../../backend/host.js';
import { diagonalOf, factorHessian, withScratch } from '../../linalg/dense.js';
import { Settling } from '../../linalg/settling.js';
import { initialStages, type Shape } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import { CostToGo, type Gain } from './cost-to-go.js';
import { sharesOf } from './samples.js';

export interface Dynamics {
  /** Takes a window and the next inputs to the rest of that sample: its outputs and its one. */
  readonly transition: Dense;
  /** The first windows that are allowed, as combinations of its columns. Absent where all are. */
  readonly basis: Dense | undefined;
}

export interface RiccatiFactor {
  /** By stage, from the first after the window. */
  readonly gains: readonly Gain[];
  /** The Cholesky factor of the cost to go from the first window, in the coordinates of the basis. */
  readonly start: Dense;
}

/** The multiply-adds of a factorisation in which no stage settles. */
export function riccatiCost(shape: Shape): number {
  const { depth, recorded } = shape;
  const window = initialStages(shape) * recorded;
  return (depth - initialStages(shape)) * recorded * window * (window + recorded);
}

/** Adds stage k's weights to the lower triangle of a Hessian in the samples from entry `origin` on. */
function addStageCost(
  { data, stride }: Dense,
  { stages, scaling }: Program,
  added: Float64Array,
  k: number,
  origin: number,
): void {
  const { width } = scaling;
  const { diagonal, full } = stages[k];
  const shares = scaling.channels.map((_, c) => sharesOf(scaling, k, c));
  for (let i = 0; i < width; i++) {
    for (let j = full ? 0 : i; j <= (full ? width - 1 : i); j++) {
      const weight = i === j ? diagonal[i] + added[k * width + i] : (full?.data[i * full.stride + j] ?? 0);
      if (weight === 0) continue;
      for (const a of shares[i]) {
        for (const b of shares[j]) {
          if (a.entry >= b.entry)
            data[(a.entry - origin) * stride + b.entry - origin] += weight * a.coefficient * b.coefficient;
        }
      }
    }
  }
}

function factoriseStart(host: Host, scratch: Host, hessian: Dense, basis: Dense | undefined): Dense {
  let reduced = hessian;
  if (basis) {
    const weighted = scratch.matrix(basis.rows, basis.columns);
    reduced = scratch.matrix(basis.columns, basis.columns);
    mirrorLower(host, hessian);
    host.multiply(weighted, hessian, basis);
    host.multiply(reduced, basis, weighted, { transposeA: true, symmetric: true });
  }
  // An entry that nothing refers to stays zero.
  for (let i = 0; i < reduced.rows; i++) reduced.data[i * (reduced.stride + 1)] ||= 1;
  const factor = host.matrix(reduced.rows, reduced.rows);
  factorHessian(host, factor, reduced);
  return factor;
}

/** For the weights W + diag(`added`). With `maySettle`, equal stages share a gain once it has stopped changing. */
export function factoriseRiccati(
  host: Host,
  { transition, basis }: Dynamics,
  program: Program,
  { added, maySettle }: { added: Float64Array; maySettle: boolean },
  checkpoint: Checkpoint,
): Promise<RiccatiFactor> {
  const { stages, scaling } = program;
  const { width, depth, recorded, first } = scaling;
  const order = initialStages(scaling);
  const window = order * (recorded + 1);
  const repeatsNext = (k: number): boolean =>
    stages[k] === stages[k + 1] &&
    sameValues(added.subarray(k * width, (k + 1) * width), added.subarray((k + 1) * width));
  return withScratch(host, async (scratch) => {
    const cost = new CostToGo(scratch, transition, window);
    const settling = new Settling(order);
    const gains = new Array<Gain>(depth - order);
    for (let k = depth - 1; k >= order; k--) {
      if (!(maySettle && repeatsNext(k))) settling.disturb();
      if (settling.settled) {
        gains[k - order] = gains[k + 1 - order];
        continue;
      }
      gains[k - order] = { inverse: host.matrix(first.y, first.y), coupling: host.matrix(first.y, window) };
      cost.stepBack();
      addStageCost(cost.hessian, program, added, k, (k - order) * (recorded + 1));
      cost.substituteOutputs();
      cost.minimiseOverInputs(gains[k - order]);
      settling.observe(diagonalOf(gains[k - order].inverse), diagonalOf(cost.window));
      await checkpoint();
    }
    for (let k = 0; k < order; k++) addStageCost(cost.window, program, added, k, 0);
    return { gains, start: factoriseStart(host, scratch, cost.window, basis) };
  });
}
