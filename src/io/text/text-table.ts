import { InputError } from '../../errors.js';
import { findUnevenStep } from '../sampling.js';
import { allocateSamples, FileTable, findName, isEveryColumn } from '../table.js';
import { quote } from '../wording.js';
import { bare, isGap, isNumber } from './cells.js';
import type { Cell } from './decimal-marks.js';
import type { Layout } from './layout.js';
import { records, type TextFile } from './records.js';
import { parseTimestamp } from './timestamps.js';

export interface Samples {
  /** Row-major; not finite where a cell is no number. */
  values: Float64Array;
  /** The line of each row. */
  lines: Uint32Array;
  /** Each column's first cell that is no finite number. */
  faults: readonly (Cell | undefined)[];
  /** Each column's first cell that might have a thousands separator. */
  doubts: readonly (Cell | undefined)[];
  numeric: readonly boolean[];
}

export class TextTable extends FileTable {
  readonly source: string;
  readonly names: readonly string[] | undefined;
  readonly rows: number;
  readonly columns: number;
  readonly numeric: readonly boolean[];
  protected readonly whyUnnamed: string;
  private readonly file: TextFile;
  private readonly headers: Layout['headers'];
  private readonly delimiter: string;
  private readonly samples: Samples;

  constructor(file: TextFile, layout: Layout, samples: Samples) {
    super();
    this.file = file;
    this.samples = samples;
    this.source = file.source;
    this.names = layout.headers.at(0);
    this.headers = layout.headers;
    this.whyUnnamed = layout.whyUnnamed;
    this.delimiter = layout.delimiter;
    this.numeric = samples.numeric;
    this.rows = samples.lines.length;
    this.columns = samples.numeric.length;
  }

  take(indices: readonly number[]): Float64Array | Float32Array {
    for (const index of indices) this.requireNumbers(index);
    const { values } = this.samples;
    if (isEveryColumn(indices, this.columns)) return values;
    const taken = allocateSamples(this.rows * indices.length, false, this.source);
    for (let row = 0, at = 0; row < this.rows; row++) {
      for (const index of indices) taken[at++] = values[row * this.columns + index];
    }
    return taken;
  }

  place(row: number): string {
    return `line ${this.samples.lines[row]}`;
  }

  /** Dates and clock times come as seconds. Whether the day or the month is first shows in which is evenly spaced. */
  override times(index: number): Float64Array | Float32Array {
    if (this.numeric[index]) return this.take([index]);
    const [dayFirst, monthFirst] = [new Float64Array(this.rows), new Float64Array(this.rows)];
    let row = 0;
    for (const { line, cells } of records(this.file, this.delimiter)) {
      if (line !== this.samples.lines[row]) continue;
      const text = bare(cells[index] ?? '');
      const seconds = parseTimestamp(text, dayFirst[row - 1]);
      if (!seconds) throw this.fault('invalid_value', index, line, `${quote(text)} is not a number, a date or a time`);
      [dayFirst[row], monthFirst[row]] = seconds;
      row++;
    }
    const reach = (times: Float64Array): number => findUnevenStep(times)?.row ?? this.rows;
    return reach(monthFirst) > reach(dayFirst) ? monthFirst : dayFirst;
  }

  /** Which line is the header is a guess, so a name on any of them serves. */
  protected override matching(name: string): number[] {
    return (
      this.headers.map((names) => findName(names.slice(0, this.columns), name)).find((found) => found.length > 0) ?? []
    );
  }

  private requireNumbers(index: number): void {
    const fault = this.samples.faults[index];
    if (fault) {
      const { line, text } = fault;
      const found = text === '' ? 'the value is missing' : `${quote(text)} is not a finite number`;
      const code = text === '' || isGap(text) || isNumber(text) ? 'non_finite' : 'invalid_value';
      const advice = 'Mend it, or split the record into two experiments there: to drop the row would shift time';
      throw this.fault(code, index, line, this.numeric[index] ? `${found}. ${advice}` : found);
    }
    const doubt = this.samples.doubts[index];
    if (!doubt) return;
    const advice = 'Save the file with decimal points throughout and no thousands separators';
    const found = `the mark in ${quote(doubt.text)} may set apart decimals or thousands`;
    throw this.fault('ambiguous_file', index, doubt.line, `${found}. ${advice}`);
  }

  private fault(code: InputError['code'], index: number, line: number, message: string): InputError {
    return new InputError(code, `${this.source}, line ${line}, ${this.label(index)}: ${message}.`);
  }
}
