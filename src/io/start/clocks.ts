// Finds the columns that tell time: by their values first, since loggers name them anything.
import { type NamedRole, roleOfName } from '../role-names.js';
import { findPace, isGapStep, type Pace, quantile, stepsOf } from '../sampling.js';
import type { FileTable, Floats } from '../table.js';
import { quote } from '../wording.js';
import { findInfluences } from './causality.js';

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
/** The ratios between units of time. */
const TIME_UNITS = [1, 60, 1e3, 3600, 6e4, 86_400, 1e6, 1e9];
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
  if (exact >= 0.8) return true;
  if (falling > rising) return false;
  // Only a first column with no signal's name can be the clock of a solver that varies its step.
  if (rising >= 0.95) return !changesSmoothly(steps, usual) || (leads && (role === undefined || role === 'counter'));
  return rising * steps.length >= LEAST_TICKS && findPace(times).kind === 'rough';
}

/** Lower is better. A row index is even whatever was lost, so any other clock goes before it. */
function rank(times: Floats, pace: Pace, isNamed: boolean): number {
  const countsRows = !isNamed && pace.usual === 1 && pace.gaps.length === 0;
  const restarts = pace.gaps.some((row) => times[row] < times[row - 1]);
  const kind = countsRows ? 3 : ['even', 'rough', 'uneven'].indexOf(pace.kind);
  return 4 * kind + 2 * Number(restarts) + Number(!isNamed);
}

interface Candidate {
  index: number;
  role: NamedRole | undefined;
  /** Whether its name or its spelling says that it tells time or counts rows. */
  isDeclared: boolean;
  /** Its mean step. */
  rate: number;
  isEven: boolean;
  rank: number;
}

/** Whether a column that runs one way is a signal after all, such as a ramp that was applied to the plant. */
function isSignal(table: FileTable, own: Candidate, best: Candidate, signals: readonly number[]): boolean {
  if (own.isDeclared) return false;
  const isSet = own.role === 'input' || own.role === 'effort';
  const ratio = Math.abs(own.rate / best.rate);
  const isBestAgain =
    own.rate > 0 && TIME_UNITS.some((unit) => Math.abs(Math.log(Math.max(ratio, 1 / ratio) / unit)) < EXACT);
  const isClock = own === best ? signals.length > 1 && own.rate > 0 : isBestAgain || Math.abs(own.rate) === 1;
  if (isClock && !isSet) return false;
  // A log needs two signals, and the response to a ramp is a ramp.
  if (own !== best && (signals.length < 2 || (own.role !== undefined && !own.isEven))) return true;
  return findInfluences(table, [own.index, ...signals])[0].leads;
}

export function findClocks(table: FileTable, columns: readonly number[]): Clocks {
  const candidates: Candidate[] = [];
  const [timelike, signals, notes] = [new Set<number>(), [] as number[], [] as string[]];
  let leads = true;
  for (const index of columns) {
    const role = roleOfName(table.meaning(index));
    const example = table.example(index);
    const spelled = LOOKS_LIKE_TIME.test(example ?? '');
    const isNamed = role === 'time' || spelled;
    const times = table.times(index);
    const steps = stepsOf(times);
    const varies = steps.some(Boolean);
    if (runsLikeClock(times, { role, spelled, leads })) {
      const pace = findPace(times);
      const rate = pace.kind === 'rough' ? steps.reduce((sum, step) => sum + step) / steps.length : pace.usual;
      const isEven = shareOf(steps, (step) => Math.abs(step - rate) < EXACT * Math.abs(rate)) >= 0.8;
      // Among equals, a signal's name counts against a column.
      const order = rank(times, pace, isNamed) + (isNamed || !role || role === 'counter' ? 0 : 0.5);
      candidates.push({ index, role, isDeclared: isNamed || role === 'counter', rate, isEven, rank: order });
      // Only a table with a header has a row index before its clock.
      leads &&= !!table.names && pace.usual === 1 && role !== 'time';
    } else if (isNamed) {
      const isUnread = example && 2 * steps.length < table.rows - 1;
      const doubt = isUnread ? `${quote(example)} cannot be read as a time` : varies && 'it does not run forwards';
      const advice = 'A gap that only it shows would go unseen: if it is the clock, save it as seconds';
      if (doubt) notes.push(`${table.source}, ${table.label(index)} looks like time, but ${doubt}. ${advice}.`);
      timelike.add(index);
    } else {
      leads &&= !table.numeric[index];
      if (table.numeric[index] && varies) signals.push(index);
    }
  }
  const ranked = candidates.toSorted((a, b) => a.rank - b.rank);
  const best = ranked.find(({ isDeclared, rate }) => isDeclared || rate > 0) ?? ranked[0];
  const kept = ranked.filter((candidate) => !isSignal(table, candidate, best, signals));
  const clocks = kept.map(({ index }) => index).sort((a, b) => a - b);
  const time = kept.find(({ isDeclared, rate }) => isDeclared || rate > 0)?.index;
  const found = { time, clocks, timelike: new Set([...timelike, ...clocks]), notes };
  return { ...found, notes: [...notes, ...compareTwins(table, found)] };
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
