// The backward Riccati recursion, on a state that is the last `order` samples: Rao, Wright and Rawlings, "Application of
// interior-point methods to model predictive control", Journal of Optimization Theory and Applications 99 (1998), 723-757.
import type { MatrixAlgebra, MatrixShape } from '../../backend/algebra.js';
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, mirrorLower, sameValues, submatrix } from '../../backend/host.js';
import { diagonalOf, withScratch } from '../../linalg/dense.js';
import { factorHessian, hostAlgebra } from '../../linalg/host-algebra.js';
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
  readonly gains: readonly Gain<Dense>[];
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
export function addStageCost(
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

/** Where the recursion runs: on the host or on a device. */
export interface Workplace<Matrix extends MatrixShape> {
  readonly algebra: MatrixAlgebra<Matrix>;
  /** For the gains. */
  readonly lasting: MatrixAlgebra<Matrix>;
  readonly transition: Matrix;
  /** Stages between two looks at whether the recursion has settled. */
  readonly stagesALook: number;
  /** Adds stage k's weights to a Hessian in the samples up to that stage. */
  addStageCost(hessian: Matrix, k: number): void;
  /** A whole matrix as the host's. Nothing if the arithmetic has broken down. */
  fetch(matrix: Matrix): Promise<Dense | undefined>;
}

/** The weights are W + diag(`added`). With `maySettle`, equal stages share a gain once it has stopped changing. */
export interface Weights {
  readonly added: Float64Array;
  readonly maySettle: boolean;
}

/** A stage's gain and the diagonal of its cost to go lie end to end in a row, so that several stages are one matrix. */
function partsOfRow<Matrix extends MatrixShape>(
  part: MatrixAlgebra<Matrix>['part'],
  stages: Matrix,
  row: number,
  inputs: number,
  size: number,
): Gain<Matrix> & { diagonal: Matrix } {
  const from = (start: number, rows: number, columns: number): Matrix => ({
    ...part(stages, row, start, rows, columns),
    stride: columns,
  });
  return {
    inverse: from(0, inputs, inputs),
    coupling: from(inputs * inputs, inputs, size),
    diagonal: from(inputs * (inputs + size), size, 1),
  };
}

export async function factoriseOn<Matrix extends MatrixShape>(
  place: Workplace<Matrix>,
  host: Host,
  program: Program,
  { added, maySettle, basis }: Weights & Pick<Dynamics, 'basis'>,
  checkpoint: Checkpoint,
): Promise<RiccatiFactor | undefined> {
  const { algebra, lasting } = place;
  const { stages, scaling } = program;
  const { width, depth, recorded, first } = scaling;
  const order = initialStages(scaling);
  const size = order * (recorded + 1);
  const repeatsNext = (k: number): boolean =>
    maySettle &&
    stages[k] === stages[k + 1] &&
    sameValues(added.subarray(k * width, (k + 1) * width), added.subarray((k + 1) * width));
  const cost = new CostToGo(algebra, place.transition, recorded + 1);
  const settling = new Settling(order);
  const gains = new Array<Gain<Dense>>(depth - order);
  for (let k = depth - 1; k >= order; ) {
    if (settling.settled && repeatsNext(k)) {
      gains[k - order] = gains[k + 1 - order];
      k--;
      continue;
    }
    const count = Math.min(place.stagesALook, k - order + 1);
    const made = lasting.matrix(count, first.y * (first.y + size) + size);
    for (let i = 0; i < count; i++) {
      const { inverse, coupling, diagonal } = partsOfRow(algebra.part, made, i, first.y, size);
      cost.stepBack();
      place.addStageCost(cost.hessian, k - i);
      cost.substituteOutputs();
      cost.minimiseOverInputs({ inverse, coupling });
      algebra.transfer(diagonal, { ...cost.window, columns: 1, stride: cost.window.stride + 1 });
    }
    const fetched = await place.fetch(made);
    if (!fetched) return undefined;
    for (let i = 0; i < count; i++, k--) {
      const { inverse, coupling, diagonal } = partsOfRow(submatrix, fetched, i, first.y, size);
      gains[k - order] = { inverse, coupling };
      if (!repeatsNext(k)) settling.disturb();
      if (!settling.settled) settling.observe(diagonalOf(inverse), diagonal.data.subarray(0, size));
    }
    await checkpoint();
  }
  const whole = algebra.matrix(size, size);
  algebra.transfer(whole, cost.window, { mirror: true });
  const window = await place.fetch(whole);
  if (!window) return undefined;
  for (let k = 0; k < order; k++) addStageCost(window, program, added, k, 0);
  return { gains, start: await withScratch(host, (scratch) => factoriseStart(host, scratch, window, basis)) };
}

export function factoriseRiccati(
  host: Host,
  { transition, basis }: Dynamics,
  program: Program,
  weights: Weights,
  checkpoint: Checkpoint,
): Promise<RiccatiFactor | undefined> {
  const { scaling } = program;
  const originOf = (k: number): number => (k - initialStages(scaling)) * (scaling.recorded + 1);
  return withScratch(host, (scratch) => {
    const workplace: Workplace<Dense> = {
      algebra: hostAlgebra(scratch),
      lasting: hostAlgebra(host),
      transition,
      stagesALook: 1,
      addStageCost: (hessian, k) => addStageCost(hessian, program, weights.added, k, originOf(k)),
      fetch: async (matrix) => matrix,
    };
    return factoriseOn(workplace, host, program, { ...weights, basis }, checkpoint);
  });
}
