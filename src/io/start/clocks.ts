// Finds the columns that tell time: by their values first, since loggers name them anything.
import { roleOfName } from '../role-names.js';
import { findPace, isGapStep, stepsOf } from '../sampling.js';
import type { FileTable } from '../table.js';
import { quote } from '../wording.js';
import { findInfluences } from './causality.js';
import { correlation, isHeld, meanOf } from './waveforms.js';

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

/** A column that runs one way, at a mean step of `rate`. It `isDeclared` a clock or a counter by its name or spelling. */
type Candidate = { index: number; rate: number; rank: number } & Record<'isEven' | 'isSmooth' | 'isDeclared', boolean>;

/** Nothing where it does not run like a clock. Only the first column may be that of a solver which varies its step. */
function asClock(table: FileTable, index: number, isNamed: boolean, isFirst: boolean): Candidate | undefined {
  const [times, role] = [table.times(index), roleOfName(table.meaning(index))];
  const steps = stepsOf(times);
  const share = (test: (step: number) => boolean): number => steps.filter(test).length / steps.length;
  const [rising, falling] = [share((step) => step > 0), share((step) => step < 0)];
  const oneWay = rising !== falling && Math.min(rising, falling) <= Math.max(1 / steps.length, (rising + falling) / 10);
  if (!oneWay || 2 * steps.length < times.length - 1 || (!isNamed && steps.length < 4)) return undefined;
  const { kind, usual, gaps } = findPace(times);
  const rate = kind === 'rough' ? meanOf(steps) : usual;
  const isEven = share((step) => Math.abs(step - rate) < EXACT * Math.abs(rate)) >= 0.8;
  const isDeclared = isNamed || role === 'counter';
  // A clock's jitter is forgotten by the next step; a plant that drifts upwards changes its speed slowly.
  const ticks = steps.filter((step) => step > 0 && !isGapStep(step, usual));
  const isSmooth = correlation(ticks.subarray(1), ticks.subarray(0, -1)) > 0.5 && !isEven;
  const mayVary = isFirst && (isDeclared || !role);
  const isCoarse = rising > falling && ticks.length >= LEAST_TICKS && kind === 'rough';
  if (!(isNamed || isEven || (rising >= 0.95 ? !isSmooth || mayVary : isCoarse))) return undefined;
  // Lower is better. A row index is even whatever was lost, so any other clock goes before it.
  const countsRows = !isNamed && usual === 1 && gaps.length === 0;
  const restarts = gaps.some((row) => times[row] < times[row - 1]);
  const order = countsRows ? 3 : ['even', 'rough', 'uneven'].indexOf(kind);
  const rank = 4 * order + 2 * Number(restarts) + (isNamed ? 0 : role && !isDeclared ? 1.5 : 1);
  return { index, rate, isEven, isSmooth, isDeclared, rank };
}

/** Whether a column that runs one way is a signal after all, such as a ramp that was applied to the plant. */
function isSignal(table: FileTable, own: Candidate, ranked: readonly Candidate[], signals: number[]): boolean {
  const role = roleOfName(table.meaning(own.index));
  // A log needs two signals. The response to a ramp is a ramp, and so is an integrator's to a step.
  const others = [...signals, ...ranked.flatMap((other) => (other === own || other.isDeclared ? [] : other.index))];
  const partner = others.length === 1 ? table.read(others) : undefined;
  if (partner && correlation(table.read([own.index]), partner) ** 2 > 0.5) return true;
  if (partner && isHeld(partner) && findInfluences(table, [own.index, ...others])[0].follows) return true;
  const first = ranked.find(({ isDeclared, rate }) => isDeclared || rate > 0) ?? ranked[0];
  // A named column that counts in ones is a likelier clock than one with some other slope.
  const counts = ({ index, rate, isDeclared }: Candidate): boolean =>
    rate === 1 && !isDeclared && !!table.meaning(index);
  const best = (!first.isDeclared && ranked.find(counts)) || first;
  const ratio = Math.abs(Math.log(own.rate / Math.abs(best.rate)));
  const isBestAgain = TIME_UNITS.some((unit) => Math.abs(ratio - Math.log(unit)) < EXACT);
  const isClock = own === best ? own.rate > 0 && !own.isSmooth : isBestAgain || Math.abs(own.rate) === 1;
  if (isClock && role !== 'input' && role !== 'effort') return false;
  if ((own !== best || own.isSmooth) && (signals.length < 2 || (role && !own.isEven))) return true;
  return findInfluences(table, [own.index, ...signals])[0].leads;
}

export function findClocks(table: FileTable, columns: readonly number[]): Clocks {
  const [ranked, timelike, signals, notes] = [[] as Candidate[], [] as number[], [] as number[], [] as string[]];
  for (const index of columns) {
    const example = table.example(index);
    const isNamed = roleOfName(table.meaning(index)) === 'time' || LOOKS_LIKE_TIME.test(example ?? '');
    // Only a table with a header has a row index before its clock.
    const isFirst = signals.length === 0 && ranked.every(({ rate }) => table.names && rate === 1);
    const clock = asClock(table, index, isNamed, isFirst);
    const steps = stepsOf(table.times(index));
    if (clock) ranked.push(clock);
    else if (isNamed) {
      const isUnread = example && 2 * steps.length < table.rows - 1;
      const doubt = isUnread ? `${quote(example)} cannot be read as a time` : 'it does not run forwards';
      const advice = 'A gap that only it shows would go unseen: if it is the clock, save it as seconds';
      if (isUnread || steps.some(Boolean))
        notes.push(`${table.source}, ${table.label(index)} looks like time, but ${doubt}. ${advice}.`);
      timelike.push(index);
    } else if (table.numeric[index] && steps.some(Boolean)) signals.push(index);
  }
  ranked.sort((a, b) => a.rank - b.rank);
  const kept = ranked.filter((own) => own.isDeclared || !isSignal(table, own, ranked, signals));
  const clocks = kept.map(({ index }) => index).sort((a, b) => a - b);
  const time = kept.find(({ isDeclared, rate }) => isDeclared || rate > 0)?.index;
  if (time !== undefined && table.meaning(time)) notes.push(...compareTwins(table, time, clocks));
  return { time, clocks, timelike: new Set([...timelike, ...clocks]), notes };
}

/** Some formats give each signal a clock of its own, under one name. A row is one instant only if those agree. */
function compareTwins(table: FileTable, time: number, clocks: readonly number[]): string[] {
  const times = table.times(time);
  const { usual } = findPace(times);
  const twins = clocks.filter((index) => index !== time && table.meaning(index) === table.meaning(time));
  const odd = twins.find((index) => table.times(index).some((own, row) => Math.abs(own - times[row]) > usual / 2));
  if (odd === undefined) return [];
  const fault = `${table.label(time)} and ${table.label(odd)} tell different times in the same rows`;
  return [`${table.source}: ${fault}. If the signals were not sampled together, resample them to one clock.`];
}
