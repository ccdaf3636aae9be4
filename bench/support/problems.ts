// The paper's problem as a folder of files, and its timed solution. A folder holds problem.json, its data and
// optimum.npy: the true plant's plan, a row [x u] a step.
import { mkdtempSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type draw from '../jobs/draw.js';
import type { Solved, SolveRequest, default as solve } from '../jobs/solve.js';
import { runJob } from './processes.js';
import { atMost, scientific, type Target } from './report.js';

export interface Sizes {
  states: number;
  inputs: number;
  horizon: number;
}

export const PAPER_SIZES: Sizes = { states: 100, inputs: 50, horizon: 50 };

export function nameOf({ states, inputs, horizon }: Sizes): string {
  return `${states}, ${inputs}, ${horizon}`;
}

export async function withFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(fileURLToPath(new URL('problem-', import.meta.url)));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Returns the number of samples. */
export function drawInto(folder: string, request: Omit<Parameters<typeof draw>[0], 'folder'>): Promise<number> {
  return runJob<typeof draw>('draw', { folder, ...request });
}

export function solveOnce(request: SolveRequest): Promise<Solved> {
  return runJob<typeof solve>('solve', request);
}

/** The run of median time: of five below a second, of three below five seconds, else the only one. */
export async function solveTypically(request: SolveRequest): Promise<Solved> {
  const runs = [await solveOnce(request)];
  const wanted = runs[0].seconds < 1 ? 5 : runs[0].seconds < 5 ? 3 : 1;
  while (runs.length < wanted) runs.push(await solveOnce(request));
  return runs.sort((a, b) => a.seconds - b.seconds)[(wanted - 1) / 2];
}

export function errorTarget(runs: readonly { error: number }[]): Target {
  return atMost('largest error against Riccati', Math.max(...runs.map(({ error }) => error)), 1e-6, scientific);
}
