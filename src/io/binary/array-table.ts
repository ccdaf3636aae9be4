import { InputError } from '../../errors.js';
import { requireColumns } from '../limits.js';
import { numericTimes } from '../numeric-times.js';
import { FileTable, type Floats, groupBy, isEveryColumn, SPLIT_ADVICE } from '../table.js';
import { gather, type StoredArray, viewInPlace } from './stored-array.js';

/** What a variable is called. */
export interface Naming {
  /** Its path in the file, which always finds it. */
  name: string;
  /** The name that the file gives its signal. */
  label?: string;
  /** The names that the file gives its columns. */
  channels?: string[];
  /** The words that may tell its role. Default: its name. */
  meaning?: string;
}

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
  private readonly origins: readonly { array: StoredArray; column: number; suffix: string; naming?: Naming }[];
  /** A variable's path or label stands for all its columns. */
  private readonly aliases = new Map<string, number[]>();

  constructor(source: string, arrays: readonly StoredArray[], namings?: readonly Naming[]) {
    super();
    this.source = source;
    this.arrays = arrays;
    this.variables = namings?.map(({ name }) => name);
    this.rows = arrays[0].rows;
    this.columns = arrays.reduce((sum, array) => sum + array.columns, 0);
    requireColumns(this.columns, source);
    this.origins = arrays.flatMap((array, index) =>
      Array.from({ length: array.columns }, (_, column) => {
        return { array, column, suffix: array.columns > 1 ? `(${column + 1})` : '', naming: namings?.[index] };
      }),
    );
    this.numeric = this.origins.map(() => true);
    this.names = namings && this.nameColumns();
  }

  /** By their labels, where those tell them apart, and else by their paths. */
  private nameColumns(): string[] {
    const { origins, aliases } = this;
    const paths = origins.map(({ naming, suffix }) => `${naming?.name}${suffix}`);
    const labels = origins.map(
      ({ naming, column, suffix }, index) =>
        naming?.channels?.[column] || (naming?.label ? naming.label + suffix : paths[index]),
    );
    const keys = [(index: number) => paths[index], (index: number) => origins[index].naming?.name ?? ''];
    for (const keyOf of keys) for (const [key, columns] of groupBy(origins.keys(), keyOf)) aliases.set(key, columns);
    const alike = groupBy(origins.keys(), (index) => labels[index]);
    const names = labels.map((label, index) =>
      alike.get(label)?.length === 1 && !aliases.has(label) ? label : paths[index],
    );
    for (const [label, columns] of groupBy(origins.keys(), (index) => origins[index].naming?.label)) {
      const isOneVariable = columns.length === origins[columns[0]].array.columns;
      if (label && isOneVariable && !aliases.has(label)) aliases.set(label, columns);
    }
    return names;
  }

  override meaning(index: number): string {
    const { naming, suffix } = this.origins[index];
    return naming ? (naming.meaning ?? naming.name) + suffix : '';
  }

  read(indices: readonly number[], span = this.whole): Floats {
    const { columns } = this;
    const inPlace = this.arrays.length === 1 && isEveryColumn(indices, columns) && viewInPlace(this.arrays[0]);
    if (inPlace) return inPlace.subarray(span.start * columns, span.end * columns);
    const picks = indices.map((index) => this.origins[index]);
    return gather(picks, span, this.source);
  }

  protected readTimes(index: number): Floats {
    return numericTimes(this, index);
  }

  refuseCell(row: number, index: number): InputError {
    const [value] = this.read([index], { start: row, end: row + 1 });
    const where = `${this.source}, ${this.place(row)}, ${this.label(index)}`;
    return new InputError('non_finite', `${where}: ${value} is not a finite number. Mend it, or ${SPLIT_ADVICE}.`);
  }

  place(row: number): string {
    return `row ${row + 1}`;
  }

  protected override named(name: string): readonly number[] {
    return this.aliases.get(name.trim()) ?? super.named(name);
  }
}
