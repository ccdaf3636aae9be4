import { InputError } from '../errors.js';
import { allocate } from './limits.js';
import { type Labels, labelsOf, pick, rowsWith } from './rows.js';
import { count, listSome, quote } from './wording.js';

/** A file's samples: a row a sample, a column a channel. */
export interface DataTable {
  /** One a column; absent where the file has no header. */
  readonly names: readonly string[] | undefined;
  readonly rows: number;
  readonly columns: number;
  /** One a column: whether most of its cells are numbers. */
  readonly numeric: readonly boolean[];
  /**
   * The columns with these names, or numbers from 1, row-major. Throws where one has a gap or a non-number.
   * The result may be a view of the file's bytes.
   */
  select(columns: readonly (string | number)[]): { data: Float64Array | Float32Array; shape: [number, number] };
}

export type Floats = Float64Array | Float32Array;

/** The rows from `start` up to but not including `end`, counted from 0. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A fault in the file's rows, whichever columns are used. */
export interface Flaw extends Span {
  readonly code: InputError['code'];
  readonly place: string;
  readonly fault: string;
}

/** The keys of an experiment that say which part of a file to read, and which way. */
export interface FilePart {
  /** The array or struct to read in a .mat or .npz file. */
  variable?: string;
  /** The sheet to read in an .xlsx file: its name, or its number from 1. */
  sheet?: string | number;
  /** Whether each row of the file is a signal. */
  transposed?: boolean;
}

/** The keys of an experiment that say which rows belong to it, and what a row holds. */
export interface Shape {
  where?: Record<string, string | number | boolean>;
  long?: { name: string | number; value: string | number };
}

/** The units of an interleaved log: the column that tells them apart, and their names there. */
export interface Units {
  column: string;
  names: string[];
}

/** Fewer rows than this, beside longer arrays, are parameters and not a record. */
export const FEWEST_SAMPLES = 10;

export const SPLIT_ADVICE = 'leave it out with "rows", as webdeepc init does';

/** What a format's reader supplies. Columns count from 0 here. */
export abstract class FileTable implements DataTable {
  abstract readonly source: string;
  abstract readonly names: readonly string[] | undefined;
  abstract readonly rows: number;
  abstract readonly columns: number;
  abstract readonly numeric: readonly boolean[];
  /** In order. One that is empty lies between two rows, and no experiment may run across it. */
  flaws: readonly Flaw[] = [];
  /** The row that follows each note which looks like a row. Stored problems count such notes in their `rows`. */
  uncounted: readonly number[] = [];
  /** Whether the file seems to end within its last number. Such a row is read, but not chosen. */
  endsEarly = false;
  /** What was read, including what the reader chose by itself. */
  part: FilePart & Shape = {};
  /** What else the file holds that a user may have meant. */
  notes: readonly string[] = [];
  /** What was done to give it this shape, in sentences. */
  choices: readonly string[] = [];
  /** Where one of several was chosen unasked. */
  units: Units | undefined;
  /** Why there are no names, for one who asks for a column by name. */
  protected abstract readonly whyUnnamed: string;
  private index: NameIndex | undefined;
  /** The one last asked for, which many experiments may share. */
  private clock: { index: number; times: Floats } | undefined;

  /** The columns side by side, row-major; not finite where a cell is no number. */
  abstract read(indices: readonly number[], span?: Span): Floats;
  /** A row's place in the file, such as "line 12". Where a row is made from several, `index` says whose. */
  abstract place(row: number, index?: number): string;
  /** Why a cell is no number, or no time. `sample` is the row as the experiment's `rows` count, where that differs. */
  abstract refuseCell(row: number, index: number, wanted: 'number' | 'time', sample?: number): InputError;

  protected abstract readTimes(index: number): Floats;

  get whole(): Span {
    return { start: 0, end: this.rows };
  }

  /** As `read`, but throws at a flaw or a missing value. */
  take(indices: readonly number[], span = this.whole): Floats {
    this.requireSoundRows(span);
    const samples = this.read(indices, span);
    let at = 0;
    while (at < samples.length && Number.isFinite(samples[at])) at++;
    if (at < samples.length)
      throw this.refuseCell(span.start + Math.floor(at / indices.length), indices[at % indices.length], 'number');
    this.requireClear(indices);
    return samples;
  }

  /** Throws where a column's numbers can be read in two ways. */
  requireClear(_indices: readonly number[]): void {}

  select(columns: readonly (string | number)[]): ReturnType<DataTable['select']> {
    const indices = this.find(columns);
    return { data: this.take(indices), shape: [this.rows, indices.length] };
  }

  find(columns: readonly (string | number)[]): number[] {
    return columns.flatMap((column) => (typeof column === 'string' ? this.named(column) : this.numbered(column)));
  }

  /** From the `rows` of an experiment. */
  span(rows?: readonly number[]): Span {
    if (!rows) return this.whole;
    const [first, last] = rows;
    const all = this.rows + this.uncounted.length;
    const among = (counted: number): number => counted - this.uncounted.filter((row, at) => row + at < counted).length;
    if (first >= 1 && first <= last && last <= all) return { start: among(first - 1), end: among(last) };
    const fault = first > last ? 'the first comes after the last' : `it has ${count(all, 'sample')}, counted from 1`;
    throw new InputError('invalid_value', `${this.source} has no rows ${first} to ${last}: ${fault}.`);
  }

  /** The inverse of `span`. */
  rowsOf({ start, end }: Span): [first: number, last: number] {
    const numberOf = (row: number): number => row + 1 + this.uncounted.filter((next) => next <= row).length;
    return [numberOf(start), numberOf(end - 1)];
  }

  requireSoundRows(span = this.whole): void {
    const flaw = this.flaws.find(({ start, end }) => start < span.end && end > span.start);
    if (!flaw) return;
    throw new InputError(flaw.code, `${this.source}, ${flaw.place}: ${flaw.fault}. Mend that, or ${SPLIT_ADVICE}.`);
  }

  requireDistinct(indices: readonly number[]): void {
    const seen = new Set<number>();
    for (const index of indices) {
      if (seen.has(index)) throw new InputError('invalid_value', `${this.source}: ${this.label(index)} is used twice.`);
      seen.add(index);
    }
  }

  /** A column read as a clock, with dates and durations in seconds; NaN where a cell cannot be read so. */
  times(index: number): Floats {
    if (this.clock?.index !== index) this.clock = { index, times: this.readTimes(index) };
    return this.clock.times;
  }

  /** The rows that hold a reading of a column, and the readings. */
  readings(index: number): { rows: Uint32Array; values: Floats } {
    const column = this.read([index]);
    const rows = rowsWith(this.rows, (row) => Number.isFinite(column[row]));
    return { rows, values: pick(column, rows) };
  }

  /** Nothing where the column has over `most` different cells. */
  labels(index: number, most: number): Labels | undefined {
    return labelsOf(this.rows, most, this.cells(index));
  }

  protected *cells(index: number): Generator<string> {
    for (const value of this.read([index])) yield Number.isFinite(value) ? `${value}` : '';
  }

  /** A typical cell, where the column holds text. */
  example(_index: number): string | undefined {
    return undefined;
  }

  /** The words that may tell a column's role. */
  meaning(index: number): string {
    return this.names?.[index] ?? '';
  }

  label(index: number): string {
    const name = this.names?.[index];
    return `column ${index + 1}${name ? ` (${quote(name)})` : ''}`;
  }

  /** A column's name where that picks it alone, else its number. */
  referTo(index: number): string | number {
    const name = this.names?.[index];
    const found = name ? this.matching(name) : [];
    return name && found.length === 1 && found[0] === index ? name : index + 1;
  }

  protected named(name: string): readonly number[] {
    if (!this.names)
      throw this.missing(quote(name), `${this.whyUnnamed}. Give columns by number, 1 to ${this.columns}`);
    const found = this.matching(name);
    if (found.length === 1) return found;
    if (found.length === 0) {
      throw this.missing(quote(name), `its columns are ${listSome(this.names.map(quote))}`);
    }
    const numbers = listSome(found.map((index) => `${index + 1}`));
    const message = `${this.source}: columns ${numbers} are all named ${quote(name)}. Give the one you mean by number.`;
    throw new InputError('ambiguous_file', message);
  }

  protected matching(name: string): readonly number[] {
    this.index ??= indexNames(this.names ?? []);
    return this.index(name);
  }

  private numbered(column: number): number {
    if (Number.isInteger(column) && column >= 1 && column <= this.columns) return column - 1;
    const names = this.names ? `: ${listSome(this.names.map(quote))}` : '';
    throw this.missing(`${column}`, `it has ${count(this.columns, 'column')}, numbered from 1${names}`);
  }

  private missing(column: string, detail: string): InputError {
    const hint = !this.names && this.columns > this.rows && this.rows > 1 ? ` ${transposedHint(this)}` : '';
    return new InputError('missing_column', `${this.source} has no column ${column}: ${detail}.${hint}`);
  }
}

export type NameIndex = (name: string) => readonly number[];

/** Finds where a name stands in `names`, whatever its spacing, and failing that whatever its case. */
export function indexNames(names: readonly string[]): NameIndex {
  const [exact, caseless] = [tidy, (name: string): string => tidy(name).toLowerCase()].map((fold) => {
    const places = groupBy(names.keys(), (index) => fold(names[index]));
    return (name: string) => places.get(fold(name));
  });
  return (name) => exact(name) ?? caseless(name) ?? [];
}

/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

function tidy(name: string): string {
  return name.normalize('NFKC').replace(/\s+/g, ' ').trim();
}

export const TRANSPOSED_ADVICE = 'if each row is a signal, add "transposed": true to the experiment';

export function transposedHint({ rows, columns }: DataTable): string {
  return `With ${count(rows, 'row')} and ${count(columns, 'column')} the data looks transposed: ${TRANSPOSED_ADVICE}.`;
}

/** Whether `indices` are all of `columns` columns in order, so that stored rows serve as they are. */
export function isEveryColumn(indices: readonly number[], columns: number): boolean {
  return indices.length === columns && indices.every((index, position) => index === position);
}

export function allocateSamples(length: number, single: boolean, source: string): Floats {
  return single ? new Float32Array(allocate(4 * length, source)) : new Float64Array(allocate(8 * length, source));
}
