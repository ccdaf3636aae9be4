// One solve of a folder's problem by the built library.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Options, type Result, solve } from 'webdeepc';
import { loadProblem, readTable } from 'webdeepc/io';
import { writePlan } from '../support/npy.js';
import { countActive, relativeError } from '../support/statistics.js';

export interface SolveRequest {
  folder: string;
  options: Options;
}

export type Solved = Result['info'] & {
  status: Result['status'];
  seconds: number;
  /** Against the folder's optimum, in relative norm. NaN where it has none. */
  error: number;
  /** The whole process's, with the data. */
  peakBytes: number;
  /** What the process held before it read the data. */
  idleBytes: number;
  /** Of the planned inputs, where all have one symmetric bound. */
  activeShare: number;
  warnings: string[];
};

function errorOf(plan: number[], path: string): number {
  if (!existsSync(path)) return Number.NaN;
  const table = readTable(readFileSync(path));
  return relativeError(plan, table.select(Array.from({ length: table.columns }, (_, c) => c + 1)).data);
}

export default async function solveFolder({ folder, options }: SolveRequest): Promise<Solved> {
  const idleBytes = process.memoryUsage.rss();
  const problem = await loadProblem(join(folder, 'problem.json'));
  const result = await solve(problem, options);
  const { status, info, u, warnings } = result;
  const peakBytes = 1024 * process.resourceUsage().maxRSS;
  const plan = writePlan(folder, result);
  const inputLimit = problem.bounds?.u?.max;
  return {
    ...info,
    status,
    seconds: info.setupSeconds + info.solveSeconds,
    error: errorOf(plan, join(folder, 'optimum.npy')),
    peakBytes,
    idleBytes,
    activeShare: typeof inputLimit === 'number' ? countActive(u, inputLimit) / u.flat().length : 0,
    warnings: warnings.map(({ code }) => code),
  };
}
