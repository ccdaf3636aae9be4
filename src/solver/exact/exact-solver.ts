// Where the data obeys a recursion, the recursion's trajectories contain the range of H. A plan that is optimal among
// them and equals Hz for some z is therefore optimal for the Hankel problem. Such a z is called a witness.

import type { Checkpoint } from '../../backend/backend.js';
import { dotProduct, plus } from '../../linalg/dense.js';
import { channelOfRow } from '../../problem/channels.js';
import { rankThreshold } from '../../problem/precision.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import {
  PRODUCT_ERROR_SHARE,
  ROUNDING_IN_WITNESS,
  ROUNDING_MARGIN,
  SAFETY,
  STEPS_WITHOUT_GAIN,
  WEAKEST_DIRECTION,
  WITNESS_GAIN,
} from '../../tuning.js';
import { type Acceptance, type Candidate, withAcceptance } from '../acceptance.js';
import { type Monitor, Patience, reductionFor } from '../monitor.js';
import type { Demand } from '../newton/products.js';
import { PlanMetric } from '../plan-metric.js';
import type { Outcome, Solver, Verdict } from '../solver.js';

/** A way to solve Hz = w, on all columns of H or on some. */
export interface WitnessSearch {
  readonly columns: number;
  /** The change of z that removes all but the share `reduction` of a residual. */
  correction(residual: Float64Array, reduction: number, monitor: Monitor): Promise<Float64Array>;
  /** Hz, on every row. */
  image(z: Float64Array, demand: Demand): Float64Array | Promise<Float64Array>;
  /** z with an entry for every column of H. */
  expand(z: Float64Array): Float64Array;
}

export type OpenSearch = (checkpoint: Checkpoint) => Promise<WitnessSearch>;

/** The part of a difference between Hz and a plan that the rounding of the saved data does not explain. */
export function beyondRounding(
  { scaling, errors }: Program,
  difference: Float64Array,
  zNormSquared: number,
): Float64Array {
  const [threshold, size] = [rankThreshold(scaling.precision), Math.sqrt(zNormSquared)];
  // A z so large is built on the rounding itself.
  if (!errors || threshold * size > ROUNDING_IN_WITNESS * Math.sqrt(scaling.rows)) return difference;
  return difference.map((value, row) => {
    const { role } = channelOfRow(scaling, row);
    // Each stage adds its rounding to the outputs that it inherits.
    const explained = size * Math.max(threshold * scaling.depth, ROUNDING_MARGIN * errors.byRow[row]);
    return role === 'output' || role === 'derived' ? Math.max(0, Math.abs(value) - explained) : value;
  });
}

export interface ExactParts {
  readonly program: Program;
  readonly onRecursion: Solver;
  /** Tried in order. Each is opened when it is first needed. */
  readonly searches: readonly OpenSearch[];
  /** The iterations that each gets. */
  readonly patience?: number;
  isExciting(checkpoint: Checkpoint): Promise<boolean>;
}

async function prove(
  { program, searches, patience: most = Infinity, isExciting }: ExactParts,
  plan: Candidate,
  task: Task,
  monitor: Monitor,
  acceptance: Acceptance,
): Promise<Verdict> {
  const { trajectory } = plan;
  const metric = new PlanMetric(program.scaling, trajectory, task);
  acceptance.note({ trajectory, zNormSquared: 0, z: () => undefined }, plan.primal);
  // A z that the user will see should give the plan as closely as rounding lets it.
  const aim = monitor.settings.includeZ ? Math.min(monitor.target, WEAKEST_DIRECTION) : monitor.target;
  const demand: Demand = {
    allows: (error) => error * metric.errorPerUnit() <= PRODUCT_ERROR_SHARE * aim,
    checkpoint: monitor.checkpoint,
  };
  for (const open of searches) {
    const search = await open(monitor.checkpoint);
    const [patience, lastIteration] = [new Patience(STEPS_WITHOUT_GAIN), monitor.iterations + most];
    let z: Float64Array = new Float64Array(search.columns);
    let residual = trajectory;
    let proved = false;
    for (let error = metric.errorPerUnit(); !(proved && error <= aim); ) {
      const found = plus(z, 1, await search.correction(residual, reductionFor(error, aim), monitor));
      [z, residual] = [found, plus(trajectory, -1, await search.image(found, demand))];
      monitor.outerIterations++;
      const zNormSquared = dotProduct(z, z);
      const misfit = beyondRounding(program, residual, zNormSquared);
      const [atLimits, inPlan] = [metric.errorAtLimits(misfit), metric.error(misfit)];
      const residuals = { primal: Math.max(plan.primal, atLimits), dual: Math.max(plan.dual, inPlan) };
      if (acceptance.passes({ trajectory, zNormSquared, z: () => search.expand(found) }, residuals)) proved = true;
      if (!proved && monitor.iterations >= lastIteration) break;
      const before = error;
      error = Math.max(SAFETY * atLimits, inPlan);
      const falters = !proved && !(error < Math.min(1, WITNESS_GAIN * before));
      // With poor inputs a search that falters will not recover, and neither will another.
      if (falters && !(await isExciting(monitor.checkpoint))) return { status: 'stalled' };
      if (falters && open !== searches.at(-1)) break;
      if (!Number.isFinite(error) || patience.exhaustedBy(error)) break;
      if (!proved) await monitor.checkpoint();
    }
    if (proved) return { status: 'solved' };
  }
  return { status: 'stalled' };
}

/** Proves the plans of `onRecursion`. */
export function exactSolver(parts: ExactParts): Solver {
  return {
    async solve(task: Task, monitor: Monitor): Promise<Outcome> {
      const outcome = await parts.onRecursion.solve(task, monitor);
      const { status, plan } = outcome;
      if (status !== 'solved' || !plan) return outcome;
      // Rich inputs give every trajectory of the recursion, which is proof enough for an infeasible task's plan.
      if (task.isRelaxed && !monitor.settings.includeZ && (await parts.isExciting(monitor.checkpoint))) return outcome;
      return withAcceptance(monitor, (acceptance) => prove(parts, plan, task, monitor, acceptance));
    },
  };
}
