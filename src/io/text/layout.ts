import { InputError } from '../../errors.js';
import { requireColumns } from '../limits.js';
import { count, quote } from '../wording.js';
import { isComment, isGap, isNumber, isText, usedLength } from './cells.js';
import { holdsForMost, type Sample, sampleRecords } from './delimiter.js';
import { findHeaders, isUnit } from './header.js';
import { BLANKS, type TextFile, type TextRecord } from './records.js';

export interface Layout {
  delimiter: string;
  /** The line of the first sample. */
  firstLine: number;
  /** One a column: whether it holds numbers near the file's start. */
  numeric: boolean[];
  /** The lines that could name the columns, the likeliest first. */
  headers: string[][];
  whyUnnamed: string;
  /** The cells of one sample. */
  typical: string[];
}

/** Tells the title, header and units from the samples. */
export function findLayout(file: TextFile): Layout {
  const sample = sampleRecords(file);
  const { delimiter, records, body } = sample;
  if (body.length === 0 || isOnlyHeader(sample)) throw noSamples(file.source, records);
  const width = commonest(body.map(({ cells }) => usedLength(cells)));
  requireColumns(width, file.source);
  const numeric = Array.from({ length: width }, (_, column) =>
    holdsForMost(body, ({ cells }) => isNumber(cells[column])),
  );

  const first = findFirstSample(sample, numeric);
  const preamble = records.slice(0, first);
  const headers = file.names ? [file.names] : findHeaders(preamble, sample, width);
  const names = headers.at(0);
  if (!names)
    refuseNumericHeader(
      file.source,
      records[first],
      body.filter((row) => row !== records[first]),
    );
  const above = preamble.at(-1);
  const misfit =
    above && `line ${above.line} has ${count(usedLength(above.cells), 'name')} for ${count(width, 'column')}`;
  if (!names && above && delimiter === ',' && mayBeDecimalCommas(above, body, width)) {
    const advice = 'If the numbers have decimal commas, save the file with semicolons between the columns.';
    throw new InputError('ambiguous_file', `${file.source}: ${misfit}. ${advice}`);
  }

  // Without a header, a last column that is mostly empty still counts.
  const filled = body.map(({ cells }) => (delimiter !== BLANKS && cells.length > width ? cells.length : 0));
  const sparse = commonest(filled);
  const columns =
    names?.length ?? (records.slice(first).some(({ cells }) => usedLength(cells) === sparse) ? sparse : width);
  requireColumns(columns, file.source);
  return {
    delimiter,
    firstLine: records[first].line,
    numeric: Array.from({ length: columns }, (_, column) => numeric[column] ?? false),
    headers,
    whyUnnamed: misfit ?? 'it has no header',
    typical: body[body.length >> 1].cells,
  };
}

/** Blanks part a number from a name such as "Heater 1", and a header may have a number among its names. */
function isOnlyHeader({ records, body }: Sample): boolean {
  const { cells } = body[0];
  const words = cells.filter((cell) => /^\p{L}/u.test(cell) && isText(cell)).length;
  const hasTitle = records.some((record) => record !== body[0] && !isComment(record.cells, true));
  const hasValues = cells.some((cell) => isNumber(cell) && !/^\d+$/.test(cell));
  return body.length === 1 && records.at(-1) === body[0] && !hasValues && words > Number(hasTitle);
}

function noSamples(source: string, records: readonly TextRecord[]): InputError {
  const runaway = records.find((record) => record.runaway);
  if (runaway) return strayQuote(source, runaway.line);
  const found =
    records.length === 0 ? 'is empty' : `has no rows of numbers; it begins ${quote(records[0].cells.join(' '))}`;
  return new InputError('malformed_file', `${source} ${found}.`);
}

export function strayQuote(source: string, line: number): InputError {
  return new InputError('malformed_file', `${source}, line ${line}: a quotation mark is not closed on its row.`);
}

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}

/** The first complete row, or the first of the rows with gaps that come just before it. */
function findFirstSample({ records, body, delimiter }: Sample, numeric: readonly boolean[]): number {
  const blanks = delimiter === BLANKS;
  // A word where samples have their date labels a setting, as in "Offset,0,0".
  const dated = !numeric[0] && body.every(({ cells }) => /^\d+[-./:]/.test(cells[0]));
  const isSetting = (cells: string[]): boolean => dated && isText(cells[0]) && !/\d/.test(cells[0]);
  const isComplete = ({ cells }: TextRecord): boolean =>
    !isComment(cells, blanks) &&
    !isSetting(cells) &&
    cells.some(isNumber) &&
    numeric.every((is, column) => !is || isNumber(cells[column]));
  const complete = records.findIndex(isComplete);
  let first = complete < 0 ? records.indexOf(body[0]) : complete;

  const pattern = (cell = ''): string => cell.replace(/\d+/g, '0');
  const model = records[first].cells;
  const isFaultySample = ({ cells }: TextRecord, above: readonly string[] = []): boolean => {
    if (isSetting(cells)) return false;
    const values = cells.filter((cell, column) => numeric[column] && cell !== '');
    if (!values.some(isText)) return values.length > 0 || (!blanks && hasStamp(cells));
    // A 1 among units is that of a ratio.
    const measured = values.some(isNumber) && !values.every(isUnit);
    const belowHeader = above.length >= numeric.length && !isComment(above, blanks) && !above.some(isNumber);
    return (belowHeader || usedLength(cells) === usedLength(model)) && (measured || hasStamp(cells));
  };
  const hasStamp = (cells: string[]): boolean =>
    cells.length >= numeric.length &&
    cells.some((cell, column) => !numeric[column] && /\d/.test(cell) && pattern(cell) === pattern(model[column]));

  for (let index = first - 1; index >= 0; index--) {
    if (isComment(records[index].cells, blanks)) continue;
    if (!isFaultySample(records[index], records[index - 1]?.cells)) break;
    first = index;
  }
  const runaway = records.findIndex((record) => record.runaway);
  return runaway < 0 ? first : Math.min(first, runaway);
}

/** A header such as `0,1,2` or `time,101,102` would pass for a sample. */
function refuseNumericHeader(source: string, { cells, line }: TextRecord, body: readonly TextRecord[]): void {
  const isWhole = (cell: string | undefined): boolean => /^\d+$/.test(cell ?? '');
  const numbers = cells.filter(isNumber);
  const counts = numbers.length > 1 && numbers.every((cell, index) => cell === `${Number(numbers[0]) + index}`);
  const unlike = cells.filter((cell, column) => isWhole(cell) && !body.some((row) => isWhole(row.cells[column])));
  const labelled = cells.some((cell, column) => isText(cell) && body.every((row) => isNumber(row.cells[column])));
  if (!numbers.every(isWhole) || cells.some(isGap) || unlike.length === 0 || body.length === 0) return;
  if (!labelled && !(counts && Number(numbers[0]) <= 1)) return;
  const fault = `${quote(cells.join(' '))} may be a header or a sample`;
  const advice = 'Name the columns with words, or write the sample with decimals.';
  throw new InputError('ambiguous_file', `${source}, line ${line}: ${fault}. ${advice}`);
}

function mayBeDecimalCommas(above: TextRecord, body: readonly TextRecord[], width: number): boolean {
  const names = usedLength(above.cells);
  const hasPoints = body.some(({ cells }) => cells.some((cell) => cell.includes('.') && isNumber(cell)));
  return names > 1 && 2 * names >= width && !hasPoints;
}
