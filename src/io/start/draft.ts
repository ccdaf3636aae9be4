// From a log and its columns' roles to a first problem. `webdeepc init` and the playground both go this way.

import type { AnyPredictor } from '../../api/check/report.js';
import { InputError } from '../../errors.js';
import type { Matrix, Problem } from '../../types.js';
import { requireEvenSampling } from '../sampling.js';
import type { FileTable, Span } from '../table.js';
import { count } from '../wording.js';
import { attempt, type Roles, signalColumns } from './column-roles.js';
import { type Gap, lengthOf, type Split, splitRecord } from './pieces.js';
import { chooseStep, sampled, tellOversampling } from './rates.js';
import { type BadReading, chooseWindow, startingProblem } from './starting-problem.js';
import { tellStrayInputs } from './stray-inputs.js';

const MOST_TOLD = 30;

export interface Wanted {
  horizon?: number;
  past?: number;
  rows?: [first: number, last: number];
  resample?: number;
}

export interface Draft {
  /** The step of the grid on which the rows below count, and how many rows there are. */
  resample: number | undefined;
  rows: number;
  /** The experiments. The plan starts from the end of the last. */
  pieces: Span[];
  gaps: Gap[];
  badReadings: readonly BadReading[];
  /** The column that `solve` is to hold to even steps. */
  time: number | undefined;
  settings: Omit<Problem, 'data' | 'predictor'> & { predictor?: AnyPredictor };
  /** How the log became samples, in sentences. */
  choices: string[];
  /** Where each gap is, and what was left out. */
  notes: string[];
}

export function draftProblem(log: FileTable, roles: Roles, wanted: Wanted, bad: readonly BadReading[] = []): Draft {
  for (const column of signalColumns(roles)) {
    if (!log.numeric[column] && !log.read([column]).some(Number.isFinite)) throw log.refuseCell(0, column, 'number');
  }
  if (roles.time !== undefined && !log.times(roles.time).some(Number.isFinite))
    throw log.refuseCell(0, roles.time, 'time');
  if (wanted.resample && roles.time === undefined) {
    throw new InputError('missing_key', `${log.source}: resampling needs a clock. Name it with --time.`);
  }
  const resample = wanted.resample ?? chooseStep(log, roles);
  const table = sampled(log, roles, resample);
  const range = table.span(wanted.rows);
  const { pieces: all, gaps, pace } = splitRecord(table, table === log ? roles : { ...roles, otherClocks: [] }, range);
  const { horizon, past } = chooseWindow(all.map(lengthOf), roles, wanted);
  const depth = Math.max(2, past + horizon);
  const pieces = all.filter((piece) => lengthOf(piece) >= depth);
  const notes = tell(
    gaps.map(({ message }) => `${message}.`),
    'gaps',
  );
  if (pieces.length === 0) {
    const longest = all.reduce((most, piece) => Math.max(most, lengthOf(piece)), 0);
    const has = gaps.length > 0 ? `at most ${count(longest, 'sample')} between gaps` : count(longest, 'sample');
    const needs = `a horizon of ${horizon}${past ? ` and a past of ${past}` : ''} need at least ${depth}`;
    const advice =
      gaps.length > 0 ? ['Fill the gaps, or ask for a shorter --horizon and --past.', ...notes.slice(0, 3)] : [];
    throw new InputError('too_few_samples', [`${table.source} has ${has}; ${needs}.`, ...advice].join(' '));
  }
  // A grid is made of the readings that there are.
  const unread =
    table === log ? [] : log.flaws.map(({ place, fault }) => `${log.source}, ${place} is passed over: ${fault}.`);
  notes.push(...tell(unread, 'rows'), ...tellLeftOut(all, depth), ...tellPace(table, roles.time, pace, pieces));
  notes.push(...tellStrayInputs(table, roles, range));
  notes.push(...tellBadReadings(table, bad), ...tellOversampling(table, roles, pieces, horizon));
  const grid = `The signals are resampled at a step of ${resample}: inputs hold their last value, and outputs are interpolated.`;
  const choices = [...log.choices, ...(resample ? [grid] : [])];
  const time = pace?.kind === 'rough' ? undefined : roles.time;
  const settings = startingProblem(table, roles, pieces, { horizon, past }, bad);
  return { resample, rows: table.rows, pieces, gaps, badReadings: bad, time, settings, choices, notes };
}

/** The draft's experiments as a problem file names them. */
export function experimentsOf(file: string, table: FileTable, roles: Roles, draft: Draft): unknown {
  const { resample, rows, pieces, time } = draft;
  // Only the file's own rows can have notes among them.
  const rowsOf = (piece: Span): number[] => (resample ? [piece.start + 1, piece.end] : table.rowsOf(piece));
  const refer = (index: number): string | number => table.referTo(index);
  const columns = {
    time: time === undefined ? undefined : refer(time),
    u: roles.inputs.map(refer),
    d: roles.disturbances.length > 0 ? roles.disturbances.map(refer) : undefined,
    [roles.outputKey]: roles.outputs.map(refer),
  };
  const experiments = pieces.map((piece) => ({
    file,
    ...table.part,
    resample,
    rows: lengthOf(piece) < rows ? rowsOf(piece) : undefined,
    ...columns,
  }));
  return experiments.length > 1 ? experiments : experiments[0];
}

/** The draft's experiments as arrays, checked as `loadProblem` checks them. */
export function dataOf(log: FileTable, roles: Roles, { resample, pieces, time }: Draft): Problem['data'] {
  const table = sampled(log, roles, resample);
  return pieces.map((piece) => {
    if (time !== undefined) requireEvenSampling(table, time, piece);
    const take = (columns: number[]): Matrix => ({
      data: table.take(columns, piece),
      shape: [lengthOf(piece), columns.length],
    });
    const [u, y] = [take(roles.inputs), take(roles.outputs)];
    const d = roles.disturbances.length > 0 ? { d: take(roles.disturbances) } : {};
    return roles.outputKey === 'x' ? { u, ...d, x: y } : { u, ...d, y };
  }) as Problem['data'];
}

function tell(notes: string[], noun: string): string[] {
  const rest = notes.length - MOST_TOLD;
  return rest > 1 ? [...notes.slice(0, MOST_TOLD), `There are ${rest} more such ${noun}.`] : notes;
}

function tellBadReadings(table: FileTable, bad: readonly BadReading[]): string[] {
  const describe = ({ row, column }: BadReading): string => {
    const value = Number(table.read([column], { start: row, end: row + 1 })[0].toPrecision(6));
    const where = `${table.source}, ${table.place(row, column)}, ${table.label(column)}`;
    return `${where}: ${value} is far from what the other samples predict, so "outliers" leaves it out.`;
  };
  return tell(bad.map(describe), 'readings');
}

/** Short pieces that follow each other are told as one stretch. */
function tellLeftOut(pieces: readonly Span[], depth: number): string[] {
  const stretches: Span[] = [];
  pieces.forEach((piece, at) => {
    if (lengthOf(piece) >= depth) return;
    const continues = at > 0 && lengthOf(pieces[at - 1]) < depth;
    stretches.push({ start: (continues ? stretches.pop() : piece)?.start ?? 0, end: piece.end });
  });
  const describe = ({ start, end }: Span): string =>
    `${end - start > 1 ? `Samples ${start + 1} to ${end} are` : `Sample ${end} is`} left out as too short: an experiment needs ${depth} in a row.`;
  return tell(stretches.map(describe), 'stretches');
}

function tellPace(table: FileTable, time: number | undefined, pace: Split['pace'], pieces: readonly Span[]): string[] {
  if (time === undefined || !pace || pace.kind === 'even') return [];
  if (pace.kind === 'rough') {
    const [times, { start, end }] = [table.times(time), pieces.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a))];
    const step = Number(((times[end - 1] - times[start]) / (end - start - 1)).toPrecision(3));
    const fault = `is coarse or jitters, but keeps one rate. The samples are taken as evenly spaced, ${step} apart`;
    const limit = `A gap shorter than about ${Number((2 * pace.usual).toPrecision(2))} would go unseen`;
    return [`${table.source}, ${table.label(time)} ${fault}. ${limit}.`];
  }
  // An uneven clock is kept, so that `solve` refuses: to leave it out would hide a shift in time.
  const notes: string[] = [];
  attempt(
    () => {
      for (const piece of pieces) requireEvenSampling(table, time, piece);
    },
    (message) => notes.push(message),
  );
  return notes;
}
