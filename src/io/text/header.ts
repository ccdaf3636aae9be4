import { namesClock } from '../role-names.js';
import { bare, isComment, isNumber, parseNumber, usedLength, withoutCommentMark } from './cells.js';
import { holdsForMost, type Sample } from './delimiter.js';
import { BLANKS, blankSeparated, type TextRecord } from './records.js';

const UNIT =
  /^(?:[[(].*[\])]|[-1%]|.*[°º^²³].*|[a-z]{1,4}\d?\/[a-z]{1,4}\d?|[kmµμnMGhc]?(?:s|m|g|l|V|A|W|N|J|K|C|F|Pa|Hz|Nm|Wh|bar|rad)|sec(?:ond)?s?|min|h|deg ?[CF]?|rpm|psi|pct|percent|ppm|volts?|amps?|counts?|units?|pu)$/;

export function isUnit(text: string): boolean {
  return UNIT.test(text);
}

/** The ways to read a line as names. Where blanks separate the columns, names may hold blanks too. */
function readings({ cells, text }: TextRecord): string[][] {
  if (text === undefined) return [[withoutCommentMark(cells[0]), ...cells.slice(1, usedLength(cells))]];
  const line = withoutCommentMark(text.trim());
  const ways = [line.split(/[,;]/), blankSeparated(line), line.split(/\s{2,}|\t/), line.split(/(?<=\S)\s+(?![\s([])/)];
  return ways.map((names) => names.map(bare));
}

/** R writes no name above its row names: whole numbers that rise, or labels that all differ. */
function lacksRowName(names: readonly string[], body: readonly TextRecord[], width: number): boolean {
  if (names.length !== width - 1 || width < 3 || body.length < 3) return false;
  const [first, second] = [0, 1].map((column) => body.map(({ cells }) => cells[column] ?? ''));
  const rises = (cells: string[]): boolean =>
    holdsForMost(cells, isNumber) &&
    cells.every((cell, row) => !(parseNumber(cell) <= parseNumber(cells[row - 1] ?? '')));
  const counts = holdsForMost(first, (cell) => /^[1-9]\d*$/.test(cell)) && rises(first);
  const labels = !first.some(isNumber) && new Set(first).size === first.length;
  // Where the first name is a clock's, it may be the last name that is missing.
  return (counts || labels) && (!namesClock(names[0]) || rises(second) || !second.some(isNumber));
}

/** Each line of `preamble` that has a name for every column, with the likeliest header first. */
export function findHeaders(preamble: readonly TextRecord[], { delimiter, body }: Sample, width: number): string[][] {
  const blanks = delimiter === BLANKS;
  // Blanks part a date from its time of day, and the two share one name.
  const clock = blanks ? body[0].cells.findIndex((cell) => /^\d+:\d\d/.test(cell)) : -1;
  const withClock = (names: string[]): string[] => [...names.slice(0, clock - 1), '', ...names.slice(clock - 1)];
  const fits = (names: string[]): boolean =>
    (blanks ? names.length === width : names.length >= width) &&
    // A data frame's index has no name.
    holdsForMost(names, (name) => name !== '' || names.length === 2);
  const candidates = preamble.flatMap((record) => {
    const comment = isComment(record.cells, blanks);
    const ways = readings(record);
    // np.savetxt writes the header as given, whatever delimiter the rows have.
    const loose = comment && !blanks ? readings({ ...record, text: record.cells.join(delimiter) }) : [];
    const short = record === preamble.at(-1) && !comment && ways.find((way) => lacksRowName(way, body, width));
    const names =
      [...ways, ...(clock > 0 ? ways.map(withClock) : []), ...(short ? [['', ...short]] : [])].find(fits) ??
      loose.find((way) => way.length === width);
    return names ? [{ names, comment, line: record.line }] : [];
  });

  const likely = candidates.filter(({ names, line }, index) => {
    const filled = names.filter((name) => name !== '');
    const above = candidates[index - 1];
    const belowNames = !blanks && above?.line === line - 1 && !above.comment && !above.names.some(isUnit);
    const units = (belowNames && filled.some(isUnit)) || holdsForMost(filled, (name) => isUnit(name) || isNumber(name));
    return !units && 2 * new Set(filled).size > filled.length;
  });
  const best = likely.findLast(({ comment }) => !comment) ?? likely.at(-1) ?? candidates[0];
  return best ? [best, ...candidates.filter((other) => other !== best)].map(({ names }) => names) : [];
}
