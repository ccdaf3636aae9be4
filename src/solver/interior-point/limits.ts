// The terms on rows as one-sided limits, and the algebra that eliminates their variables from a Newton step.
import type { RowTerms, Side } from '../../problem/row-terms.js';

/**
 * side · (w[row] - value) + slack = excess + compliance · multiplier. A hard limit has no compliance, no excess and no
 * ceiling. A quadratic price is a compliance. A linear price is a ceiling on the multiplier, at which excess is allowed.
 */
export interface Limit {
  readonly row: number;
  readonly side: Side;
  readonly value: number;
  readonly compliance: number;
  readonly ceiling: number;
  /** An equality's multiplier may have either sign. */
  readonly isEquality: boolean;
}

/** A limit's linearised response: after a step, its multiplier is `multiplier + stiffness · side · change[row]`. */
export interface Response {
  readonly multiplier: number;
  readonly stiffness: number;
}

export function limitsOf(terms: RowTerms): Limit[] {
  const limits: Limit[] = [];
  const add = (row: number, side: Side, value: number, compliance = 0, ceiling = Infinity): void => {
    if (Number.isFinite(value)) limits.push({ row, side, value, compliance, ceiling, isEquality: false });
  };
  for (const row of terms.limitedRows) {
    if (terms.isEquality(row)) {
      limits.push({ row, side: 1, value: terms.limit(row, 1), compliance: 0, ceiling: Infinity, isEquality: true });
    } else for (const side of [1, -1] as const) add(row, side, terms.limit(row, side));
  }
  for (const { row, lower, upper, linear, quadratic } of terms.soft) {
    for (const side of [1, -1] as const) {
      if (quadratic > 0) add(row, side, side > 0 ? upper : lower, 1 / quadratic);
      if (linear > 0) add(row, side, side > 0 ? upper : lower, 0, linear);
    }
  }
  return limits;
}

export function isHard({ compliance, ceiling }: Limit): boolean {
  return compliance === 0 && ceiling === Infinity;
}

/** How far the row lies beyond the limit, less what its compliance allows. Negative within it. */
export function overshoot(
  { row, side, value, compliance }: Limit,
  trajectory: Float64Array,
  multiplier: number,
): number {
  return side * (trajectory[row] - value) - compliance * multiplier;
}

/** By row: the sum of `valueOf` over its limits. */
export function sumByRow(limits: readonly Limit[], rows: number, termOf: (index: number) => number): Float64Array {
  const sums = new Float64Array(rows);
  for (let i = 0; i < limits.length; i++) sums[limits[i].row] += termOf(i);
  return sums;
}
