import { InputError } from '../../errors.js';
import { roleOfName } from '../role-names.js';
import type { FileTable, Floats } from '../table.js';
import { count, listSome } from '../wording.js';
import { findClocks } from './clocks.js';
import { guessSignals } from './guess-signals.js';

export interface ColumnFlags {
  u?: string[];
  d?: string[];
  x?: string[];
  y?: string[];
  time?: string;
  past?: number;
}

/** Columns count from 0. */
export interface Roles {
  inputs: number[];
  /** Never a guess: no log tells what its user can set. */
  disturbances: number[];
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
const MOST_NOTES = 5;

export function signalColumns({ inputs, disturbances, outputs }: Roles): number[] {
  return [...inputs, ...disturbances, ...outputs];
}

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
  const disturbances = findColumns(table, flags.d ?? []);
  const given = [...(inputs ?? []), ...disturbances, ...(outputs ?? [])];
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
    disturbances,
    outputKey: flags.x || (!flags.y && !flags.past && namesStates) ? 'x' : 'y',
    time: time?.[0] ?? found.time,
    otherClocks: time ? [] : found.clocks.filter((index) => index !== found.time),
  };
  return { roles, setpoints, reason: guess?.reason, notes };
}

/** The columns that vary and are whole enough. */
function usableSignals(table: FileTable, columns: readonly number[], notes: string[]): number[] {
  const flawed = new Set(table.flaws.flatMap(({ start, end }) => (start < end ? start : [])));
  let untold = 0;
  // Finding the faulty cell's text takes a pass over the file.
  const leaveOut = (describe: () => string): false => {
    if (notes.length < MOST_NOTES) notes.push(`A column is left out. ${describe()}`);
    else untold++;
    return false;
  };
  const usable = columns.filter((index) => {
    const role = roleOfName(table.meaning(index));
    if (role === 'setpoint' || role === 'error') return false;
    const values = table.read([index]);
    const first = values.find(Number.isFinite);
    const varies = values.some((value) => Number.isFinite(value) && value !== first);
    const isMeant = varies || (first === undefined && (!!role || WITH_UNIT.test(table.example(index) ?? '')));
    if (!isMeant) return false;
    if (!table.numeric[index] || (table.rows > 2 * SHORTEST_RUN && 2 * samplesInRuns(values) < table.rows)) {
      const row = values.findIndex((value, at) => !Number.isFinite(value) && !flawed.has(at));
      // Faulty rows alone are no fault of this column.
      if (row >= 0)
        return leaveOut(
          () => `Too many of its cells are no numbers. ${table.refuseCell(row, index, 'number').message}`,
        );
    }
    return attempt(
      () => table.take([index], { start: 0, end: 0 }),
      (message) => leaveOut(() => message),
    );
  });
  if (untold > 0) notes.push(`${count(untold, 'more column')} left out likewise.`);
  return usable;
}

function samplesInRuns(values: Floats): number {
  let [samples, run] = [0, 0];
  for (const value of values) {
    run = Number.isFinite(value) ? run + 1 : 0;
    if (run >= SHORTEST_RUN) samples += run === SHORTEST_RUN ? run : 1;
  }
  return samples;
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
