// Seeded linear plants, their simulation and their recorded data.
import { identity, multiply, multiplyVector, Span, table, transpose, unitVector } from './linear-algebra.js';

export interface Plant {
  A: number[][];
  B: number[][];
  /** Absent where the states are what is measured. */
  C?: number[][];
  D?: number[][];
}

/** A Weyl sequence through an integer hash. */
export function seededRandom(seed: number) {
  const hash = (value: number) => {
    let bits = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return (bits ^ (bits >>> 15)) >>> 0;
  };
  let counter = hash(seed + 1);
  const uniform = () => {
    counter = (counter + 0x9e3779b9) | 0;
    return hash(counter) / 2 ** 32;
  };
  const between = (low: number, high: number) => low + (high - low) * uniform();
  const normal = () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  return {
    between,
    normal,
    /** Both ends included. */
    integer: (low: number, high: number) => Math.floor(between(low, high + 1)),
    /** Uniform in the exponent. */
    magnitude: (low: number, high: number) => low * (high / low) ** uniform(),
    chance: (probability: number) => uniform() < probability,
    pick: <Choice>(choices: readonly Choice[]) => choices[Math.floor(choices.length * uniform())],
    vector: (length: number, size = 1) => Array.from({ length }, () => size * normal()),
    matrix: (rows: number, columns: number, size = 1) => table(rows, columns, () => size * normal()),
  };
}

export type Random = ReturnType<typeof seededRandom>;

/** A real pole, or a complex pair by its modulus and angle. */
export type Pole = number | { modulus: number; angle: number };

/** Stable poles for `states` states, the first of them with modulus `radius`. */
export function randomPoles(random: Random, states: number, radius: number) {
  const poles: Pole[] = [];
  for (let left = states; left > 0; ) {
    const modulus = radius * (left === states ? 1 : random.between(0.3, 1));
    const paired = left > 1 && random.chance(0.5);
    poles.push(paired ? { modulus, angle: random.between(0.2, 2.5) } : modulus * (random.chance(0.8) ? 1 : -1));
    left -= paired ? 2 : 1;
  }
  return poles;
}

/** Block upper triangular, so that a repeated pole is a Jordan block and the last states feel none of the others. */
export function matrixWithPoles(random: Random, poles: Pole[]) {
  const blocks = poles.map((pole) => {
    if (typeof pole === 'number') return [[pole]];
    const [real, imaginary] = [Math.cos(pole.angle), Math.sin(pole.angle)].map((part) => part * pole.modulus);
    return [
      [real, imaginary],
      [-imaginary, real],
    ];
  });
  const size = blocks.flat().length;
  const rows: number[][] = [];
  for (const block of blocks) {
    const [before, after] = [rows.length, size - rows.length - block.length];
    rows.push(
      ...block.map((row) => [...new Array(before).fill(0), ...row, ...random.vector(after, 0.4 / Math.sqrt(size))]),
    );
  }
  return rows;
}

/** The same plant in randomly rotated states. */
export function rotated(random: Random, { A, B }: Plant): Plant {
  const size = A.length;
  const span = new Span(transpose(random.matrix(size, size)), size, 0);
  const rotation = A.map((_, i) => Array.from(span.vectorAt(unitVector(size, i))));
  return {
    A: multiply(
      multiply(rotation, A),
      table(size, size, (i, j) => rotation[j][i]),
    ),
    B: multiply(rotation, B),
  };
}

export function randomPlant(random: Random, { states, inputs, outputs = 0, radius = 0.9 }): Plant {
  const plant = rotated(random, {
    A: matrixWithPoles(random, randomPoles(random, states, radius)),
    B: random.matrix(states, inputs),
  });
  return outputs ? { ...plant, C: random.matrix(outputs, states, states ** -0.5) } : plant;
}

/** Row k of `x` and `y` goes with row k of the inputs; `next` is the state after the last of them. */
export function simulate({ A, B, C = identity(A.length), D }: Plant, start: readonly number[], inputs: number[][]) {
  const combine = (first: number[], second?: number[]) => first.map((value, i) => value + (second?.[i] ?? 0));
  const [x, y]: number[][][] = [[], []];
  let state = [...start];
  for (const input of inputs) {
    x.push(state);
    y.push(combine(multiplyVector(C, state), D && multiplyVector(D, input)));
    state = combine(multiplyVector(A, state), multiplyVector(B, input));
  }
  return { x, y, next: state };
}

export function withNoise(random: Random, rows: number[][], deviation: number) {
  return rows.map((row) => row.map((value) => value + deviation * random.normal()));
}

/** The response to white inputs from a random state: {u, y} if the plant has outputs, else {u, x}. */
export function record(random: Random, plant: Plant, samples: number, noise = 0) {
  const u = random.matrix(samples, plant.B[0].length);
  const measured = withNoise(random, simulate(plant, random.vector(plant.A.length), u).y, noise);
  return plant.C ? { u, y: measured } : { u, x: measured };
}

/** An exact state problem with twice the least length of data. */
export function stateProblem({
  seed = 1,
  states = 3,
  inputs = 2,
  horizon = 8,
  samples = 2 * (inputs + 1) * (horizon + states),
  noise = 0,
} = {}) {
  const random = seededRandom(seed);
  const plant = randomPlant(random, { states, inputs });
  return {
    plant,
    problem: { data: record(random, plant, samples, noise), horizon, initial: { x: random.vector(states) } },
  };
}

/** An input/output problem. `state` is the plant's at the first planned step. */
export function outputProblem({
  seed = 1,
  states = 4,
  inputs = 2,
  outputs = 2,
  past = 4,
  horizon = 8,
  samples = 200,
  noise = 0,
} = {}) {
  const random = seededRandom(seed);
  const plant = randomPlant(random, { states, inputs, outputs });
  const data = record(random, plant, samples, noise);
  const u = random.matrix(past, inputs);
  const { y, next } = simulate(plant, random.vector(states), u);
  return { plant, state: next, problem: { data, past, horizon, initial: { u, y: withNoise(random, y, noise) } } };
}
