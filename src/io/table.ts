import { InputError } from '../errors.js';
import { allocate } from './limits.js';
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

type Selection = ReturnType<DataTable['select']>;

/** What a format's reader supplies. Columns count from 0 here. */
export abstract class FileTable implements DataTable {
  abstract readonly source: string;
  abstract readonly names: readonly string[] | undefined;
  abstract readonly rows: number;
  abstract readonly columns: number;
  abstract readonly numeric: readonly boolean[];
  /** Why there are no names, for one who asks for a column by name. */
  protected abstract readonly whyUnnamed: string;

  /** Throws where one of the columns has a gap. */
  abstract take(indices: readonly number[]): Float64Array | Float32Array;
  /** A row's place in the file, such as "line 12". */
  abstract place(row: number): string;

  select(columns: readonly (string | number)[]): Selection {
    const indices = this.find(columns);
    return { data: this.take(indices), shape: [this.rows, indices.length] };
  }

  find(columns: readonly (string | number)[]): number[] {
    return columns.flatMap((column) => (typeof column === 'string' ? this.named(column) : this.numbered(column)));
  }

  requireDistinct(indices: readonly number[]): void {
    const twice = indices.find((index, position) => indices.indexOf(index) < position);
    if (twice !== undefined)
      throw new InputError('invalid_value', `${this.source}: ${this.label(twice)} is used twice.`);
  }

  times(index: number): Float64Array | Float32Array {
    return this.take([index]);
  }

  label(index: number): string {
    const name = this.names?.[index];
    return `column ${index + 1}${name ? ` (${quote(name)})` : ''}`;
  }

  protected named(name: string): number[] {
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

  protected matching(name: string): number[] {
    return findName(this.names ?? [], name);
  }

  private numbered(column: number): number {
    if (Number.isInteger(column) && column >= 1 && column <= this.columns) return column - 1;
    const names = this.names ? `: ${listSome(this.names.map(quote))}` : '';
    throw this.missing(`${column}`, `it has ${count(this.columns, 'column')}, numbered from 1${names}`);
  }

  private missing(column: string, detail: string): InputError {
    const hint = !this.names && this.columns > this.rows ? ` ${transposedHint(this)}` : '';
    return new InputError('missing_column', `${this.source} has no column ${column}: ${detail}.${hint}`);
  }
}

/** Where `name` stands in `names`, whatever its spacing, and failing that whatever its case. */
export function findName(names: readonly string[], name: string): number[] {
  const matches = (fold: (text: string) => string): number[] =>
    names.flatMap((other, index) => (fold(other) === fold(name) ? [index] : []));
  const exact = matches(tidy);
  return exact.length > 0 ? exact : matches((text) => tidy(text).toLowerCase());
}

function tidy(name: string): string {
  return name.normalize('NFKC').replace(/\s+/g, ' ').trim();
}

export function transposedHint({ rows, columns }: DataTable): string {
  const shape = `${count(rows, 'row')} and ${count(columns, 'column')}`;
  return `With ${shape} the data looks transposed: save it with a row for each sample and a column for each channel.`;
}

/** Whether `indices` are all of `columns` columns in order, so that stored rows serve as they are. */
export function isEveryColumn(indices: readonly number[], columns: number): boolean {
  return indices.length === columns && indices.every((index, position) => index === position);
}

export function allocateSamples(length: number, single: boolean, source: string): Float64Array | Float32Array {
  return single ? new Float32Array(allocate(4 * length, source)) : new Float64Array(allocate(8 * length, source));
}
