import { InputError } from '../../errors.js';
import { hasEvenSteps, requireEvenSampling } from '../sampling.js';
import { type FileTable, transposedHint } from '../table.js';

export interface ColumnFlags {
  u?: string[];
  x?: string[];
  y?: string[];
  time?: string;
  past?: number;
}

/** Columns count from 0. */
export interface Roles {
  inputs: number[];
  outputs: number[];
  outputKey: 'x' | 'y';
  time: number | undefined;
  /** Faults in columns that were not asked for. */
  notes: string[];
}

const TIME =
  /^(?:t|tout|time|date ?time|time ?stamp|date|zeit|temps|seconds|elapsed)(?:$|\s*[[(]|[ _](?:s|sec|ms|min|h|time)$)/i;
const INPUT = /^u(?![a-z])|(?<![a-z])(?:input|cmd|command|heater|pump|valve|pwm|throttle|duty|mv)s?(?![a-z])/i;
const MEASURED = /temp|level|pressure/i;
const STATE = /^x(?:out)?[ _(]?\d+\)?$/i;
const TARGET = /(?<![a-z])(?:set[ _]?point|sp|ref|reference|target)(?![a-z])/i;

/** A column's name where that picks it alone, else its number. */
export function referTo(table: FileTable, index: number): string | number {
  const name = table.names?.[index];
  return name && attempt(() => table.find([name]).join()) === `${index}` ? name : index + 1;
}

function attempt<Value>(work: () => Value, onFault?: (message: string) => void): Value | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    onFault?.(error.message);
    return undefined;
  }
}

/** Each word is a name, a number, a range such as 3-30, or several of these between commas. */
function findColumns(table: FileTable, words: readonly string[]): number[] {
  return words.flatMap((word) => {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(word.trim()) ?? [];
    if (first && Number(first) <= Number(last)) {
      const [start, end] = table.find([Number(first), Number(last)]);
      return Array.from({ length: end - start + 1 }, (_, offset) => start + offset);
    }
    if (!word.includes(',')) return table.find([word]);
    return attempt(() => table.find([word])) ?? findColumns(table, word.split(','));
  });
}

/** Follows the flags, and guesses the rest from names and order. */
export function assignColumns(table: FileTable, flags: ColumnFlags): Roles {
  if (!table.names && table.columns > table.rows) {
    throw new InputError('wrong_shape', `${table.source}: ${transposedHint(table)}`);
  }
  const notes: string[] = [];
  const [givenInputs, givenOutputs] = [flags.u, flags.x ?? flags.y].map((words) => words && findColumns(table, words));
  const given = [...(givenInputs ?? []), ...(givenOutputs ?? [])];
  table.requireDistinct(given);
  const name = (index: number): string => table.names?.[index] ?? '';
  const others = [...table.numeric.keys()].filter((index) => !given.includes(index));
  const clocks = others.filter((index) => TIME.test(name(index)) || (index === 0 && hasEvenSteps(table, index)));
  const time = flags.time === undefined ? chooseClock(table, clocks, notes) : findColumns(table, [flags.time])[0];
  if (flags.time && time !== undefined) requireEvenSampling(table, time);

  const varies = (index: number): boolean | undefined =>
    attempt(
      () => table.take([index]),
      (message) => notes.push(`A column is left out. ${message}`),
    )?.some((value, _, values) => value !== values[0]);
  const free = (givenInputs && givenOutputs ? [] : others)
    .filter((index) => table.numeric[index] && index !== time && !clocks.includes(index) && !TARGET.test(name(index)))
    .filter(varies);
  const inputs = givenInputs ?? guessInputs(free, name, givenOutputs !== undefined);
  const outputs = givenOutputs ?? free.filter((index) => !inputs.includes(index));
  if (inputs.length === 0 || outputs.length === 0) {
    const needs = 'needs at least one input and one output column, of numbers that vary. Name them with --u and --y';
    throw new InputError('missing_column', [`${table.source} ${needs}.`, ...notes].join(' '));
  }
  const states = flags.x || (!flags.y && !flags.past && outputs.every((index) => STATE.test(name(index))));
  return { inputs, outputs, outputKey: states ? 'x' : 'y', time, notes };
}

/** An uneven clock is kept, with a note: to leave it out would hide a shift in time. */
function chooseClock(table: FileTable, clocks: readonly number[], notes: string[]): number | undefined {
  const even = clocks.find((index) => hasEvenSteps(table, index));
  const clock = even ?? clocks.findLast((index) => attempt(() => table.times(index)));
  if (clock === undefined || clock === even) return clock;
  attempt(
    () => requireEvenSampling(table, clock),
    (message) =>
      notes.push(`${message} If the samples are evenly spaced after all, remove "time" from the problem file.`),
  );
  return clock;
}

function guessInputs(free: number[], name: (index: number) => string, outputsAreGiven: boolean): number[] {
  const named = free.filter((index) => INPUT.test(name(index)) && !MEASURED.test(name(index)));
  if (named.length > 0 && (outputsAreGiven || named.length < free.length)) return named;
  // Logs tend to put inputs first.
  return outputsAreGiven ? free : free.slice(0, Math.floor(free.length / 2));
}
