import type { RowConflict } from '../problem/conflict.js';
import type { RowTerms } from '../problem/row-terms.js';
import { IMPLAUSIBLE_NORM } from '../tuning.js';

/**
 * Farkas' lemma. Where `direction` δ is positive on upper limits and negative on lower ones, every feasible trajectory
 * has δ'w ≤ -gap. Returns that gap.
 */
export function farkasGap(direction: Float64Array, terms: RowTerms): number {
  let gap = 0;
  for (let row = 0; row < direction.length; row++) {
    if (direction[row] !== 0) gap -= direction[row] * terms.limit(row, direction[row]);
  }
  return gap;
}

/** With reach = |H'δ|, a feasible z has |z| ≥ gap / reach. Coarsely rounded data cannot prove as large a bound. */
export function provesInfeasible(gap: number, reach: number, rounding: number): boolean {
  return gap > reach * Math.min(IMPLAUSIBLE_NORM, 1e-4 / rounding);
}

/** The limit whose relaxation closes the gap soonest. A bound is blamed before a measurement, which is a fact. */
export function mostAtFault(direction: Float64Array, fixedRows: readonly number[]): RowConflict {
  const blame = direction.map(Math.abs);
  for (const row of fixedRows) blame[row] *= 1e-4;
  const row = blame.reduce((worst, value, i) => (value > blame[worst] ? i : worst), 0);
  return { row, side: direction[row] > 0 ? 'max' : 'min' };
}
