import { InputError } from '../../errors.js';
import { numericTimes } from '../numeric-times.js';
import { roleOfName } from '../role-names.js';
import { steadiest } from '../sampling.js';
import {
  allocateSamples,
  FileTable,
  type Floats,
  indexNames,
  isEveryColumn,
  type NameIndex,
  SPLIT_ADVICE,
} from '../table.js';
import { quote } from '../wording.js';
import { bare, isGap, isNumber, isText } from './cells.js';
import type { Cell } from './decimal-marks.js';
import type { Layout } from './layout.js';
import { placeOf, records, type TextFile } from './records.js';
import { isCompactClock, isCompactDate, isDate, isTime, isTimeOfDay, TimeColumn } from './timestamps.js';

export interface Samples {
  /** Row-major; not finite where a cell is no number. */
  values: Float64Array;
  /** The line of each row. */
  lines: Uint32Array;
  /** Each column's first cell that is no number, though it is neither empty nor marked as missing. */
  texts: readonly (string | undefined)[];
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
  private readonly layout: Layout;
  private readonly samples: Samples;
  private readonly headers: NameIndex[] = [];
  private readonly spelled = new Map<number, Floats>();

  constructor(file: TextFile, layout: Layout, samples: Samples) {
    super();
    this.file = file;
    this.layout = layout;
    this.samples = samples;
    this.source = file.source;
    this.names = layout.headers.at(0);
    this.whyUnnamed = layout.whyUnnamed;
    this.numeric = samples.numeric;
    this.rows = samples.lines.length;
    this.columns = samples.numeric.length;
  }

  read(indices: readonly number[], { start, end } = this.whole): Floats {
    const { columns } = this;
    const { values } = this.samples;
    if (isEveryColumn(indices, columns)) return values.subarray(start * columns, end * columns);
    const taken = allocateSamples((end - start) * indices.length, false, this.source);
    for (let row = start, at = 0; row < end; row++) {
      for (const index of indices) taken[at++] = values[row * columns + index];
    }
    return taken;
  }

  override requireClear(indices: readonly number[]): void {
    for (const index of indices) {
      const doubt = this.samples.doubts[index];
      if (!doubt) continue;
      const advice = 'Save the file with decimal points throughout and no thousands separators';
      const found = `the mark in ${quote(doubt.text)} may set apart decimals or thousands`;
      throw this.fault('ambiguous_file', index, doubt.line, `${found}. ${advice}`);
    }
  }

  place(row: number): string {
    return placeOf(this.file, this.samples.lines[row]);
  }

  refuseCell(row: number, index: number, wanted: 'number' | 'time', sample = row): InputError {
    let text = '';
    for (const [at, cells] of this.cellsByRow()) {
      if (at < row) continue;
      text = bare(cells[index] ?? '');
      break;
    }
    const expected = wanted === 'time' ? 'a number, a date or a time' : 'a finite number';
    const found = text === '' ? 'the value is missing' : `${quote(text)} is not ${expected}`;
    const code = text === '' || isGap(text) || isNumber(text) ? 'non_finite' : 'invalid_value';
    const advice = this.numeric[index] || wanted === 'time' ? `. Mend sample ${sample + 1}, or ${SPLIT_ADVICE}` : '';
    return this.fault(code, index, this.samples.lines[row], found + advice);
  }

  override example(index: number): string | undefined {
    const typical = this.layout.typical[index];
    return this.numeric[index] ? undefined : isText(typical) ? typical : this.samples.texts[index];
  }

  /** As written, so that tag 007 is not 7, and 1.10 not 1.1. */
  protected override *cells(index: number): Generator<string> {
    const faulty = new Set(this.flaws.flatMap(({ start, end }) => (start < end ? start : [])));
    for (const [row, cells] of this.cellsByRow()) yield faulty.has(row) ? '' : bare(cells[index] ?? '');
  }

  protected readTimes(index: number): Floats {
    if (!this.spelled.has(index) && this.hasSpelledTimes(index)) this.readSpelledTimes();
    return this.spelled.get(index) ?? numericTimes(this, index);
  }

  /** Which line is the header is a guess, so a name on any of them serves. */
  protected override matching(name: string): readonly number[] {
    for (const [line, names] of this.layout.headers.entries()) {
      this.headers[line] ??= indexNames(names.slice(0, this.columns));
      const found = this.headers[line](name);
      if (found.length > 0) return found;
    }
    return [];
  }

  private hasSpelledTimes(index: number): boolean {
    const [typical = '', text = ''] = [this.layout.typical[index], this.samples.texts[index]];
    if (this.samples.doubts[index] || isCompactDate(typical)) return true;
    if (isTime(text) || (!isNumber(typical) && isTime(typical))) return true;
    if (isCompactClock(typical) && roleOfName(this.meaning(index)) === 'time') {
      // Milliseconds may have as many digits, but do not keep to sixty.
      const unlike = this.read([index]).filter((time) => time % 100 >= 60 || time % 10_000 >= 6000);
      if (unlike.length <= this.rows / 20) return true;
    }
    // 990 and then 1.000, in a file that has decimal points as well.
    const { values } = this.samples;
    for (let at = index + this.columns; at < values.length; at += this.columns) {
      const before = values[at - this.columns];
      if (before >= 500 && Number.isInteger(before) && values[at] >= 1 && values[at] < 2) return true;
    }
    return false;
  }

  /** All such columns in one pass over the text. */
  private readSpelledTimes(): void {
    const columns = [...this.numeric.keys()]
      .filter((index) => this.hasSpelledTimes(index))
      .map((index) => ({
        index,
        times: new TimeColumn(this.rows),
        followsDate: isDate(this.example(index - 1) ?? '') && isTimeOfDay(this.example(index) ?? ''),
      }));
    for (const [row, cells] of this.cellsByRow()) {
      for (const { index, times, followsDate } of columns) {
        const cell = bare(cells[index] ?? '');
        times.add(row, followsDate && cell ? `${bare(cells[index - 1])} ${cell}` : cell);
      }
    }
    for (const { index, times } of columns) {
      const clock = steadiest([times.finish(), numericTimes(this, index)]);
      for (const { start, end } of this.flaws) clock.fill(Number.NaN, start, end);
      this.spelled.set(index, clock);
    }
  }

  private *cellsByRow(): Generator<[row: number, cells: string[]]> {
    let row = 0;
    for (const { line, cells } of records(this.file, this.layout.delimiter)) {
      if (line === this.samples.lines[row]) yield [row++, cells];
    }
  }

  private fault(code: InputError['code'], index: number, line: number, message: string): InputError {
    return new InputError(code, `${this.source}, ${placeOf(this.file, line)}, ${this.label(index)}: ${message}.`);
  }
}
