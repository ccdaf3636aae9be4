import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Program } from '../../problem/program.js';
import type { Reduction } from '../active-set/reduction.js';
import { type Responder, weighRows } from './responder.js';

/** Responses on a dense basis, whose coordinates v are the unknowns. None where the cost leaves the plan open. */
export function reductionResponder(host: Host, program: Program, reduction: Reduction): Responder | undefined {
  const { basis, pivotRows, pivots, free, penalty, whitening, curved, rounding } = reduction;
  if (curved < free.columns) return undefined;
  const meetFixedRows = (causes: Dense, determined: Dense): void => {
    for (let i = 0; i < causes.rows; i++) {
      const [from, to] = [rowOf(causes, i), rowOf(determined, i)];
      for (let j = 0; j < to.length; j++) to[j] = from[pivotRows[j]];
    }
    host.solveRows(pivots, determined);
  };
  return {
    unknowns: basis.columns,
    rounding,
    work: 4 * basis.rows * basis.columns,
    async improve(scratch, { causes, trajectories, unknowns }, round, checkpoint): Promise<void> {
      const count = causes.rows;
      const determined = { ...unknowns, columns: pivotRows.length };
      const chosen = submatrix(unknowns, 0, pivotRows.length, count, free.columns);
      const [forces, gradients, steps] = [basis.rows, curved, curved].map((size) => scratch.matrix(count, size));
      if (round === 0) {
        meetFixedRows(causes, determined);
        host.multiply(trajectories, determined, { ...basis, columns: determined.columns }, { transposeB: true });
      }
      // The fixed rows' values pass for forces here, and do nothing: those rows of `free` are zero.
      weighRows(scratch, program.stages, trajectories, forces);
      host.transfer(forces, causes, { scale: -1, accumulate: true });
      host.multiply(gradients, forces, free);
      if (penalty) {
        const weighed = scratch.matrix(count, penalty.whole.rows);
        host.multiply(weighed, unknowns, penalty.whole, { transposeB: true });
        host.multiply(gradients, weighed, penalty.free, { scale: program.l2, accumulate: true });
      } else host.transfer(gradients, chosen, { scale: program.l2, accumulate: true });
      await checkpoint();
      host.multiply(steps, gradients, whitening, { transposeB: true, lowerB: true });
      host.multiply(chosen, steps, whitening, { lowerB: true, scale: -1, accumulate: true });
      host.multiply(trajectories, unknowns, basis, { transposeB: true });
      await checkpoint();
    },
    zNormSquared: (_, coordinates) => reduction.zNormSquared(coordinates),
  };
}
