// A scenario's record and its closed loop. Every controller meets the same noise.
import { Random } from '../../src/random.js';
import { add, apply, divide, dot, gram, identity, plus, type Rows, range, transpose, zeros } from './algebra.js';
import type { Plant, Scenario } from './scenarios.js';

/** Samples that are logged before the loop starts. */
export const WARM_UP = 40;

export interface Log {
  readonly u: Rows;
  readonly y: Rows;
}

export interface Setup extends Scenario {
  /** Deviations of the white noise at the outputs and at the inputs, which each give half of the outputs' noise power. */
  readonly sensorNoise: number;
  readonly inputNoise: number;
  readonly reference: Log;
}

/** The input at step t, from all samples so far and the reference ahead. */
export type Law = (t: number, log: Log, ahead: Log) => number[] | Promise<number[]>;

export const advance = ({ A, B }: Pick<Plant, 'A' | 'B'>, x: number[], u: number[]): number[] =>
  plus(apply(A, x), apply(B, u));
const noisy = (values: number[], size: number, random: Random): number[] =>
  values.map((value) => value + size * random.normal());

function excitation({ plant, hold }: Scenario, random: Random, length: number): Rows {
  let level = zeros(plant.B[0].length);
  return range(length).map(() => {
    level = level.map((value) => (random.uniform() * hold < 1 ? random.signed() : value));
    return level;
  });
}

function respond(plant: Plant, inputs: Rows): Rows {
  let x = zeros(plant.A.length);
  return inputs.map((u) => {
    const y = apply(plant.C, x);
    x = advance(plant, x, u);
    return y;
  });
}

export function setUp(scenario: Scenario): Setup {
  const { plant, snr, steps, horizon, target } = scenario;
  const { A, B, C } = plant;
  const [random, long] = [new Random(0), 40_000];
  const power = (inputs: Rows): number =>
    respond(plant, inputs).reduce((sum, y) => sum + dot(y, y), 0) / long / C.length;
  const noise = power(excitation(scenario, random, long)) / 10 ** (snr / 10) / 2;
  const white = power(range(long).map(() => noisy(zeros(B[0].length), 1, random)));
  const rest = transpose(add(identity(A.length), A, -1));
  const u = range(steps + horizon).map(target);
  const y = divide(
    u.map((level) => apply(rest, apply(B, level))),
    gram(rest),
  ).map((x) => apply(C, x));
  return { ...scenario, sensorNoise: Math.sqrt(noise), inputNoise: Math.sqrt(noise / white), reference: { u, y } };
}

export function record(setup: Setup, seed: number): Log {
  const random = new Random(2 * seed);
  const u = excitation(setup, random, setup.samples);
  const y = respond(
    setup.plant,
    u.map((input) => noisy(input, setup.inputNoise, random)),
  );
  return { u, y: y.map((output) => noisy(output, setup.sensorNoise, random)) };
}

/** The cost on the true outputs. */
export async function closeLoop(setup: Setup, seed: number, law: Law): Promise<number> {
  const { plant, reference, horizon, weights } = setup;
  const random = new Random(2 * seed + 1);
  const before = excitation(setup, random, WARM_UP).map((u) => (setup.shaken ? u : zeros(u.length)));
  const log: Log = { u: [], y: [] };
  const distance = (a: number[], b: number[]): number => dot(plus(a, b, -1), plus(a, b, -1));
  let [x, cost] = [zeros(plant.A.length), 0];
  for (let t = -WARM_UP; t < setup.steps; t++) {
    const y = apply(plant.C, x);
    const u =
      t < 0
        ? before[t + WARM_UP]
        : await law(t, log, { u: reference.u.slice(t, t + horizon), y: reference.y.slice(t, t + horizon) });
    if (t >= 0) {
      cost += weights.Q * distance(y, reference.y[t]) + weights.R * distance(u, reference.u[t]);
      cost += weights.deltaR * distance(u, log.u[log.u.length - 1]);
    }
    log.u.push(u);
    log.y.push(noisy(y, setup.sensorNoise, random));
    const felt = u.map((value, c) => (setup.gain?.(t) ?? 1) * (value + (setup.load?.(t)[c] ?? 0)));
    x = advance(plant, x, noisy(felt, setup.inputNoise, random));
  }
  return cost;
}
