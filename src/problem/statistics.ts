// One pass over a signal finds its bad values, and its channels' means and deviations.
import type { Checkpoint } from '../backend/backend.js';
import { InputError } from '../errors.js';
import { sampleRule } from './check-data.js';
import type { ChannelStatistics, Table } from './checked.js';
import { badEntryAt, type Grid } from './grid.js';
import { LARGEST, SMALLEST } from './limits.js';

/** One experiment's signal, with what messages need to know of its origin. */
export interface Recorded {
  readonly table: Table;
  readonly grid: Grid;
}

/** Numbers between two checkpoints. */
const SLICE = 2 ** 20;
/** Rows summed in registers: few enough that their cache lines last until the next channels need them. */
const BAND = 16;

/** Adds w - origin and its square to each channel's sums, over the entries from `start` to `end`. */
function addBand(data: Table['data'], start: number, end: number, origin: Float64Array, sums: Float64Array): void {
  const columns = origin.length;
  for (let c = 0; c < columns; c++) {
    const shift = origin[c];
    let sum = 0;
    let squares = 0;
    for (let i = start + c; i < end; i += columns) {
      const value = data[i] - shift;
      sum += value;
      squares += value * value;
    }
    sums[2 * c] += sum;
    sums[2 * c + 1] += squares;
  }
}

export function requireWithin(largest: number, { table: { data }, grid }: Recorded, names?: readonly string[]): void {
  for (let i = 0; i < data.length; i++) {
    if (!(Math.abs(data[i]) <= largest)) throw badEntryAt(grid, i, data[i], sampleRule(names));
  }
}

function refuseUnderflow({ table, grid }: Recorded, channels: readonly number[], names: readonly string[]): void {
  for (let row = 0; row < table.rows; row++) {
    for (const channel of channels) {
      if (table.data[row * table.columns + channel] === 0) continue;
      const place = `Channel ${channel + 1} ${JSON.stringify(names[channel])} of ${grid.path}, counting from 1,`;
      throw new InputError(
        'invalid_value',
        `${place} is too small to square. Use units that keep it above ${SMALLEST}.`,
      );
    }
  }
}

/** Sums are taken about the first sample, so an offset costs no accuracy and a constant channel gives exactly zero. */
export async function scanSignal(
  records: readonly Recorded[],
  names: readonly string[],
  checkpoint: Checkpoint,
): Promise<ChannelStatistics> {
  const columns = names.length;
  const origin = new Float64Array(records[0].table.data.subarray(0, columns));
  const sums = new Float64Array(2 * columns);
  let [samples, sinceCheckpoint] = [0, 0];
  for (const { table } of records) {
    const { data } = table;
    for (let start = 0; start < data.length; start += BAND * columns) {
      addBand(data, start, Math.min(start + BAND * columns, data.length), origin, sums);
      sinceCheckpoint += BAND * columns;
      if (sinceCheckpoint < SLICE) continue;
      sinceCheckpoint = 0;
      await checkpoint();
    }
    samples += table.rows;
  }
  const mean = origin.map((shift, c) => shift + sums[2 * c] / samples);
  const deviation = origin.map((_, c) =>
    Math.sqrt(Math.max(0, sums[2 * c + 1] / samples - (sums[2 * c] / samples) ** 2)),
  );
  const sizes = Array.from(mean, (value, c) => Math.hypot(value, deviation[c]));
  if (!sizes.every((size) => size <= LARGEST)) {
    for (const record of records) requireWithin(LARGEST, record, names);
  }
  const faint = sizes.flatMap((size, c) => (size < SMALLEST ? [c] : []));
  if (faint.length > 0) for (const record of records) refuseUnderflow(record, faint, names);
  return { mean, deviation };
}
