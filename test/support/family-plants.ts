// Five families of physical plants, each drawn in continuous time and then sampled.
import { identity, table } from './linear-algebra.js';
import type { Plant, Random } from './plants.js';

type Matrix = number[][];
type Edge = [number, number];

export interface Continuous extends Required<Omit<Plant, 'D'>> {
  samplingTime: number;
}

const range = (length: number) => Array.from({ length }, (_, i) => i);
const zeros = (size: number) => table(size, size, () => 0);
const diagonal = (values: number[]) => table(values.length, values.length, (i, j) => (i === j ? values[i] : 0));
const scaled = (scale: number, a: Matrix) => a.map((row) => row.map((entry) => scale * entry));
const plus = (a: Matrix, b: Matrix) => a.map((row, i) => row.map((entry, j) => entry + b[i][j]));
const shifted = (a: Matrix, shift: number) => a.map((row, i) => row.with(i, row[i] + shift));
const turned = (a: Matrix) => a[0].map((_, i) => a.map((row) => row[i]));
const blocks = (...bands: Matrix[][]) => bands.flatMap((band) => band[0].map((_, i) => band.flatMap((a) => a[i])));
const every = <Entry>(step: number, entries: Entry[]) => entries.filter((_, i) => i % step === 0);

/** x ↦ ax. Four rows go at a time, which makes long records several times quicker to draw. */
export function mapOf(a: Matrix) {
  const width = a[0].length;
  const entries = new Float64Array((a.length + 3) * width);
  for (const [i, row] of a.entries()) entries.set(row, i * width);
  const x = new Float64Array(width);
  return (vector: number[]) => {
    x.set(vector);
    const sums: number[] = [];
    for (let first = 0; first < a.length * width; first += 4 * width) {
      let [s0, s1, s2, s3] = [0, 0, 0, 0];
      for (let j = 0, at = first; j < width; j++, at++) {
        s0 += entries[at] * x[j];
        s1 += entries[at + width] * x[j];
        s2 += entries[at + 2 * width] * x[j];
        s3 += entries[at + 3 * width] * x[j];
      }
      sums.push(s0, s1, s2, s3);
    }
    sums.length = a.length;
    return sums;
  };
}

const multiply = (a: Matrix, b: Matrix) => a.map(mapOf(turned(b)));

function some(random: Random, count: number, size: number) {
  const left = range(size);
  return range(count).map(() => left.splice(random.integer(0, left.length - 1), 1)[0]);
}

function laplacian(random: Random, nodes: number, edges: Edge[]) {
  const matrix = zeros(nodes);
  for (const edge of edges) {
    const conductance = random.between(0.7, 1.3);
    for (const i of edge) for (const j of edge) matrix[i][j] += i === j ? conductance : -conductance;
  }
  return matrix;
}

const grid = (nodes: number, width: number) =>
  range(nodes)
    .flatMap((i): Edge[] => [
      [i, (i + 1) % width ? i + 1 : nodes],
      [i, i + width],
    ])
    .filter(([, j]) => j < nodes);

export const FAMILIES = {
  /** A square plate of `size`² cells, with a heater on one in 12 and a sensor on one in 4. */
  heat(size: number, random: Random): Continuous {
    const cells = size ** 2;
    const I = identity(cells);
    const at = (share: number) => some(random, Math.floor(cells / share), cells).map((cell) => I[cell]);
    const A = shifted(scaled(-1, laplacian(random, cells, grid(cells, size))), -0.01);
    return { A, B: turned(at(12)), C: at(4), samplingTime: 0.2 };
  },

  /** Zones with a heater, measured air and a slow wall each. */
  building(size: number, random: Random): Continuous {
    const [I, O] = [identity(size), zeros(size)];
    const walls = diagonal(range(size).map(() => random.between(0.01, 0.03)));
    const air = shifted(scaled(-0.3, laplacian(random, size, grid(size, Math.floor(Math.sqrt(size))))), -1.1);
    return { A: blocks([air, I], [walls, scaled(-1, walls)]), B: [...I, ...O], C: blocks([I, O]), samplingTime: 0.2 };
  },

  /** Masses with about 0.5% damping, a force on one in 4, and the position of one in 2 measured. */
  chain(size: number, random: Random): Continuous {
    const [I, O] = [identity(size), zeros(size)];
    const stiffness = laplacian(random, size, grid(size, size));
    stiffness[0][0] += 1;
    const A = blocks([O, I], [scaled(-1, stiffness), shifted(scaled(-0.005, stiffness), -0.002)]);
    return { A, B: [...O, ...I].map((row) => every(4, row)), C: every(2, blocks([I, O])), samplingTime: 0.5 };
  },

  /** The gap, speed and lagged acceleration of each vehicle. Gaps and speeds are measured. */
  platoon(size: number, random: Random): Continuous {
    const [I, O] = [identity(size), zeros(size)];
    const lag = diagonal(range(size).map(() => random.between(1.5, 3)));
    const closing = table(size, size, (i, j) => Number(j === i - 1) - Number(j === i));
    const A = blocks([O, closing, O], [O, O, I], [O, O, scaled(-1, lag)]);
    return { A, B: [...O, ...O, ...lag], C: identity(3 * size).slice(0, 2 * size), samplingTime: 0.1 };
  },

  /** Generators on a ring with chords, with power injected at one in 2 and all frequencies measured. */
  swing(size: number, random: Random): Continuous {
    const [I, O] = [identity(size), zeros(size)];
    const ring = range(size).map((i): Edge => [i, (i + 1) % size]);
    const chords = range(Math.floor(size / 3)).map(() => some(random, 2, size) as Edge);
    const lightness = diagonal(range(size).map(() => 1 / random.between(0.5, 2)));
    const coupling = multiply(lightness, laplacian(random, size, [...ring, ...chords]));
    const A = blocks([O, I], [scaled(-10, coupling), scaled(-0.3, lightness)]);
    return { A, B: [...O, ...lightness].map((row) => every(2, row)), C: blocks([O, I]), samplingTime: 0.1 };
  },
};

export type Family = keyof typeof FAMILIES;

const TAYLOR_TERMS = 12;
const RICCATI_STEPS = 100;

/** With inputs held between samples: the exponential of [A B; 0 0], by scaling and squaring. */
export function sampled({ A, B, samplingTime }: Continuous): Plant {
  const [states, size] = [A.length, A.length + B[0].length];
  const whole = [...blocks([A, B]), ...table(size - states, size, () => 0)];
  const reach = samplingTime * Math.max(...whole.map((row) => row.reduce((sum, entry) => sum + Math.abs(entry), 0)));
  const squarings = Math.max(0, Math.ceil(Math.log2(4 * reach)));
  const small = scaled(samplingTime / 2 ** squarings, whole);
  let power = identity(size);
  for (let term = TAYLOR_TERMS; term > 0; term--) power = shifted(scaled(1 / term, multiply(small, power)), 1);
  for (let i = 0; i < squarings; i++) power = multiply(power, power);
  const top = power.slice(0, states);
  return { A: top.map((row) => row.slice(0, states)), B: top.map((row) => row.slice(states)) };
}

/** a⁻¹b for a positive definite a, by Gauss-Jordan elimination. */
function divide(a: Matrix, b: Matrix) {
  let rows = blocks([a, b]);
  for (const i of range(a.length)) {
    const [pivot] = scaled(1 / rows[i][i], [rows[i]]);
    rows = rows.map((row, k) => (k === i ? pivot : row.map((entry, j) => entry - row[i] * pivot[j])));
  }
  return rows.map((row) => row.slice(a.length));
}

/** K of the regulator u = -Kx for unit weights. */
export function regulatorGain({ A, B }: Plant) {
  let [P, K]: Matrix[] = [identity(A.length), []];
  for (let step = 0; step < RICCATI_STEPS; step++) {
    const BtP = multiply(turned(B), P);
    K = divide(shifted(multiply(BtP, B), 1), multiply(BtP, A));
    const closed = plus(A, scaled(-1, multiply(B, K)));
    P = shifted(plus(multiply(turned(K), K), multiply(turned(closed), multiply(P, closed))), 1);
  }
  return K;
}
