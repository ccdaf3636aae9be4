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
  const sheets = await readSheets(entries, file, budget);
  const { sheet, data } = chooseSheet(sheets, file, part.sheet);
  // A table need not begin in column A, but columns count from there, as the user sees them.
  const lines = data.map((row) => joinCells(row.map(cellText), '\t'));
  const source = sheets.length > 1 ? `${file}, sheet ${quote(sheet)}` : file;
  const table = readText(fileOfLines(lines, { source, delimiter: '\t', lineWord: 'row' }), part.transposed);
  table.part = { sheet: sheets.length > 1 ? sheet : undefined };
  return table;
}

/** The parts are unpacked here, within the limits and against their checksums, and handed on uncompressed. */
async function readSheets(entries: readonly Entry[], file: string, budget: Budget): Promise<Sheet[]> {
  const needed = entries.filter(({ name }) => /^xl\/(?!drawings|charts|pivot|calcChain).*\.xml(?:\.rels)?$/.test(name));
  const size = needed.reduce((sum, entry) => sum + entry.size, 0);
  requireWithin(Math.min(budget.limit, MAX_XML_BYTES), size, `Save so large a sheet as CSV: ${file} unpacks to`);
  const parts = needed.map((entry) => [entry.name, unpack(entry, budget, file)] as const);
  const spanned = parts.reduce((sum, [, xml]) => sum + spannedBytes(xml), 0);
  requireWithin(MAX_XML_BYTES, spanned, `Clear the cells far from the data: the sheets of ${file} span`);
  try {
    const sheets = await readWorkbook(zipSync(Object.fromEntries(parts), { level: 0 }).buffer as ArrayBuffer);
    // A sheet that holds only a chart has no cells.
    return sheets.map(({ sheet = '', data = [] }) => ({ sheet, data }));
  } catch (cause) {
    throw damaged(file, `its sheets cannot be read (${quote(`${(cause as Error)?.message}`)})`, cause);
  }
}

function spannedBytes(xml: Uint8Array): number {
  let [rows, columns] = [0, 0];
  for (const [, , place] of new TextDecoder().decode(xml).matchAll(/\sr\s*=\s*(["'])(.*?)\1/g)) {
    const [letters] = /^\D*/.exec(place) ?? [''];
    rows = Math.max(rows, Number(place.slice(letters.length)) || 0);
    columns = Math.max(
      columns,
      [...letters].reduce((number, letter) => 26 * number + Math.abs(letter.charCodeAt(0) - 64), 0),
    );
  }
  return rows * (ROW_BYTES + columns * CELL_BYTES);
}

function cellText(value: unknown): string {
  if (value instanceof Date) return value.toJSON() ?? 'NaT';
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
