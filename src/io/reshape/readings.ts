// One signal's readings in the order of time, and the rate at which they come.
import { InputError } from '../../errors.js';
import { countUpTo, pick, rowsWith } from '../rows.js';
import { findRoundedPace, GAP_STEPS, quantile, stepsOf } from '../sampling.js';
import { FEWEST_SAMPLES, type FileTable, type Floats } from '../table.js';

export interface Readings {
  times: Float64Array;
  values: Float64Array;
  /** Of the table. */
  rows: Uint32Array;
}

export interface Rate {
  /** `on change`: a reading comes only when the value has moved by some least amount. */
  kind: 'steady' | 'irregular' | 'on change';
  /** The usual time between readings. */
  period: number;
  /** The longest that is no gap. */
  longest: number;
}

/** Messages overtake each other by up to so many periods. A clock that goes back further has started again. */
const MOST_OVERTAKEN = 10;
/** Where the times between readings vary, a gap is this many times longer than nearly all of them. */
const IRREGULAR_GAP = 4;

function ticksOf(times: Floats): Float64Array {
  return stepsOf(times)
    .map(Math.abs)
    .filter((step) => step > 0)
    .sort();
}

function reordered({ times, values, rows }: Readings, order: Uint32Array): Readings {
  return { times: pick(times, order), values: pick(values, order), rows: order.map((at) => rows[at]) };
}

/** The file may list them newest first. One with no time is passed over. */
export function readingsOf(table: FileTable, index: number, time: number): Readings {
  const { rows, values } = table.readings(index);
  const times = pick(table.times(time), rows);
  const order = rowsWith(rows.length, (at) => Number.isFinite(times[at]));
  const steps = stepsOf(times);
  const falls = steps.filter((step) => step < 0).length;
  const rises = steps.filter((step) => step > 0).length;
  if (Math.min(falls, rises) > Math.max(FEWEST_SAMPLES, 0.4 * (falls + rises))) {
    const fault = `${table.label(time)} falls about as often as it rises, so it is no clock for ${table.label(index)}`;
    throw new InputError(
      'uneven_time',
      `${table.source}: ${fault}. Name another as "time", or choose a unit with "where".`,
    );
  }
  if (falls > rises) order.reverse();
  if (falls > 0) {
    const slack = MOST_OVERTAKEN * quantile(ticksOf(times), 0.5);
    const restart = order.find((at, place) => times[at] < times[order[place - 1]] - slack);
    if (restart !== undefined) {
      const advice = 'Save each run in a file of its own, or choose one with "where"';
      const where = `${table.source}, ${table.place(rows[restart])}, ${table.label(index)}`;
      throw new InputError('uneven_time', `${where}: time starts again, so the readings have no one order. ${advice}.`);
    }
    order.sort((a, b) => times[a] - times[b]);
  }
  return reordered({ times, values: Float64Array.from(values), rows }, order);
}

/** Where stamps are coarser than the readings, those that share one are spread over its tick. Else the last counts. */
export function withDistinctTimes(readings: Readings): Readings {
  const { times, values } = readings;
  const lasts = rowsWith(times.length, (at) => times[at] !== times[at + 1]);
  if (lasts.length === times.length) return readings;
  const isCoarse =
    10 * lasts.length <= 9 * times.length &&
    values.some((value, at) => times[at] === times[at + 1] && value !== values[at + 1]);
  if (!isCoarse || lasts.length < 2) return reordered(readings, lasts);
  const [tick] = ticksOf(times);
  const spread = times.slice();
  lasts.forEach((last, run) => {
    const first = run > 0 ? lasts[run - 1] + 1 : 0;
    // The log may begin and end within a tick, so its first and last are as dense as their neighbours.
    const neighbour = run === 0 ? lasts[1] - last : run === lasts.length - 1 ? first - (lasts[run - 2] ?? -1) - 1 : 0;
    const shares = Math.max(last + 1 - first, neighbour);
    const lead = run === 0 ? shares - last - 1 : -first;
    for (let at = first; at <= last; at++) spread[at] += (tick * (at + lead)) / shares;
  });
  return { ...readings, times: spread };
}

/**
 * A quantised signal that is read at a steady rate repeats its value about as often as it moves by one count. One that
 * is logged on change pauses instead. `pauses` counts its long intervals.
 */
function isLoggedOnChange(values: Floats, pauses: number): boolean {
  const changes = stepsOf(values).map(Math.abs).sort();
  const repeats = countUpTo(changes, 0);
  const single = countUpTo(changes, 1.5 * changes[repeats]) - repeats;
  const counts = changes.map((change) => change / changes[repeats]);
  const isQuantised = 10 * counts.filter((count) => Math.abs(count - Math.round(count)) > 0.1).length <= counts.length;
  const isRampWithGaps = 2 * single > changes.length && 20 * pauses < changes.length;
  return isQuantised && Math.min(single, 3 * pauses) >= FEWEST_SAMPLES && 4 * repeats <= single && !isRampWithGaps;
}

export function rateOf({ times, values }: Readings): Rate {
  const steps = ticksOf(times);
  if (steps.length === 0) return { kind: 'steady', period: 0, longest: 0 };
  const [short, median, long] = [0.1, 0.5, 0.9].map((share) => quantile(steps, share));
  const meanOf = (from: number, to: number): number => {
    const some = steps.subarray(countUpTo(steps, from), countUpTo(steps, to));
    return some.reduce((sum, step) => sum + step, 0) / some.length;
  };
  const pauses = steps.length - countUpTo(steps, GAP_STEPS * median);
  if (isLoggedOnChange(values, pauses)) {
    return { kind: 'on change', period: median, longest: IRREGULAR_GAP * quantile(steps, 0.99) };
  }
  if (long > GAP_STEPS * short) {
    return { kind: 'irregular', period: meanOf(0, IRREGULAR_GAP * long), longest: IRREGULAR_GAP * long };
  }
  const longest = GAP_STEPS * (findRoundedPace(times)?.usual ?? median);
  return { kind: 'steady', period: meanOf(0, longest), longest };
}
