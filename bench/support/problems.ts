// A problem as a folder of files, and its timed solution. A folder holds problem.json, its data and, without
// noise, optimum.npy: a plan found without the library, a row [x u] or [y u] a step. A solve adds its own as plan.npy.
import { mkdtempSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type draw from '../jobs/draw.js';
import type { Solved, SolveRequest, default as solve } from '../jobs/solve.js';
import { runJob } from './processes.js';
import type { Baseline, Python } from './python.js';
import { faultAbove, scientific } from './report.js';

export interface Sizes {
  states: number;
  inputs: number;
  horizon: number;
}

export const PAPER_SIZES: Sizes = { states: 100, inputs: 50, horizon: 50 };

/** Noise on the states, as a share of their deviation, and a limit that a good part of the inputs meet. */
export const NOISY = { noise: 0.01 };
export const NOISY_AND_BOUNDED = { ...NOISY, inputShare: 1 / 16 };
export const LARGEST_SIZES: Sizes = { states: 1000, inputs: 100, horizon: 100 };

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

export const PROMISED_ERROR = 1e-6;

export function planFaults(name: string, { status, error }: Solved, allowed = PROMISED_ERROR): string[] {
  if (status !== 'solved') return [`${name} ended as \`${status}\`.`];
  return faultAbove(allowed, error, `${name}: the error`, scientific);
}

/** NumPy's solve of a noisy problem. `error` is that of the folder's plan, and `residual` that of NumPy's reference. */
export type PlanCheck = Baseline & { residual: number };

export function checkPlan(python: Python, folder: string): Promise<PlanCheck> {
  return python.run<PlanCheck>('baselines', folder, 'dual');
}

export function checkFaults(name: string, { error, residual }: PlanCheck): string[] {
  return [
    ...faultAbove(PROMISED_ERROR, error, `${name}: the error`, scientific),
    ...faultAbove(PROMISED_ERROR / 10, residual, `${name}: the reference's residual`, scientific),
  ];
}
