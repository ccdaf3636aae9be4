// A seed gives a plant, a task that is feasible on it, and the problem that a user would write from its log.
// The plant and the task are in deviations: each channel, less its level, over its standard deviation in the record.
import { largest, norm, table, transpose } from '../../support/linear-algebra.js';
import { type Plant, type Random, seededRandom, simulate } from '../../support/plants.js';
import { drawPlant, KINDS } from './kinds.js';

export interface Task {
  horizon: number;
  Q: number[];
  R: number;
  deltaR: number;
  setpoint: number[];
  /** Limits on the size of each input and of its change, which may be infinite. */
  input: number;
  rate: number;
  /** The limits of one output, from step `first` on. */
  output?: { channel: number; first: number; min: number; max: number; soft?: { l1: number; l2: number } };
}

/** The user's value of a channel is `level` plus `scale` times the plant's. */
export interface Units {
  scale: number[];
  level: number[];
}

interface Format {
  name: string;
  save(value: number): number;
  /** The most that saving changes a value of this size. */
  rounding(size: number): number;
}

export const LOOP_STEPS = 20;
const LOOP_SHARE = 1 / 6;
const WARM_UP = 60;
/** In deviations. Any coarser, and a log is no longer exact but for its digits. */
const COARSEST = 0.05;

export const toUser = (row: number[], { scale, level }: Units) => row.map((value, c) => level[c] + scale[c] * value);
export const fromUser = (row: number[], { scale, level }: Units) =>
  row.map((value, c) => (value - level[c]) / scale[c]);

function drawFormat(random: Random): Format {
  const digits = random.integer(6, 13);
  const significant: Format = {
    name: `${digits} digits`,
    save: (value) => Number(value.toPrecision(digits)),
    rounding: (size) => 5 * 10 ** (Math.floor(Math.log10(size)) - digits),
  };
  const exact: Format = { name: 'exact', save: (value) => value, rounding: (size) => size * 2 ** -53 };
  return random.pick([
    exact,
    exact,
    { name: 'float32', save: Math.fround, rounding: (size) => size * 2 ** -24 },
    significant,
    significant,
    significant,
    { name: `${digits} decimals`, save: (value) => Number(value.toFixed(digits)), rounding: () => 0.5 * 10 ** -digits },
  ]);
}

function drawUnits(random: Random, sizes: number[], hasLevels: boolean, format: Format): Units {
  const common = random.chance(0.5) ? 1 : random.magnitude(0.1, 100);
  const scale = sizes.map((size) => common * size);
  const level = scale.map((size) => {
    let drawn = hasLevels ? size * random.magnitude(10, 1e6) : 0;
    while (drawn > size && format.rounding(drawn + 5 * size) > COARSEST * size) drawn /= 10;
    return drawn;
  });
  return { scale, level };
}

function deviationOf(channel: Float64Array) {
  const mean = channel.reduce((sum, value) => sum + value) / channel.length;
  return norm(channel.map((value) => value - mean)) / Math.sqrt(channel.length);
}

/** The limits leave room around one plan, which takes the inputs back to zero. */
function drawTask(random: Random, plant: Plant, state: number[], previous: number[], horizon: number, first: number) {
  const outputs = plant.C.length;
  const rate = random.chance(0.3) ? random.magnitude(0.1, 1) : Infinity;
  const u = table(horizon, previous.length, (k, c) => {
    return Math.sign(previous[c]) * Math.max(0, Math.abs(previous[c]) - 0.9 * rate * (k + 1));
  });
  const channel = random.integer(0, outputs - 1);
  const task: Task = {
    horizon,
    Q: plant.C.map((_, c) => (c === channel ? 1 : random.pick([1, 1, 0.1, 0]))),
    R: random.magnitude(0.003, 1),
    deltaR: random.chance(0.25) ? random.magnitude(0.01, 1) : 0,
    setpoint: random.vector(outputs, random.pick([0, 0.5, 1])),
    input: random.chance(0.75) ? largest(u[0]) + random.magnitude(0.3, 3) : Infinity,
    rate,
  };
  if (random.chance(0.35)) return task;

  const passed = simulate(plant, state, u).y.map((row) => row[channel]);
  const [min, max] = [Math.min(...passed) - random.magnitude(0.03, 1), Math.max(...passed) + random.magnitude(0.03, 1)];
  const side = random.pick([-1, 1]);
  if (random.chance(0.7)) task.setpoint[channel] = (side > 0 ? max : min) + side * random.between(0.3, 2);
  const [l1, l2] = [random.magnitude(1, 1e3), random.magnitude(1, 1e4)];
  const soft = random.chance(0.35)
    ? random.pick([
        { l1, l2 },
        { l1, l2: 0 },
        { l1: 0, l2 },
      ])
    : undefined;
  const open = random.chance(0.7) && (side > 0 ? { min: -Infinity } : { max: Infinity });
  return { ...task, output: { channel, first, min, max, soft, ...open } };
}

/** The task in the user's units. JSON turns an infinite limit into null. */
function wordsOf({ horizon, Q, R, deltaR, setpoint, input, rate, output }: Task, key: string, u: Units, y: Units) {
  const weight = (values: number | number[], { scale }: Units) =>
    scale.map((size, c) => (values[c] ?? values) / size ** 2);
  const within = (limit: number, level: number[]) => {
    const side = (sign: number) => u.scale.map((size, c) => level[c] + sign * size * limit);
    return Number.isFinite(limit) ? { min: side(-1), max: side(1) } : undefined;
  };
  const edge = (limit: number) =>
    toUser(
      Q.map((_, c) => (c === output.channel ? limit : Infinity)),
      y,
    );
  const size = y.scale[output?.channel];
  const soft = output?.soft && { l1: output.soft.l1 / size || undefined, l2: output.soft.l2 / size ** 2 || undefined };
  return {
    horizon,
    weights: { Q: weight(Q, y), R: weight(R, u), deltaR: deltaR ? weight(deltaR, u) : undefined },
    reference: { u: u.level, [key]: toUser(setpoint, y) },
    bounds: {
      u: within(input, u.level),
      deltaU: within(
        rate,
        u.level.map(() => 0),
      ),
      [key]: output && { min: edge(output.min), max: edge(output.max), soft },
    },
  };
}

export const kindOf = (seed: number) => KINDS[seed % KINDS.length];

export function drawCase(seed: number) {
  const [random, kind] = [seededRandom(seed), kindOf(seed)];
  const measuresStates = random.chance(kind === 'weakly observable' ? 0.1 : 0.25);
  const { A, B, C, lag, name } = drawPlant(kind, random, measuresStates);
  const inputs = B[0].length;
  const predictor = random.pick(['hankel', 'hankel', 'recursive', 'subspace']);
  const offsets = kind !== 'offset' ? undefined : measuresStates || random.chance(0.5) ? 'affine' : 'offsetFree';
  // A free constant on the outputs takes one more sample to find.
  const past = measuresStates ? 0 : lag + Number(offsets === 'offsetFree') + random.pick([0, 0, 1, 2]);
  const horizon = random.integer(8, inputs > 1 ? 16 : 30) + (kind === 'delayed' ? 4 : 0);
  const samples = Math.round(random.magnitude(2, 8) * (inputs + 1) * (past + horizon + A.length));

  const binary = random.chance(0.2);
  const excite = (length: number, size = 1) =>
    table(length, inputs, () => size * (binary ? random.pick([-1, 1]) : Math.sqrt(3) * random.between(-1, 1)));
  const rest = A.map(() => 0);
  const recorded = excite(samples);
  const response = simulate({ A, B, C }, simulate({ A, B }, rest, excite(random.pick([0, WARM_UP]))).next, recorded);
  const sizes = transpose(response.y).map(deviationOf);
  const plant = { A, B, C: C.map((row, c) => row.map((entry) => entry / sizes[c])) };
  const normalised = response.y.map((row) => row.map((value, c) => value / sizes[c]));

  const format = drawFormat(random);
  const units = {
    u: drawUnits(
      random,
      B[0].map(() => 1),
      !!offsets && random.chance(0.5),
      format,
    ),
    y: drawUnits(
      random,
      sizes.map((size) => size / largest(sizes)),
      !!offsets,
      format,
    ),
  };
  const log = (rows: number[][], of: Units, save = format.save) => rows.map((row) => toUser(row, of).map(save));
  const key = past ? 'y' : 'x';
  const data = { u: log(recorded, units.u), [key]: log(normalised, units.y) };

  const lead = excite(WARM_UP, random.pick([0, 0.3, 1]));
  const { y, next: state } = simulate(plant, rest, lead);
  // Live readings come through the same logger, or with all their digits.
  const read = random.chance(0.7) ? format.save : (value: number) => value;
  const measure = (rows: number[][]) => log(rows, units.y, read);
  const applied = log(lead, units.u, read);
  const initial = past
    ? { u: applied.slice(-past), y: measure(y.slice(-past)) }
    : { x: measure(simulate(plant, state, [lead[0]]).y)[0], previousU: applied.at(-1) };
  const task = drawTask(random, plant, state, fromUser(applied.at(-1), units.u), horizon, past ? 0 : 1);
  const problem = { data, predictor, past: past || undefined, initial, ...wordsOf(task, key, units.u, units.y) };

  const roundings = transpose(data[key]).map((channel, c) => format.rounding(largest(channel)) / units.y.scale[c]);
  const { output } = task;
  const limits = [
    task.input < Infinity && 'u',
    task.rate < Infinity && 'deltaU',
    output && (output.soft ? 'soft' : 'hard'),
  ];
  const window = past ? `past ${past} for lag ${lag}` : 'states';
  const features = [name, window, predictor, offsets, format.name, limits.filter(Boolean).join('+') || 'no bounds'];
  return {
    problem: JSON.parse(JSON.stringify(offsets ? { ...problem, [offsets]: true } : problem)),
    plant,
    state,
    task,
    units,
    measure,
    /** Of the bounded output in the log, in deviations. */
    rounding: roundings[output?.channel] ?? 0,
    inLoop: random.chance(LOOP_SHARE),
    description: features.filter(Boolean).join(', '),
  };
}

export type Case = ReturnType<typeof drawCase>;
