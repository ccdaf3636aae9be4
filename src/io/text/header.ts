import { bare, isComment, isNumber, usedLength, withoutCommentMark } from './cells.js';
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
    const names =
      [...ways, ...(clock > 0 ? ways.map(withClock) : [])].find(fits) ?? loose.find((way) => way.length === width);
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
