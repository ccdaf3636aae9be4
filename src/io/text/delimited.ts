import { InputError } from '../../errors.js';
import { allocate, MAX_ARRAY_BYTES } from '../limits.js';
import { hasEvenSteps } from '../sampling.js';
import { count, quote } from '../wording.js';
import { bare, isComment, isGap, isNumber, parseNumber, usedLength } from './cells.js';
import { type Cell, DecimalMarks } from './decimal-marks.js';
import { detectEncoding } from './decode.js';
import { findLayout, type Layout, strayQuote } from './layout.js';
import { BLANKS, records, type TextFile, type TextRecord } from './records.js';
import { type Samples, TextTable } from './text-table.js';

const SUMMARY = /^(?:(?:grand )?totals?|sum|summe|mean|average|avg|min|max|count):?$/i;

export function readDelimited(bytes: Uint8Array, source: string): TextTable {
  const file = { bytes, source, encoding: detectEncoding(bytes, source) };
  const layout = findLayout(file);
  const reader = new SampleReader(file, layout);
  for (const record of records(file, layout.delimiter)) if (record.line >= layout.firstLine) reader.add(record);
  const table = new TextTable(file, layout, reader.finish());
  if (reader.emptyRow !== undefined && !table.numeric.some((_, column) => hasEvenSteps(table, column))) {
    const fault = 'the row is empty, and no evenly spaced time column shows that no sample is missing';
    throw new InputError('ambiguous_file', `${source}, line ${reader.emptyRow}: ${fault}. Fill it in or delete it.`);
  }
  return table;
}

/** Turns records into rows of numbers, and remembers each column's first fault for whoever selects it. */
class SampleReader {
  /** The first line between samples that may be a sample with every value missing. */
  emptyRow: number | undefined;
  private pendingEmptyRow: number | undefined;
  private readonly source: string;
  private readonly fileBytes: number;
  private readonly layout: Layout;
  private readonly columns: number;
  /** Fewer cells than this leave out a column of numbers, and there is no telling which. */
  private readonly leastCells: number;
  private readonly marks: DecimalMarks;
  private readonly faults: (Cell | undefined)[];
  private readonly faultCounts: Float64Array;
  private values: Float64Array = new Float64Array(0);
  private lines = new Uint32Array(0);
  private rows = 0;
  private lastLabel = '';

  constructor(file: TextFile, layout: Layout) {
    this.source = file.source;
    this.fileBytes = file.bytes.length;
    this.layout = layout;
    this.columns = layout.numeric.length;
    this.leastCells = layout.numeric.lastIndexOf(true) + 1;
    this.marks = new DecimalMarks(this.columns);
    this.faults = layout.numeric.map(() => undefined);
    this.faultCounts = new Float64Array(this.columns);
  }

  add(record: TextRecord): void {
    const { line } = record;
    if (record.runaway) throw strayQuote(this.source, line);
    const cells = record.cells.map(bare);
    // Old DOS programs end a file with Ctrl-Z.
    if (usedLength(cells) === 0 || cells[0] === '\x1a') {
      if (cells.length >= this.columns || this.columns === 1) this.pendingEmptyRow ??= line;
      return;
    }
    if (this.isRemark(cells)) return;
    this.emptyRow ??= this.pendingEmptyRow;
    if (cells.length !== this.columns) this.requireAligned(cells, line);

    if (this.rows === this.lines.length) this.grow(line);
    const start = this.rows * this.columns;
    for (let column = 0; column < this.columns; column++) {
      const text = cells[column] ?? '';
      const value = parseNumber(text);
      this.values[start + column] = value;
      if (Number.isFinite(value)) this.marks.note(column, line, text);
      else if (this.faultCounts[column]++ === 0) this.faults[column] = { line, text };
    }
    this.lines[this.rows++] = line;
    this.lastLabel = cells[0];
  }

  finish(): Samples {
    const lines = this.lines.subarray(0, this.rows);
    if (SUMMARY.test(this.lastLabel)) {
      const fault = `${quote(this.lastLabel)} begins a summary, not a sample. Delete the row`;
      throw new InputError('ambiguous_file', `${this.source}, line ${lines.at(-1)}: ${fault}.`);
    }
    return {
      values: this.values.subarray(0, lines.length * this.columns),
      lines,
      faults: this.faults,
      doubts: this.marks.doubts(this.layout.delimiter),
      numeric: Array.from(this.faultCounts, (faulty) => 2 * faulty < lines.length),
    };
  }

  /** A comment that holds a row's numbers is no remark: to drop it would shift time. */
  private isRemark(cells: readonly string[]): boolean {
    if (!isComment(cells, this.layout.delimiter === BLANKS)) return false;
    const holdsRow = this.layout.numeric.every(
      (numeric, column) => column === 0 || !numeric || isNumber(cells[column]) || isGap(cells[column] ?? ''),
    );
    return this.leastCells < 2 || !holdsRow;
  }

  private requireAligned(cells: readonly string[], line: number): void {
    const { columns, layout } = this;
    const extra = cells.slice(columns).find((cell) => cell !== '');
    // A note after the last column is harmless; a number there means that cells have shifted.
    const shifted =
      extra !== undefined && (isNumber(extra) || isNumber(cells[columns - 1]) !== layout.numeric[columns - 1]);
    if (cells.length >= this.leastCells && !shifted) return;
    const found = `${quote(cells.join(layout.delimiter))} has ${count(usedLength(cells), 'cell')}`;
    const lacking = cells.length < columns ? `, so column ${cells.length + 1} or an earlier one is missing` : '';
    throw new InputError('ragged_rows', `${this.source}, line ${line}: ${found} where rows have ${columns}${lacking}.`);
  }

  private grow(line: number): void {
    const { rows, columns, source } = this;
    // A written cell takes at least a byte, so only cells left off can outgrow the file.
    if (rows * columns > 16 * this.fileBytes + 2 ** 16) {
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
