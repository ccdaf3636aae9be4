// Small nonlinear plants, and their records.
import { seededRandom, withNoise } from './plants.js';

export interface BentPlant {
  start: number[];
  /** With the inputs and then the disturbances, each from -1 to 1 in a record. */
  next(x: number[], drivers: number[]): number[];
  drivers: number;
  outputs: number;
}

/** A valve whose flow grows twentyfold over its range, before two lags. The output is the first state. */
export const VALVE: BentPlant = {
  start: [1, 1],
  next: ([level, flow], [u]) => [0.75 * level + 0.25 * flow, 0.4 * flow + 0.6 * Math.exp(1.5 * u)],
  drivers: 1,
  outputs: 1,
};

/** Two inputs and a disturbance, which meet the states in products. */
export const COUPLED: BentPlant = {
  start: [0, 0],
  next: ([a, b], [u, v, d]) => [
    0.7 * a + 0.4 * u * (1 + 0.4 * b) + 0.1 * d,
    0.6 * b + 0.3 * Math.sin(a) + 0.4 * v + 0.1 * v * v,
  ],
  drivers: 3,
  outputs: 2,
};

/** Row k has the output before the drivers of row k act. */
export function respond(plant: BentPlant, start: number[], drivers: number[][]) {
  let x = start;
  const y = drivers.map((row) => {
    const output = x.slice(0, plant.outputs);
    x = plant.next(x, row);
    return output;
  });
  return { y, next: x };
}

/** Random steps of the drivers within `reach`. */
export function recordBent(plant: BentPlant, { samples = 300, noise = 0.002, reach = 1, seed = 1 } = {}) {
  const random = seededRandom(seed);
  let level = Array<number>(plant.drivers).fill(0);
  const u = Array.from({ length: samples }, () => {
    level = level.map((held) => (random.chance(0.4) ? random.between(-reach, reach) : held));
    return level;
  });
  const { y, next } = respond(plant, plant.start, u);
  return { u, y: withNoise(random, y, noise), next };
}
