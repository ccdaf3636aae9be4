// Splits a record into data to predict from and windows to predict.
import { leastSamples } from '../../problem/check-data.js';
import type { CheckedData, CheckedProblem, Table } from '../../problem/checked.js';

type Experiment = CheckedData['experiments'][number];

/** Its first predicted sample is `start`; the past window lies before that. */
export interface Window {
  readonly experiment: Experiment;
  readonly start: number;
}

const HELD_SHARE = 0.25;

export function rowsOf({ data, columns }: Table, start: number, rows: number): Table {
  return { data: data.subarray(start * columns, (start + rows) * columns), rows, columns };
}

/** The experiments within the first `samples` samples, as far as they are long enough. Nothing if they cannot span a plan. */
export function firstPart(
  problem: CheckedProblem,
  data: CheckedData,
  samples: number,
  past: number,
): Experiment[] | undefined {
  const depth = past + problem.horizon;
  const kept: Experiment[] = [];
  let left = samples;
  for (const { u, d, y } of data.experiments) {
    const rows = Math.min(left, u.rows);
    left -= rows;
    if (rows >= depth) kept.push({ u: rowsOf(u, 0, rows), d: rowsOf(d, 0, rows), y: rowsOf(y, 0, rows) });
  }
  // Enough columns for any initial condition as well, or most windows would be infeasible.
  const needed =
    leastSamples(problem.inputs + problem.disturbances, depth, kept.length) + Math.max(1, past) * problem.outputs;
  return kept.length > 0 && kept.reduce((sum, { u }) => sum + u.rows, 0) >= needed ? kept : undefined;
}

/** At most `most` windows, spread evenly over what follows the first `samples` samples. */
export function windowsAfter(
  data: CheckedData,
  samples: number,
  past: number,
  horizon: number,
  most: number,
): Window[] {
  let before = 0;
  const ranges = data.experiments.map((experiment) => {
    const first = Math.max(past, samples - before);
    before += experiment.u.rows;
    return { experiment, first, count: Math.max(0, experiment.u.rows - horizon + 1 - first) };
  });
  const total = ranges.reduce((sum, { count }) => sum + count, 0);
  const stride = Math.max(1, total / most);
  const windows: Window[] = [];
  let passed = 0;
  for (const { experiment, first, count } of ranges) {
    for (;;) {
      const index = Math.floor((windows.length + 0.5) * stride) - passed;
      if (index >= count) break;
      windows.push({ experiment, start: first + index });
    }
    passed += count;
  }
  return windows;
}

export function countSamples({ experiments }: CheckedData): number {
  return experiments.reduce((sum, { u }) => sum + u.rows, 0);
}

/** Whether there is enough to predict from before the cut, and something to predict after it. */
export function canHoldOut(problem: CheckedProblem, data: CheckedData, cut: number, past: number): boolean {
  return !!firstPart(problem, data, cut, past) && windowsAfter(data, cut, past, problem.horizon, 1).length > 0;
}

/** How many samples to predict from: three quarters, or more where those are too few or the rest too short. */
export function chooseCut(problem: CheckedProblem, data: CheckedData, samples: number): number | undefined {
  const { past, horizon } = problem;
  const last = past + horizon;
  const cuts = [1, 0.5, 0.25, 0].map((share) => samples - Math.max(last, Math.floor(share * HELD_SHARE * samples)));
  return cuts.find((cut) => canHoldOut(problem, data, cut, past));
}
