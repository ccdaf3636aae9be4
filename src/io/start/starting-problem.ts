import type { Problem } from '../../types.js';
import type { FileTable, Span } from '../table.js';
import type { Roles } from './column-roles.js';
import { lengthOf } from './pieces.js';

// Relative to each channel's variance, so that the plan does not depend on the units.
const INPUT_WEIGHT = 0.1;

const LONGEST_HORIZON = 30;
const LONGEST_PAST = 10;
/** Gaps do not shrink the window below this: so short a one would plan nothing of use. */
const LEAST_DEPTH = 8;

interface Window {
  horizon: number;
  /** 0 for state data. */
  past: number;
}

function rounded(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

function describeChannel(samples: Float64Array): {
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

/**
 * A depth that leaves the Hankel matrix about twice as wide as it is tall, and at least half of the samples in pieces
 * that are long enough for it, where the record allows. `lengths` are those of its pieces.
 */
export function chooseWindow(lengths: readonly number[], roles: Roles, given: Partial<Window>): Window {
  const states = roles.outputKey === 'x';
  const channels = roles.inputs.length + roles.disturbances.length + (states ? 0 : roles.outputs.length);
  const sum = (amount: (length: number) => number): number => lengths.reduce((all, length) => all + amount(length), 0);
  const samples = sum((length) => length);
  const fits = (depth: number): boolean =>
    sum((length) => Math.max(0, length - depth)) >= 2 * channels * depth &&
    2 * sum((length) => (length >= depth ? length : 0)) >= samples;
  let depth = Math.min(
    Math.floor(samples / (2 * channels + 1)),
    LONGEST_HORIZON + Math.max(LONGEST_PAST, given.past ?? 0),
  );
  while (depth > LEAST_DEPTH && !fits(depth)) depth--;
  const past = states ? 0 : (given.past ?? Math.max(1, Math.min(LONGEST_PAST, Math.floor(depth / 4))));
  return { past, horizon: given.horizon ?? Math.max(2, Math.min(LONGEST_HORIZON, depth - past)) };
}

/** NaN for a bad reading. */
function joined(table: FileTable, column: number, pieces: readonly Span[], bad: readonly BadReading[]): Float64Array {
  const samples = new Float64Array(pieces.reduce((sum, piece) => sum + lengthOf(piece), 0));
  let at = 0;
  for (const piece of pieces) {
    samples.set(table.take([column], piece), at);
    for (const { row, column: own } of bad) {
      if (own === column && row >= piece.start && row < piece.end) samples[at + row - piece.start] = Number.NaN;
    }
    at += lengthOf(piece);
  }
  return samples;
}

/** A cell of the table. */
export interface BadReading {
  row: number;
  column: number;
}

/** The last `count` samples, with each that is missing replaced by the mean of its nearest neighbours. */
function endOf(samples: Float64Array, count: number): number[] {
  const first = Math.max(0, samples.length - count);
  return Array.from(samples.subarray(first), (value, at) => {
    if (!Number.isNaN(value)) return value;
    const [before, after] = [
      samples.subarray(0, first + at).findLast(Number.isFinite),
      samples.subarray(first + at).find(Number.isFinite),
    ];
    return ((before ?? after ?? 0) + (after ?? before ?? 0)) / 2;
  });
}

/** A problem, without its data, that steers from the last piece's end to the mean, within the inputs' recorded range. */
export function startingProblem(
  table: FileTable,
  roles: Roles,
  pieces: readonly Span[],
  { horizon, past }: Window,
  bad: readonly BadReading[],
): Omit<Problem, 'data'> {
  const [inputs, disturbances, outputs] = [roles.inputs, roles.disturbances, roles.outputs].map((indices) =>
    indices.map((index) => {
      const samples = joined(table, index, pieces, bad);
      return { ...describeChannel(samples.filter(Number.isFinite)), end: endOf(samples, Math.max(past, 2)) };
    }),
  );
  const rowAt = (channels: typeof inputs, fromEnd: number): number[] =>
    channels.map(({ end }) => end[end.length - fromEnd]);
  const lastRows = (channels: typeof inputs): number[][] =>
    Array.from({ length: past }, (_, row) => rowAt(channels, past - row));
  const states = roles.outputKey === 'x';
  return {
    predictor: 'recursive',
    horizon,
    past: states ? undefined : past,
    reference: { [roles.outputKey]: outputs.map(({ mean }) => mean), u: inputs.map(({ mean }) => mean) },
    bounds: { u: { min: inputs.map(({ min }) => min), max: inputs.map(({ max }) => max) } },
    weights: {
      Q: outputs.map(({ variance }) => rounded(1 / variance, 2)),
      R: inputs.map(({ variance }) => rounded(INPUT_WEIGHT / variance, 2)),
    },
    forecast: disturbances.length > 0 ? { d: rowAt(disturbances, 1) } : undefined,
    affine: true,
    outliers: bad.length > 0 || undefined,
    // The last recorded state followed the last input but one.
    initial: states
      ? { x: rowAt(outputs, 1), previousU: rowAt(inputs, 2) }
      : { u: lastRows(inputs), d: disturbances.length > 0 ? lastRows(disturbances) : undefined, y: lastRows(outputs) },
  };
}
