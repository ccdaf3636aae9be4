// Mehrotra's predictor-corrector method, with the proximal terms that let its linear systems be solved loosely.
// - Mehrotra, "On the implementation of a primal-dual interior point method", SIAM Journal on Optimization 2 (1992), 575-601.
// - Salahi, Peng and Terlaky, "On Mehrotra-type predictor-corrector algorithms", SIAM Journal on Optimization 18 (2008),
//   1377-1397, for a safeguard where the predictor is short.
// - Pougkakiotis and Gondzio, "An interior point-proximal method of multipliers for convex quadratic programming",
//   Computational Optimization and Applications 78 (2021), 307-351.

import { largestMagnitude } from '../../linalg/dense.js';
import { channelOfRow } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import {
  CORRECTION_SHARE,
  CROSSOVER_ATTEMPTS,
  CROSSOVER_GAP,
  CROSSOVER_RETRY,
  FARTHEST_START,
  FORCING,
  INTERIOR_ITERATIONS,
  SHORT_PREDICTOR,
  STEPS_WITHOUT_GAIN,
  TO_BOUNDARY,
} from '../../tuning.js';
import { withAcceptance } from '../acceptance.js';
import type { Monitor } from '../monitor.js';
import type { Iterate, NewtonSystem } from '../newton/newton-system.js';
import { PlanMetric } from '../plan-metric.js';
import type { Outcome, Solver, Verdict } from '../solver.js';
import { type ActiveSet, equalitiesOnly, guessActiveSet } from './active-set.js';
import { Barrier } from './barrier.js';
import { type Context, findConflict, violationOf } from './context.js';
import { solveOnActiveSet } from './crossover.js';
import { isHard, type Limit, limitsOf } from './limits.js';

/** Corrects a guess for as long as each correction is clearly smaller than the last. Nothing if that does not end it. */
async function crossOver<State extends Iterate>(
  context: Context<State>,
  start: State,
  guess: ActiveSet,
): Promise<Verdict | undefined> {
  let [iterate, set] = [start, guess];
  for (let most = Infinity, single = 0; single <= STEPS_WITHOUT_GAIN; ) {
    const attempt = await solveOnActiveSet(context, iterate, set);
    if (attempt.verdict) return attempt.verdict.status === 'stalled' ? undefined : attempt.verdict;
    if (attempt.changes > most) return undefined;
    if (attempt.changes === 1) single++;
    [iterate, set] = [attempt.iterate, attempt.revised];
    most = Math.max(1, Math.floor(CORRECTION_SHARE * attempt.changes));
  }
  return undefined;
}

/** `exact` has the limits as they were given. The barrier has them eased by their margins, so rounding leaves it room. */
async function minimise<State extends Iterate>(exact: Context<State>): Promise<Verdict> {
  const { program, system, task, monitor, acceptance } = exact;
  // Any choice of boxes on inputs can hold at once, and holding the broken ones often settles in a few corrections.
  const isBox = (limit: Limit): boolean =>
    isHard(limit) && limit.row < program.scaling.rows && channelOfRow(program.scaling, limit.row).role === 'input';
  const first = { ...exact, revisesFreely: exact.limits.every((limit) => limit.isEquality || isBox(limit)) };
  const unbounded = await solveOnActiveSet(first, system.origin(), equalitiesOnly(exact.limits));
  if (unbounded.verdict) return unbounded.verdict;
  const early = first.revisesFreely && (await crossOver(first, unbounded.iterate, unbounded.revised));
  if (early) return early;

  const context = task.terms.margins ? { ...exact, limits: limitsOf(task.terms, true) } : exact;
  const { limits } = context;
  // Without limits a price draws the plan as far as the proximal terms let it, so such a task starts from rest.
  const isRunaway = task.isPriced && largestMagnitude(unbounded.iterate.trajectory) > FARTHEST_START;
  let iterate = isRunaway ? system.origin() : unbounded.iterate;
  const { multipliers } = isRunaway ? equalitiesOnly(limits) : unbounded.revised;
  const pull = Math.max(system.weight, isRunaway ? largestMagnitude(task.linear) : 0);
  // A relaxed task is known to pass its limits, so its forces are of the size of their prices.
  const weight = (task.isRelaxed ? task.terms.soft : []).reduce(
    (most, { quadratic }) => Math.max(most, quadratic),
    pull,
  );
  const scales = { weight, rigidity: system.rigidity, distance: isRunaway ? 1 : Math.sqrt(Number.EPSILON) };
  let barrier = Barrier.around(limits, iterate.trajectory, multipliers, scales);
  let crossoverBelow = CROSSOVER_GAP * barrier.complementarity() * (pull / weight);
  for (let count = 0, failures = 0; count < INTERIOR_ITERATIONS && failures < CROSSOVER_ATTEMPTS; count++) {
    const mu = barrier.complementarity();
    await system.factorise(barrier.stiffness(), monitor);

    const affine = barrier.aim(0);
    const { change } = await system.solve(iterate, task, barrier.force(affine), FORCING, monitor);
    const predictor = barrier.stepFor(change, affine);
    const reach = Math.min(1, barrier.distanceToBoundary(predictor));
    const centring = Math.min(1, barrier.complementarity(predictor, reach) / mu) ** 3;
    const aim = barrier.aim(centring * mu, predictor, reach < SHORT_PREDICTOR ? reach : 1);
    const newton = await system.solve(iterate, task, barrier.force(aim), FORCING, monitor);
    const corrector = barrier.stepFor(newton.change, aim);
    const length = Math.min(1, TO_BOUNDARY * barrier.distanceToBoundary(corrector));

    const before = barrier.variables;
    iterate = await newton.take(length);
    barrier = barrier.take(corrector, length, iterate.trajectory);
    monitor.outerIterations++;
    acceptance.note(iterate, violationOf(iterate, new PlanMetric(program.scaling, iterate.trajectory, task)));

    const conflict = await findConflict(context, iterate, barrier.variables.multiplier, corrector.multiplier);
    if (conflict) return conflict;
    if (!(barrier.complementarity() > 0)) break;
    if (barrier.complementarity() > crossoverBelow) continue;
    for (const each of new Set([exact, context])) {
      const verdict = await crossOver(each, iterate, guessActiveSet(limits, before, barrier.variables));
      if (verdict) return verdict;
    }
    failures++;
    crossoverBelow = CROSSOVER_RETRY * barrier.complementarity();
  }
  return { status: 'stalled' };
}

/** Solves a program over any Newton system. Each solve starts cold, as interior-point methods do best. */
export function interiorPointSolver<State extends Iterate>(program: Program, system: NewtonSystem<State>): Solver {
  return {
    solve: (task: Task, monitor: Monitor): Promise<Outcome> =>
      withAcceptance(monitor, (acceptance) =>
        minimise({ program, system, task, limits: limitsOf(task.terms), monitor, acceptance }),
      ),
  };
}
