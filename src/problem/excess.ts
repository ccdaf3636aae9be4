// A plan against its bounds and constraints, in the user's units.
import type { CheckedBound, CheckedConstraint, Limits } from './checked.js';
import type { Request } from './task.js';

type Rows = readonly (readonly number[])[];

/** How far a value lies beyond entry `at` of the limits. */
export function excessOver({ min, max }: Limits, at: number, value: number): number {
  return Math.max(0, value - max[at], min[at] - value);
}

/** The sum that a constraint limits, as one channel. */
export function constrainedValues(constraint: CheckedConstraint, u: Rows, y: Rows): number[][] {
  const weigh = (row: Rows[number], weights: Float64Array): number =>
    row.reduce((sum, value, c) => sum + value * weights[c], 0);
  return u.map((row, k) => [weigh(row, constraint.u) + weigh(y[k], constraint.y)]);
}

/** The sum of l1 e + l2 e² over the excesses e of all soft limits. */
export function softPrices(constraints: readonly CheckedConstraint[], request: Request, u: Rows, y: Rows): number {
  const { bounds, initial } = request;
  let sum = 0;
  const add = ({ soft }: CheckedBound, values: () => Rows): void => {
    if (!soft) return;
    for (const [k, row] of values().entries()) {
      for (const [c, value] of row.entries()) {
        const excess = excessOver(soft, k * row.length + c, value);
        sum += excess * (soft.l1[c] + soft.l2[c] * excess);
      }
    }
  };
  add(bounds.y, () => y);
  add(bounds.deltaU, () => u.map((row, k) => row.map((value, c) => value - (u[k - 1] ?? initial.previousU)[c])));
  for (const constraint of constraints) add(constraint.bound, () => constrainedValues(constraint, u, y));
  return sum;
}
