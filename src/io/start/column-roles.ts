import { InputError } from '../../errors.js';
import { heldTogether } from '../reshape/grid.js';
import { LongTable } from '../reshape/long-form.js';
import { roleOfName } from '../role-names.js';
import { stepsOf } from '../sampling.js';
import type { FileTable, Floats } from '../table.js';
import { count, listSome } from '../wording.js';
import { findClocks } from './clocks.js';
import { guessSignals } from './guess-signals.js';
import { namesLabel } from './shape.js';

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
  /** Where that guess may well be wrong: a sentence that says so. */
  doubt?: string;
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
export function findColumns(table: FileTable, words: readonly string[]): number[] {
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
  const [inputs, outputs] = [flags.u, flags.x ?? flags.y].map((words) => words && findColumns(table, words));
  const disturbances = findColumns(table, flags.d ?? []);
  const given = [...(inputs ?? []), ...disturbances, ...(outputs ?? [])];
  table.requireDistinct(given);
  const isLong = table instanceof LongTable;
  const [named] = isLong ? [0] : findColumns(table, flags.time === undefined ? [] : [flags.time]);
  const taken = new Set([...given, named]);
  const others = [...table.numeric.keys()].filter((index) => !taken.has(index));
  const found = findClocks(table, isLong ? [] : others);
  const [time, notes] = named === undefined ? [found.time, found.notes] : [named, []];

  const candidates = inputs && outputs ? [] : others.filter((index) => !found.timelike.has(index));
  const setpoints = candidates.filter((index) => roleOfName(table.meaning(index)) === 'setpoint');
  const free = usableSignals(table, candidates, time !== undefined, notes);
  const compared = [...free, ...given, ...setpoints.filter((index) => table.readings(index).rows.length > 0)];
  const isScattered =
    time !== undefined && free.length > 0 && (isLong || compared.some((index) => isSparse(table.read([index]))));
  const together = isScattered ? heldTogether(table, time, compared) : table;
  // A source with a rate of its own may bring its own counter.
  const counters = isScattered ? findClocks(together, [time, ...free]).clocks : [];
  const open = free.filter((index) => !counters.includes(index));
  const guess =
    inputs && outputs ? undefined : guessSignals(together, open, { inputs, disturbances, outputs, setpoints });
  const signals = { inputs: guess?.inputs ?? inputs ?? [], outputs: guess?.outputs ?? outputs ?? [] };
  const namesStates = signals.outputs.length > 0 && signals.outputs.every((index) => STATE.test(table.meaning(index)));
  const roles: Roles = {
    ...signals,
    disturbances: guess?.disturbances ?? disturbances,
    outputKey: flags.x || (!flags.y && !flags.past && namesStates) ? 'x' : 'y',
    time,
    otherClocks: named === undefined ? found.clocks.filter((index) => index !== time) : [],
  };
  const offered = roles.disturbances.slice(disturbances.length).map((index) => table.label(index));
  const offer = ` Nothing in the log seems to influence ${listSome(offered, 8)}: taken as a disturbance, which is not steered.`;
  const isInDoubt = guess && !guess.isSure && roles.inputs.length > 0 && roles.outputs.length > 0;
  const guessed = `The roles are a guess from ${guess?.reason}, and may be wrong.${offered.length > 0 ? offer : ''}`;
  return {
    roles,
    setpoints: guess?.setpoints ?? setpoints,
    reason: guess?.reason,
    doubt: isInDoubt ? guessed : undefined,
    notes,
  };
}

/** The columns that vary and are whole enough. With a clock, empty cells between readings do no harm. */
function usableSignals(table: FileTable, columns: readonly number[], hasClock: boolean, notes: string[]): number[] {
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
    const readings = table.readings(index);
    const numbers = readings.values.filter(Number.isFinite);
    const changes = stepsOf(numbers).filter(Boolean).length;
    const isMeant = changes > 0 || (numbers.length === 0 && (!!role || WITH_UNIT.test(table.example(index) ?? '')));
    if (table instanceof LongTable) return changes > 0;
    // The number of a run or a unit.
    const isLabel = !role && namesLabel(table.meaning(index)) && numbers.every(Number.isInteger);
    if (!isMeant || (isLabel && SHORTEST_RUN * changes < numbers.length)) return false;
    const values = table.read([index]);
    const [first, last] = [readings.rows[0], readings.rows[numbers.length - 1]];
    const isResampled = hasClock && !table.example(index) && 2 * first < table.rows && last - first >= numbers.length;
    const isPatchy = !isResampled && (!table.numeric[index] || isSparse(values));
    // Faulty rows alone are no fault of this column.
    const row = isPatchy ? values.findIndex((value, at) => !Number.isFinite(value) && !flawed.has(at)) : -1;
    const refusal = (): string =>
      `Too many of its cells are no numbers. ${table.refuseCell(row, index, 'number').message}`;
    const take = (): Floats => table.take([index], { start: 0, end: 0 });
    return row >= 0 ? leaveOut(refusal) : attempt(take, (message) => leaveOut(() => message));
  });
  if (untold > 0) notes.push(`${count(untold, 'more column')} left out likewise.`);
  return usable;
}

/** Whether its missing values leave less than half of the record in runs of a useful length. */
export function isSparse(values: Floats): boolean {
  const least = values.length > 2 * SHORTEST_RUN ? SHORTEST_RUN : 1;
  let [useful, run] = [0, 0];
  for (const value of values) {
    run = Number.isFinite(value) ? run + 1 : 0;
    if (run >= least) useful += run === least ? run : 1;
  }
  return 2 * useful < values.length;
}

export function requireSignals(table: FileTable, { roles, setpoints, notes }: Assignment): void {
  if (roles.inputs.length > 0 && roles.outputs.length > 0) return;
  const columns = table.numeric.map((_, index) => table.label(index));
  const needs = `needs at least one input and one output column, of numbers that vary; it has ${listSome(columns, 12)}`;
  const setpoint = setpoints.slice(0, 1).map((index) => {
    const flag = `--u ${JSON.stringify(table.referTo(index))}`;
    return `A setpoint is neither; to plan the setpoint of the closed loop, add ${flag}.`;
  });
  const message = [`${table.source} ${needs}. Name them with --u and --y.`, ...setpoint, ...notes].join(' ');
  throw new InputError('missing_column', message);
}
