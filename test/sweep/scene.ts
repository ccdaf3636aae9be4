// A plant and its recorded data, in units of about one.
import { identity, multiplyVector, table } from '../support/linear-algebra.js';
import {
  matrixWithPoles,
  type Plant,
  type Pole,
  type Random,
  randomPoles,
  rotated,
  simulate,
  withNoise,
} from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';

export const KINDS = [
  'plain',
  'noisy',
  'units',
  'offsets',
  'integrator',
  'unstable',
  'uncontrollable',
  'lightly damped',
  'step inputs',
  'binary inputs',
  'constant channel',
  'least length',
  'horizon 1',
  'zero start',
  'experiments',
  'semidefinite',
  'all bounds',
  'terminal equality',
  'barely feasible',
  'infeasible',
] as const;

export type Kind = (typeof KINDS)[number];

export interface Scene {
  kind: Kind;
  plant: Plant;
  inputs: number;
  outputs: number;
  horizon: number;
  /** Zero for state data. */
  past: number;
  noise: number;
  /** Replaces an input that never moves by its value. */
  hold(inputs: number[][]): number[][];
  /** The plant's start, with a state that never moves at its value. */
  drawState(): number[];
  records: { u: number[][]; y: number[][] }[];
}

function polesFor(kind: Kind, random: Random, states: number): Pole[] {
  const stable = (count: number) => randomPoles(random, count, random.between(0.5, 0.98));
  if (kind === 'integrator') {
    const count = random.integer(1, Math.min(2, states));
    return [...new Array(count).fill(1), ...stable(states - count)];
  }
  if (kind === 'unstable') return randomPoles(random, states, 1 + random.magnitude(0.01, 0.4));
  if (kind === 'uncontrollable') return [...stable(states - 1), random.pick([0.5, 0.9, 0.99, 1, -0.8])];
  if (kind !== 'lightly damped') return stable(states);
  const pairs = random.integer(1, Math.floor(states / 2));
  const ringing = () => ({ modulus: 1 - random.magnitude(1e-5, 1e-2), angle: random.magnitude(0.05, 2) });
  return [...Array.from({ length: pairs }, ringing), ...stable(states - 2 * pairs)];
}

function drawPlant(kind: Kind, random: Random, inputs: number): Plant {
  const states = random.integer(kind === 'uncontrollable' || kind === 'lightly damped' ? 2 : 1, 6);
  const triangular = { A: matrixWithPoles(random, polesFor(kind, random, states)), B: random.matrix(states, inputs) };
  if (kind === 'uncontrollable') triangular.B[states - 1].fill(0);
  const plant = random.chance(0.8) ? rotated(random, triangular) : triangular;
  if (random.chance(0.45)) return plant;
  const outputs = random.integer(1, 3);
  const C = random.matrix(outputs, states, states ** -0.5);
  return random.chance(0.25) ? { ...plant, C, D: random.matrix(outputs, inputs, 0.5) } : { ...plant, C };
}

/** Adds a state that stays where it starts, and measures it. */
function withConstantOutput({ A, B, C, D }: Plant): Plant {
  const widen = (rows: number[][]) => [...rows.map((row) => [...row, 0]), identity(A.length + 1)[A.length]];
  const undriven = (rows: number[][]) => [...rows, rows[0].map(() => 0)];
  return { A: widen(A), B: undriven(B), C: C && widen(C), D: D && undriven(D) };
}

function drawInputs(kind: Kind, random: Random, samples: number, inputs: number) {
  if (kind === 'binary inputs') {
    const low = random.pick([0, -1]);
    return table(samples, inputs, () => (random.chance(0.5) ? 1 : low));
  }
  if (kind !== 'step inputs')
    return random.chance(0.7) ? random.matrix(samples, inputs) : table(samples, inputs, () => random.between(0, 2));
  const dwell = random.pick([3, 8, 20, samples / 2]);
  const level = new Array(inputs).fill(0);
  return table(samples, inputs, (_, c) => {
    if (random.chance(1 / dwell)) level[c] = random.normal();
    return level[c];
  });
}

/** `inputs` plus a stabilising feedback, as an unstable plant is usually recorded. */
function underFeedback(plant: Plant, start: number[], inputs: number[][]) {
  const columns = identity(start.length).map((state) => riccatiPlan(plant, state, 30).u[0]);
  const gain = table(inputs[0].length, start.length, (i, j) => columns[j][i]);
  let state = start;
  return inputs.map((row) => {
    const input = multiplyVector(gain, state).map((value, c) => value + row[c]);
    state = simulate(plant, state, [input]).next;
    return input;
  });
}

function drawLengths(
  kind: Kind,
  random: Random,
  inputs: number,
  outputs: number,
  states: number,
  depth: number,
  split: boolean,
) {
  // The paper's length, or the least that can span the trajectories at all.
  const sufficient = (inputs + 1) * (depth + states) - 1;
  if (kind === 'least length') return [random.chance(0.6) ? sufficient : (inputs + 1) * depth + states - 1];
  const columns = Math.ceil(Math.max(sufficient, (inputs + outputs) * depth) * random.between(1.2, 3));
  if (!split) return [columns + depth - 1];
  const lengths: number[] = [];
  const longest = random.pick([1, 4, 12, 40]);
  for (let left = columns; left > 0; left -= lengths.at(-1) - depth + 1)
    lengths.push(depth - 1 + random.integer(1, longest));
  return lengths;
}

const EXACT: Kind[] = ['plain', 'least length', 'barely feasible', 'infeasible'];

export function drawScene(kind: Kind, random: Random): Scene {
  const inputs = random.integer(1, 3);
  const constant =
    kind === 'constant channel'
      ? { input: inputs > 1 && random.chance(0.5), value: random.pick([0, 1, -3.7]) }
      : undefined;
  const drawn = drawPlant(kind, random, inputs);
  const plant = constant && !constant.input ? withConstantOutput(drawn) : drawn;
  const states = plant.A.length;
  const outputs = (plant.C ?? plant.A).length;
  const horizon = kind === 'horizon 1' ? 1 : random.integer(kind === 'terminal equality' ? states + 1 : 2, 12);
  const past = drawn.C ? Math.ceil(drawn.A.length / drawn.C.length) + random.integer(0, 2) : 0;
  const noisy = kind === 'noisy' || (!EXACT.includes(kind) && random.chance(0.25));
  const noise = noisy ? random.magnitude(1e-4, 0.1) : 0;
  const hold = (rows: number[][]) => (constant?.input ? rows.map((row) => row.with(0, constant.value)) : rows);
  const drawState = () => (plant === drawn ? random.vector(states) : [...random.vector(states - 1), constant.value]);

  const recording = kind === 'unstable' ? random.pick(['open', 'feedback', 'pieces']) : undefined;
  const split = kind === 'experiments' || recording === 'pieces' || random.chance(0.1);
  const records = drawLengths(kind, random, inputs, outputs, states, past + horizon, split).map((samples) => {
    const start = kind === 'zero start' && !split ? new Array(states).fill(0) : drawState();
    const excitation = hold(drawInputs(kind, random, samples, inputs));
    const u = recording === 'feedback' ? underFeedback(plant, start, excitation) : excitation;
    const y = withNoise(random, simulate(plant, start, u).y, noise);
    return { u, y: plant === drawn ? y : y.map((row) => row.with(-1, constant.value)) };
  });
  return { kind, plant, inputs, outputs, horizon, past, noise, hold, drawState, records };
}
