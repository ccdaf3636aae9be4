import { withScratch } from '../../linalg/dense.js';
import type { RowConflict } from '../../problem/conflict.js';
import { farkasGap, mostAtFault, provesInfeasible } from '../certificate.js';
import type { IterativeParts } from '../iterative.js';
import type { Monitor } from '../monitor.js';
import type { Iterate, Subproblem } from './iterate.js';

const MOST_ATTEMPTS = 15;
/** A gap that has shrunk to this share is closing. */
const CLOSING = 1e-2;

/**
 * Where no plan exists, the multipliers grow along a direction that the data cannot reach. This finds it by updating
 * them with the sides kept as they are, since a search would wander among equally bad plans. Rows that pull towards a
 * side with no limit are let go. The penalties are left as they were found.
 */
export function findConflict(
  { host, hankel, program }: IterativeParts,
  iterate: Iterate,
  subproblem: Subproblem,
  solveExactly: () => Promise<void>,
  monitor: Monitor,
): Promise<RowConflict | undefined> {
  const { task, penalties } = subproblem;
  const { rows, columns, rounding } = program.scaling;
  const [sides, multipliers] = [penalties.sides.slice(), penalties.multipliers.slice()];
  return withScratch(host, async (scratch) => {
    const [gap, growth, reach] = [scratch.vector(rows), scratch.vector(rows), scratch.vector(columns)];
    for (let attempt = 0, first = 0; attempt < MOST_ATTEMPTS; attempt++) {
      monitor.spendIteration();
      await solveExactly();
      penalties.updateMultipliers(iterate.pull, gap);
      first ||= host.largest(gap);
      if (!(host.largest(gap) > CLOSING * first)) break;
      for (const row of task.terms.limitedRows) {
        const limited = Number.isFinite(gap[row] > 0 ? task.terms.upper[row] : task.terms.lower[row]);
        growth[row] = limited ? penalties.penalty(row) * gap[row] : 0;
        if (!limited && attempt > 0) penalties.sides[row] = 0;
      }
      hankel.applyTranspose(growth, reach);
      if (provesInfeasible(farkasGap(growth, task.terms), Math.sqrt(host.dot(reach, reach)), rounding)) {
        return mostAtFault(growth, program.fixedRows);
      }
    }
    penalties.sides.set(sides);
    penalties.multipliers.set(multipliers);
    return undefined;
  });
}
