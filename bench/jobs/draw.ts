// Writes the paper's problem into a folder.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { drawPaperProblem, type Shaped } from '../../src/plants/paper.js';
import { riccatiPlan } from '../../src/plants/riccati.js';
import { Random } from '../../src/random.js';
import { boundedOptimum } from '../support/bounded-optimum.js';
import { writeNpy } from '../support/npy.js';
import type { Sizes } from '../support/problems.js';

interface DrawRequest {
  folder: string;
  sizes: Sizes;
  /** Multiples of the least record length: `drawn` are simulated, and the first `kept` are written. */
  length?: { drawn: number; kept: number };
  /** Bounds every input by this share of the largest that the true plant's plan without bounds has. */
  inputShare?: number;
  /** Added to each recorded state, as a share of its deviation. The folder then has `l2`, and no optimum. */
  noise?: number;
}

/** Noise that reaches the plan through z costs this many times a tracking error of its size. */
const NOISE_PRICE = 30;

/** Returns the noise's mean variance. */
function addNoise({ data, shape: [samples, states] }: Shaped, share: number): number {
  const [sums, squares] = [new Float64Array(states), new Float64Array(states)];
  for (let i = 0; i < data.length; i++) {
    sums[i % states] += data[i];
    squares[i % states] += data[i] ** 2;
  }
  const deviations = squares.map((square, c) => share * Math.sqrt(square / samples - (sums[c] / samples) ** 2));
  const random = new Random(1);
  for (let i = 0; i < data.length; i++) data[i] += deviations[i % states] * random.normal();
  return deviations.reduce((sum, deviation) => sum + deviation ** 2, 0) / states;
}

export default async function draw(request: DrawRequest): Promise<number> {
  const { folder, sizes, length = { drawn: 1, kept: 1 }, inputShare, noise } = request;
  const { states, inputs, horizon } = sizes;
  // The least length is in proportion to horizon + states.
  const drawn = await drawPaperProblem({ ...sizes, horizon: length.drawn * (horizon + states) - states, seed: 0 });
  const problem = { ...drawn.problem, horizon };
  const { u, x } = problem.data;
  const samples = length.kept * Math.floor(u.shape[0] / length.drawn);
  const free = noise && !inputShare ? [] : await riccatiPlan({ ...drawn, problem });
  const largest = free.flatMap((row) => row.slice(states)).reduce((most, input) => Math.max(most, Math.abs(input)), 0);
  const limit = inputShare && inputShare * largest;
  if (limit) problem.bounds = { u: { min: -limit, max: limit } };
  if (noise) problem.regularization = { l2: NOISE_PRICE * (samples - horizon + 1) * addNoise(x, noise) };
  else {
    const optimum = limit ? boundedOptimum({ ...drawn, problem }, limit) : free;
    writeNpy(join(folder, 'optimum.npy'), Float64Array.from(optimum.flat()), horizon, states + inputs);
  }
  writeNpy(join(folder, 'u.npy'), u.data, samples, inputs);
  writeNpy(join(folder, 'x.npy'), x.data, samples, states);
  writeFileSync(join(folder, 'problem.json'), JSON.stringify({ ...problem, data: { u: 'u.npy', x: 'x.npy' } }));
  return samples;
}
