// One solve of a folder's problem by the built library.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Options, type Result, solve } from 'webdeepc';
import { loadProblem, readTable } from 'webdeepc/io';
import { countActive, relativeError } from '../support/statistics.js';

export interface SolveRequest {
  folder: string;
  options: Options;
}

export type Solved = Result['info'] & {
  status: Result['status'];
  seconds: number;
  /** Against the folder's optimum, in relative norm. */
  error: number;
  /** The whole process's, with the data. */
  peakBytes: number;
  /** What the process held before it read the data. */
  idleBytes: number;
  /** Of the planned inputs, where all have one symmetric bound. */
  activeShare: number;
  warnings: string[];
};

export default async function solveFolder({ folder, options }: SolveRequest): Promise<Solved> {
  const idleBytes = process.memoryUsage.rss();
  const problem = await loadProblem(join(folder, 'problem.json'));
  const result = await solve(problem, options);
  const { status, info, u, warnings } = result;
  const peakBytes = 1024 * process.resourceUsage().maxRSS;
  const table = readTable(readFileSync(join(folder, 'optimum.npy')));
  const optimum = table.select(Array.from({ length: table.columns }, (_, c) => c + 1));
  const plan = (result.x ?? result.y ?? []).flatMap((outputs, step) => [...outputs, ...u[step]]);
  const inputLimit = problem.bounds?.u?.max;
  return {
    ...info,
    status,
    seconds: info.setupSeconds + info.solveSeconds,
    error: relativeError(plan, optimum.data),
    peakBytes,
    idleBytes,
    activeShare: typeof inputLimit === 'number' ? countActive(u, inputLimit) / u.flat().length : 0,
    warnings: warnings.map(({ code }) => code),
  };
}
