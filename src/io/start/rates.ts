// Whether a log needs resampling, at which step, and whether its step suits the plant.
import { dotProduct } from '../../linalg/dense.js';
import { atStamps, resampled } from '../reshape/grid.js';
import { LongTable } from '../reshape/long-form.js';
import { rateOf, readingsOf, withDistinctTimes } from '../reshape/readings.js';
import { findStepAroundEvents } from '../sampling.js';
import type { FileTable, Floats, Span } from '../table.js';
import { attempt, isSparse, type Roles, signalColumns } from './column-roles.js';
import { residualsOf } from './least-squares.js';
import { findRecordPace, lengthOf } from './pieces.js';

/** A horizon that leaves more than this share of a response to come sees little of it. */
const STILL_TO_COME = 0.75;
const MOST_FITTED = { samples: 2000, channels: 12 };

/** Each log's last grid, which drafting asks for many times. */
const latest = new WeakMap<FileTable, { key: string; samples: FileTable }>();

/** The table whose rows are the samples: on a grid of `step`, or else at the log's own times. */
export function sampled(table: FileTable, roles: Roles, step: number | undefined): FileTable {
  const { time, inputs, disturbances, outputs } = roles;
  if (time === undefined) return table;
  const signals = { time, held: [...inputs, ...disturbances], outputs };
  if (!step && !(table instanceof LongTable)) return table;
  const key = JSON.stringify([signals, step]);
  const known = latest.get(table);
  if (known?.key === key) return known.samples;
  const samples = step ? resampled(table, signals, step) : atStamps(table, signals);
  latest.set(table, { key, samples });
  return samples;
}

function keepsOneRate(table: FileTable, roles: Roles, time: number): boolean {
  if (signalColumns(roles).some((index) => isSparse(table.read([index])))) return false;
  const times = table.times(time);
  const { kind, usual, gaps } = findRecordPace(table, roles, time, table.whole);
  // Rows that are written only on change leave little between gaps, which are longer than those of a lost sample.
  const unbroken = times.slice();
  for (const row of gaps) unbroken[row] = Number.NaN;
  const hasPauses = isSparse(unbroken) && gaps.some((row) => times[row] - times[row - 1] > 2.5 * usual);
  const isOnChange = (index: number): boolean => rateOf(readingsOf(table, index, time)).kind === 'on change';
  const skipsRepeats = gaps.length > 0 && attempt(() => roles.outputs.every(isOnChange));
  return kind === 'even' ? !hasPauses && !skipsRepeats : kind === 'rough' && !table.part.long;
}

/** The number with the fewest digits that lies within `slack` of `value`. */
function shortest(value: number, slack: number): number {
  const roundings = Array.from({ length: 17 }, (_, digits) => Number(value.toPrecision(digits + 1)));
  return roundings.find((rounded) => Math.abs(rounded - value) <= slack) ?? value;
}

/** Nothing where the rows serve as they are. Else the slowest output's, as a finer grid would invent its course. */
export function chooseStep(table: FileTable, roles: Roles): number | undefined {
  const { time, outputs } = roles;
  if (time === undefined) return undefined;
  const own = attempt(() => sampled(table, roles, undefined));
  const between = own && findStepAroundEvents(own.times(time));
  if (between && !outputs.some((index) => isSparse(own.read([index])))) return shortest(between, between / 1e4);
  if (own && keepsOneRate(own, roles, time)) return undefined;
  const steps = outputs.map((index) => {
    const readings = withDistinctTimes(readingsOf(table, index, time));
    const { kind, period } = rateOf(readings);
    // A grid should not drift from steady readings by more than a small part of a step.
    return shortest(period, period * (kind === 'irregular' ? 0.05 : 0.25 / readings.times.length));
  });
  return steps.reduce((a, b) => Math.max(a, b)) || undefined;
}

/** The `a` of y[k + lag] = a y[k] + b mean(u[k .. k + lag]) + c: the share of a response that is still to come. */
function shareToCome(output: Floats, inputs: readonly Floats[], lag: number): number {
  const stride = Math.ceil((output.length - lag) / MOST_FITTED.samples);
  const series = (at: (row: number) => number): Float64Array =>
    Float64Array.from({ length: Math.floor((output.length - lag) / stride) }, (_, sample) => at(sample * stride));
  const means = inputs.map((input) => {
    const sums = new Float64Array(input.length + 1);
    for (const [row, value] of input.entries()) sums[row + 1] = sums[row] + value - input[0];
    return series((row) => sums[row + lag] - sums[row]);
  });
  const [later, earlier] = residualsOf([series((row) => output[row + lag]), series((row) => output[row])], means);
  return dotProduct(later, earlier) / dotProduct(earlier, earlier);
}

/** In samples, of the quickest output. Nothing where one is quick for the horizon, or none settles, as an integrator. */
function findTimeConstant(table: FileTable, roles: Roles, piece: Span, horizon: number): number | undefined {
  const read = (columns: number[]): Floats[] =>
    columns.slice(0, MOST_FITTED.channels).map((index) => table.read([index], piece));
  const [inputs, outputs] = [[...roles.inputs, ...roles.disturbances], roles.outputs].map(read);
  for (let lag = horizon; 3 * lag <= lengthOf(piece); lag *= 2) {
    const share = Math.min(...outputs.map((output) => shareToCome(output, inputs, lag)));
    if (share <= STILL_TO_COME) return lag === horizon ? undefined : -lag / Math.log(Math.max(share, 1 / Math.E));
  }
  return undefined;
}

/** `table` holds the samples. */
export function tellOversampling(table: FileTable, roles: Roles, pieces: readonly Span[], horizon: number): string[] {
  const longest = pieces.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a));
  const samples = findTimeConstant(table, roles, longest, horizon);
  if (!samples) return [];
  const found = `The log is sampled so fast that a horizon of ${horizon} steps sees little of the response, whose time constant is about ${shortest(samples, samples / 10)} samples`;
  // The horizon should span a time constant or more, and the record still hold several horizons.
  const factor = Math.max(2, Math.round(Math.min((1.5 * samples) / horizon, lengthOf(longest) / (5 * horizon))));
  if (roles.time === undefined)
    return [`${found}. Keep one row in ${factor}, or add a time column and use --resample.`];
  const times = table.times(roles.time);
  const step = (factor * (times[longest.end - 1] - times[longest.start])) / (lengthOf(longest) - 1);
  return [`${found}. For a coarser step, add --resample ${shortest(step, step / 100)}.`];
}
