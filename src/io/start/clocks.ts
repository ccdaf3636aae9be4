// Finds the columns that tell time: by their values first, since loggers name them anything.
import { type NamedRole, roleOfName } from '../role-names.js';
import { findPace, isGapStep, type Pace, quantile, stepsOf } from '../sampling.js';
import type { FileTable, Floats } from '../table.js';
import { quote } from '../wording.js';

export interface Clocks {
  /** The best of them for finding gaps. */
  time: number | undefined;
  /** All that were read as clocks or counters. */
  clocks: number[];
  /** Those too that only look like time. None of them is a signal. */
  timelike: Set<number>;
  notes: string[];
}

/** Steps this close to the median were made by a timer, not by a plant. */
const EXACT = 0.01;
/** Fewer ticks than this may be a staircase that was applied to the plant. */
const LEAST_TICKS = 20;
const LOOKS_LIKE_TIME = /\d:\d|\d[-/.]\w+[-/.]\d|\d ?(?:ms|s|sec|min|h)\b/;

function shareOf(steps: Float64Array, test: (step: number) => boolean): number {
  return steps.reduce((sum, step) => sum + Number(test(step)), 0) / steps.length;
}

/** A clock's jitter is forgotten by the next step; a plant that drifts upwards changes its speed slowly. */
function changesSmoothly(steps: Float64Array, usual: number): boolean {
  const errors = steps.filter((step) => step > 0 && !isGapStep(step, usual));
  const mean = errors.reduce((sum, step) => sum + step, 0) / errors.length;
  const product = (lag: number): number =>
    errors.subarray(lag).reduce((sum, step, at) => sum + (step - mean) * (errors[at] - mean), 0);
  return product(1) > 0.5 * product(0);
}

interface Hints {
  role: NamedRole | undefined;
  /** Whether its cells are written as dates, times of day or durations. */
  spelled: boolean;
  /** Whether only counters and text stand before it, where a clock usually is. */
  leads: boolean;
}

function runsLikeClock(times: Floats, { role, spelled, leads }: Hints): boolean {
  const steps = stepsOf(times);
  const [rising, falling] = [shareOf(steps, (step) => step > 0), shareOf(steps, (step) => step < 0)];
  const oneWay = rising !== falling && Math.min(rising, falling) <= Math.max(1 / steps.length, (rising + falling) / 10);
  if (!oneWay || 2 * steps.length < times.length - 1) return false;
  if (role === 'time' || spelled) return true;
  if (steps.length < 4) return false;
  const usual = quantile(steps.slice().sort(), 0.5);
  const exact = shareOf(steps, (step) => Math.abs(step - usual) < EXACT * Math.abs(usual));
  // A signal's name yields only to a timer's own steps, and an input may well be a ramp beside the clock.
  if (role !== undefined && role !== 'counter') return exact >= 0.9 && falling === 0 && (leads || role !== 'input');
  if (exact >= 0.8 || (leads && rising >= 0.95)) return true;
  if (falling > rising) return false;
  if (rising >= 0.95) return !changesSmoothly(steps, usual);
  return findPace(times).kind === 'rough' && (leads || rising * steps.length >= LEAST_TICKS);
}

/** Lower is better. A row index is even whatever was lost, so any other clock goes before it. */
function rank(times: Floats, pace: Pace, isNamed: boolean): number {
  const countsRows = !isNamed && pace.usual === 1 && pace.gaps.length === 0;
  const restarts = pace.gaps.some((row) => times[row] < times[row - 1]);
  const kind = countsRows ? 3 : ['even', 'rough', 'uneven'].indexOf(pace.kind);
  return 4 * kind + 2 * Number(restarts) + Number(!isNamed);
}

export function findClocks(table: FileTable, columns: readonly number[]): Clocks {
  const found: Clocks = { time: undefined, clocks: [], timelike: new Set(), notes: [] };
  const doubts: [index: number, doubt: string][] = [];
  let [best, leads] = [Infinity, true];
  for (const index of columns) {
    const role = roleOfName(table.meaning(index));
    const example = table.example(index);
    const looksLikeTime = LOOKS_LIKE_TIME.test(example ?? '');
    const times = table.times(index);
    const isRead = 2 * stepsOf(times).length >= table.rows - 1;
    if (runsLikeClock(times, { role, spelled: looksLikeTime, leads })) {
      const pace = findPace(times);
      const own = rank(times, pace, role === 'time' || looksLikeTime);
      if (own < best) [best, found.time] = [own, index];
      found.clocks.push(index);
      // Only a table with a header has a row index before its clock.
      leads &&= !!table.names && pace.usual === 1 && role !== 'time';
    } else if (role === 'time' || looksLikeTime) {
      if (example && !isRead) doubts.push([index, `${quote(example)} cannot be read as a time`]);
      else if (times.some((time) => Number.isFinite(time) && time !== times[0]))
        doubts.push([index, 'it does not run forwards']);
    } else {
      leads &&= !table.numeric[index];
      continue;
    }
    found.timelike.add(index);
  }
  for (const [index, doubt] of doubts) {
    const advice = 'A gap that only it shows would go unseen: if it is the clock, save it as seconds';
    found.notes.push(`${table.source}, ${table.label(index)} looks like time, but ${doubt}. ${advice}.`);
  }
  return { ...found, notes: [...found.notes, ...compareTwins(table, found)] };
}

/** Some formats give each signal a clock of its own, under one name. A row is one instant only if those agree. */
function compareTwins(table: FileTable, { time, clocks }: Clocks): string[] {
  if (time === undefined || !table.meaning(time)) return [];
  const times = table.times(time);
  const { usual } = findPace(times);
  const twins = clocks.filter((index) => index !== time && table.meaning(index) === table.meaning(time));
  const odd = twins.find((index) => table.times(index).some((own, row) => Math.abs(own - times[row]) > usual / 2));
  if (odd === undefined) return [];
  const fault = `${table.label(time)} and ${table.label(odd)} tell different times in the same rows`;
  return [`${table.source}: ${fault}. If the signals were not sampled together, resample them to one clock.`];
}
