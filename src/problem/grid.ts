// The forms that arrays of numbers arrive in.
import { InputError } from '../errors.js';
import { allocate, LARGEST } from './limits.js';
import { describe, isRecord } from './structure.js';

type List = ArrayLike<unknown>;

/** An array whose shape is known and whose entries are not yet checked. A flat one is a single column. */
export interface Grid {
  readonly path: string;
  readonly dimensions: 1 | 2;
  readonly rows: number;
  readonly columns: number;
  /** Whether `source` lists rows, or all entries row by row. */
  readonly nested: boolean;
  readonly source: List;
}

export interface EntryRule {
  /** The largest magnitude allowed. */
  readonly largest: number;
  /** Gives the number for any other entry, where there is one. */
  readonly replace?: (entry: unknown) => number | undefined;
  /** Words for an entry's place, after its indices. */
  readonly place?: (row: number, column: number) => string;
}

export const FINITE: EntryRule = { largest: Number.MAX_VALUE };
export const SQUARABLE: EntryRule = { largest: LARGEST };

function isList(value: unknown): value is List {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** Unlike `instanceof`, this knows the arrays of other frames and contexts. */
export function typeOfArray(list: List): string | undefined {
  return (list as Float64Array)[Symbol.toStringTag];
}

export function describeShape({ dimensions, rows, columns }: Pick<Grid, 'dimensions' | 'rows' | 'columns'>): string {
  if (dimensions === 1) return `${rows} value${rows === 1 ? '' : 's'}`;
  return `${rows} row${rows === 1 ? '' : 's'} of ${columns}`;
}

function readShaped({ data, shape, ...others }: Record<string, unknown>, path: string): Grid {
  // A stride or an order flag would change what the numbers mean.
  const extra = Object.keys(others).find((key) => others[key] !== undefined);
  if (extra !== undefined) {
    throw new InputError(
      'unknown_key',
      `Unknown key ${describe(extra)} in ${path}. The keys are data (row-major) and shape.`,
    );
  }
  if (!isList(data)) {
    throw new InputError(
      'invalid_value',
      `${path}.data must be a Float64Array or a Float32Array, not ${describe(data)}.`,
    );
  }
  const sizes = isList(shape) && shape.length <= 2 ? Array.from(shape) : [];
  if (sizes.length === 0 || !sizes.every((size) => Number.isInteger(size) && (size as number) >= 0)) {
    throw new InputError('wrong_shape', `${path}.shape must be [rows, columns], two whole numbers.`);
  }
  const [rows, columns = 1] = sizes as number[];
  if (rows * columns !== data.length) {
    const fault = `${path}.shape [${sizes.join(', ')}] calls for ${rows * columns} numbers`;
    throw new InputError('wrong_shape', `${fault}, but ${path}.data holds ${data.length}.`);
  }
  return { path, dimensions: sizes.length as 1 | 2, rows, columns, nested: false, source: data };
}

function raggedRows(path: string, index: number, row: unknown, columns: number): InputError {
  const found = isList(row) ? `has ${row.length}` : `is ${describe(row)}`;
  const first = describeShape({ dimensions: 1, rows: columns, columns: 1 });
  return new InputError(
    'ragged_rows',
    `${path}[0] has ${first}, but ${path}[${index}] ${found} (row ${index + 1}, counting from 1).`,
  );
}

export function readGrid(value: unknown, path: string, expected: string): Grid {
  if (isRecord(value) && ('data' in value || 'shape' in value)) return readShaped(value, path);
  if (!isList(value)) throw new InputError('invalid_value', `${path} must be ${expected}, not ${describe(value)}.`);
  const rows = value.length;
  const first = value[0];
  if (!isList(first)) return { path, dimensions: 1, rows, columns: 1, nested: false, source: value };
  const columns = first.length;
  for (let i = 1; i < rows; i++) {
    const row = value[i];
    if (!isList(row) || row.length !== columns) throw raggedRows(path, i, row, columns);
  }
  return { path, dimensions: 2, rows, columns, nested: true, source: value };
}

function badEntry(entry: unknown, path: string, place = ''): InputError {
  const found = `${path} is ${describe(entry)}${place}`;
  if (Number.isFinite(entry)) {
    return new InputError('invalid_value', `${found}, too large to square. Use units that keep it below ${LARGEST}.`);
  }
  if (isList(entry)) return new InputError('wrong_shape', `${found}, where a number belongs.`);
  const code = typeof entry === 'number' || entry === null || entry === undefined ? 'non_finite' : 'invalid_value';
  return new InputError(code, `${found}. It must be a finite number.`);
}

export function badEntryAt(
  { path, dimensions, columns }: Grid,
  index: number,
  entry: unknown,
  rule: EntryRule,
): InputError {
  const [row, column] = [Math.floor(index / columns), index % columns];
  return badEntry(entry, `${path}[${row}]${dimensions === 2 ? `[${column}]` : ''}`, rule.place?.(row, column));
}

function copyList(out: Float64Array, start: number, list: List, grid: Grid, rule: EntryRule): void {
  const { largest } = rule;
  for (let j = 0; j < list.length; j++) {
    const entry = list[j];
    const number = typeof entry === 'number' && Math.abs(entry) <= largest ? entry : rule.replace?.(entry);
    if (number === undefined) throw badEntryAt(grid, start + j, entry, rule);
    out[start + j] = number;
  }
}

/** The entries, checked and row-major. */
export function copyGrid(grid: Grid, rule: EntryRule): Float64Array {
  const { rows, columns, source } = grid;
  const out = allocate(rows * columns, grid.path);
  if (grid.nested) for (let i = 0; i < rows; i++) copyList(out, i * columns, source[i] as List, grid, rule);
  else copyList(out, 0, source, grid, rule);
  return out;
}

export function readNumber(value: unknown, path: string, rule: EntryRule): number {
  const number = typeof value === 'number' && Math.abs(value) <= rule.largest ? value : rule.replace?.(value);
  if (number === undefined) throw badEntry(value, path);
  return number;
}

/** `rows` and `columns` are what was wanted, to tell whether the array lies the wrong way. */
export function wrongShape(grid: Grid, expected: string, rows: number, columns: number): InputError {
  const transposed = grid.dimensions === 2 && grid.rows === columns && grid.columns === rows;
  const hint = transposed ? ' It looks transposed: rows are time, columns are channels.' : '';
  return new InputError('wrong_shape', `${grid.path} must be ${expected}, but has ${describeShape(grid)}.${hint}`);
}

/** A single row or column may be given flat, and a single entry as a number. */
export function readRows(value: unknown, rows: number, columns: number, path: string, rule: EntryRule): Float64Array {
  if (typeof value === 'number' && rows * columns === 1) return Float64Array.of(readNumber(value, path, rule));
  const grid = readGrid(value, path, 'an array of numbers');
  const line = (rows === 1 || columns === 1) && (grid.rows === 1 || grid.columns === 1);
  if (line ? grid.rows * grid.columns === rows * columns : grid.rows === rows && grid.columns === columns) {
    return copyGrid(grid, rule);
  }
  const expected = describeShape(
    rows === 1 ? { dimensions: 1, rows: columns, columns: 1 } : { dimensions: 2, rows, columns },
  );
  throw wrongShape(grid, expected, rows, columns);
}
