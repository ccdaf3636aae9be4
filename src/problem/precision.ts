// A record's precision: how coarsely each channel was saved, read from the numbers themselves.

import { largestMagnitude, range } from '../linalg/dense.js';
import {
  COARSEST_CUT,
  PRECISION_SAMPLES,
  ROUNDING_MARGIN,
  SAVED_DIGITS,
  VISIBLE_EXCESS,
  WEAKEST_DIRECTION,
} from '../tuning.js';
import { RECORDED } from './channels.js';
import type { CheckedData, Table } from './checked.js';
import { SMALLEST } from './limits.js';

export interface RecordPrecision {
  /** By recorded channel, in scaled units: the root mean square of its rounding error, and float64's at the least. */
  readonly errors: Float64Array;
  /** The largest of them. */
  readonly rounding: number;
  /** The fewest significant digits that a channel was saved with. Absent where float64 holds them all. */
  readonly digits: number | 'float32' | undefined;
}

/** A channel's format. It covers a fixed number of significant digits, and a fixed number of decimals. */
interface Format {
  readonly digits: number | 'float32';
  /** The exponent of the last decimal place in use. */
  readonly lastPlace: number;
}

const FLOAT32: Format = { digits: 'float32', lastPlace: -Infinity };

/** The magnitudes of evenly spaced samples of one channel, without its zeros. */
function sampleOf(tables: readonly Table[], channel: number): number[] {
  const wanted = Math.max(PRECISION_SAMPLES.aChannel, PRECISION_SAMPLES.aSignal / tables[0].columns);
  const values: number[] = [];
  for (const { data, rows, columns } of tables.slice(0, wanted)) {
    const count = Math.min(rows, Math.ceil(wanted / tables.length));
    for (let i = 0; i < count; i++) values.push(Math.abs(data[Math.floor((i * rows) / count) * columns + channel]));
  }
  return values.filter((value) => value > SMALLEST ** 2);
}

function isMultiple(value: number, exponent: number): boolean {
  const count = value / 10 ** exponent;
  return Math.abs(count - Math.round(count)) <= 4 * Number.EPSILON * count;
}

function leadingPlace(value: number): number {
  return Math.floor(Math.log10(value));
}

/** Nothing for numbers saved in full. */
function formatOf(values: readonly number[]): Format | undefined {
  const isFloat32 = (): boolean => values.every((value) => Math.fround(value) === value);
  let [digits, lastPlace] = [1, Infinity];
  for (const value of values) {
    const place = leadingPlace(value);
    while (digits <= SAVED_DIGITS.most && !isMultiple(value, place + 1 - digits)) digits++;
    if (digits > SAVED_DIGITS.most) return isFloat32() ? FLOAT32 : undefined;
    lastPlace = Math.min(lastPlace, place);
    while (lastPlace > place + 1 - digits && !isMultiple(value, lastPlace)) lastPlace--;
  }
  // Float32 numbers about a large level have few binary places, and so few decimals too.
  const isCoarser = isFloat32() && errorOf(values, FLOAT32) > errorOf(values, { digits, lastPlace });
  return isCoarser ? FLOAT32 : { digits, lastPlace };
}

function errorOf(values: readonly number[], { digits, lastPlace }: Format): number {
  const spacing = (value: number): number =>
    digits === 'float32'
      ? 2 ** (Math.floor(Math.log2(value)) - 23)
      : 10 ** Math.max(lastPlace, leadingPlace(value) + 1 - digits);
  return Math.sqrt(values.reduce((sum, value) => sum + spacing(value) ** 2, 0) / (12 * values.length || 1));
}

/** By channel, in the user's units. Nothing for one that is exact, or so coarse that its steps are a sensor's noise. */
function savedErrors(tables: readonly Table[]): ({ error: number; digits: Format['digits'] } | undefined)[] {
  const samples = range(tables[0].columns).map((channel) => sampleOf(tables, channel));
  const isTyped = tables.some(({ data }) => data instanceof Float32Array);
  const formats = samples.map((values) => (isTyped ? FLOAT32 : formatOf(values)));
  const isLong = ({ digits }: Format): boolean => digits === 'float32' || digits >= SAVED_DIGITS.fewest;
  // A small channel shows few digits in fixed decimals, and an exact one in any format, so a neighbour's is taken.
  const neighbour = formats.find((format) => format && isLong(format));
  return formats.map((own, c) => {
    if (!own || !neighbour) return undefined;
    const format = isLong(own) ? own : { ...neighbour, lastPlace: Math.min(own.lastPlace, neighbour.lastPlace) };
    return { error: errorOf(samples[c], format), digits: format.digits };
  });
}

/** With `asTheyStand` the numbers count as saved in full. `scale` is by recorded channel. */
export function precisionOf(
  { experiments, statistics }: CheckedData,
  scale: Float64Array,
  asTheyStand: boolean,
): RecordPrecision {
  const tablesOf = (signal: (typeof RECORDED)[number]): Table[] => experiments.map((experiment) => experiment[signal]);
  const ofOutputs = asTheyStand ? [] : savedErrors(tablesOf('y'));
  const channels = RECORDED.flatMap((signal) => {
    const { mean, deviation } = statistics[signal];
    // Inputs with few digits are often exact, as a test signal is. They count as rounded only if the outputs do.
    const counts = ofOutputs.some(Boolean) || (!asTheyStand && experiments[0][signal].data instanceof Float32Array);
    const saved = signal === 'y' ? ofOutputs : counts ? savedErrors(tablesOf(signal)) : [];
    return Array.from(mean, (value, c) => ({ size: Math.hypot(value, deviation[c]), ...saved[c] }));
  });
  const errors = Float64Array.from(channels, ({ size, error = 0 }, c) =>
    Math.max((Number.EPSILON / 2) * Math.max(1, size / scale[c]), error / scale[c]),
  );
  const formats = channels.flatMap(({ digits }) => digits ?? []);
  const decimal = formats.reduce<number>(
    (least, digits) => (digits === 'float32' ? least : Math.min(least, digits)),
    Infinity,
  );
  return { errors, rounding: largestMagnitude(errors), digits: decimal < Infinity ? decimal : formats[0] };
}

/** The rank rule of every route: a direction of the data that is weaker than this is rounding, and no part of its range. */
export function rankThreshold({ rounding }: Pick<RecordPrecision, 'rounding'>): number {
  return Math.min(COARSEST_CUT, Math.max(WEAKEST_DIRECTION, ROUNDING_MARGIN * rounding));
}

/** An excess over a limit that the record's own digits would show. A plan that needs more of its margin says so. */
export function visibleExcess({ rounding }: RecordPrecision): number {
  return Math.max(VISIBLE_EXCESS.least, VISIBLE_EXCESS.timesRounding * rounding);
}
