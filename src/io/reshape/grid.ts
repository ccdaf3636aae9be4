// Puts signals that have times of their own into common rows: at their stamps, or with `resample` on an even grid.
import { InputError, LimitError } from '../../errors.js';
import { countUpTo } from '../rows.js';
import { GAP_STEPS } from '../sampling.js';
import { type FileTable, type Floats, SPLIT_ADVICE } from '../table.js';
import { DerivedTable } from './derived-table.js';
import { type Readings, rateOf, readingsOf, withDistinctTimes } from './readings.js';

/** A grid may have the larger of so many samples, and so many for each row of the file. */
const MOST_SAMPLES = { always: 1_000_000, forEachRow: 10 };
const STEP_UNIT = "It is in seconds for dates and durations, and else in the time column's own unit";

export interface Signals {
  time: number;
  /** These keep their last value. */
  held: readonly number[];
  outputs: readonly number[];
}

/** A signal's value at `time`, given its last reading up to then, and whether that one falls on it. */
type Between = (last: number, time: number, isExact: boolean) => number;
type Channel = Readings & { between: Between };

/** It has the columns of its base. Those that were not asked for are empty. */
class GridTable extends DerivedTable {
  readonly rows: number;
  private readonly grid: Float64Array;
  /** Times that differ by rounding alone are the same. */
  private readonly slack: number;
  private readonly channels: ReadonlyMap<number, Channel>;
  private readonly filled = new Map<number, Floats>();
  private readonly remedy: string;

  constructor(base: FileTable, grid: Float64Array, channels: ReadonlyMap<number, Channel>, step?: number) {
    super(base);
    [this.grid, this.rows, this.channels] = [grid, grid.length, channels];
    this.slack = step ? slackOf(grid[0], grid[grid.length - 1], step) : 0;
    this.numeric = base.numeric.map((_, index) => channels.has(index));
    this.remedy = step ? `Split the record, and ${SPLIT_ADVICE}` : `Add "resample", or ${SPLIT_ADVICE}`;
  }

  protected column(index: number): Floats {
    const known = this.filled.get(index);
    if (known) return known;
    const { times = [], between } = this.channels.get(index) ?? {};
    let last = -1;
    const values = this.grid.map((time) => {
      while (times[last + 1] <= time + this.slack) last++;
      return between && last >= 0 ? between(last, time, times[last] >= time - this.slack) : Number.NaN;
    });
    this.filled.set(index, values);
    return values;
  }

  protected readTimes(index: number): Floats {
    return this.channels.has(index) ? this.column(index) : this.grid;
  }

  /** Of the nearest reading. */
  place(row: number, index = -1): string {
    const { times, rows } = this.channels.get(index) ?? [...this.channels.values()][this.channels.size - 1];
    const time = this.grid[row];
    const next = Math.min(countUpTo(times, time), times.length - 1);
    return this.base.place(rows[time - times[next - 1] <= times[next] - time ? next - 1 : next]);
  }

  refuseCell(row: number, index: number): InputError {
    const where = `${this.source}, near ${this.place(row, index)}, ${this.label(index)}`;
    return new InputError('uneven_time', `${where}: sample ${row + 1} lies in a gap between readings. ${this.remedy}.`);
  }
}

function slackOf(first: number, last: number, step: number): number {
  return Math.max(1e-6 * step, 4 * Number.EPSILON * Math.max(Math.abs(first), Math.abs(last)));
}

function requireReadings(table: FileTable, index: number, time: number): Readings {
  const readings = readingsOf(table, index, time);
  if (readings.times.length > 0) return readings;
  throw table.times(time).some(Number.isFinite)
    ? table.refuseCell(0, index, 'number')
    : table.refuseCell(0, time, 'time');
}

function holding(readings: Readings): Channel {
  return { ...readings, between: (last) => readings.values[last] };
}

function interpolating(readings: Readings, step: number): Channel {
  const { times, values } = readings;
  const { kind, period, longest } = rateOf(readings);
  const between: Between = (last, time, isExact) => {
    if (isExact) return values[last];
    const interval = times[last + 1] - times[last];
    if (!(interval <= Math.max(longest, GAP_STEPS * step))) return Number.NaN;
    // A value that is logged on change stood still until shortly before its next reading.
    const moving = kind === 'on change' ? Math.min(interval, period) : interval;
    const share = Math.max(0, 1 - (times[last + 1] - time) / moving);
    return values[last] + share * (values[last + 1] - values[last]);
  };
  return { ...readings, between };
}

function evenGrid(table: FileTable, first: number, last: number, step: number): Float64Array {
  const samples = Math.floor((last - first + slackOf(first, last, step)) / step) + 1;
  const most = Math.max(MOST_SAMPLES.always, MOST_SAMPLES.forEachRow * table.rows);
  if (samples > most) {
    const fault = `a "resample" step of ${step} makes ${samples} samples of ${table.rows} rows; the limit is ${most}`;
    throw new LimitError('size_limit', `${table.source}: ${fault}. Take a longer step. ${STEP_UNIT}.`);
  }
  if (!(samples >= 1)) {
    throw new InputError(
      'too_few_samples',
      `${table.source}: an output ends before another signal has its first reading.`,
    );
  }
  if (samples === 1 && last > first) {
    const fault = `a "resample" step of ${step} is longer than the record, which lasts ${Number((last - first).toPrecision(4))}`;
    throw new InputError('too_few_samples', `${table.source}: ${fault}. ${STEP_UNIT}.`);
  }
  return Float64Array.from({ length: samples }, (_, sample) => first + sample * step);
}

function span(channels: Iterable<Readings>, end: 0 | -1, extreme: (a: number, b: number) => number): number {
  return Array.from(channels, ({ times }) => times.at(end) ?? Number.NaN).reduce((a, b) => extreme(a, b));
}

/** From when every signal has had a reading, until an output has its last. */
export function resampled(table: FileTable, { time, held, outputs }: Signals, step: number): FileTable {
  const read = (index: number): Readings => withDistinctTimes(requireReadings(table, index, time));
  const measured = outputs.map((index) => [index, interpolating(read(index), step)] as const);
  const channels = new Map([...held.map((index) => [index, holding(read(index))] as const), ...measured]);
  const last = span(new Map(measured).values(), -1, Math.min);
  return new GridTable(table, evenGrid(table, span(channels.values(), 0, Math.max), last, step), channels, step);
}

/** A row for each time at which one of the signals has a reading. */
export function atStamps(table: FileTable, { time, held, outputs }: Signals): FileTable {
  const channels = [...held, ...outputs].map((index): [number, Channel] => {
    const readings = requireReadings(table, index, time);
    const { times, values, rows } = readings;
    const twice = times.findIndex((stamp, at) => stamp === times[at - 1] && !Object.is(values[at], values[at - 1]));
    if (twice < 0)
      return [index, { ...readings, between: (last, _, isExact) => (isExact ? values[last] : Number.NaN) }];
    const advice = 'Choose one unit with "where", or add "resample" if the stamps are coarse';
    const where = `${table.source}, ${table.place(rows[twice])}, ${table.label(index)}`;
    throw new InputError('uneven_time', `${where}: there are two readings at one time. ${advice}.`);
  });
  const stamps = new Float64Array(channels.reduce((sum, [, { times }]) => sum + times.length, 0));
  let filled = 0;
  for (const [, { times }] of channels) {
    stamps.set(times, filled);
    filled += times.length;
  }
  return new GridTable(
    table,
    stamps.sort().filter((stamp, at) => stamp !== stamps[at - 1]),
    new Map(channels),
  );
}

/** For comparing signals whose roles are open. All are held, since to interpolate would show each one's future. */
export function heldTogether(table: FileTable, time: number, columns: readonly number[]): FileTable {
  const channels = new Map(
    columns.map((index) => [index, holding(withDistinctTimes(requireReadings(table, index, time)))]),
  );
  const [first, last] = [span(channels.values(), 0, Math.min), span(channels.values(), -1, Math.max)];
  const periods = Array.from(channels.values(), (channel) => rateOf(channel).period)
    .filter(Boolean)
    .sort((a, b) => a - b);
  const step =
    Math.max(periods[(periods.length - 1) >> 1] ?? 0, ((last - first) * columns.length) / (4 * table.rows)) || 1;
  return new GridTable(table, evenGrid(table, first, last, step), channels, step);
}
