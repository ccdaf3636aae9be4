// The end of the interior-point method: Newton steps with the limits that seem active held as equalities, so that the
// plan lies exactly on them. Each step is also the measure of the error before it.

import { largestMagnitude, plus } from '../../linalg/dense.js';
import { Random } from '../../random.js';
import {
  ESTIMATE_REDUCTION,
  FORCING,
  GAP_ERROR_MARGIN,
  GAP_ROUNDING,
  NEGLIGIBLE_ERROR_SHARE,
  STEPS_WITHOUT_GAIN,
} from '../../tuning.js';
import type { Point } from '../acceptance.js';
import { Patience, reductionFor } from '../monitor.js';
import { lightestWeight } from '../newton/cost.js';
import type { Iterate, NewtonStep } from '../newton/newton-system.js';
import { PlanMetric } from '../plan-metric.js';
import type { Verdict } from '../solver.js';
import { ACTIVE, type ActiveSet, releaseFirstToVanish, revise } from './active-set.js';
import { type Context, findConflict, misfitOf, violationOf } from './context.js';
import { isHard, overshoot, sumByRow } from './limits.js';

/** `verdict` is absent where the set proved wrong, and `revised` is then a better one. */
export interface Attempt<State> {
  readonly iterate: State;
  readonly verdict?: Verdict;
  readonly revised: ActiveSet;
  readonly changes: number;
}

/**
 * What the active limits' remaining gaps are worth in the cost. Near the edge of feasibility that far exceeds the gaps,
 * and is itself only a first-order estimate, hence the margin.
 */
function gapError({ limits, system }: Context<Iterate>, set: ActiveSet, iterate: Iterate, metric: PlanMetric): number {
  let worth = 0;
  limits.forEach((limit, i) => {
    if (set.states[i] !== ACTIVE) return;
    const gap =
      Math.abs(overshoot(limit, iterate.trajectory, set.multipliers[i])) -
      GAP_ROUNDING * Math.max(1, Math.abs(limit.value));
    worth = Math.max(worth, gap * Math.abs(set.multipliers[i]) * (limit.isEquality ? 1 : GAP_ERROR_MARGIN));
  });
  return (worth * metric.errorPerUnit()) / (system.weight * Math.sqrt(1 + iterate.zNormSquared));
}

/**
 * The data's rounding passes a little of each force on an output to the inputs before it. Where weights lie far apart,
 * that can move the plan with no residual to show for it, so random forces of that size are tried.
 */
async function roundingError<State extends Iterate>(
  { program, system, task, monitor }: Context<State>,
  from: State,
  force: Float64Array,
  { change }: NewtonStep<State>,
  metric: PlanMetric,
): Promise<number> {
  const { stages, scaling, l2 } = program;
  const { width, first, recorded } = scaling;
  const worstCase = (Number.EPSILON * system.weight * metric.errorPerUnit()) / (lightestWeight(program) + l2);
  if (worstCase < NEGLIGIBLE_ERROR_SHARE * monitor.target) return 0;
  const random = new Random(1);
  const shaken = force.slice();
  const weightOf = (row: number): number => stages[Math.floor(row / width)].diagonal[row % width];
  const forceOn = (row: number): number =>
    Math.abs(weightOf(row) * from.trajectory[row] - task.linear[row] + force[row]);
  let later = system.mixesRows ? largestMagnitude(task.linear.map((_, row) => forceOn(row))) : 0;
  for (let k = scaling.depth - 1; k >= 0; k--) {
    for (let c = 0, row = k * width; c < recorded; c++, row++) {
      if (c >= first.y) later = Math.max(later, forceOn(row));
      else if (weightOf(row) > 0) shaken[row] += Number.EPSILON * later * random.signed();
    }
  }
  return metric.error(plus((await system.solve(from, task, shaken, ESTIMATE_REDUCTION, monitor)).change, -1, change));
}

/** Its active rows lie exactly on their limits. w is the closer to the optimum, but a plan that comes with z is Hz. */
function planOf({ limits, monitor }: Context<Iterate>, { states }: ActiveSet, iterate: Iterate): Point {
  const trajectory = (monitor.settings.includeZ ? iterate.image : iterate.trajectory).slice();
  limits.forEach((limit, i) => {
    if (states[i] === ACTIVE && isHard(limit)) trajectory[limit.row] = limit.value;
  });
  return { ...iterate, trajectory };
}

/** Refines on one active set until the plan passes, the set proves wrong, or nothing gains any more. */
export async function solveOnActiveSet<State extends Iterate>(
  context: Context<State>,
  start: State,
  guess: ActiveSet,
): Promise<Attempt<State>> {
  const { program, system, task, limits, monitor, acceptance } = context;
  const rows = task.terms.lower.length;
  const { target } = monitor;
  const { states } = guess;
  const stiffness = limits.map(({ softness }, i) => (states[i] === ACTIVE ? 1 / (softness + 1 / system.rigidity) : 0));
  await system.factorise(
    sumByRow(limits, rows, (i) => stiffness[i]),
    monitor,
  );

  const patience = new Patience(STEPS_WITHOUT_GAIN);
  // With inequalities the first step only shows whether the set is right.
  let reduction = limits.every(({ isEquality }) => isEquality) ? 0 : ESTIMATE_REDUCTION;
  for (let [from, { multipliers }, lastStep] = [start, guess, Infinity]; ; ) {
    monitor.outerIterations++;
    const gaps = limits.map((limit, i) => overshoot(limit, from.trajectory, multipliers[i]));
    const force = sumByRow(limits, rows, (i) => limits[i].side * (multipliers[i] + stiffness[i] * gaps[i]));
    const newton = await system.solve(from, task, force, reduction, monitor);
    const { change, inexactness } = newton;
    const growth = multipliers.map((_, i) => stiffness[i] * (gaps[i] + limits[i].side * change[limits[i].row]));
    const iterate = await newton.take(1);
    const set = { states, multipliers: plus(multipliers, 1, growth) };

    const metric = new PlanMetric(program.scaling, iterate.trajectory, task);
    const [step, misfit, primal] = [
      system.shortfall * metric.error(change),
      misfitOf(iterate, metric),
      violationOf(iterate, metric),
    ];
    const settled = inexactness < 1 && Math.max(step, misfit) <= target;
    let error = Math.max(step, misfit, gapError(context, set, iterate, metric));
    const share = settled || context.revisesFreely ? 0 : Math.min(1, inexactness / FORCING);
    const uncertainty = { trajectory: share * largestMagnitude(change), multipliers: share * largestMagnitude(growth) };
    const gapsLinger = settled && lastStep <= target && error > target;
    const revised = gapsLinger
      ? releaseFirstToVanish(limits, set, growth)
      : revise(context, set, iterate.trajectory, metric, uncertainty);
    const changes = states.reduce((count, state, i) => count + Number(state !== revised.states[i]), 0);
    const ending = (verdict?: Verdict): Attempt<State> => ({ iterate, verdict, revised, changes });

    if (changes > 0 || inexactness === 1) acceptance.note(iterate, primal);
    else {
      if (error <= target) error = Math.max(error, await roundingError(context, from, force, newton, metric));
      if (acceptance.passes(planOf(context, set, iterate), { primal, dual: error }))
        return ending({ status: 'solved' });
    }
    const conflict = await findConflict(context, iterate, growth);
    if (conflict || changes > 0) return ending(conflict);
    await monitor.checkpoint();
    if (!Number.isFinite(error) || patience.exhaustedBy(Math.max(error, primal))) return ending({ status: 'stalled' });

    const nextError = Math.max(misfit, primal, step * Math.max(inexactness, step / lastStep || 0));
    reduction = reductionFor(nextError, target);
    [from, multipliers, lastStep] = [iterate, set.multipliers, step];
  }
}
