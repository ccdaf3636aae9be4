import { rowOf } from '../../backend/host.js';
import { dotProduct } from '../../linalg/dense.js';
import type { Task } from '../../problem/task.js';
import { weighTrajectory } from '../../problem/task.js';
import { NEGLIGIBLE_VIOLATION, PIVOT_MARGIN } from '../../tuning.js';
import { farkasGap, mostAtFault, provesInfeasible } from '../certificate.js';
import type { Verdict } from '../solver.js';
import type { Watch, WatchParts } from './watch.js';

/**
 * Tests a blocked search as a Farkas certificate, with the responses, which are far more exact than its pivots. Forces δ
 * with the response Δw give δ'w = Δw'Ww + l2 Δz'z for any change w of the plan. What is left of WΔw moves to the limits
 * that can take it, and the rest tells how large a plan would have to be.
 */
export function refute({ program, source, response }: WatchParts, watch: Watch, { terms, unit }: Task): Verdict {
  const { host, hessian, base, search } = watch;
  const { responder, rows } = source;
  const forces = search.solver.conflict();
  const conflict = mostAtFault(search.limits.byRow(forces), program.fixedRows);
  let error = 0;
  response.fill(0);
  for (const [column, force] of forces.entries()) {
    if (force === 0) continue;
    host.addScaled(response, force, rowOf(hessian.table.whole, hessian.slotOf[column]));
    error = Math.hypot(error, force * hessian.table.errors[hessian.slotOf[column]]);
  }
  const trajectory = response.subarray(0, rows);
  const left = weighTrajectory(program, trajectory);
  let gap = 0;
  for (const [column, row] of hessian.watched.entries()) {
    if (Number.isFinite(terms.limit(row, forces[column] - left[row])))
      [forces[column], left[row]] = [forces[column] - left[row], 0];
    gap += (forces[column] * base[column]) / unit;
  }
  gap += farkasGap(search.limits.byRow(forces), terms);
  const onZ = response.length > rows ? Math.sqrt(responder.zNormSquared(trajectory, response.subarray(rows))) : 0;
  const reach = Math.sqrt(dotProduct(left, left)) + program.l2 * onZ;
  // The responses' own errors act on a plan of ordinary size.
  const sure = gap - PIVOT_MARGIN * (NEGLIGIBLE_VIOLATION + program.trackingWeight * error * rows);
  return provesInfeasible(sure, reach, program.scaling) ? { status: 'infeasible', conflict } : { status: 'stalled' };
}
