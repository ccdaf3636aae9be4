// How coarsely a signal was saved, read from the numbers themselves.
import type { Table } from './checked.js';

/** Fewer digits are a sensor's resolution, which is noise. More are as good as float64. */
const DIGITS = { fewest: 6, most: 13 };
const SAMPLED = 4096;

export interface SavedPrecision {
  /** Significant digits; absent for float32 numbers. */
  readonly digits: number | undefined;
  /** The size of the rounding error of a value of this size. */
  errorAt(size: number): number;
}

export const FLOAT32: SavedPrecision = { digits: undefined, errorAt: (size) => 2 ** -24 * size };

function sampleOf(tables: readonly Table[]): number[] {
  const each = Math.ceil(SAMPLED / tables.length);
  const values: number[] = [];
  for (const { data } of tables.slice(0, SAMPLED)) {
    const count = Math.min(each, data.length);
    for (let i = 0; i < count; i++) values.push(Math.abs(data[Math.floor((i * data.length) / count)]));
  }
  return values.filter((value) => value > 1e-280);
}

function isMultiple(value: number, exponent: number): boolean {
  const count = value / 10 ** exponent;
  return Math.abs(count - Math.round(count)) <= 4 * Number.EPSILON * count;
}

function leadingPlace(value: number): number {
  return Math.floor(Math.log10(value));
}

/** Covers a fixed number of significant digits, and a fixed number of decimals. Nothing for numbers saved in full. */
export function savedPrecision(tables: readonly Table[]): SavedPrecision | undefined {
  const values = sampleOf(tables);
  let [digits, lastPlace] = [1, Infinity];
  for (const value of values) {
    const place = leadingPlace(value);
    while (digits <= DIGITS.most && !isMultiple(value, place + 1 - digits)) digits++;
    if (digits > DIGITS.most) return values.every((each) => Math.fround(each) === each) ? FLOAT32 : undefined;
    lastPlace = Math.min(lastPlace, place);
    while (lastPlace > place + 1 - digits && !isMultiple(value, lastPlace)) lastPlace--;
  }
  if (digits < DIGITS.fewest) return undefined;
  return { digits, errorAt: (size) => 10 ** Math.max(lastPlace, leadingPlace(size) + 1 - digits) / Math.sqrt(12) };
}
