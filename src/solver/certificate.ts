import type { RowConflict } from '../problem/conflict.js';
import type { RowTerms } from '../problem/row-terms.js';
import type { Scaling } from '../problem/scaling.js';
import { IMPLAUSIBLE_NORM, MEASUREMENT_BLAME } from '../tuning.js';

/**
 * Farkas' lemma. Where `direction` δ is positive on upper limits and negative on lower ones, every feasible trajectory
 * has δ'w ≤ -gap. Returns that gap, less what the limits' margins explain.
 */
export function farkasGap(direction: Float64Array, terms: RowTerms): number {
  let gap = 0;
  for (let row = 0; row < direction.length; row++) {
    if (direction[row] !== 0)
      gap -= direction[row] * terms.limit(row, direction[row]) + Math.abs(direction[row]) * terms.margin(row);
  }
  return gap;
}

/** With reach = |H'δ|, a feasible z has |z| ≥ gap / reach. Coarsely rounded data cannot prove as large a bound. */
export function provesInfeasible(gap: number, reach: number, { precision }: Scaling): boolean {
  const { most, least, timesRounding } = IMPLAUSIBLE_NORM;
  return gap > reach * Math.min(most, Math.max(least, timesRounding / precision.rounding));
}

/** The limit whose relaxation closes the gap soonest. A bound is blamed before a measurement, which is a fact. */
export function mostAtFault(direction: Float64Array, fixedRows: readonly number[]): RowConflict {
  const blame = direction.map(Math.abs);
  for (const row of fixedRows) blame[row] *= MEASUREMENT_BLAME;
  const row = blame.reduce((worst, value, i) => (value > blame[worst] ? i : worst), 0);
  return { row, side: direction[row] > 0 ? 'max' : 'min' };
}
