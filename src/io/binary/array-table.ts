import { InputError } from '../../errors.js';
import { requireColumns } from '../limits.js';
import { FileTable, isEveryColumn } from '../table.js';
import { gather, type StoredArray, viewInPlace } from './stored-array.js';

/** One array, or several variables of equal length side by side. */
export class ArrayTable extends FileTable {
  readonly source: string;
  readonly rows: number;
  readonly columns: number;
  readonly names: readonly string[] | undefined;
  readonly numeric: readonly boolean[];
  /** The variables' names, where there are several. */
  readonly variables: readonly string[] | undefined;
  protected readonly whyUnnamed = 'an array has no column names';
  private readonly arrays: readonly StoredArray[];
  private readonly origins: readonly { array: StoredArray; column: number; variable?: string }[];

  constructor(source: string, arrays: readonly StoredArray[], variables?: readonly string[]) {
    super();
    this.source = source;
    this.arrays = arrays;
    this.variables = variables;
    this.rows = arrays[0].rows;
    this.columns = arrays.reduce((sum, array) => sum + array.columns, 0);
    requireColumns(this.columns, source);
    this.origins = arrays.flatMap((array, index) =>
      Array.from({ length: array.columns }, (_, column) => ({ array, column, variable: variables?.[index] })),
    );
    this.numeric = this.origins.map(() => true);
    this.names =
      variables &&
      this.origins.map(({ array, column, variable }) => `${variable}${array.columns > 1 ? `(${column + 1})` : ''}`);
  }

  take(indices: readonly number[]): Float64Array | Float32Array {
    const whole = this.arrays.length === 1 && isEveryColumn(indices, this.columns);
    const picks = indices.map((index) => this.origins[index]);
    const samples = (whole && viewInPlace(this.arrays[0])) || gather(picks, this.rows, this.source);
    const gap = firstNonFinite(samples);
    if (gap < 0) return samples;
    const where = `${this.place(Math.floor(gap / indices.length))}, ${this.label(indices[gap % indices.length])}`;
    throw new InputError('non_finite', `${this.source}, ${where}: ${samples[gap]} is not a finite number.`);
  }

  place(row: number): string {
    return `row ${row + 1}`;
  }

  /** A variable's name stands for all its columns. */
  protected override named(name: string): number[] {
    const columns = this.origins.flatMap(({ variable }, index) => (variable === name.trim() ? [index] : []));
    return columns.length > 0 ? columns : super.named(name);
  }
}

function firstNonFinite(samples: Float64Array | Float32Array): number {
  for (let index = 0; index < samples.length; index++) if (!Number.isFinite(samples[index])) return index;
  return -1;
}
