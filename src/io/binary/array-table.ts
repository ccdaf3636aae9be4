import { InputError } from '../../errors.js';
import { requireColumns } from '../limits.js';
import { FileTable, type Floats, isEveryColumn, SPLIT_ADVICE } from '../table.js';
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

  read(indices: readonly number[], span = this.whole): Floats {
    const { columns } = this;
    const inPlace = this.arrays.length === 1 && isEveryColumn(indices, columns) && viewInPlace(this.arrays[0]);
    if (inPlace) return inPlace.subarray(span.start * columns, span.end * columns);
    const picks = indices.map((index) => this.origins[index]);
    return gather(picks, span, this.source);
  }

  refuseCell(row: number, index: number): InputError {
    const [value] = this.read([index], { start: row, end: row + 1 });
    const where = `${this.source}, ${this.place(row)}, ${this.label(index)}`;
    return new InputError('non_finite', `${where}: ${value} is not a finite number. Mend it, or ${SPLIT_ADVICE}.`);
  }

  place(row: number): string {
    return `row ${row + 1}`;
  }

  /** A variable's name stands for all its columns. */
  protected override named(name: string): readonly number[] {
    const columns = this.origins.flatMap(({ variable }, index) => (variable === name.trim() ? [index] : []));
    return columns.length > 0 ? columns : super.named(name);
  }
}
