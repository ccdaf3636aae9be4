import { dotProduct, plus } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { IMPLAUSIBLE_NORM, PRODUCT_ERROR_SHARE } from '../../tuning.js';
import type { Acceptance } from '../acceptance.js';
import { farkasGap, mostAtFault, provesInfeasible } from '../certificate.js';
import type { Monitor } from '../monitor.js';
import type { Iterate, NewtonSystem } from '../newton/newton-system.js';
import { PlanMetric } from '../plan-metric.js';
import type { Verdict } from '../solver.js';
import { isHard, type Limit, sumByRow } from './limits.js';

/** What stays the same throughout one solve. */
export interface Context<State extends Iterate> {
  readonly program: Program;
  readonly system: NewtonSystem<State>;
  readonly task: Task;
  readonly limits: readonly Limit[];
  readonly monitor: Monitor;
  readonly acceptance: Acceptance;
  /** Whether limits change sides on a loose solve's word alone, as they must far from the optimum. */
  readonly revisesFreely?: boolean;
}

/** The worst violation of a limit, by the trajectory or by the data's own image of z. */
export function violationOf({ trajectory, image }: Iterate, metric: PlanMetric): number {
  return Math.max(metric.violation(trajectory), metric.violation(image));
}

/** The error that the difference between the trajectory and the image of z stands for. */
export function misfitOf({ trajectory, image }: Iterate, metric: PlanMetric): number {
  return image === trajectory ? 0 : metric.error(plus(trajectory, -1, image));
}

/** Where no plan exists, the multipliers grow along a Farkas direction. Tries each of the given vectors as one. */
export async function findConflict<State extends Iterate>(
  { program, system, task, limits, monitor }: Context<State>,
  iterate: Iterate,
  ...candidates: Float64Array[]
): Promise<Verdict | undefined> {
  const { scaling, fixedRows } = program;
  for (const multipliers of candidates) {
    const direction = sumByRow(limits, task.terms.lower.length, (i) =>
      isHard(limits[i]) ? limits[i].side * multipliers[i] : 0,
    );
    for (const row of task.terms.limitedRows)
      if (!Number.isFinite(task.terms.limit(row, direction[row]))) direction[row] = 0;
    const gap = farkasGap(direction, task.terms);
    // A direction along which the iterate itself is within the limits is not worth a product.
    if (!(gap > 0 && gap + dotProduct(direction, iterate.image) > 0)) continue;
    // Limits that can be met within the tolerance count as met.
    if (violationOf(iterate, new PlanMetric(scaling, iterate.trajectory, task)) <= monitor.settings.tolerance) break;
    const allows = (error: number): boolean => error * IMPLAUSIBLE_NORM.most <= PRODUCT_ERROR_SHARE * gap;
    if (provesInfeasible(gap, await system.reach(direction, { allows, checkpoint: monitor.checkpoint }), scaling))
      return { status: 'infeasible', conflict: mostAtFault(direction, fixedRows) };
  }
  return undefined;
}
