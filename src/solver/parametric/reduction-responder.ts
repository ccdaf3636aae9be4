import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { initialStages, rowsWhere } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import { Random } from '../../random.js';
import type { Reduction } from '../active-set/reduction.js';
import { type Responder, weighRows } from './responder.js';

/** How far a unit force moves a row through the rounding in T, where light weights let it. */
function leakOf(parent: Host, { isGraded, whitening, response }: Reduction): number {
  if (!isGraded) return 0;
  const [host, random] = [parent.scope(), new Random(1)];
  const [gradient, step, change] = [whitening.rows, whitening.rows, response.rows].map((size) => host.vector(size));
  for (let j = 0; j < gradient.length; j++) gradient[j] = Number.EPSILON * random.signed();
  host.multiplyVector(step, whitening, gradient, { lower: true });
  host.multiplyVector(change, response, step);
  const leak = host.largest(change);
  host.dispose();
  return leak;
}

/** Responses on a dense basis, whose coordinates v are the unknowns. None where the cost leaves the plan open. */
export function reductionResponder(host: Host, program: Program, reduction: Reduction): Responder | undefined {
  const { basis, pivotRows, pivots, free, penalty, whitening, curved, rounding, cancellation } = reduction;
  if (curved < free.columns) return undefined;
  const leak = leakOf(host, reduction);
  const outputs = rowsWhere(
    program.scaling,
    ({ role }, stage) => role === 'output' && stage >= initialStages(program.scaling),
  );
  const meetFixedRows = (causes: Dense, determined: Dense): void => {
    for (let i = 0; i < causes.rows; i++) {
      const [from, to] = [rowOf(causes, i), rowOf(determined, i)];
      for (let j = 0; j < to.length; j++) to[j] = from[pivotRows[j]];
    }
    host.solveRows(pivots, determined);
  };
  return {
    unknowns: basis.columns,
    rounding: rounding + cancellation,
    work: 4 * basis.rows * basis.columns,
    async improve(scratch, { causes, trajectories, unknowns, unseen }, round, checkpoint): Promise<void> {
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
      for (let i = 0; i < count; i++) {
        const force = rowOf(forces, i);
        unseen[i] = leak * Math.sqrt(outputs.reduce((sum, row) => sum + force[row] ** 2, 0));
      }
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
