// Finds the columns that tell time: by their values first, since loggers name them anything.
import { roleOfName } from '../role-names.js';
import { findPace, isUsualStep, type Pace, quantile, stepsOf } from '../sampling.js';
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
  const errors = steps.filter((step) => isUsualStep(step, usual));
  const mean = errors.reduce((sum, step) => sum + step, 0) / errors.length;
  const product = (lag: number): number =>
    errors.subarray(lag).reduce((sum, step, at) => sum + (step - mean) * (errors[at] - mean), 0);
  return product(1) > 0.5 * product(0);
}

/** `leads` tells that only counters and text stand before the column, where a clock usually is. */
function runsLikeClock(times: Floats, role: ReturnType<typeof roleOfName>, spelled: boolean, leads: boolean): boolean {
  const steps = stepsOf(times);
  const [rising, falling] = [shareOf(steps, (step) => step > 0), shareOf(steps, (step) => step < 0)];
  if (2 * steps.length < times.length - 1 || !(rising + falling > 0)) return false;
  const oneWay = Math.min(rising, falling) * steps.length <= Math.max(1, steps.length / 10);
  if (role === 'time' || spelled) return oneWay;
  // A sweep of an input or a setpoint is as steady as any clock.
  if (!oneWay || role === 'input' || role === 'setpoint' || steps.length < 4) return false;
  const usual = quantile(steps.slice().sort(), 0.5);
  const exact = shareOf(steps, (step) => Math.abs(step - usual) < EXACT * Math.abs(usual));
  if (role !== undefined && role !== 'counter') return exact >= 0.9 && falling === 0;
  if (exact >= 0.8 || (leads && rising >= 0.95)) return true;
  if (falling > rising) return false;
  const { kind, gaps } = findPace(times);
  if (kind === 'rough') return leads || rising * steps.length >= LEAST_TICKS;
  return kind === 'even' && gaps.length <= steps.length / 5 && !changesSmoothly(steps, usual);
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
    if (runsLikeClock(times, role, looksLikeTime, leads)) {
      const pace = findPace(times);
      const own = rank(times, pace, role === 'time' || looksLikeTime);
      if (own < best) [best, found.time] = [own, index];
      found.clocks.push(index);
      leads &&= pace.usual === 1 && role !== 'time';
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
