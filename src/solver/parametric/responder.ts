// Without its bounds, the program's solution is linear in its causes: the force h on each row, and the value of each
// fixed row. The trajectory that one vector of causes gives is its response.

import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { withScratch } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';
import { RESPONSE_ACCURACY, RESPONSE_BLOCK, RESPONSE_ROUNDS, SET_UP_RESPONSES, SET_UP_WORK } from '../../tuning.js';

/** Each matrix has a row for each response. */
export interface Iterates {
  /** By row of H: its value if it is fixed, and else the force on it. */
  readonly causes: Dense;
  readonly trajectories: Dense;
  /** What stands for z. */
  readonly unknowns: Dense;
  /** One entry each: an error that the corrections cannot show, if the responder knows of one. */
  readonly unseen: Float64Array;
}

/** Solves the program without bounds for many causes at once. */
export interface Responder {
  readonly unknowns: number;
  /** The error that float64 leaves in a row of the trajectory, for unknowns of unit length. */
  readonly rounding: number;
  /** Multiply-adds for one response, roughly. */
  readonly work: number;
  /** Takes the Newton step that the float64 optimality conditions call for. Round 0 starts from zeros. */
  improve(scratch: Host, iterates: Iterates, round: number, checkpoint: Checkpoint): Promise<void>;
  zNormSquared(trajectory: Float64Array, unknowns: Float64Array): number;
}

/** Whether set-up can afford this many responses, each of so much work. */
export function affords(count: number, work: number): boolean {
  return count <= Math.max(SET_UP_RESPONSES, SET_UP_WORK / work);
}

/** Each row of `from` times a block-diagonal matrix. */
export function weighRows(scratch: Host, stages: readonly Block[], from: Dense, to: Dense): void {
  const width = stages[0].diagonal.length;
  const weights = scratch.vector(from.columns);
  for (const [k, { diagonal }] of stages.entries()) weights.set(diagonal, k * width);
  scratch.transfer(to, from, { weights });
  for (const [k, { full }] of stages.entries()) {
    if (full)
      scratch.multiply(
        submatrix(to, 0, k * width, to.rows, width),
        submatrix(from, 0, k * width, to.rows, width),
        full,
      );
  }
}

/** Iterative refinement. Returns the size of each trajectory's last correction, which stands for its error. */
async function refine(host: Host, responder: Responder, iterates: Iterates, checkpoint: Checkpoint): Promise<number[]> {
  const { trajectories } = iterates;
  const changes = host.matrix(trajectories.rows, trajectories.columns);
  const largestIn = (matrix: Dense): number[] =>
    Array.from({ length: matrix.rows }, (_, i) => host.largest(rowOf(matrix, i)));
  await withScratch(host, (scratch) => responder.improve(scratch, iterates, 0, checkpoint));
  const sizes = largestIn(trajectories);
  for (let round = 1, before = sizes; ; round++) {
    host.transfer(changes, trajectories);
    await withScratch(host, (scratch) => responder.improve(scratch, iterates, round, checkpoint));
    host.transfer(changes, trajectories, { scale: -1, accumulate: true });
    const errors = largestIn(changes);
    const gains = errors.some((error, i) => error > RESPONSE_ACCURACY * sizes[i] && error < before[i] / 10);
    if (!gains || round === RESPONSE_ROUNDS) return errors;
    before = errors;
  }
}

/**
 * Finds `count` responses, a block at a time. `describe` writes the causes of one into zeros. `store` gets its
 * trajectory, its unknowns, and the largest error to expect in a row.
 */
export async function respond(
  host: Host,
  { responder, rows }: { responder: Responder; rows: number },
  count: number,
  describe: (index: number, causes: Float64Array) => void,
  store: (index: number, trajectory: Float64Array, unknowns: Float64Array, error: number) => void,
  checkpoint: Checkpoint,
): Promise<void> {
  const most = Math.ceil(count / Math.ceil(count / RESPONSE_BLOCK));
  for (let first = 0; first < count; first += most) {
    await withScratch(host, async (scratch) => {
      const size = Math.min(most, count - first);
      const [causes, trajectories, unknowns] = [rows, rows, responder.unknowns].map((n) => scratch.matrix(size, n));
      for (let i = 0; i < size; i++) describe(first + i, rowOf(causes, i));
      const unseen = new Float64Array(size);
      const errors = await refine(scratch, responder, { causes, trajectories, unknowns, unseen }, checkpoint);
      errors.forEach((error, i) => {
        const own = rowOf(unknowns, i);
        store(
          first + i,
          rowOf(trajectories, i),
          own,
          error + unseen[i] + responder.rounding * Math.sqrt(scratch.dot(own, own)),
        );
      });
    });
  }
}
