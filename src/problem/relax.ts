// The plan of an infeasible task keeps the limits on the inputs and their increments, and passes the others least.

import { largestMagnitude } from '../linalg/dense.js';
import { EXCESS_PRICE } from '../tuning.js';
import { channelOfRow, initialStages, stageOfRow } from './channels.js';
import type { Program } from './program.js';
import { RowTerms } from './row-terms.js';
import type { Task } from './task.js';

/** The price of a squared excess, in scaled units. Beside it the cost only chooses among plans that pass equally far. */
export function excessPrice({ trackingWeight, l2, errors }: Program): number {
  const { most, least, timesError } = EXCESS_PRICE;
  const lead = errors ? timesError / largestMagnitude(errors.byRow) : most;
  return Math.min(most, Math.max(least, lead)) * (trackingWeight + l2 || 1);
}

/** Whether an infeasible task's plan may pass the limits on this row. */
export function mayPass({ scaling }: Program, row: number): boolean {
  const { signal } = channelOfRow(scaling, row);
  return signal === 'constraints' || (signal === 'y' && stageOfRow(scaling, row) >= initialStages(scaling));
}

/** The task with that price in place of those limits. Nothing if it has none. */
export function relax(program: Program, task: Task): Task | undefined {
  const { lower, upper, limitedRows, soft } = task.terms;
  const [terms, quadratic] = [new RowTerms(lower.length), excessPrice(program)];
  for (const term of soft) terms.soft.push(term);
  for (const row of limitedRows) {
    if (mayPass(program, row)) terms.soft.push({ row, lower: lower[row], upper: upper[row], linear: 0, quadratic });
    else terms.narrow(row, lower[row], upper[row]);
  }
  return terms.soft.length > soft.length ? { ...task, terms, isRelaxed: true } : undefined;
}
