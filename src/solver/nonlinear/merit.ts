// What a task makes of a trajectory: its cost, and how far it passes the hard limits.
import type { Program } from '../../problem/program.js';
import { type Task, weighEntry } from '../../problem/task.js';

export interface Merit {
  /** With the soft limits' prices, and less a constant. */
  readonly cost: number;
  /** The sum of the magnitudes of its terms, by which its rounding goes. */
  readonly size: number;
  readonly violation: number;
}

/** Writes Ww - h. */
export function writeForce(
  { stages, scaling: { width } }: Program,
  task: Task,
  w: Float64Array,
  force: Float64Array,
): void {
  for (let k = 0, row = 0; k < stages.length; k++) {
    const { diagonal, full } = stages[k];
    const stage = full && { weight: { diagonal, full: full.data }, values: w.subarray(row) };
    for (let c = 0; c < width; c++, row++)
      force[row] = (stage ? weighEntry(stage.weight, stage.values, c) : diagonal[c] * w[row]) - task.linear[row];
  }
}

/** Leaves Ww - h in `force`. */
export function meritOf(program: Program, task: Task, w: Float64Array, force: Float64Array): Merit {
  const { linear, terms } = task;
  writeForce(program, task, w, force);
  let [cost, size, violation] = [0, 0, 0];
  for (let row = 0; row < w.length; row++) {
    cost += (w[row] * (force[row] - linear[row])) / 2;
    size += Math.abs(force[row]) + Math.abs(w[row] * linear[row]);
  }
  for (const { row, lower, upper, linear: price, quadratic } of terms.soft) {
    const excess = Math.max(0, lower - w[row], w[row] - upper);
    cost += excess * (price + (quadratic * excess) / 2);
    if (excess > 0) size += price + quadratic * excess;
  }
  for (const row of terms.limitedRows) violation += Math.abs(w[row] - terms.project(row, w[row]));
  return { cost, size, violation };
}
