// How evenly a clock runs, and where it does not.
import { InputError } from '../errors.js';
import { countUpTo } from './rows.js';
import type { FileTable, Flaw, Floats } from './table.js';

/** Loggers jitter and round their clocks; a lost sample doubles a step. */
const STEP_TOLERANCE = 0.25;
export const GAP_STEPS = 2 - STEP_TOLERANCE;
/** Fewer odd steps than this do not show a pattern. */
const LEAST_ROUNDINGS = 3;

export interface Pace {
  /**
   * `even`: apart from its gaps, every step is near the usual one.
   * `rough`: the steps are not, yet the clock keeps to one rate, as when stamps are coarse or taken on arrival.
   * `uneven`: neither.
   */
  kind: 'even' | 'rough' | 'uneven';
  /** The median step; of a rough clock, the longest that is no gap. */
  usual: number;
  /** The rows that a faulty step leads to. */
  gaps: number[];
}

/** The steps between neighbouring rows that both have a time. */
export function stepsOf(times: Floats): Float64Array {
  const steps = new Float64Array(Math.max(0, times.length - 1));
  let found = 0;
  for (let row = 1; row < times.length; row++) {
    const step = times[row] - times[row - 1];
    if (Number.isFinite(step)) steps[found++] = step;
  }
  return steps.subarray(0, found);
}

export function quantile(sorted: Float64Array, share: number): number {
  return sorted[Math.floor((sorted.length - 1) * share)];
}

function rowsWhere(times: Floats, test: (step: number) => boolean): number[] {
  const rows: number[] = [];
  for (let row = 1; row < times.length; row++) {
    const step = times[row] - times[row - 1];
    if (Number.isFinite(step) && test(step)) rows.push(row);
  }
  return rows;
}

export function isUsualStep(step: number, usual: number): boolean {
  return step > 0 && Math.abs(step - usual) <= STEP_TOLERANCE * usual;
}

export function isGapStep(step: number, usual: number): boolean {
  return step > GAP_STEPS * usual;
}

/** The median step, and the rows that any step far from it leads to. */
export function findUnevenSteps(times: Floats): Omit<Pace, 'kind'> {
  const usual = quantile(stepsOf(times).sort(), 0.5);
  return { usual, gaps: rowsWhere(times, (step) => !isUsualStep(step, usual)) };
}

export function findPace(times: Floats): Pace {
  const { usual, gaps } = findUnevenSteps(times);
  const steps = gaps.map((row) => times[row] - times[row - 1]);
  const few = Math.max(3, times.length / 20);
  // A late stamp is followed by a short step, and a lost sample is not.
  const isOftenLate = gaps.length > few && 4 * steps.filter((step) => step < usual).length >= gaps.length;
  const odd = steps.filter((step) => !isGapStep(step, usual));
  // Where many steps come near the tolerance, the few that pass it are the same jitter.
  const isNearLimit = (step: number): boolean => step > 0 && step < (1 - STEP_TOLERANCE / 2) * usual;
  const isTail = odd.some((step) => step > 0) && rowsWhere(times, isNearLimit).length > few;
  const jitters = usual === 0 || isOftenLate || isTail;
  const rough = jitters ? findRoughPace(times) : undefined;
  if (rough) return rough;
  return { kind: usual > 0 && odd.length <= 2 * few ? 'even' : 'uneven', usual, gaps };
}

function findRoughPace(times: Floats): Pace | undefined {
  const steps = stepsOf(times).sort();
  const ticks = steps.filter((step) => step > 0);
  const usual = quantile(ticks, 0.9);
  // Where no stamp repeats, jitter lengthens a step by no more than it shortens another.
  const jittered = quantile(steps, 0.01) > 0 ? 2 * quantile(ticks, 0.5) - quantile(ticks, 0.01) : Infinity;
  const gaps = rowsWhere(
    times,
    (step) => step < 0 || isGapStep(step, usual) || step > (1 + STEP_TOLERANCE / 2) * jittered,
  );
  return usual > 0 && keepsRate(times, gaps, usual) ? { kind: 'rough', usual, gaps } : undefined;
}

/**
 * The pace of a clock whose faulty steps may come from rounding alone: stamped to whole seconds, a period of 1.05 s gives
 * a step of 2 s every twenty rows. Samples that are lost at a steady rate give the same stamps.
 */
export function findRoundedPace(times: Floats): Pace | undefined {
  const { usual, gaps: faulty } = findUnevenSteps(times);
  const other = quantile(Float64Array.from(faulty, (row) => times[row] - times[row - 1]).sort(), 0.5);
  const tick = Math.abs(other - usual);
  const isAt = (step: number, wanted: number): boolean => Math.abs(step - wanted) < tick / 100;
  const gaps = faulty.filter((row) => !isAt(times[row] - times[row - 1], other));
  const isRounded = usual > 0 && other >= 0 && isAt(usual, tick * Math.round(usual / tick));
  if (!isRounded || faulty.length - gaps.length < LEAST_ROUNDINGS || !keepsRate(times, gaps, tick)) return undefined;
  // The pieces between gaps share one period, so each has its share of the odd steps.
  const share = (faulty.length - gaps.length) / times.length;
  const hasShare = (end: number, piece: number): boolean => {
    const start = gaps[piece - 1] ?? 0;
    return Math.abs(countUpTo(faulty, end - 1) - countUpTo(faulty, start) - share * (end - start)) <= LEAST_ROUNDINGS;
  };
  return [...gaps, times.length].every(hasShare) ? { kind: 'rough', usual: Math.max(usual, other), gaps } : undefined;
}

/** The step of an even clock that has further rows between its ticks, as a simulator writes at events. */
export function findStepAroundEvents(times: Floats): number | undefined {
  const { usual, gaps } = findUnevenSteps(times);
  const isWithinStep = (time: number, row: number): boolean =>
    times[row - 1] < time && time < times[row + 1] && Math.abs((times[row + 1] - times[row - 1]) / usual - 1) < 1e-3;
  // An event makes one or two odd steps, and late stamps that catch up make three.
  return 2.5 * times.filter(isWithinStep).length > gaps.length ? usual : undefined;
}

/** Whether, between the gaps, the times stay about within `width` of a line. */
function keepsRate(times: Floats, gaps: readonly number[], width: number): boolean {
  const ends = [0, ...gaps, times.length];
  const isNearLine = (end: number, piece: number): boolean =>
    wander(times.subarray(ends[piece], end)) <= (1 + STEP_TOLERANCE) * width;
  return gaps.length <= times.length / 20 && ends.slice(1).every(isNearLine);
}

/** The width of the band about their least-squares line that holds all the times. */
function wander(times: Floats): number {
  const rows = [...times.keys()].filter((row) => Number.isFinite(times[row]));
  const middle = rows.reduce((sum, row) => sum + row, 0) / rows.length;
  const elapsed = (row: number): number => times[row] - times[rows[0]];
  const slope =
    rows.reduce((sum, row) => sum + (row - middle) * elapsed(row), 0) /
    (rows.reduce((sum, row) => sum + (row - middle) ** 2, 0) || 1);
  const offsets = rows.map((row) => elapsed(row) - slope * row);
  return offsets.reduce((a, b) => Math.max(a, b), -Infinity) - offsets.reduce((a, b) => Math.min(a, b), Infinity);
}

/** Of several ways to read one column, the first that has the fewest unread cells and faulty steps. */
export function steadiest(readings: readonly Floats[]): Floats {
  const faults = readings.map(
    (times) => 2 * (times.length - stepsOf(times).length) + findUnevenSteps(times).gaps.length,
  );
  const fewest = readings.filter((_, way) => faults[way] === Math.min(...faults));
  if (fewest.length === 1) return fewest[0];
  // Where stamps repeat or keep no rate, a day that is read as a month still shows as a leap.
  const leaps = fewest.map((times) => {
    const ticks = stepsOf(times)
      .filter((step) => step > 0)
      .sort();
    return quantile(ticks, 1) / quantile(ticks, 0.5) || 0;
  });
  return fewest[leaps.findIndex((leap) => leap <= 2 * Math.min(...leaps))];
}

/** A line between two samples is passed over where a clock takes its usual step across it. */
export function withoutBridged(table: FileTable): readonly Flaw[] {
  let { flaws } = table;
  for (let column = 0; column < table.columns && flaws.some(({ start, end }) => start === end); column++) {
    const times = table.times(column);
    const { usual, gaps } = findUnevenSteps(times);
    if (table.rows <= 2 || gaps.length > table.rows / 10) continue;
    flaws = flaws.filter(({ start, end }) => start < end || !isUsualStep(times[start] - times[start - 1], usual));
  }
  return flaws;
}

export function describeStep(step: number, usual: number): string {
  const [found, most] = [step, usual].map((value) => Number(value.toPrecision(4)));
  const fault =
    step <= 0 ? 'time does not advance' : isGapStep(step, usual) ? 'there is a gap' : 'the sampling is uneven';
  return `the step is ${found} where most are ${most}, so ${fault}`;
}

export function requireEvenSampling(table: FileTable, column: number, span = table.whole): void {
  table.requireSoundRows(span);
  const times = table.times(column).subarray(span.start, span.end);
  const unread = times.findIndex((time) => !Number.isFinite(time));
  if (unread >= 0) throw table.refuseCell(span.start + unread, column, 'time');
  const { usual, gaps } = findUnevenSteps(times);
  if (gaps.length === 0) return;
  const [row] = gaps;
  const last = span.start + row;
  const split = `Split the record there with "rows", after sample ${last}, as webdeepc init does`;
  const advice =
    usual < 0
      ? 'Sort the rows, oldest first, or add "resample"'
      : findPace(times).kind === 'even'
        ? split
        : `${usual === 0 ? 'If several units share the log, choose one with "where". Else resample' : 'Resample'} the record with "resample", as webdeepc init does, or remove "time" if the samples are evenly spaced after all`;
  const where = `${table.source}, ${table.place(last)}, ${table.label(column)}`;
  throw new InputError('uneven_time', `${where}: ${describeStep(times[row] - times[row - 1], usual)}. ${advice}.`);
}
