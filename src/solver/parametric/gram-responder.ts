// With l2 > 0 the solution is z = H'a, and w = HH'a. The optimality conditions are l2 a + Ww = h on the free rows, and
// the given values on the fixed ones. So a Newton step solves (HH' + D) Δa = r, with D = l2 W⁻¹, and 0 on fixed rows.

import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type ExactHankel, type Host, submatrix, VECTORS_A_PASS } from '../../backend/host.js';
import type { RunningGram } from '../../data/running-gram.js';
import { addToDiagonal } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';
import { WEIGHT_RIDGE } from '../../tuning.js';
import { noiseBlock } from '../newton/noise.js';
import { type Responder, weighRows } from './responder.js';

/** Products with HH' in float64, of each row of a matrix. */
export interface GramProduct {
  multiply(scratch: Host, from: Dense, to: Dense): void;
  /** The error of an entry of HH'. */
  readonly rounding: number;
}

/** Replaces each row r by an approximate solution of (HH' + D) a = r. */
export type SolveMany = (rows: Dense, checkpoint: Checkpoint) => Promise<void>;

export function productByOperator(hankel: ExactHankel): GramProduct {
  return {
    rounding: 4 * Number.EPSILON,
    multiply(scratch, from, to): void {
      const z = scratch.matrix(Math.min(VECTORS_A_PASS, from.rows), hankel.spectra.layout.columns);
      for (let first = 0; first < from.rows; first += z.rows) {
        const rows = Math.min(z.rows, from.rows - first);
        hankel.applyTransposeMany(submatrix(from, first, 0, rows, from.columns), { ...z, rows });
        hankel.applyMany({ ...z, rows }, submatrix(to, first, 0, rows, to.columns));
      }
    },
  };
}

export function productByMatrix({ matrix, changes }: RunningGram): GramProduct {
  return {
    rounding: Math.sqrt(16 + changes) * Number.EPSILON,
    multiply: (scratch, from, to) => scratch.multiply(to, from, matrix),
  };
}

/** The entries of D on a fixed row, and on one without weight. Refinement takes their effect out again. */
export interface NoiseRange {
  readonly least: number;
  readonly most: number;
}

/** D by stage. Cholesky's method does not mind how far apart its entries are. */
export function noiseBlocks(
  host: Host,
  { stages, fixedRows, l2, scaling: { width } }: Program,
  range: NoiseRange = { least: 0, most: 1 / Number.EPSILON },
): Block[] {
  const fixed = stages.map((): number[] => []);
  for (const row of fixedRows) fixed[Math.floor(row / width)].push(row % width);
  const blocks: Block[] = [];
  stages.forEach((stage, k) => {
    const repeats = stage === stages[k - 1] && fixed[k].length === fixed[k - 1].length;
    const added = stage.diagonal.map((weight) => (stage.full ? WEIGHT_RIDGE * weight : 0) + l2 / range.most);
    for (const c of fixed[k]) added[c] = Infinity;
    blocks.push(repeats ? blocks[k - 1] : noiseBlock(host, stage, added, l2, range.least));
  });
  return blocks;
}

/** Factorises HH' + D in the place of `gram`. Nothing if that is not positive definite, as with dependent fixed rows. */
export async function solveByCholesky(
  host: Host,
  gram: Dense,
  noise: readonly Block[],
  checkpoint: Checkpoint,
): Promise<SolveMany | undefined> {
  for (const [k, { diagonal, full }] of noise.entries()) {
    const width = diagonal.length;
    const block = submatrix(gram, k * width, k * width, width, width);
    if (full) host.transfer(block, full, { accumulate: true });
    else addToDiagonal(block, diagonal);
  }
  if (!(await choleskyInPanels(host, gram, checkpoint))) return undefined;
  return async (rows, pause) => {
    for (const transpose of [false, true]) {
      host.solveRows(gram, rows, transpose);
      await pause();
    }
  };
}

/** Columns factorised between two checkpoints. */
const PANEL = 256;

/** Left-looking Cholesky, so that a large factorisation can be interrupted. What lies above the diagonal is left undefined. */
async function choleskyInPanels(host: Host, a: Dense, checkpoint: Checkpoint): Promise<boolean> {
  for (let first = 0; first < a.rows; first += PANEL) {
    const [count, rows] = [Math.min(PANEL, a.rows - first), a.rows - first];
    const [panel, known] = [submatrix(a, first, first, rows, count), submatrix(a, first, 0, rows, first)];
    host.multiply(panel, known, { ...known, rows: count }, { transposeB: true, scale: -1, accumulate: true });
    const corner = { ...panel, rows: count };
    if (!host.cholesky(corner)) return false;
    host.solveRows(corner, submatrix(panel, count, 0, rows - count, count));
    await checkpoint();
  }
  return true;
}

/** HH' + D. `work` is that of one solve. */
export interface GramSystem {
  readonly noise: readonly Block[];
  readonly product: GramProduct;
  readonly solve: SolveMany;
  readonly work: number;
}

/** Responses whose unknowns are a. */
export function gramResponder(
  host: Host,
  { stages, fixedRows, l2, scaling: { rows } }: Program,
  { noise, product, solve, work }: GramSystem,
): Responder {
  return {
    unknowns: rows,
    rounding: product.rounding,
    work: 4 * work,
    async improve(scratch, { causes, trajectories, unknowns }, _, checkpoint): Promise<void> {
      const [forces, steps] = [0, 1].map(() => scratch.matrix(causes.rows, rows));
      weighRows(scratch, stages, trajectories, steps);
      host.transfer(steps, causes, { scale: -1, accumulate: true });
      host.transfer(forces, steps, { scale: -1 / l2 });
      host.transfer(forces, unknowns, { scale: -1, accumulate: true });
      weighRows(scratch, noise, forces, steps);
      for (let start = 0; start < steps.data.length; start += rows) {
        for (const row of fixedRows)
          steps.data[start + row] = causes.data[start + row] - trajectories.data[start + row];
      }
      await solve(steps, checkpoint);
      host.transfer(unknowns, steps, { accumulate: true });
      product.multiply(scratch, unknowns, trajectories);
      await checkpoint();
    },
    zNormSquared: (trajectory, a) => Math.max(0, host.dot(trajectory, a)),
  };
}
