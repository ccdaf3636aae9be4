// How exact the products of a Newton step on the data must be. No later step can see their errors.

import type { Checkpoint } from '../../backend/backend.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { PRODUCT_ERROR_SHARE } from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { PlanMetric } from '../plan-metric.js';
import type { Demand } from './products.js';

/** On Hz, and on a product H'a that is added to z. */
export interface Demands {
  readonly image: Demand;
  readonly preimage: Demand;
}

/** For a caller with no plan to measure errors against. */
export function hostOnly(checkpoint: Checkpoint): Demands {
  const demand = { allows: (): boolean => false, checkpoint };
  return { image: demand, preimage: demand };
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

/** For a plan near `trajectory`. `s` is the weight on z in the steps, and `leastVariance` that of HH'. */
export function demandsAt(
  { program, s, leastVariance }: { program: Program; s: number; leastVariance: number },
  trajectory: Float64Array,
  task: Task,
  monitor: Monitor,
): Demands {
  const measure = (): Record<keyof Demands, number> => {
    const metric = new PlanMetric(program.scaling, trajectory, task);
    const preimage = metric.error(exposureOf(program, s));
    // An error e in Hz acts as the error H⁺e in z, which is large where the past barely shows the plant's state.
    return { preimage, image: Math.max(metric.errorPerUnit(), preimage / Math.sqrt(leastVariance)) };
  };
  // The plan's error for a unit error of each product. Only a device's products are ever questioned.
  let gains: Record<keyof Demands, number> | undefined;
  const demandOn = (product: keyof Demands): Demand => ({
    allows(error): boolean {
      gains ??= measure();
      return error * gains[product] <= PRODUCT_ERROR_SHARE * monitor.target;
    },
    checkpoint: monitor.checkpoint,
  });
  return { image: demandOn('image'), preimage: demandOn('preimage') };
}
