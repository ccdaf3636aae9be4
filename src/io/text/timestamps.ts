// Dates, times of day and durations, in seconds.
import { steadiest } from '../sampling.js';
import type { Floats } from '../table.js';
import { parseNumber } from './cells.js';

const DAY = 86_400;
const LONGEST_STAMP = 100;
const MONTHS =
  'jan|ene f[eé][bv] m[aä]r|mrz a[pvb]r ma[yi]|mei jun|juin jul|juil aug|ao[uû]|ago sep o[ck]t nov d[eéi][cz]'
    .split(' ')
    .map((start) => new RegExp(`(?<!\\p{L})(?:${start})`, 'iu'));
const UNITS: [spelling: RegExp, seconds: number][] = [
  [/^(?:ns|nanosec(?:ond)?s?)$/, 1e-9],
  [/^(?:[uµμ]s(?:ec)?|microsec(?:ond)?s?)$/, 1e-6],
  [/^(?:ms(?:ec)?|millis(?:ec(?:ond)?s?)?)$/, 1e-3],
  [/^(?:s|se[ck]s?|seconds?)$/, 1],
  [/^(?:m|mins?|minutes?)$/, 60],
  [/^(?:h|hrs?|hours?)$/, 3600],
  [/^(?:d|days?)$/, DAY],
];
/** Hours ahead of UTC. Only a change of zone within a log matters, so a zone that is not here counts as UTC. */
const ZONES = new Map(
  Object.entries({
    ...{ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7, AEST: 10, AEDT: 11 },
    ...{ BST: 1, WEST: 1, CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3, NZST: 12, NZDT: 13 },
  }),
);

/** The commonest spelling in long logs, which is spared the search through all others. */
const PLAIN_ISO = /^([12]\d{3})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(\.\d{1,9})?(?:Z|\+00:00)?$/;
const AMOUNT = /(\d[\d.,' ]*?(?:e[+-]?\d+)?|\.\d+) ?([a-zµμ]+)[ ,_:]*/gy;
const CLOCK = /(?<![\d:])(\d{1,6}):(\d\d?)(?::(\d\d?))?(?:([.,:])(\d+))?/;
/** 20240330T120000, 2024-03-30_12-00-00 and the like, which file names and some locales have in place of colons. */
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?=$|[T _-]?\d\d:?\d\d)/;
const COMPACT_CLOCK = /^([01]?\d|2[0-3])\.?([0-5]\d)\.?([0-5]\d(?:[.,]\d+)?)$/;
const COLONLESS = /^(\d+[-./]\d+[-./]\d+)[T _:-]?(?<=\D)(\d\d?)[-._h]?(\d\d)(?:[-._m]?(\d\d))?(?![\d:])/;

/** What a cell may mean: 01/02/03 is three dates, 1,190 two numbers, and 12:30 hours or minutes. */
interface Stamp {
  readings: readonly number[];
  /** For each reading, the seconds after which such a clock starts again from zero. */
  periods?: readonly number[];
}

/** With a lone mark taken for decimals, and for thousands. */
function numberReadings(text: string): number[] {
  const number = text.replace(/(?<=\d) (?=\d{3})/g, "'");
  const thousands = /^-?[1-9]\d{0,2}[.,]\d{3}$/.test(number) ? number.replace(/[.,]/, '') : number;
  return [parseNumber(number), parseNumber(thousands)];
}

/** 10 sec, 1h2m3.5s, PT1.5S, or 0 days 00:00:01. */
function readDuration(text: string): Stamp | undefined {
  const amounts = text.toLowerCase().replace(/^[+-]?(?:pt?|t[#+])?|(?<=\dd)t/g, '');
  const sign = text.startsWith('-') ? -1 : 1;
  let [readings, end] = [[0, 0], 0];
  for (const [whole, amount, unit] of amounts.matchAll(AMOUNT)) {
    const seconds = UNITS.find(([spelling]) => spelling.test(unit))?.[1];
    if (!seconds) return undefined;
    readings = numberReadings(amount).map((value, way) => readings[way] + sign * value * seconds);
    end += whole.length;
  }
  if (end === 0) return undefined;
  const rest = end === amounts.length ? 0 : readDateTime(amounts.slice(end).replace('+', ''))?.readings[0];
  return rest === undefined ? undefined : { readings: readings.map((seconds) => seconds + rest) };
}

function dateSeconds(year: number, month: number, day: number): number {
  if (month < 1 || month > 12 || day < 1 || day > 31) return Number.NaN;
  return Date.UTC(year < 100 ? 2000 + year : year, month - 1, day) / 1000;
}

function dateReadings(text: string): number[] | undefined {
  const fields = text.match(/\d+/g) ?? [];
  const [a, b, c] = fields.map(Number);
  const month = /\p{L}{3}/u.test(text) ? MONTHS.findIndex((name) => name.test(text)) + 1 : 0;
  if (month && fields.length === 1) return [dateSeconds(2000, month, a)];
  if (month && fields.length === 2) return [dateSeconds(b, month, a), dateSeconds(a, month, b)];
  // A year with its month, or with its day's number.
  if (fields.length === 2 && fields[0].length === 4) {
    return [fields[1].length === 3 ? dateSeconds(a, 1, 1) + DAY * (b - 1) : dateSeconds(a, b, 1)];
  }
  if (fields.length === 2 && text.includes('/')) return [dateSeconds(2000, b, a), dateSeconds(2000, a, b)];
  if (fields.length !== 3) return undefined;
  return a > 31 ? [dateSeconds(a, b, c)] : [dateSeconds(c, b, a), dateSeconds(c, a, b), dateSeconds(a, b, c)];
}

function readDateTime(written: string): Stamp | undefined {
  const text = written
    .replace(COMPACT, '$1-$2-$3 ')
    .replace(/ [T _-]|(?<=\/\d{4}):/, ' ')
    .replace(COLONLESS, (_, date, hour, minute, second = '00') => `${date} ${hour}:${minute}:${second}`);
  const clock = CLOCK.exec(text);
  if (!clock) {
    const readings = dateReadings(text);
    return readings && { readings };
  }
  const [whole, first, second, third, mark, last = '0'] = clock;
  const [before, after] = [text.slice(0, clock.index), text.slice(clock.index + whole.length)];
  const half = /(?<![a-z])([ap])\.? ?m(?![a-z])/i.exec(after)?.[1].toLowerCase();
  const [offset = '', sign, zoneHours, zoneMinutes = '0'] = /([+-])(\d\d?):?(\d\d)?(?![\d-])/.exec(after) ?? [];
  const zone = sign
    ? Number(`${sign}1`) * (Number(zoneHours) + Number(zoneMinutes) / 60)
    : (ZONES.get(/[A-Z]{3,4}/.exec(after)?.[0] ?? '') ?? 0);
  const [a, b, c, fraction] = [first, second, third ?? 0, `.${last}`].map(Number);
  const hours = (half ? (a % 12) + (half === 'p' ? 12 : 0) : a) - zone;
  // After a colon, milliseconds are often written without their leading zeros.
  const parts = mark === ':' ? [fraction, Number(last) / 1000] : [fraction];
  const ofDay = parts.map((part) => 3600 * hours + 60 * b + c + part);

  const date = `${before} ${/\d-\d+-\d/.test(after) ? after : after.replace(offset, '')}`;
  if (/\d/.test(date)) {
    const readings = dateReadings(date)?.flatMap((day) => [day + ofDay[0], day + ofDay[ofDay.length - 1]]);
    return readings && { readings };
  }
  if (before.trim() === '-') return { readings: [-ofDay[0]] };
  if (mark === ':') return { readings: [...ofDay, DAY * a + 3600 * b + 60 * c + Number(last)], periods: [DAY, DAY, 0] };
  if (third !== undefined || half) return { readings: ofDay, periods: [DAY] };
  const minutes = 60 * a + b + fraction;
  return mark ? { readings: [minutes], periods: [3600] } : { readings: [ofDay[0], minutes], periods: [DAY, 3600] };
}

function readStamp(cell: string): Stamp | undefined {
  const [, year, month, day, hours, minutes, seconds, fraction = 0] = PLAIN_ISO.exec(cell) ?? [];
  if (year)
    return { readings: [dateSeconds(+year, +month, +day) + (3600 * +hours + 60 * +minutes + +seconds + +fraction)] };
  if (cell.length > LONGEST_STAMP || !/\d/.test(cell)) return undefined;
  const text = cell.replace(/^['[(]+|['\])]+$/g, '').replace(/\s+/g, ' ');
  if (/^0x[\da-f]+$/i.test(text)) return { readings: [Number(text)] };
  const readings = numberReadings(text);
  const isNumber = !Number.isNaN(readings[0]);
  // 120130 and 12.01.30 may be a time of day too.
  const [, hour, minute, second] = COMPACT_CLOCK.exec(text) ?? [];
  if (second) {
    const ofDay = 3600 * Number(hour) + 60 * Number(minute) + parseNumber(second);
    const others = isNumber ? readings : (dateReadings(text) ?? readings);
    return { readings: [others[0], others[1], others[2] ?? others[0], ofDay], periods: [0, 0, 0, DAY] };
  }
  if (isNumber && !COMPACT.test(text)) return { readings };
  const stamp = readDuration(text) ?? readDateTime(text.replace(/^(\d{8})(?=\d{4})/, '$1 '));
  return stamp?.readings.some(Number.isFinite) ? stamp : { readings };
}

export function isTime(cell: string): boolean {
  return readStamp(cell)?.readings.some(Number.isFinite) ?? false;
}

export function isDate(cell: string): boolean {
  return !CLOCK.test(cell) && Number.isNaN(parseNumber(cell)) && dateReadings(cell) !== undefined;
}

export function isTimeOfDay(cell: string): boolean {
  return CLOCK.test(cell) && readStamp(cell)?.periods !== undefined;
}

/** Whether the number may be a date written without marks, as 20240330120000 is. */
export function isCompactDate(cell: string): boolean {
  return COMPACT.test(cell);
}

/** Whether the number may be a time of day written without marks, as 120130 is. */
export function isCompactClock(cell: string): boolean {
  return COMPACT_CLOCK.test(cell);
}

/** Reads a column cell by cell, in every way that its cells allow. */
export class TimeColumn {
  private readonly ways: Float64Array[];
  private readonly latest: number[] = [0];
  /** Many rows may share a stamp. */
  private last: { cell: string; stamp?: Stamp } = { cell: '' };

  constructor(rows: number) {
    this.ways = [new Float64Array(rows).fill(Number.NaN)];
  }

  add(row: number, cell: string): void {
    if (cell !== this.last.cell) this.last = { cell, stamp: readStamp(cell) };
    const { stamp } = this.last;
    if (!stamp) return;
    const { ways, latest } = this;
    const { readings, periods } = stamp;
    // A way that is new with this cell agrees with the earlier cells' only reading.
    while (ways.length < readings.length) {
      ways.push(ways[0].slice());
      latest.push(latest[0]);
    }
    ways.forEach((times, way) => {
      const [seconds, period] = [readings[way % readings.length], periods?.[way % readings.length]];
      const turns = period ? period * Math.max(0, Math.round((latest[way] - seconds) / period)) : 0;
      times[row] = seconds + turns;
      if (Number.isFinite(seconds)) latest[way] = times[row];
    });
  }

  /** Which way is meant shows in which is evenly spaced. */
  finish(): Floats {
    return steadiest(this.ways);
  }
}
