// The error of the primal method's plan: the Newton step that its float64 optimality conditions call for. The
// iterations themselves use none of this.

import { plus } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { ESTIMATE_REDUCTION } from '../../tuning.js';
import { beyondRounding } from '../exact/exact-solver.js';
import { Monitor } from '../monitor.js';
import { hostOnly } from '../newton/demands.js';
import type { HankelSystem } from '../newton/hankel-system.js';
import type { Iterate, NewtonStep, NewtonSystem } from '../newton/newton-system.js';
import type { RecursionSystem } from '../newton/recursion-system.js';
import type { PlanMetric } from '../plan-metric.js';

export interface PrimalIterate {
  readonly z: Float64Array;
  readonly zNormSquared: number;
  /** Hz */
  readonly trajectory: Float64Array;
  /** The multipliers of the fixed rows, by row. */
  readonly multipliers: Float64Array;
  /** Those plus the cost's gradient. */
  readonly gradient: Float64Array;
}

export type ErrorOf = (iterate: PrimalIterate, task: Task, metric: PlanMetric, monitor: Monitor) => Promise<number>;

/** Its work is not counted among the method's iterations, and no limit cuts it short. */
async function newtonStep<State extends Iterate>(
  { fixedRows, scaling }: Program,
  system: NewtonSystem<State>,
  from: State,
  multipliers: Float64Array,
  task: Task,
  { settings }: Monitor,
): Promise<NewtonStep<State>> {
  const monitor = new Monitor({ ...settings, maxIterations: Infinity, checkpoint: () => undefined });
  const [stiffness, force] = [new Float64Array(scaling.rows), multipliers.slice()];
  for (const row of fixedRows) {
    stiffness[row] = system.rigidity;
    force[row] += system.rigidity * (from.trajectory[row] - task.terms.limit(row, 1));
  }
  await system.factorise(stiffness, monitor);
  return system.solve(from, task, force, ESTIMATE_REDUCTION, monitor);
}

export function errorOnData(program: Program, system: HankelSystem): ErrorOf {
  return async ({ z, multipliers, gradient }, task, metric, monitor) => {
    const { change, inexactness } = await newtonStep(
      program,
      system,
      await system.adopt(z, gradient, hostOnly(monitor.checkpoint)),
      multipliers,
      task,
      monitor,
    );
    return Math.max(system.shortfall * metric.error(change), inexactness < 1 ? 0 : 1);
  };
}

/** For exact data with exciting inputs, whose trajectories are the recursion's. */
export function errorOnRecursion(program: Program, system: RecursionSystem): ErrorOf {
  return async ({ trajectory, multipliers, zNormSquared }, task, metric, monitor) => {
    const { take } = await newtonStep(program, system, system.adopt(trajectory), multipliers, task, monitor);
    const optimum = await take(1);
    return metric.error(beyondRounding(program, plus(optimum.trajectory, -1, trajectory), zNormSquared));
  };
}
