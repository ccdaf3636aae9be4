import { InputError } from '../../errors.js';
import { roleOfName } from '../role-names.js';
import type { FileTable } from '../table.js';
import { listSome, quote } from '../wording.js';
import { findClocks } from './clocks.js';
import { guessSignals } from './guess-signals.js';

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
  /** Further clocks and counters, whose gaps count too. */
  otherClocks: number[];
}

export interface Assignment {
  /** Its inputs or outputs are empty where none were found. */
  roles: Roles;
  setpoints: number[];
  /** Where something was guessed: completes "The roles are a guess from". */
  reason?: string;
  /** Doubts, and faults in columns that were not asked for. */
  notes: string[];
}

const STATE = /^x(?:out)?[ _(]?\d+\)?$|^xout$/i;
const WITH_UNIT = /^[+-]?\d[\d.,]* ?[\p{L}%°]/u;
/** A column is not worth the record that its missing values would break into shorter runs than this. */
const SHORTEST_RUN = 20;

export function attempt<Value>(work: () => Value, onFault?: (message: string) => void): Value | undefined {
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

/** Follows the flags, and guesses the rest. */
export function assignColumns(table: FileTable, flags: ColumnFlags): Assignment {
  const [inputs, outputs, time] = [
    flags.u,
    flags.x ?? flags.y,
    flags.time === undefined ? undefined : [flags.time],
  ].map((words) => words && findColumns(table, words));
  const given = [...(inputs ?? []), ...(outputs ?? [])];
  table.requireDistinct(given);
  const taken = new Set([...given, ...(time ?? [])]);
  const others = [...table.numeric.keys()].filter((index) => !taken.has(index));
  const found = findClocks(table, others);
  const notes = time ? [] : found.notes;

  const candidates = inputs && outputs ? [] : others.filter((index) => !found.timelike.has(index));
  const setpoints = candidates.filter((index) => roleOfName(table.meaning(index)) === 'setpoint');
  const free = usableSignals(table, candidates, notes);
  const guess = inputs && outputs ? undefined : guessSignals(table, free, { inputs, outputs, setpoints });
  if (guess?.isBlind)
    notes.push(`The roles are a guess from ${guess.reason}. Check them, or name them with --u and --y.`);
  const signals = { inputs: guess?.inputs ?? inputs ?? [], outputs: guess?.outputs ?? outputs ?? [] };
  const namesStates = signals.outputs.length > 0 && signals.outputs.every((index) => STATE.test(table.meaning(index)));
  const roles: Roles = {
    ...signals,
    outputKey: flags.x || (!flags.y && !flags.past && namesStates) ? 'x' : 'y',
    time: time?.[0] ?? found.time,
    otherClocks: time ? [] : found.clocks.filter((index) => index !== found.time),
  };
  return { roles, setpoints, reason: guess?.reason, notes };
}

/** The columns that vary and are whole enough. */
function usableSignals(table: FileTable, columns: readonly number[], notes: string[]): number[] {
  const patchy = new Set<number>();
  const usable = columns.filter((index) => {
    const role = roleOfName(table.meaning(index));
    if (role === 'setpoint' || role === 'error') return false;
    const example = table.example(index) ?? '';
    if (WITH_UNIT.test(example)) {
      notes.push(
        `${table.source}, ${table.label(index)} is left out: ${quote(example)} is no number. Keep units in the header.`,
      );
    }
    const values = table.read([index]);
    const first = values.find(Number.isFinite);
    if (!values.some((value) => Number.isFinite(value) && value !== first)) return false;
    let [inRuns, run] = [0, 0];
    for (const value of values) {
      run = Number.isFinite(value) ? run + 1 : 0;
      if (run >= SHORTEST_RUN) inRuns += run === SHORTEST_RUN ? run : 1;
    }
    if (!table.numeric[index] || (table.rows > 2 * SHORTEST_RUN && 2 * inRuns < table.rows)) patchy.add(index);
    const leaveOut = (message: string): number => notes.push(`A column is left out. ${message}`);
    return !patchy.has(index) && attempt(() => table.take([index], { start: 0, end: 0 }), leaveOut);
  });
  if (patchy.size > 0) {
    const labels = listSome(
      [...patchy].map((index) => table.label(index)),
      8,
    );
    notes.push(`${table.source}: too many values are missing in ${labels}. Left out, unless --u or --y names them.`);
  }
  return usable;
}

export function requireSignals(table: FileTable, { roles, setpoints, notes }: Assignment): void {
  if (roles.inputs.length > 0 && roles.outputs.length > 0) return;
  const columns = listSome(
    table.numeric.map((_, index) => table.label(index)),
    12,
  );
  const needs = `needs at least one input and one output column, of numbers that vary; it has ${columns}`;
  const setpoint = setpoints.slice(0, 1).map((index) => {
    const flag = `--u ${JSON.stringify(table.referTo(index))}`;
    return `A setpoint is neither; to plan the setpoint of the closed loop, add ${flag}.`;
  });
  const message = [`${table.source} ${needs}. Name them with --u and --y.`, ...setpoint, ...notes].join(' ');
  throw new InputError('missing_column', message);
}
