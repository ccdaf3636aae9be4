import { InputError } from '../../errors.js';
import type { Problem } from '../../types.js';
import type { FileTable } from '../table.js';
import type { Roles } from './column-roles.js';

// Relative to each channel's variance, so that the plan does not depend on the units.
const INPUT_WEIGHT = 0.1;
const SLACK = 1000;
/** Times the Hankel matrix's columns, since the norm of z falls as they grow. */
const L2 = 0.1;

const LONGEST_HORIZON = 30;
const LONGEST_PAST = 10;

function rounded(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

function describeChannel(samples: Float64Array | Float32Array): {
  mean: number;
  variance: number;
  min: number;
  max: number;
} {
  let [sum, squares, min, max] = [0, 0, Infinity, -Infinity];
  for (const value of samples) {
    sum += value;
    min = Math.min(min, value);
    max = Math.max(max, value);
  }
  const mean = sum / samples.length;
  for (const value of samples) squares += (value - mean) ** 2;
  const variance = min < max ? squares / samples.length : 1;
  // Enough digits to place the mean within the channel's spread.
  const digits = Math.min(17, 3 + Math.max(0, Math.ceil(Math.log10(Math.abs(mean) / Math.sqrt(variance)))));
  return { mean: min < max ? rounded(mean, digits) : min, variance, min, max };
}

/** A depth that leaves the Hankel matrix about twice as wide as it is tall, where the record allows. */
function chooseWindow(table: FileTable, roles: Roles, given: { horizon?: number; past?: number }): [number, number] {
  const [inputs, outputs] = [roles.inputs.length, roles.outputs.length];
  const states = roles.outputKey === 'x';
  const depth = Math.floor(table.rows / (2 * (inputs + (states ? 0 : outputs)) + 1));
  const past = states ? 0 : (given.past ?? Math.max(1, Math.min(LONGEST_PAST, Math.floor(depth / 4))));
  const horizon = given.horizon ?? Math.max(2, Math.min(LONGEST_HORIZON, depth - past));
  if (table.rows >= past + horizon) return [horizon, past];
  const needs = `a horizon of ${horizon}${states ? '' : ` and a past of ${past}`} need at least ${past + horizon}`;
  throw new InputError('too_few_samples', `${table.source} has ${table.rows} samples; ${needs}.`);
}

/** A problem, without its data, that steers from the record's end to its mean within the inputs' recorded range. */
export function startingProblem(
  table: FileTable,
  roles: Roles,
  given: { horizon?: number; past?: number },
): Omit<Problem, 'data'> {
  const [horizon, past] = chooseWindow(table, roles, given);
  const [inputs, outputs] = [roles.inputs, roles.outputs].map((indices) =>
    indices.map((index) => {
      const samples = table.take([index]);
      return { ...describeChannel(samples), end: Array.from(samples.subarray(-Math.max(past, 2))) };
    }),
  );
  const rowAt = (channels: typeof inputs, fromEnd: number): number[] =>
    channels.map(({ end }) => end[end.length - fromEnd]);
  const lastRows = (channels: typeof inputs): number[][] =>
    Array.from({ length: past }, (_, row) => rowAt(channels, past - row));
  const states = roles.outputKey === 'x';
  return {
    horizon,
    past: states ? undefined : past,
    reference: { [roles.outputKey]: outputs.map(({ mean }) => mean), u: inputs.map(({ mean }) => mean) },
    bounds: { u: { min: inputs.map(({ min }) => min), max: inputs.map(({ max }) => max) } },
    weights: {
      Q: outputs.map(({ variance }) => rounded(1 / variance, 2)),
      R: inputs.map(({ variance }) => rounded(INPUT_WEIGHT / variance, 2)),
    },
    regularization: {
      l2: rounded(L2 * (table.rows - past - horizon + 1), 1),
      slack: states ? undefined : rounded(SLACK / Math.min(...outputs.map(({ variance }) => variance)), 1),
    },
    affine: true,
    // The last recorded state followed the last input but one.
    initial: states
      ? { x: rowAt(outputs, 1), previousU: rowAt(inputs, 2) }
      : { u: lastRows(inputs), y: lastRows(outputs) },
  };
}
