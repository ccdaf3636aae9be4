// When a record is searched for outliers, and what becomes of them.

import type { Checkpoint } from '../backend/backend.js';
import { openHost } from '../backend/cpu/index.js';
import { findOutliers, searchOrder, splitAt } from '../data/outliers.js';
import { countWindows } from '../data/signals.js';
import { InputError } from '../errors.js';
import { range } from '../linalg/dense.js';
import type { UnscannedProblem } from '../problem/check.js';
import { OUTLIER_THRESHOLD } from '../problem/check-formulation.js';
import { withData } from '../problem/check-samples.js';
import type { CheckedProblem, Outlier, Table } from '../problem/checked.js';
import { SPIKE, UNASKED_SEARCH_WORK } from '../tuning.js';
import type { BackendOptions, Warning } from '../types.js';

/** Outliers that a warning names. */
const NAMED = 5;

/** Whether an entry is farther than `limit` from the median of five readings, as none is where a signal steps or ramps. */
function sticksOut({ data, rows, columns }: Table, entry: number, limit: number): boolean {
  const first = Math.max(0, Math.min(rows - 5, Math.floor(entry / columns) - 2)) * columns + (entry % columns);
  let [above, below] = [0, 0];
  for (let i = first; i < Math.min(data.length, first + 5 * columns); i += columns) {
    if (data[entry] - data[i] > limit) above++;
    if (data[i] - data[entry] > limit) below++;
  }
  return above >= 3 || below >= 3;
}

/** A look that needs no fit, and spares most clean records the search. */
function hasSpike(tables: readonly Table[], channel: number, spike: number): boolean {
  let [sum, count, largest] = [0, 0, 0];
  for (const { data, columns } of tables) {
    for (let i = 2 * columns + channel; i < data.length; i += columns, count++) {
      const size = Math.abs(data[i] - 2 * data[i - columns] + data[i - 2 * columns]);
      sum += size;
      if (size > largest) largest = size;
    }
  }
  const limit = (spike * sum) / count;
  if (!(largest > limit)) return false;
  for (const table of tables) {
    const { data, columns } = table;
    for (let i = columns + channel; i < data.length; i += columns) {
      const jump = Math.abs(data[i] - data[i - columns]);
      if (jump <= limit) continue;
      // A spike's jump outdoes the slopes on either side, as that near the peak of a response does not.
      const [before, after] = [i - columns, i + 3 * columns].map((at) => Math.abs(data[at] - data[at - columns]) || 0);
      if (jump <= limit + Math.max(before, after)) continue;
      if (sticksOut(table, i, limit) || sticksOut(table, i - columns, limit)) return true;
    }
  }
  return false;
}

function unlessInputError(error: unknown): undefined {
  if (!(error instanceof InputError)) throw error;
}

/** The record as it is, with the problem's `badReadings` filled in. Without `outliers` the search is kept brief. */
export async function markBadReadings(
  checked: UnscannedProblem,
  { threads }: BackendOptions,
  checkpoint: Checkpoint,
): Promise<UnscannedProblem> {
  const { problem, lengths } = checked;
  const { inputs, disturbances, outputs, outliers } = problem;
  const regressors = searchOrder(problem, lengths) * (inputs + disturbances + outputs);
  const work = countWindows(lengths, 1) * regressors * outputs;
  const [isLarge, spike] = [work > UNASKED_SEARCH_WORK, work > SPIKE.briefWork ? SPIKE.plain : SPIKE.faint];
  let badReadings: Outlier[] = [];
  // Bad data is reported by the session, after it has refused a problem that is too large.
  const data = isLarge && !outliers ? undefined : await checked.scanData(checkpoint).catch(unlessInputError);
  if (!data) return { ...checked, problem: { ...problem, badReadings } };
  const tables = data.experiments.map(({ y }) => y);
  if (outliers || range(outputs).some((channel) => hasSpike(tables, channel, spike))) {
    const host = await openHost({ threads: isLarge ? threads : 1 });
    try {
      badReadings = await findOutliers(host, data, problem, outliers ?? OUTLIER_THRESHOLD, checkpoint);
    } finally {
      host.dispose();
    }
  }
  return { problem: { ...problem, badReadings }, lengths, scanData: async () => data };
}

export function leavesOutReadings({ outliers, badReadings = [] }: CheckedProblem): boolean {
  return outliers !== undefined && badReadings.length > 0;
}

/** With `outliers`, the pieces between the marked readings that have a whole window, and `least` samples if any has. */
export async function withoutBadReadings(
  checked: UnscannedProblem,
  checkpoint: Checkpoint,
  least = 0,
): Promise<UnscannedProblem> {
  const { problem } = checked;
  const { predictor, past, horizon, badReadings = [] } = problem;
  if (!leavesOutReadings(problem)) return checked;
  const { experiments: whole } = await checked.scanData(checkpoint);
  const all = splitAt(whole, badReadings, 1);
  const longest = all.reduce((most, { u }) => Math.max(most, u.rows), 0);
  const window = predictor === 'recursive' ? Math.max(1, past) + 1 : Math.max(least, past + horizon);
  const pieces = all.filter(({ u }) => u.rows >= Math.min(window, longest));
  const cause = `Leaving out the windows with outliers (${listOf(problem)})`;
  const { lengths, scanData } = withData(problem, pieces, cause);
  const data = { ...(await scanData(checkpoint)), whole };
  return { problem, lengths, scanData: async () => data };
}

function listOf({ badReadings = [], names }: CheckedProblem): string {
  const isSingle = badReadings.every(({ experiment }) => experiment === 0);
  const places = badReadings.slice(0, NAMED).map(({ experiment, sample, channel }) => {
    const place = `${JSON.stringify(names.y[channel])} at sample ${sample + 1}`;
    return isSingle ? place : `${place} of experiment ${experiment + 1}`;
  });
  const more = badReadings.length > NAMED ? `, and ${badReadings.length - NAMED} more` : '';
  return `${places.join(', ')}${more}, counting from 1`;
}

export function aboutBadReadings(problem: CheckedProblem): Warning[] {
  const count = problem.badReadings?.length;
  if (!count || problem.outliers) return [];
  const found = count === 1 ? 'an isolated reading that is' : `${count} isolated readings that are`;
  const remedy = 'A bad reading spoils every plan. Set outliers to true to leave out the windows that hold one';
  const message = `The record has ${found} far from what the other samples predict: ${listOf(problem)}. ${remedy}.`;
  return [{ code: 'outliers', message }];
}
