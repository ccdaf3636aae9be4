// The plan of an infeasible task keeps the limits on the inputs and their increments, and passes the others least.

import { largestMagnitude } from '../linalg/dense.js';
import { EXCESS_PRICE } from '../tuning.js';
import { channelOfRow, initialStages, stageOfRow } from './channels.js';
import type { Program } from './program.js';
import { RowTerms } from './row-terms.js';
import type { Task } from './task.js';

/**
 * The price of a squared excess, in scaled units. Beside it the cost only chooses among plans that pass equally far. The
 * cost still draws a row a little beyond a limit that it could keep, so the price starts `inset` within the limit.
 */
export function excessPrice({ trackingWeight, l2, errors }: Program): { price: number; inset: number } {
  const { most, least, timesError, inset } = EXCESS_PRICE;
  const lead = errors ? timesError / largestMagnitude(errors.byRow) : most;
  return { price: Math.min(most, Math.max(least, lead)) * (trackingWeight + l2 || 1), inset };
}

/** Whether an infeasible task's plan may pass the limits on this row. */
export function mayPass({ scaling }: Program, row: number): boolean {
  const { signal } = channelOfRow(scaling, row);
  return signal === 'constraints' || (signal === 'y' && stageOfRow(scaling, row) >= initialStages(scaling));
}

/** The task with that price in place of those limits. Nothing if it has none. */
export function relax(program: Program, task: Task): Task | undefined {
  const { lower, upper, limitedRows, soft } = task.terms;
  const [terms, { price, inset }] = [new RowTerms(lower.length), excessPrice(program)];
  for (const term of soft) terms.soft.push(term);
  for (const row of limitedRows) {
    const within = Math.min(inset, (upper[row] - lower[row]) / 2);
    if (!mayPass(program, row)) terms.narrow(row, lower[row], upper[row]);
    else terms.soft.push({ row, lower: lower[row] + within, upper: upper[row] - within, linear: 0, quadratic: price });
  }
  return terms.soft.length > soft.length ? { ...task, terms, isRelaxed: true } : undefined;
}
