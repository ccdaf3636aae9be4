// What a microcontroller prints: lines that a serial monitor has stamped, and values that each carry a label.
// A value that plain delimited text has in a cell of its own keeps that column's number, which problem files may use.
import { InputError } from '../../errors.js';
import { groupBy } from '../table.js';
import { bare, isNumber } from './cells.js';
import { holdsForMost, laterOf, sampleRecords } from './delimiter.js';
import { isUnit } from './header.js';
import { fileOfObjects, isNested, parseObject } from './json-lines.js';
import { BLANKS, blankSeparated, type TextFile } from './records.js';
import { fileOfLines, joinCells, linesOf } from './rewritten.js';

const STAMP_NAME = 'Time received';
const LONGEST_LINE = 4096;
/** `12:00:00.000 -> ` from the Arduino IDE, `12:00:00.000 > ` from PlatformIO, and `[12:00:00.000] ` from terminals. */
const STAMP = /^\s*("?)(?:\[([^\]]{0,30}\d:\d\d[^\]]{0,30})\](?![,;\t])|([\d ./T-]{0,20}\d:\d\d[\d.,:]{0,16}) ?-?>)\s*/;
/** `u:0.5,y:1`, `Temp = 21.5 C  PWM = 80` and `{"u": 0.5, "y": 1}` alike. */
const PAIR =
  /([^:=]+)[:=]\s*(?:"([^"]*)"|(\d+:\d\d[\d:.]*|[+-]?(?:\d+(?:\.\d*|,\d+(?![\w.]*[:=]))?|\.\d+)(?:e[+-]?\d+)?|[^\s,;|}]*))/giy;
const ONE_VALUE = /^>?(\p{L}[^:=,;\t]{0,60})[:=]\s*[+-]?\d[\d.]*[^\d]{0,20}$/u;
const LABEL = /[^\s,;|:={">]{1,60}(?="? ?[:=])/g;
const LEADING_NUMBER = /^\s*([+-]?\d[\d.]*)[\s,;|]+/;

interface Labelled {
  line: string;
  labels: string[];
  values: string[];
}

function splitStamp(line: string): [stamp: string | undefined, rest: string] {
  const match = STAMP.exec(line);
  return match ? [(match[2] ?? match[3]).trim(), match[1] + line.slice(match[0].length)] : [undefined, line];
}

function readLabelled(line: string): Labelled | undefined {
  if (line.length > LONGEST_LINE) return undefined;
  const [stamp, rest] = splitStamp(line);
  const [lead = '', number] = LEADING_NUMBER.exec(rest) ?? [];
  const found: Labelled = { line, labels: [], values: [] };
  const add = (label: string, value: string | undefined): void => {
    if (value === undefined) return;
    found.labels.push(label);
    found.values.push(value);
  };
  add(STAMP_NAME, stamp);
  add('', number);
  let [end, pairs] = [lead.length, 0];
  for (const [whole, before, quoted, value] of rest.slice(end).matchAll(PAIR)) {
    // Before a label may stand the last value's unit, and a separator.
    const parts = before.trimEnd().split(/[,;|\t]/);
    const words = (parts.pop() ?? '').replace(/["{>]/g, '').trim().split(/\s+/);
    if (pairs++ > 0 && parts.length === 0 && words.length > 1 && isUnit(words[0])) words.shift();
    if (/\d/.test(parts.join('')) || !/\p{L}/u.test(words.join(''))) return undefined;
    add(words.join(' '), quoted ?? value);
    end += whole.length;
  }
  return pairs > 1 && found.values.some(isNumber) && !/\d/.test(rest.slice(end)) ? found : undefined;
}

/** The file as plain columns, if most of its lines are stamped or labelled. */
export function fromSerial(file: TextFile, opening: readonly string[]): TextFile | undefined {
  const body = laterOf(opening.filter((line) => /\d/.test(line)));
  const labelled = body.flatMap((line) => readLabelled(line) ?? []);
  const alike = [...groupBy(labelled, ({ labels }) => labels.join('\t')).values()];
  const common = alike.find(({ length }) => 2 * length > body.length);
  const { source } = file;
  const objects = body.flatMap((line) => parseObject(splitStamp(line)[1]) ?? []);
  // Flat objects with the same keys are labelled values.
  const areUniform = common && common.length > 0.9 * body.length && !objects.some(isNested);
  if (2 * objects.length > body.length && !areUniform) return fileOfObjects(() => objectsOf(file), source);
  if (common) {
    const model = common.find(({ values }) => new Set(values).size === values.length) ?? common[0];
    const columns = columnsOf(model, sampleRecords(file).delimiter);
    const names = columns.map((at) => model.labels[at] ?? '');
    return fileOfLines(labelledLines(file, model.labels, columns), { source, delimiter: '\t', names });
  }
  if (holdsForMost(body, (line) => ONE_VALUE.test(splitStamp(line)[1])) && namesSeveral(body)) {
    const advice = 'Print all values of a sample on one line, such as u:0.5,y:1.2';
    throw new InputError(
      'ambiguous_file',
      `${source} has a value on each line, so it is open where a sample begins. ${advice}.`,
    );
  }
  if (!holdsForMost(body, (line) => STAMP.test(line))) return undefined;
  const unstamped = opening.map((line) => splitStamp(line)[1]);
  const { delimiter } = sampleRecords(fileOfLines(unstamped, { source }));
  return fileOfLines(stampedLines(file, delimiter), { source, delimiter });
}

/** Whether a few labels take turns. */
function namesSeveral(lines: readonly string[]): boolean {
  const { size } = new Set(lines.map((line) => ONE_VALUE.exec(splitStamp(line)[1])?.[1]));
  return size > 1 && size <= lines.length / 4;
}

function cellsOf(line: string, delimiter: string): string[] {
  return (delimiter === BLANKS ? blankSeparated(line) : line.split(delimiter)).map(bare);
}

/** For each column, which of a line's values it holds, or -1 for none. */
function columnsOf({ line, values }: Labelled, delimiter: string): number[] {
  const own = cellsOf(line, delimiter).map((cell) => (isNumber(cell) ? values.indexOf(cell) : -1));
  const placed = own.map((at, column) => (own.indexOf(at) === column ? at : -1));
  const columns = placed.filter((at) => at >= 0).length > 1 ? placed : [];
  return [...columns, ...[...values.keys()].filter((at) => !columns.includes(at))];
}

function* labelledLines(file: TextFile, labels: readonly string[], columns: readonly number[]): Generator<string> {
  const keyOf = (some: readonly string[]): string => some.join('\t').toLowerCase();
  const key = keyOf(labels);
  let started = false;
  for (const line of linesOf(file)) {
    const found = readLabelled(line);
    const isWhole = found && keyOf(found.labels) === key;
    // A sample that is cut off or garbled still has some of its labels.
    const isSample = isWhole || (/\d/.test(line) && line.match(LABEL)?.some((label) => labels.includes(label)));
    started ||= !!isSample;
    const cells = isSample
      ? columns.map((at) => (at < 0 ? '' : isWhole ? found.values[at] : 'NaN'))
      : [splitStamp(line)[1]];
    yield started ? joinCells(cells, '\t') : '';
  }
}

function* objectsOf(file: TextFile): Generator<object | string> {
  for (const line of linesOf(file)) {
    const [stamp, rest] = splitStamp(line);
    const object = parseObject(rest);
    yield object && stamp ? { [STAMP_NAME]: stamp, ...object } : (object ?? rest);
  }
}

function* stampedLines(file: TextFile, delimiter: string): Generator<string> {
  for (const line of linesOf(file)) {
    const [stamp, rest] = splitStamp(line);
    const cells = cellsOf(rest, delimiter);
    const isSample = cells.some(isNumber) || /^(?:nan|inf|ovf)\b/i.test(rest);
    const prefix = line.slice(0, line.length - rest.length);
    if (stamp === undefined || (!isSample && cells.length < 2)) yield rest;
    else if (delimiter === BLANKS) yield isSample ? line : prefix.replace(/\S*\d\S*/g, `"${STAMP_NAME}"`) + rest;
    else yield rest + delimiter + joinCells([isSample ? stamp : STAMP_NAME], delimiter);
  }
}
