// One solve of a folder's problem by the built library.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Options, type Result, solve } from 'webdeepc';
import { loadProblem, readTable } from 'webdeepc/io';
import { type DeviceCounts, openWatchedDevice } from '../support/device.js';
import { countActive, quantile, relativeError } from '../support/statistics.js';

export interface SolveRequest {
  folder: string;
  /** `webgpu` gets a borrowed device with the default limits. */
  options: Options;
  /** Bounds every input by plus and minus this. */
  inputLimit?: number;
}

export type Solved = Result['info'] & {
  seconds: number;
  /** Against the optimum without bounds. */
  error: number;
  /** The whole process's, with the data. */
  peakBytes: number;
  /** What the process held before it read the data. */
  idleBytes: number;
  /** The magnitude that a tenth of the planned inputs exceed. */
  highInput: number;
  activeShare: number;
  counts?: DeviceCounts;
  warnings: string[];
};

export default async function solveFolder({ folder, options, inputLimit }: SolveRequest): Promise<Solved> {
  const lent = options.backend === 'webgpu' ? await openWatchedDevice() : undefined;
  const idleBytes = process.memoryUsage.rss();
  const problem = await loadProblem(join(folder, 'problem.json'));
  if (inputLimit) problem.bounds = { u: { min: -inputLimit, max: inputLimit } };
  const {
    status,
    info,
    u,
    x = [],
    warnings,
  } = await solve(problem, lent ? { ...options, device: lent.device } : options);
  const peakBytes = 1024 * process.resourceUsage().maxRSS;
  lent?.device.destroy();
  if (status !== 'solved') throw new Error(`The solve ended as ${status}, with ${JSON.stringify(info)}.`);
  const table = readTable(readFileSync(join(folder, 'optimum.npy')));
  const optimum = table.select(Array.from({ length: table.columns }, (_, c) => c + 1));
  const plan = u.flatMap((inputs, step) => [...x[step], ...inputs]);
  return {
    ...info,
    seconds: info.setupSeconds + info.solveSeconds,
    error: relativeError(plan, optimum.data),
    peakBytes,
    idleBytes,
    highInput: quantile(u.flat().map(Math.abs), 0.9),
    activeShare: inputLimit ? countActive(u, inputLimit) / u.flat().length : 0,
    counts: lent?.counts,
    warnings: warnings.map(({ code }) => code),
  };
}
