// The terms on rows as one-sided limits, and the algebra that eliminates their variables from a Newton step.
import type { RowTerms, Side } from '../../problem/row-terms.js';

/**
 * side · (w[row] - value) + slack = excess + softness · multiplier. A hard limit has no softness, no excess and no
 * ceiling. A quadratic price is a softness. A linear price is a ceiling on the multiplier, at which excess is allowed.
 */
export interface Limit {
  readonly row: number;
  readonly side: Side;
  readonly value: number;
  readonly softness: number;
  readonly ceiling: number;
  /** An equality's multiplier may have either sign. */
  readonly isEquality: boolean;
}

/** With `eased`, each box is wider by its margin. */
export function limitsOf(terms: RowTerms, eased = false): Limit[] {
  const limits: Limit[] = [];
  const add = (row: number, side: Side, value: number, softness = 0, ceiling = Infinity): void => {
    if (Number.isFinite(value)) limits.push({ row, side, value, softness, ceiling, isEquality: false });
  };
  for (const row of terms.limitedRows) {
    const margin = terms.margin(row);
    if (terms.isEquality(row) && margin === 0) {
      limits.push({ row, side: 1, value: terms.limit(row, 1), softness: 0, ceiling: Infinity, isEquality: true });
    } else for (const side of [1, -1] as const) add(row, side, terms.limit(row, side) + (eased ? side * margin : 0));
  }
  for (const { row, lower, upper, linear, quadratic } of terms.soft) {
    for (const side of [1, -1] as const) {
      if (quadratic > 0) add(row, side, side > 0 ? upper : lower, 1 / quadratic);
      if (linear > 0) add(row, side, side > 0 ? upper : lower, 0, linear);
    }
  }
  return limits;
}

export function isHard({ softness, ceiling }: Limit): boolean {
  return softness === 0 && ceiling === Infinity;
}

/** How far the row lies beyond the limit, less what its softness allows. Negative within it. */
export function overshoot({ row, side, value, softness }: Limit, trajectory: Float64Array, multiplier: number): number {
  return side * (trajectory[row] - value) - softness * multiplier;
}

/** By row: the sum of `valueOf` over its limits. */
export function sumByRow(limits: readonly Limit[], rows: number, termOf: (index: number) => number): Float64Array {
  const sums = new Float64Array(rows);
  for (let i = 0; i < limits.length; i++) sums[limits[i].row] += termOf(i);
  return sums;
}
