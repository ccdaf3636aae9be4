const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const SPELLED = /^[+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:[ed][+-]?\d+)?$/i;
/** Thousands set apart by one mark, and perhaps decimals by another. */
const GROUPED = /^([+-]?[1-9]\d{0,2}([.,'’\u00a0\u202f\u2009])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/;
const GAP = /^(?:[+-]?(?:nan|inf|infinity)|n\/?a|nat|null|none|missing|err|error|ovf|#[a-z/0]+[!?]|#n\/a|#nv|#{4,})$/i;
const BOOLEAN = /^(?:(true|on|yes|wahr|vrai)|false|off|no|falsch|faux)$/i;
const LONGEST_NUMBER = 400;

/** Without surrounding blanks, or the quotation marks that a blank before them hid from the parser. */
export function bare(cell: string): string {
  const text = cell.trim();
  return text.length > 1 && text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1).trim() : text;
}

/** The value of a bare cell, taking a lone point or comma as the decimal mark; NaN where it is no number. */
export function parseNumber(text: string): number {
  if (text.length > LONGEST_NUMBER) return Number.NaN;
  if (PLAIN.test(text)) return Number(text);
  const signed = text.replaceAll('\u2212', '-');
  if (SPELLED.test(signed)) return Number(signed.replace(',', '.').replace(/d/i, 'e'));
  const grouped = GROUPED.exec(signed);
  return grouped ? Number(`${grouped[1].replaceAll(grouped[2], '')}.${grouped[3] ?? 0}`) : Number.NaN;
}

/** A sample's value: as `parseNumber`, with 1 and 0 for words such as true and false, which in a header are names. */
export function parseValue(text: string): number {
  const value = parseNumber(text);
  const word = Number.isNaN(value) && BOOLEAN.exec(text);
  return word ? Number(word[1] !== undefined) : value;
}

export function isValue(text: string | undefined): boolean {
  return text !== undefined && !Number.isNaN(parseValue(text));
}

export function isNumber(text: string | undefined): boolean {
  return text !== undefined && !Number.isNaN(parseNumber(text));
}

/** Whether it is what loggers and spreadsheets write for a missing value. */
export function isGap(text: string): boolean {
  return GAP.test(text);
}

export function isText(text: string | undefined): boolean {
  return !!text && !isNumber(text) && !isGap(text);
}

const COMMENT_MARK = /^(?:#+|%+(?!$)|\/\/)\s*/;

/** A lone % is more likely a unit, unless blanks separate the cells. */
export function isComment(cells: readonly string[], blanks: boolean): boolean {
  const first = cells[0] ?? '';
  return (COMMENT_MARK.test(first) && !isGap(first)) || (blanks && first === '%');
}

export function withoutCommentMark(text: string): string {
  return text.replace(COMMENT_MARK, '');
}

/** The length without trailing empty cells. */
export function usedLength(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}
