// Excel workbooks (.xlsx). read-excel-file reads the cells, and a sheet then goes the way of delimited text.
import { zipSync } from 'fflate';
import readWorkbook from 'read-excel-file/universal';
import { InputError } from '../errors.js';
import { type Budget, damaged } from './binary/inflate.js';
import { type Entry, unpack } from './binary/zip.js';
import { requireWithin } from './limits.js';
import { type FilePart, type FileTable, indexNames } from './table.js';
import { isNumber } from './text/cells.js';
import { readText } from './text/read-text.js';
import { fileOfLines, joinCells } from './text/rewritten.js';
import { listSome, quote } from './wording.js';

/** The library holds each part as one string, and each cell as a value on the JavaScript heap. */
const MAX_XML_BYTES = 2 ** 28;
/** What the library spends on each cell and each row of the rectangle that a sheet's cells span. */
const [CELL_BYTES, ROW_BYTES] = [8, 64];
/** A sheet with fewer numbers holds notes or settings. */
const LEAST_NUMBERS = 20;

const DAY = 86_400;
/** Fewer days than this are a time of day or a duration, not a date in 1900. */
const FIRST_DATE = 366;
const REFERENCE = /\sr\s*=\s*(["'])(.*?)\1/;
const CELL_STYLE = /(<(?:\w{1,20}:)?c(?=\s)[^<>]{0,200}?)\ss\s*=\s*["']\d+["']/g;

type Part = [name: string, xml: string];

interface Sheet {
  sheet: string;
  data: unknown[][];
}

export async function readSheet(
  entries: readonly Entry[],
  file: string,
  part: FilePart,
  budget: Budget,
): Promise<FileTable> {
  const parts = unpackParts(entries, file, budget);
  const sheets = await readSheets(parts, file);
  const chosen = chooseSheet(sheets, file, part.sheet);
  const { sheet, data } = chosen;
  // The library floors a date to milliseconds. Without its style, the cell gives its count of days as it is stored.
  const hasDates = data.some((row) => row.some((cell) => cell instanceof Date));
  const unstyled = hasDates ? parts.map(([name, xml]): Part => [name, xml.replace(CELL_STYLE, '$1')]) : undefined;
  const plain = unstyled && (await readSheets(unstyled, file))[sheets.indexOf(chosen)].data;
  // A table need not begin in column A, but columns count from there, as the user sees them.
  const lines = data.map((row, at) =>
    joinCells(
      row.map((cell, column) => cellText(cell, plain?.[at]?.[column])),
      '\t',
    ),
  );
  const source = sheets.length > 1 ? `${file}, sheet ${quote(sheet)}` : file;
  const table = readText(fileOfLines(lines, { source, delimiter: '\t', lineWord: 'row' }), part.transposed);
  table.part = { sheet: sheets.length > 1 ? sheet : undefined };
  return table;
}

/** The parts are unpacked here, within the limits and against their checksums, and handed on uncompressed. */
function unpackParts(entries: readonly Entry[], file: string, budget: Budget): Part[] {
  const needed = entries.filter(({ name }) => /^xl\/(?!drawings|charts|pivot|calcChain).*\.xml(?:\.rels)?$/.test(name));
  const size = needed.reduce((sum, entry) => sum + entry.size, 0);
  requireWithin(Math.min(budget.limit, MAX_XML_BYTES), size, `Save so large a sheet as CSV: ${file} unpacks to`);
  const parts = needed.map(
    (entry): Part => [entry.name, withReferences(new TextDecoder().decode(unpack(entry, budget, file)))],
  );
  const spanned = parts.reduce((sum, [, xml]) => sum + spannedBytes(xml), 0);
  requireWithin(MAX_XML_BYTES, spanned, `Clear the cells far from the data: the sheets of ${file} span`);
  return parts;
}

async function readSheets(parts: readonly Part[], file: string): Promise<Sheet[]> {
  const files = Object.fromEntries(parts.map(([name, xml]) => [name, new TextEncoder().encode(xml)]));
  try {
    const sheets = await readWorkbook(zipSync(files, { level: 0 }).buffer as ArrayBuffer);
    // A sheet that holds only a chart has no cells.
    return sheets.map(({ sheet = '', data = [] }) => ({ sheet, data }));
  } catch (cause) {
    throw damaged(file, `its sheets cannot be read (${quote(`${(cause as Error)?.message}`)})`, cause);
  }
}

/** Both count from 1. A row's reference has no column. */
function readReference(reference: string): [row: number, column: number] {
  const [letters] = /^\D*/.exec(reference) ?? [''];
  const column = [...letters].reduce((number, letter) => 26 * number + Math.abs(letter.charCodeAt(0) - 64), 0);
  return [Number(reference.slice(letters.length)) || 0, column];
}

function columnLetters(column: number): string {
  return column > 0 && column < Infinity
    ? columnLetters(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26))
    : '';
}

/** A row or a cell with no reference follows the one before it. The library needs them all. */
function withReferences(xml: string): string {
  if (!xml.includes('sheetData')) return xml;
  let [row, column] = [0, 0];
  return xml.replace(/(<(?:\w{1,20}:)?(row|c))(?=[\s/>])([^<>]*)/g, (tag, start, kind, attributes) => {
    const given = REFERENCE.exec(attributes)?.[2];
    [row, column] = given ? readReference(given) : kind === 'row' ? [row + 1, 0] : [row, column + 1];
    return given ? tag : `${start} r="${columnLetters(column)}${row}"${attributes}`;
  });
}

function spannedBytes(xml: string): number {
  let [rows, columns] = [0, 0];
  for (const [, , reference] of xml.matchAll(new RegExp(REFERENCE, 'g'))) {
    const [row, column] = readReference(reference);
    [rows, columns] = [Math.max(rows, row), Math.max(columns, column)];
  }
  return rows * (ROW_BYTES + columns * CELL_BYTES);
}

/** To ten microseconds, which is what a count of days to sixteen digits holds. */
function dateText(date: Date, days: number): string {
  const wholeDays = days < FIRST_DATE ? 0 : Math.floor(days);
  const seconds = Math.round((days - wholeDays) * DAY * 1e5) / 1e5;
  const clock = `${Math.floor(seconds / 3600)}:${Math.floor(seconds / 60) % 60}:${(seconds % 60).toFixed(5)}`;
  if (days < FIRST_DATE) return clock;
  const day = new Date(date.getTime() + (DAY / 2 - seconds) * 1000).toJSON()?.slice(0, 10) ?? 'NaT';
  return seconds > 0 ? `${day} ${clock}` : day;
}

function cellText(value: unknown, days?: unknown): string {
  if (value instanceof Date)
    return typeof days === 'number' && days >= 0 ? dateText(value, days) : (value.toJSON() ?? 'NaT');
  return `${typeof value === 'boolean' ? Number(value) : (value ?? '')}`;
}

function chooseSheet(sheets: readonly Sheet[], file: string, wanted: FilePart['sheet']): Sheet {
  const listed = (some: readonly Sheet[]): string => listSome(some.map(({ sheet }) => quote(sheet))) || 'none';
  if (wanted !== undefined) {
    const [named] = typeof wanted === 'string' ? indexNames(sheets.map(({ sheet }) => sheet))(wanted) : [];
    const found = sheets[named ?? Number(wanted) - 1];
    if (found) return found;
    throw new InputError(
      'missing_variable',
      `${file} has no sheet ${quote(`${wanted}`)}. Its sheets are ${listed(sheets)}.`,
    );
  }
  const counts = sheets.map(({ data }) =>
    data.reduce((sum, row) => sum + row.filter((cell) => isNumber(cellText(cell))).length, 0),
  );
  const most = counts.reduce((a, b) => Math.max(a, b), 0);
  const filled = sheets.filter((_, at) => counts[at] >= Math.min(most, Math.max(LEAST_NUMBERS, most / 100)));
  if (filled.length === 1) return filled[0];
  if (most === 0)
    throw new InputError('malformed_file', `${file} has no sheet of numbers. Its sheets are ${listed(sheets)}.`);
  const advice = 'Choose one with "sheet" (for init, --sheet)';
  throw new InputError('ambiguous_file', `${file} has numbers in the sheets ${listed(filled)}. ${advice}.`);
}
