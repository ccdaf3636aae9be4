// Cuts a log into pieces that can each be an experiment: evenly sampled, and with every value present.
import { describeStep, findPace, findUnevenSteps, isGapStep, type Pace } from '../sampling.js';
import type { FileTable, Floats, Span } from '../table.js';
import { type Roles, signalColumns } from './column-roles.js';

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

export function lengthOf({ start, end }: Span): number {
  return end - start;
}

export function splitRecord(table: FileTable, roles: Roles, range: Span): Split {
  const timesOf = (column: number): Floats => table.times(column).subarray(range.start, range.end);
  const { time, otherClocks } = roles;
  const pace = time === undefined ? undefined : findPace(timesOf(time));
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
      add(run, `${table.place(run.start)}, ${table.label(column)}`, `${fault} missing or unreadable`);
    }
  }
  for (const column of time === undefined ? [] : [time, ...otherClocks]) {
    const times = timesOf(column);
    const { kind, usual, gaps: rows } = findPace(times);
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
