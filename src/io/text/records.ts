import Papa from 'papaparse';
import { InputError } from '../../errors.js';
import { MAX_ROW_CHARACTERS } from '../limits.js';
import { isComment, isNumber } from './cells.js';
import { textChunks } from './decode.js';

/** Stands for any run of spaces and tabs. */
export const BLANKS = ' ';
const LONGEST_QUOTED = 4096;

export interface TextFile {
  readonly source: string;
  readonly bytes: Uint8Array;
  readonly encoding: string;
  /** Known where the text was rewritten from another layout. */
  readonly delimiter?: string;
  /** The columns' names, where that layout has no header to give them. */
  readonly names?: string[];
  /** What a line stands for in the user's file, such as a sheet's row. */
  readonly lineWord?: string;
  /** Lines among the samples that the layout marks as notes, whatever they look like. */
  readonly asides?: ReadonlySet<number>;
}

export function placeOf({ lineWord = 'line' }: TextFile, line: number): string {
  return `${lineWord} ${line}`;
}

export interface TextRecord {
  /** The line it begins on, from 1. */
  line: number;
  cells: string[];
  /** The line as written, where blanks separate cells. */
  text?: string;
  /** Whether a stray quotation mark has joined it to the lines after it. */
  runaway?: boolean;
}

/** The file's records in order, parsed a piece at a time. */
export function* records(file: TextFile, delimiter: string): Generator<TextRecord> {
  const split = delimiter === BLANKS ? splitOnBlanks : splitOnDelimiter;
  let rest = '';
  let line = 1;
  for (const chunk of textChunks(file.bytes, file.encoding)) {
    const piece = split(rest + chunk, line, false, delimiter);
    yield* piece.records;
    ({ rest, line } = piece);
    if (rest.length > MAX_ROW_CHARACTERS) {
      const fault = `the row does not end within ${MAX_ROW_CHARACTERS} characters`;
      const causes = 'A quotation mark may be left open, or the data transposed.';
      throw new InputError('malformed_file', `${file.source}, line ${line}: ${fault}. ${causes}`);
    }
  }
  if (rest) yield* split(rest, line, true, delimiter).records;
}

interface Piece {
  records: TextRecord[];
  /** The unfinished last record, and the line it begins on. */
  rest: string;
  line: number;
}

export function blankSeparated(text: string): string[] {
  return text.match(/"[^"]*"(?!\S)|\S+/g) ?? [];
}

function splitOnBlanks(text: string, line: number, last: boolean): Piece {
  const lines = text.split('\n');
  const rest = last ? '' : (lines.pop() ?? '');
  const found = lines.map((text, index) => ({ line: line + index, cells: blankSeparated(text), text }));
  return { records: found, rest, line: line + lines.length };
}

/** In a comment or a title, a quotation mark that opens no proper cell is only text. A blank hides it from the parser. */
function hideLooseQuotes(text: string, last: boolean, delimiter: string): string {
  const end = `[${delimiter}\\n]`;
  // A cell may also go on in the next piece of the file.
  const close = `(?:" *(?=${end}|$)${last ? '' : '|$'})`;
  const cellOrMark = new RegExp(`(?<=^|${end})"(?:(?:[^"]|""){0,${LONGEST_QUOTED}}${close})?`, 'g');
  let [lineEnd, isSample] = [-1, false];
  return text.replace(cellOrMark, (found, at: number) => {
    if (found.length > 1 || (!last && at + 1 === text.length)) return found;
    if (at > lineEnd) {
      lineEnd = text.includes('\n', at) ? text.indexOf('\n', at) : text.length;
      const line = text.slice(text.lastIndexOf('\n', at) + 1, lineEnd);
      const cells = line.replaceAll('"', '').split(delimiter);
      isSample = !isComment(cells, false) && 2 * cells.filter((cell) => isNumber(cell.trim())).length >= cells.length;
    }
    return isSample ? found : ' "';
  });
}

function splitOnDelimiter(written: string, firstLine: number, last: boolean, delimiter: string): Piece {
  const parse = (text: string): Papa.ParseResult<string[]> =>
    new Papa.Parser({ delimiter, newline: '\n' }).parse(text, 0, !last);
  const parsed = parse(written);
  const isSound = parsed.errors.length === 0 && !written.includes('\n', parsed.meta.cursor);
  const text = isSound ? written : hideLooseQuotes(written, last, delimiter);
  const { data, errors, meta } = text === written ? parsed : parse(text);
  const quoted = text.includes('"');
  const misquoted = new Set(errors.map(({ row }) => row));
  let line = firstLine;
  const found = data.map((cells, row): TextRecord => {
    const start = line++;
    const broken = quoted ? cells.filter((cell) => cell.includes('\n')) : [];
    if (broken.length === 0) return { line: start, cells };
    const inner = broken.flatMap((cell) => cell.split('\n').slice(1));
    line += inner.length;
    // Two stray marks in one column pair up, and hide the rows between them.
    const hidesRows = broken.some(
      (cell) => /\d/.test(cell) && cell.split(delimiter).length >= Math.max(cells.length, 2),
    );
    return { line: start, cells, runaway: misquoted.has(row) || hidesRows };
  });
  return { records: found, rest: text.slice(meta.cursor), line };
}
