import { InputError } from '../../errors.js';
import { allocate, MAX_ARRAY_BYTES } from '../limits.js';
import { withoutBridged } from '../sampling.js';
import type { Flaw } from '../table.js';
import { count, quote } from '../wording.js';
import { bare, isComment, isGap, isNumber, isText, parseValue, usedLength } from './cells.js';
import { DecimalMarks } from './decimal-marks.js';
import { findLayout, type Layout, strayQuote } from './layout.js';
import { BLANKS, placeOf, records, type TextFile, type TextRecord } from './records.js';
import { type Samples, TextTable } from './text-table.js';

const SUMMARY = /^(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|std|stdev|min|max|count):?$/i;
const UNPROVEN = 'no evenly spaced time column shows that no sample is missing';

export function readDelimited(file: TextFile): TextTable {
  const layout = findLayout(file);
  const reader = new SampleReader(file, layout);
  for (const record of records(file, layout.delimiter)) if (record.line >= layout.firstLine) reader.add(record);
  const table = new TextTable(file, layout, reader.finish());
  table.flaws = reader.flaws;
  table.uncounted = reader.uncounted;
  table.flaws = withoutBridged(table);
  return table;
}

/** Turns records into rows of numbers. A faulty row keeps its place, for whoever selects it to be told. */
class SampleReader {
  readonly flaws: Flaw[] = [];
  readonly uncounted: number[] = [];
  /** The first line since the last sample that is no sample, but may stand for one. */
  private interruption: Flaw | undefined;
  /** The latest rows, as long as they all are labelled like a summary. */
  private summaries: Flaw[] = [];
  private readonly file: TextFile;
  private readonly layout: Layout;
  private readonly columns: number;
  /** Fewer cells than this leave out a column of numbers, and there is no telling which. */
  private readonly leastCells: number;
  private readonly marks: DecimalMarks;
  private readonly texts: (string | undefined)[];
  private readonly faultCounts: Float64Array;
  private values: Float64Array = new Float64Array(0);
  private lines = new Uint32Array(0);
  private rows = 0;
  private alignedRows = 0;

  constructor(file: TextFile, layout: Layout) {
    this.file = file;
    this.layout = layout;
    this.columns = layout.numeric.length;
    this.leastCells = layout.numeric.lastIndexOf(true) + 1;
    this.marks = new DecimalMarks(this.columns);
    this.texts = layout.numeric.map(() => undefined);
    this.faultCounts = new Float64Array(this.columns);
  }

  add(record: TextRecord): void {
    const { line } = record;
    if (record.runaway) throw strayQuote(this.file.source, line);
    const cells = record.cells.map(bare);
    const isAside = this.file.asides?.has(line);
    // Old DOS programs end a file with Ctrl-Z.
    if (usedLength(cells) === 0 || cells[0] === '\x1a') {
      if (isAside || (cells.length < this.columns && this.columns > 1)) return;
      this.interruption ??= this.flaw(0, 'ambiguous_file', line, `the row is empty, and ${UNPROVEN}`);
      return;
    }
    if (this.isRemark(cells)) return;
    const misfit = cells.length === this.columns ? undefined : this.describeMisfit(cells);
    if (misfit && /^[^\d+.-]|^--/.test(cells[0]) && !cells.some(isNumber) && !cells.some(isGap)) {
      if (!isAside) this.interruption ??= this.flaw(0, 'ragged_rows', line, misfit);
    } else if (isAside) this.uncounted.push(this.rows);
    else if (this.layout.headers[0]?.every((name, column) => name === (cells[column] ?? ''))) {
      const flaw = this.flaw(0, 'invalid_value', line, `the header comes again, and ${UNPROVEN}`);
      this.interruption ??= { ...flaw, place: `${flaw.place}, column 1` };
    } else this.addRow(cells, line, misfit);
  }

  finish(): Samples {
    const { rows, columns } = this;
    for (const summary of this.summaries) {
      this.values.fill(Number.NaN, summary.start * columns, summary.end * columns);
      this.flaws.push(summary);
    }
    this.flaws.sort((a, b) => a.start - b.start);
    return {
      values: this.values.subarray(0, rows * columns),
      lines: this.lines.subarray(0, rows),
      texts: this.texts,
      doubts: this.marks.doubts(this.layout.delimiter),
      numeric: Array.from(this.faultCounts, (faulty) => 2 * faulty < this.alignedRows),
    };
  }

  private addRow(cells: readonly string[], line: number, misfit: string | undefined): void {
    if (this.interruption) this.flaws.push(this.interruption);
    this.interruption = undefined;
    if (this.rows === this.lines.length) this.grow(line);
    const start = this.rows * this.columns;
    if (misfit) {
      this.flaws.push(this.flaw(1, 'ragged_rows', line, misfit));
      this.values.fill(Number.NaN, start, start + this.columns);
    } else {
      for (let column = 0; column < this.columns; column++) {
        const text = cells[column] ?? '';
        const value = parseValue(text);
        this.values[start + column] = value;
        if (Number.isFinite(value)) this.marks.note(column, line, text);
        else {
          this.faultCounts[column]++;
          this.texts[column] ??= isText(text) ? text : undefined;
        }
      }
      this.alignedRows++;
      if (Number.isNaN(this.values[start]) && SUMMARY.test(cells[0])) {
        this.summaries.push(this.flaw(1, 'ambiguous_file', line, `${quote(cells[0])} begins a summary, not a sample`));
      } else if (this.summaries.length > 0) this.summaries = [];
    }
    this.lines[this.rows++] = line;
  }

  /** A flaw of so many rows, from the next one on. */
  private flaw(rows: number, code: Flaw['code'], line: number, fault: string): Flaw {
    return { start: this.rows, end: this.rows + rows, code, place: placeOf(this.file, line), fault };
  }

  /** A comment that holds a row's numbers is no remark: to drop it would shift time. */
  private isRemark(cells: readonly string[]): boolean {
    if (!isComment(cells, this.layout.delimiter === BLANKS)) return false;
    const holdsRow = this.layout.numeric.every(
      (numeric, column) => column === 0 || !numeric || isNumber(cells[column]) || isGap(cells[column] ?? ''),
    );
    return this.leastCells < 2 || !holdsRow;
  }

  private describeMisfit(cells: readonly string[]): string | undefined {
    const { columns, layout } = this;
    const extra = cells.slice(columns).find((cell) => cell !== '');
    // A note after the last column is harmless; a number there means that cells have shifted.
    const shifted =
      extra !== undefined && (isNumber(extra) || isNumber(cells[columns - 1]) !== layout.numeric[columns - 1]);
    if (cells.length >= this.leastCells && !shifted) return undefined;
    const found = `${quote(cells.join(layout.delimiter))} has ${count(usedLength(cells), 'cell')}`;
    const lacking = cells.length < columns ? `, so column ${cells.length + 1} or an earlier one is missing` : '';
    return `${found} where rows have ${columns}${lacking}`;
  }

  private grow(line: number): void {
    const { rows, columns } = this;
    const { source, bytes } = this.file;
    // A written cell takes at least a byte, so only cells left off can outgrow the file.
    if (rows * columns > 16 * bytes.length + 2 ** 16) {
      throw new InputError('ragged_rows', `${source}, line ${line}: rows fill few of the header's ${columns} columns.`);
    }
    const most = Math.floor(MAX_ARRAY_BYTES / 8 / columns);
    const capacity = Math.max(rows + 1, Math.min(2 * rows, most));
    const values = new Float64Array(allocate(8 * capacity * columns, source));
    const lines = new Uint32Array(allocate(4 * capacity, source));
    values.set(this.values);
    lines.set(this.lines);
    this.values = values;
    this.lines = lines;
  }
}
