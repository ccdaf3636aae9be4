// Seeded control problems on the plants of family-plants.ts. Every one is feasible.
import { FAMILIES, type Family, mapOf, regulatorGain, sampled } from './family-plants.js';
import { dot, identity, table, transpose } from './linear-algebra.js';
import { type Plant, type Random, seededRandom } from './plants.js';

export interface Recipe {
  family: Family;
  size: number;
  seed?: number;
  horizon?: number;
  /** Record the outputs, not the states. */
  outputs?: boolean;
  input?: 'white' | 'binary' | 'lowpass';
  /** Record under feedback, with `input` added to it. */
  closed?: boolean;
  experiments?: number;
  /** Columns of H, over its rows. */
  columns?: number;
  /** Significant digits of the saved numbers. */
  digits?: number;
  /** On the outputs, as a share of their deviation. It brings `l2` and `slack` with it. */
  noise?: number;
  /** Of the outputs, in deviations. It brings `affine` with it. */
  offset?: number;
  /** Any of u, y and d, for `deltaU`. */
  bounds?: string;
  /** These three are relative to Q, for signals of unit size. */
  R?: number;
  deltaR?: number;
  slack?: number;
}

const SETTLING = 300;
const BINARY_HOLD = 5;
/** Noise that reaches the plan through z costs this many times a tracking error of its size. */
const NOISE_PRICE = 30;

const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
const meanSquare = (values: number[]) => dot(values, values) / values.length;
const deviations = (rows: number[][]) =>
  transpose(rows).map((channel) => Math.sqrt(meanSquare([...channel]) - mean([...channel]) ** 2));

export const describeRecipe = ({ family, size, ...rest }: Recipe) =>
  [
    `${family} ${size}`,
    ...Object.entries(rest).flatMap(([key, value]) => (value ? `${key}${value === true ? '' : ` ${value}`}` : [])),
  ].join(', ');

/** Twice the least that so many outputs could need to fix so many states. */
export const pastFor = (states: number, outputs: number) => 2 * Math.ceil(states / outputs);

function excitation(random: Random, input: Recipe['input'], samples: number, inputs: number) {
  const white = random.matrix(samples, inputs);
  if (input === 'binary') return white.map((_, k) => white[k - (k % BINARY_HOLD)].map(Math.sign));
  if (input !== 'lowpass') return white;
  // A second-order Butterworth filter with its corner at a fifth of the Nyquist frequency.
  const corner = Math.tan(0.1 * Math.PI);
  const [a0, a1, a2] = [
    1 + Math.SQRT2 * corner + corner ** 2,
    2 * corner ** 2 - 2,
    1 - Math.SQRT2 * corner + corner ** 2,
  ];
  const u = table(samples, inputs, () => 0);
  for (let k = 2; k < samples; k++) {
    u[k] = white[k].map(
      (now, c) => (now + 2 * white[k - 1][c] + white[k - 2][c] - a1 * u[k - 1][c] - a2 * u[k - 2][c]) / a0,
    );
  }
  const size = Math.sqrt(meanSquare(u.flat()));
  return u.map((row) => row.map((value) => value / size));
}

/** Inputs and states under u = dither - Kx. */
function respond({ A, B }: Plant, start: number[], dither: number[][], K?: number[][]) {
  const [u, x]: number[][][] = [[], []];
  const [drift, drive, feedback] = [mapOf(A), mapOf(B), K && mapOf(K)];
  let state = start;
  for (const push of dither) {
    const input = feedback ? feedback(state).map((value, c) => push[c] - value) : push;
    const driven = drive(input);
    u.push(input);
    x.push(state);
    state = drift(state).map((value, i) => value + driven[i]);
  }
  return { u, x };
}

/** `plant` starts the plan in `state`, and is logged with `offsets` added. */
export function familyProblem(recipe: Recipe) {
  const { seed = 1, horizon = 30, experiments = 1, noise = 0, offset = 0, R = 0.01, deltaR = 0, slack = 1e3 } = recipe;
  const random = seededRandom(seed);
  const continuous = FAMILIES[recipe.family](recipe.size, random);
  const [states, inputs] = [continuous.A.length, continuous.B[0].length];
  const plant = { ...sampled(continuous), C: recipe.outputs ? continuous.C : identity(states) };
  const [key, past] = recipe.outputs ? ['y', pastFor(states, plant.C.length)] : ['x', 0];
  const rows = (past + horizon) * (inputs + plant.C.length);
  const columns = Math.floor(((recipe.columns ?? 2) * rows) / experiments);
  const K = recipe.closed ? regulatorGain(plant) : undefined;
  const measure = (x: number[][]) => (recipe.outputs ? x.map(mapOf(plant.C)) : x);
  const run = (samples: number) => {
    const dither = excitation(random, recipe.input, SETTLING + samples, inputs);
    const { u, x } = respond(plant, new Array(states).fill(0), dither, K);
    return { u: u.slice(SETTLING), x: x.slice(SETTLING), y: measure(x.slice(SETTLING)) };
  };
  const records = Array.from({ length: experiments }, () => run(columns + past + horizon - 1));
  const sizes = { u: deviations(records.flatMap(({ u }) => u)), y: deviations(records.flatMap(({ y }) => y)) };
  const offsets = { u: sizes.u.map((size) => 0.1 * offset * size), y: sizes.y.map((size) => offset * size) };
  const lift = (signal: 'u' | 'y', row: number[]) => row.map((value, c) => value + offsets[signal][c]);
  const save = (value: number) => (recipe.digits ? Number(value.toPrecision(recipe.digits)) : value);
  const log = ({ u, y }: Record<'u' | 'y', number[][]>) => ({
    u: u.map((row) => lift('u', row).map(save)),
    [key]: y.map((row) =>
      lift('y', row).map((value, c) => save(value + (noise && noise * sizes.y[c] * random.normal()))),
    ),
  });

  // A fresh run ends in the present, and its start is the setpoint.
  const fresh = run(past + 201);
  const now = past + 200;
  const [state, last] = [fresh.x[now], fresh.u[now - 1]];
  const initial = recipe.outputs
    ? log({ u: fresh.u.slice(now - past, now), y: fresh.y.slice(now - past, now) })
    : { x: log({ u: [], y: [state] }).x[0], previousU: lift('u', last) };

  // Inputs that fade from the last one meet every bound.
  const fading = table(horizon, inputs, (k, c) => last[c] * 0.9 ** (k + 1));
  const witness = transpose(measure(respond(plant, state, fading).x));
  const limit = (share: number) => sizes.u.map((size, c) => share * Math.max(size, Math.abs(last[c])));
  const edge = (pick: typeof Math.min, margin: number) => witness.map((y, c) => pick(...y) + margin * sizes.y[c]);
  const bounds = {
    u: { u: { min: lift('u', limit(-1)), max: lift('u', limit(1)) } },
    d: { deltaU: { min: limit(-0.3), max: limit(0.3) } },
    y: { [key]: { min: lift('y', edge(Math.min, -0.1)), max: lift('y', edge(Math.max, 0.1)) } },
  };

  const Q = 1 / meanSquare(sizes.y);
  const problem = {
    data: records.map(log),
    horizon,
    ...(past > 0 && { past }),
    initial,
    weights: { Q, R: R / meanSquare(sizes.u), deltaR: deltaR / meanSquare(sizes.u) },
    reference: { [key]: lift('y', fresh.y[0]), u: offsets.u },
    affine: offset !== 0,
    regularization: noise ? { l2: NOISE_PRICE * columns * experiments * noise ** 2, slack: slack * Q } : {},
    bounds: Object.assign({}, ...[...(recipe.bounds ?? '')].map((letter) => bounds[letter])),
  };
  return { problem, plant, state, offsets, rows, rounded: Boolean(recipe.digits) && !noise };
}

export type FamilyProblem = ReturnType<typeof familyProblem>;
