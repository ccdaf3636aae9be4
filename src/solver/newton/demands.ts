// How exact the products of a Newton step on the data must be. No later step can see their errors.
import type { Checkpoint } from '../../backend/backend.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { FORCING } from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { PlanMetric } from '../plan-metric.js';
import type { Demand } from './products.js';

/** On Hz, and on a product H'a that is added to z. */
export interface Demands {
  readonly image: Demand;
  readonly z: Demand;
}

export function hostOnly(checkpoint: Checkpoint): Demands {
  const demand = { allows: (): boolean => false, checkpoint };
  return { image: demand, z: demand };
}

/**
 * By row: the most that an error of unit norm in H'a moves the optimum. It is an error s e in z's condition, where
 * convexity gives l2 |Δz|² + Δw'WΔw ≤ s e'Δz whatever the limits, and the rows of H have about unit length.
 */
function exposureOf({ stages, l2, scaling: { rows, width } }: Program, s: number): Float64Array {
  const exposure = new Float64Array(rows);
  for (const [k, { diagonal, full }] of stages.entries()) {
    if (stages[k] === stages[k - 1]) exposure.copyWithin(k * width, (k - 1) * width, k * width);
    else
      exposure.set(
        diagonal.map((weight) => (full || 4 * weight <= l2 ? s / l2 : s / Math.sqrt(4 * l2 * weight))),
        k * width,
      );
  }
  return exposure;
}

/** For a plan near `trajectory`. `s` is the weight on z in the steps. */
export function demandsAt(
  program: Program,
  s: number,
  trajectory: Float64Array,
  task: Task,
  monitor: Monitor,
): Demands {
  // Only a device's products are ever questioned.
  let metric: PlanMetric | undefined;
  const demand = (errorPerUnit: (metric: PlanMetric) => number): Demand => ({
    allows(error): boolean {
      metric ??= new PlanMetric(program.scaling, trajectory, task);
      return error * errorPerUnit(metric) <= FORCING * monitor.target;
    },
    checkpoint: monitor.checkpoint,
  });
  return {
    image: demand((plan) => plan.errorPerUnit()),
    z: demand((plan) => plan.error(exposureOf(program, s))),
  };
}
