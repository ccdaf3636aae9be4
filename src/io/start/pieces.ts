// Cuts a log into pieces that can each be an experiment: evenly sampled, and with every value present.
import { describeStep, findPace, findRoundedPace, findUnevenSteps, isGapStep, type Pace } from '../sampling.js';
import type { FileTable, Floats, Span } from '../table.js';
import { type Roles, signalColumns } from './column-roles.js';
import { residualsOf } from './least-squares.js';

/** Rows that cannot be used. Where it is empty, something is missing between two rows. */
export interface Gap extends Span {
  /** Where in the file, and what is wrong there. */
  readonly message: string;
}

export interface Split {
  /** Both in order. */
  pieces: Span[];
  gaps: Gap[];
  /** Of the time column. Only an even or a rough one shows gaps. */
  pace: Pace | undefined;
}

const MOST_FITTED = { rows: 3000, channels: 6 };
/** Times the usual error of a prediction at which a signal has jumped. */
const JUMP = 2;

export function lengthOf({ start, end }: Span): number {
  return end - start;
}

/** Whether the outputs follow from the two rows before as closely at the faulty steps of the clock as elsewhere. */
function runsOnAt(table: FileTable, roles: Roles, faulty: ReadonlySet<number>, range: Span): boolean {
  const head = { start: range.start, end: Math.min(range.end, range.start + MOST_FITTED.rows) };
  const read = (columns: number[]): Floats[] =>
    columns.slice(0, MOST_FITTED.channels).map((index) => table.read([index], head));
  const [inputs, outputs] = [roles.inputs, roles.outputs].map(read);
  const signals = [...inputs, ...outputs];
  const rows = [...outputs[0].keys()].filter((row) =>
    signals.every((signal) => Number.isFinite(signal[row] + signal[row - 1] + signal[row - 2])),
  );
  const lagged = (some: Floats[], lag: number): Float64Array[] =>
    some.map((signal) => Float64Array.from(rows, (row) => signal[row - lag]));
  const errors = residualsOf(lagged(outputs, 0), [...lagged(inputs, 0), ...lagged(signals, 1), ...lagged(signals, 2)]);
  return errors.every((error) => {
    const size = (isFaulty: boolean): number => {
      const some = error.filter((_, at) => faulty.has(rows[at]) === isFaulty);
      return some.reduce((sum, value) => sum + value ** 2, 0) / some.length;
    };
    return size(true) <= JUMP ** 2 * size(false);
  });
}

/** Stamps alone cannot tell a rounded clock from samples that are lost at a steady rate, but the signals can. */
export function findRecordPace(table: FileTable, roles: Roles, time: number, range: Span): Pace {
  const times = table.times(time).subarray(range.start, range.end);
  const pace = findPace(times);
  const rounded = pace.kind === 'rough' ? undefined : findRoundedPace(times);
  if (!rounded) return pace;
  const gaps = new Set(rounded.gaps);
  return runsOnAt(table, roles, new Set(pace.gaps.filter((row) => !gaps.has(row))), range) ? rounded : pace;
}

export function splitRecord(table: FileTable, roles: Roles, range: Span): Split {
  const timesOf = (column: number): Floats => table.times(column).subarray(range.start, range.end);
  const { time, otherClocks } = roles;
  const pace = time === undefined ? undefined : findRecordPace(table, roles, time, range);
  const gaps = new Map<number, Gap>();
  /** One a row of the table: whether it cannot be used. */
  const unusable = new Uint8Array(table.rows);
  const add = ({ start, end }: Span, where: string, fault: string): void => {
    // A place is told once, by the first cause found.
    if (gaps.has(start) || unusable[start] || (start === end && unusable[start - 1])) {
      if (start === end || unusable.subarray(start, end).every(Boolean)) return;
    }
    const before = gaps.get(start);
    gaps.set(start, { start, end: Math.max(end, before?.end ?? 0), message: `${table.source}, ${where}: ${fault}` });
    unusable.fill(1, start, end);
  };
  const addStep = (column: number, row: number, step: number, usual: number): void =>
    add({ start: row, end: row }, `${table.place(row)}, ${table.label(column)}`, describeStep(step, usual));

  for (const flaw of table.flaws) {
    if (flaw.start < range.end && flaw.end > range.start) add(flaw, flaw.place, flaw.fault);
  }
  if (table.endsEarly && range.end === table.rows) {
    add({ start: range.end - 1, end: range.end }, table.place(range.end - 1), 'the file seems to end within a number');
  }
  for (const column of [...signalColumns(roles), ...(time === undefined ? [] : [time])]) {
    for (const run of missingRuns(column === time ? timesOf(column) : table.read([column], range), range.start)) {
      const fault = lengthOf(run) > 1 ? `${lengthOf(run)} values in a row are` : 'the value is';
      add(run, `${table.place(run.start, column)}, ${table.label(column)}`, `${fault} missing or unreadable`);
    }
  }
  for (const column of time === undefined ? [] : [time, ...otherClocks]) {
    const times = timesOf(column);
    const { kind, usual, gaps: rows } = column === time && pace ? pace : findPace(times);
    for (const row of kind === 'uneven' ? [] : rows) {
      const step = times[row] - times[row - 1];
      // A second clock may wrap around or jitter while the first runs on.
      if (column === time || isGapStep(step, usual)) addStep(column, range.start + row, step, usual);
    }
  }

  // `solve` holds each experiment to its own median step, which may differ a little from the log's.
  for (let settled = false; ; ) {
    const sorted = [...gaps.values()].sort((a, b) => a.start - b.start);
    const pieces = between(sorted, range);
    if (settled || time === undefined || pace?.kind !== 'even') return { pieces, gaps: sorted, pace };
    const times = table.times(time);
    for (const { start, end } of pieces) {
      const { usual, gaps: rows } = findUnevenSteps(times.subarray(start, end));
      for (const row of rows) addStep(time, start + row, times[start + row] - times[start + row - 1], usual);
    }
    settled = gaps.size === sorted.length;
  }
}

function missingRuns(values: Floats, offset: number): Span[] {
  const runs: Span[] = [];
  for (let row = 0; row < values.length; row++) {
    const start = row;
    while (row < values.length && !Number.isFinite(values[row])) row++;
    if (row > start) runs.push({ start: offset + start, end: offset + row });
  }
  return runs;
}

function between(gaps: readonly Span[], range: Span): Span[] {
  const pieces: Span[] = [];
  let { start } = range;
  for (const gap of [...gaps, { start: range.end, end: range.end }]) {
    if (gap.start > start) pieces.push({ start, end: gap.start });
    start = Math.max(start, gap.end);
  }
  return pieces;
}
