// A problem of the five families as a folder, and its answer from peers/oracle.py.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FamilyProblem } from '../../test/support/families.js';
import { writeNpy } from './npy.js';
import { findPython, NO_PYTHON, type Python } from './python.js';

const CACHE = '.cache/families';
const ORACLE = ['oracle', 'formulation', 'bounds', 'rivals'].map((name) => `bench/peers/${name}.py`);

export interface FamilyAnswer {
  u: number[][];
  x?: number[][];
  y?: number[][];
  cost: number;
  /** The cost of errors as large as the plan and the references themselves. */
  costScale: number;
  /** For rounded data: how far least squares and MPC end from the true plant's plan. */
  identifiedError?: number;
}

let python: Python | undefined;

export function writeFamily(folder: string, { problem, plant, state, offsets, rounded }: FamilyProblem): void {
  const data = problem.data.map((experiment, index) => {
    const files = Object.entries(experiment).map(([key, rows]) => {
      const [name, width] = [`${key}${index}.npy`, rows[0].length];
      const values = new Float64Array(rows.length * width);
      for (const [k, row] of rows.entries()) values.set(row, k * width);
      writeNpy(join(folder, name), values, rows.length, width);
      return [key, name];
    });
    return Object.fromEntries(files);
  });
  writeFileSync(join(folder, 'problem.json'), JSON.stringify({ ...problem, data }));
  writeFileSync(join(folder, 'plant.json'), JSON.stringify({ ...plant, state, offsets, rounded }));
}

/** Null where the oracle fails its own check. Answers are kept under a hash of the folder and of the oracle. */
export async function answerFamily(folder: string): Promise<FamilyAnswer | null> {
  const hash = createHash('sha256');
  const own = readdirSync(folder).map((name) => join(folder, name));
  for (const file of [...ORACLE, ...own.sort()]) hash.update(readFileSync(file));
  const kept = join(CACHE, `${hash.digest('hex').slice(0, 16)}.json`);
  if (!existsSync(kept)) {
    python ??= findPython();
    if (!python) throw new Error(NO_PYTHON);
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(`${kept}.${process.pid}`, JSON.stringify(await python.run('oracle', folder)));
    renameSync(`${kept}.${process.pid}`, kept);
  }
  return JSON.parse(readFileSync(kept, 'utf8'));
}

/** Rounded data bounds what any method can reach, so it is held to ten times the error of least squares. */
export function allowedError({ identifiedError = 0 }: FamilyAnswer): number {
  return Math.max(1e-6, 10 * identifiedError);
}
