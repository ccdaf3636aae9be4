// `long`: a log with one reading a row, seen as a column for its clock and one for each signal.
import { InputError } from '../../errors.js';
import { MAX_COLUMNS } from '../limits.js';
import { type Labels, pick } from '../rows.js';
import { type FileTable, type Floats, indexNames, type Shape } from '../table.js';
import { listSome, quote } from '../wording.js';
import { DerivedTable } from './derived-table.js';

export function requireLabels(table: FileTable, index: number): Labels {
  const labels = table.labels(index, MAX_COLUMNS);
  if (labels) return labels;
  const fault = `${table.label(index)} has over ${MAX_COLUMNS} different values, so it names no signals or units`;
  throw new InputError('invalid_value', `${table.source}: ${fault}.`);
}

/** It has the file's rows, each with one signal's value. Column 0 is the clock. */
export class LongTable extends DerivedTable {
  readonly rows: number;
  /** The file's own columns. */
  readonly time: number;
  private readonly value: number;
  private readonly signals: { name: string; rows: Uint32Array; values: Floats }[];

  constructor(base: FileTable, long: NonNullable<Shape['long']>, time: number) {
    super(base);
    const [name, value] = base.find([long.name, long.value]);
    base.requireDistinct([name, value, time]);
    const { words, codes } = requireLabels(base, name);
    const rows = words.map((): number[] => []);
    codes.forEach((code, row) => void (code >= 0 && rows[code].push(row)));
    const values = base.read([value]);
    this.signals = words.map((word, code) => {
      const own = Uint32Array.from(rows[code]);
      return { name: word, rows: own, values: pick(values, own) };
    });
    [this.rows, this.time, this.value] = [base.rows, time, value];
    this.names = [base.names?.[time] ?? '', ...words];
    this.columns = words.length + 1;
    this.numeric = [base.numeric[time], ...this.signals.map((signal) => signal.values.some(Number.isFinite))];
    this.flaws = base.flaws;
    this.part = { ...base.part, long };
  }

  /** One that is no number, such as "unavailable", says that the signal is missing from then on. */
  override readings(index: number): { rows: Uint32Array; values: Floats } {
    return this.signals[index - 1] ?? super.readings(index);
  }

  protected column(index: number): Floats {
    if (index === 0) return this.readTimes();
    const { rows, values } = this.signals[index - 1];
    const column = new Float64Array(this.rows).fill(Number.NaN);
    for (const [at, row] of rows.entries()) column[row] = values[at];
    return column;
  }

  protected readTimes(): Floats {
    return this.base.times(this.time);
  }

  /** A number is a name here, as a historian's tags may be. */
  override find(columns: readonly (string | number)[]): number[] {
    const names = this.signals.map(({ name }) => name);
    const placesOf = indexNames(names);
    return columns.map((column) => {
      const found = placesOf(`${column}`);
      if (found.length === 1) return found[0] + 1;
      const fault = `has no signal ${quote(`${column}`)}: its signals are ${listSome(names.map(quote))}`;
      throw new InputError('missing_column', `${this.source} ${fault}.`);
    });
  }

  override referTo(index: number): string | number {
    return index === 0 ? this.base.referTo(this.time) : this.meaning(index);
  }

  override label(index: number): string {
    return index === 0 ? this.base.label(this.time) : `signal ${quote(this.meaning(index))}`;
  }

  override meaning(index: number): string {
    return this.names?.[index] ?? '';
  }

  override example(): undefined {
    return undefined;
  }

  override requireClear(): void {
    this.base.requireClear([this.value]);
  }

  place(row: number): string {
    return this.base.place(row);
  }

  refuseCell(row: number, index: number, wanted: 'number' | 'time'): InputError {
    return this.base.refuseCell(row, index === 0 ? this.time : this.value, wanted);
  }
}
