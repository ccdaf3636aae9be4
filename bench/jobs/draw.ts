// Writes the paper's problem into a folder, in the same files as peers/baselines.py.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { drawPaperProblem } from '../../src/plants/paper.js';
import { riccatiPlan } from '../../src/plants/riccati.js';
import type { Sizes } from '../support/problems.js';

interface DrawRequest {
  folder: string;
  sizes: Sizes;
  /** Multiples of the least record length: `drawn` are simulated, and the first `kept` are written. */
  length?: { drawn: number; kept: number };
}

function writeNpy(path: string, data: Float64Array, rows: number, columns: number): void {
  const header = `{'descr': '<f8', 'fortran_order': False, 'shape': (${rows}, ${columns}), }`.padEnd(117);
  writeFileSync(path, `\x93NUMPY\x01\x00${String.fromCharCode(header.length + 1)}\x00${header}\n`, 'latin1');
  appendFileSync(path, new Uint8Array(data.buffer, data.byteOffset, 8 * rows * columns));
}

export default async function draw({ folder, sizes, length = { drawn: 1, kept: 1 } }: DrawRequest): Promise<number> {
  const { states, inputs, horizon } = sizes;
  // The least length is in proportion to horizon + states.
  const drawn = await drawPaperProblem({ ...sizes, horizon: length.drawn * (horizon + states) - states, seed: 0 });
  const problem = { ...drawn.problem, horizon };
  const { u, x } = problem.data;
  const samples = length.kept * Math.floor(u.shape[0] / length.drawn);
  const optimum = await riccatiPlan({ ...drawn, problem });
  writeNpy(join(folder, 'u.npy'), u.data, samples, inputs);
  writeNpy(join(folder, 'x.npy'), x.data, samples, states);
  writeNpy(join(folder, 'optimum.npy'), Float64Array.from(optimum.flat()), horizon, states + inputs);
  writeFileSync(join(folder, 'problem.json'), JSON.stringify({ ...problem, data: { u: 'u.npy', x: 'x.npy' } }));
  return samples;
}
