// The plan of an infeasible task keeps the limits on the inputs and their increments, and passes the others least.

import { largestMagnitude } from '../linalg/dense.js';
import { EXCESS_PRICE } from '../tuning.js';
import { channelOfRow, initialStages, stageOfRow } from './channels.js';
import type { Program } from './program.js';
import { RowTerms } from './row-terms.js';
import type { Task } from './task.js';

interface ExcessPrice {
  /** Of a squared excess, in scaled units. Beside it the cost only chooses among plans that pass equally far. */
  readonly price: number;
  /** The cost still draws a row a little beyond a limit that it could keep, so the price starts this far within it. */
  readonly inset: number;
  /** The strongest pull that the inset covers. The user's own prices are lowered to it. */
  readonly strongest: number;
}

export function excessPrice({ trackingWeight, l2, errors }: Program): ExcessPrice {
  const { most, least, timesError, leastInset, covered, headroom } = EXCESS_PRICE;
  const lead = Math.min(most, Math.max(least, errors ? timesError / largestMagnitude(errors.byRow) : most));
  const [price, inset] = [lead * (trackingWeight + l2 || 1), Math.max(leastInset, covered / lead)];
  return { price, inset, strongest: (price * inset) / headroom };
}

/** Whether an infeasible task's plan may pass the limits on this row. */
export function mayPass({ scaling }: Program, row: number): boolean {
  const { signal } = channelOfRow(scaling, row);
  return signal === 'constraints' || (signal === 'y' && stageOfRow(scaling, row) >= initialStages(scaling));
}

/** Whether it lowers the prices on this row. The 1-norms on the window and on z belong to the predictor, and stay. */
export function mayLower({ scaling, slackL1 }: Program, row: number): boolean {
  return row < scaling.rows && (slackL1 === 0 || stageOfRow(scaling, row) >= initialStages(scaling));
}

/** The task with that price in place of those limits. Nothing if it has none. */
export function relax(program: Program, task: Task): Task | undefined {
  const { lower, upper, limitedRows, soft } = task.terms;
  const [terms, { price, inset, strongest }] = [new RowTerms(lower.length), excessPrice(program)];
  // The inset and the pull are in the record's units, unless the task is far smaller.
  const unit = Math.max(task.unit, EXCESS_PRICE.leastUnit);
  for (const term of soft) {
    const most = mayLower(program, term.row) ? strongest : Infinity;
    terms.soft.push({ ...term, linear: Math.min(most / unit, term.linear), quadratic: Math.min(most, term.quadratic) });
  }
  for (const row of limitedRows) {
    const within = Math.min(inset / Math.min(1, unit), (upper[row] - lower[row]) / 2);
    if (!mayPass(program, row)) terms.narrow(row, lower[row], upper[row]);
    else terms.soft.push({ row, lower: lower[row] + within, upper: upper[row] - within, linear: 0, quadratic: price });
  }
  if (terms.soft.length === soft.length) return undefined;
  const share = task.isPriced ? Math.min(1, strongest / largestMagnitude(task.linear)) : 1;
  return { ...task, linear: task.linear.map((force) => share * force), terms, isRelaxed: true };
}
