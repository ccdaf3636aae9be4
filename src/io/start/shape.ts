// Tells a log with one reading a row, or with several units taking turns, from a plain one.

import { InputError } from '../../errors.js';
import { LongTable } from '../reshape/long-form.js';
import { findKeyColumn, rowsWhere } from '../reshape/where.js';
import { anyOf, roleOfName, wordsOf } from '../role-names.js';
import { type Labels, pick, rowsWith } from '../rows.js';
import { findPace, stepsOf } from '../sampling.js';
import { FEWEST_SAMPLES, type FileTable, type Floats, type Shape, type Units } from '../table.js';
import { parseNumber } from '../text/cells.js';
import { count, listSome, quote } from '../wording.js';
import { findClocks } from './clocks.js';

export interface ShapeFlags extends Shape {
  time?: string;
  /** Whether to look for no shape that was not asked for. */
  plain?: boolean;
}

/** A column whose cells may name signals or units. */
interface Key extends Labels {
  index: number;
}

const NAMES_SIGNAL = anyOf(
  'names? tags? tagname tagid signal field entity topic variable metric channel sensor parameter key point',
);
const NAMES_UNIT = anyOf('id unit device node motor axis zone station run trial experiment');
const NAMES_VALUE = /^ (?:(?:num|numeric|float) )?(?:values?|val|state|reading|wert|messwert|valeur|valore?) $/;
/** Such a column may hold volts and degrees, which tell signals apart without naming them. */
const NAMES_MEASURE = /^ (?:(?:eng )?units?|uom|einheit|unit[éeà]|unidade?) $/;
/** A longer cycle of whole numbers may be a sawtooth that was applied to the plant. */
const LONGEST_TURN = 8;
/** Each takes a pass over the file. */
const MOST_KEYS = 6;

export function namesLabel(name: string): boolean {
  return [NAMES_SIGNAL, NAMES_UNIT].some((pattern) => pattern.test(wordsOf(name)));
}

/** Goes through the rows in the order of time, and gives each with the one before it that has the same keys. */
function meanOverPairs(
  order: Uint32Array,
  keys: readonly Key[],
  amount: (row: number, before: number) => number,
): number {
  const latest = new Map<number, number>();
  let [sum, pairs] = [0, 0];
  for (const row of order) {
    const group = keys.reduce((all, { words, codes }) => all * (words.length + 1) + codes[row] + 1, 0);
    const before = latest.get(group);
    const found = before === undefined ? Number.NaN : amount(row, before);
    if (Number.isFinite(found)) [sum, pairs] = [sum + found, pairs + 1];
    latest.set(group, row);
  }
  return sum / pairs;
}

/** Whether nearly all rows repeat one short round of different values, as when a logger polls its sources. */
function takesTurns(values: Floats): boolean {
  const round = new Set(values.subarray(0, 10 * LONGEST_TURN)).size;
  const inTurn = values.filter((value, row) => value !== values[row - 1] && value === values[row - round]);
  return round <= LONGEST_TURN && inTurn.length >= 0.8 * values.length;
}

/** The column that names each row's signal, with that of its value, and the column that names its unit. */
function findKeys(
  table: FileTable,
  times: Floats,
  columns: readonly number[],
): { name?: Key; value?: number; unit?: Key } {
  const order = rowsWith(table.rows, (row) => Number.isFinite(times[row])).sort((a, b) => times[a] - times[b] || a - b);
  const sharesStamps = (...keys: Key[]): number =>
    meanOverPairs(order, keys, (row, before) => Number(times[row] === times[before]));
  const words = (index: number): string => wordsOf(table.meaning(index));
  // Sources that are polled in turn, or are listed one after another over the same time.
  const isPolled = (index: number): boolean => {
    const values = table.read([index]);
    const [inFile, inTime] = [values, pick(values, order)].map((some) => stepsOf(some).filter(Boolean).length);
    return !roleOfName(table.meaning(index)) && (takesTurns(values) || inTime > 10 * inFile);
  };
  const isLabel = (index: number): boolean =>
    !!table.example(index) || namesLabel(table.meaning(index)) || isPolled(index);
  const isShared = sharesStamps() >= 0.25;
  const most = table.rows / 4;
  const mayBeKey = (index: number): boolean => {
    if (NAMES_VALUE.test(words(index)) || !(isShared || isLabel(index))) return false;
    const values = table.read([index]).filter(Number.isFinite);
    return (
      !!table.example(index) ||
      (values.every(Number.isInteger) && stepsOf(values).some(Boolean) && new Set(values).size <= most)
    );
  };
  const rank = (index: number): number =>
    NAMES_SIGNAL.test(words(index)) ? 0 : NAMES_MEASURE.test(words(index)) ? 2 : isLabel(index) ? 1 : 3;
  const keys = columns
    .filter(mayBeKey)
    .sort((a, b) => rank(a) - rank(b))
    .slice(0, MOST_KEYS)
    .flatMap((index) => {
      const labels = table.labels(index, most);
      return labels && labels.words.length > 1 ? { index, ...labels } : [];
    });
  if (keys.length === 0) return {};

  const varying = columns.filter((index) => stepsOf(table.read([index]).filter(Number.isFinite)).some(Boolean));
  const named = varying.find((index) => NAMES_VALUE.test(words(index)));
  const jumps = (index: number, ...some: Key[]): number => {
    const column = table.read([index]);
    return meanOverPairs(order, some, (row, before) => Math.abs(column[row] - column[before]));
  };
  // A tag's number beside its name is no value.
  const valuesBeside = (key: Key): number[] =>
    named === undefined ? varying.filter((index) => jumps(index, key) !== 0) : [named];
  /** Whether the rows that `key` sets apart, among those that `known` does, each make a record. */
  const parts = (key: Key, ...known: Key[]): boolean => {
    if (sharesStamps(...known) >= 0.25 && sharesStamps(...known, key) < 0.01) return true;
    if (!isLabel(key.index)) return false;
    // Readings of different things jump about, and those of one thing do not.
    const values = valuesBeside(key);
    const share = values.length === 1 && known.length === 0 ? 0.9 : 0.5;
    return values.some((index) => jumps(index, ...known, key) < share * jumps(index, ...known));
  };
  const first = keys.find((key) => (named !== undefined && rank(key.index) === 0) || parts(key));
  if (!first) return {};
  const [value, ...more] = valuesBeside(first);
  if (value !== undefined && more.length === 0)
    return { name: first, value, unit: keys.find((key) => key !== first && parts(key, first)) };
  // Runs that follow each other are experiments, and the rows that have some status keep no rate.
  const turns = first.codes.filter((code, row) => code !== first.codes[row - 1]).length;
  const own = order.filter((row) => first.codes[row] === 0);
  const keepsRate = isShared || findPace(pick(times, own)).gaps.length <= own.length / 20;
  // Units fill the same columns, where the topics of one plant each fill their own.
  const isCommon = (index: number): boolean => {
    const column = table.read([index]);
    return new Set(first.codes.filter((_, row) => Number.isFinite(column[row]))).size > 1;
  };
  return turns > table.rows / FEWEST_SAMPLES && keepsRate && valuesBeside(first).some(isCommon) ? { unit: first } : {};
}

/** The log as one unit's signals side by side. Its `part` has the keys that say so, and its `choices` the words. */
export function reshapeLog(file: FileTable, flags: ShapeFlags): FileTable {
  let table = flags.where ? rowsWhere(file, flags.where) : file;
  const all = [...table.numeric.keys()];
  // Names and numbers of things have no decimals.
  const isWhole = (index: number): boolean =>
    table.read([index], { start: 0, end: Math.min(table.rows, 100) }).every((value) => !(value % 1));
  if (!flags.long && (flags.plain || !all.some(isWhole))) return table;
  const clocks = findClocks(table, all);
  // Where sources take turns, time need only run forwards for each.
  const stamps = [...clocks.timelike].find((index) => stepsOf(table.times(index)).some(Boolean));
  const time = flags.time === undefined ? (clocks.time ?? stamps) : findKeyColumn(table, flags.time);
  if (time === undefined && flags.long)
    throw new InputError('missing_key', `${table.source}: --long needs a clock. Name it with --time.`);
  const others = all.filter((index) => index !== time && !clocks.timelike.has(index));
  const [name, value] = flags.long
    ? [flags.long.name, flags.long.value].map((word) => findKeyColumn(table, `${word}`))
    : [];
  const times = time === undefined ? Float64Array.from({ length: table.rows }, (_, row) => row) : table.times(time);
  const found = flags.long ? {} : findKeys(table, times, others);
  const choices: string[] = [];
  let units: Units | undefined;
  if (found.unit) {
    const { index, words } = found.unit;
    const column = `${table.referTo(index)}`;
    units = { column, names: words };
    const number = parseNumber(words[0]);
    const other = `--where ${JSON.stringify(`${column}=${words[1]}`)}`;
    const records = `${count(words.length, 'interleaved record')}, told apart by ${table.label(index)}: ${listSome(words.map(quote), 8)}`;
    choices.push(`The log holds ${records}. The first is taken; for another, add ${other}.`);
    table = rowsWhere(file, { ...flags.where, [column]: `${number}` === words[0] ? number : words[0] });
  }
  const long = { name: name ?? found.name?.index, value: value ?? found.value };
  if (long.name !== undefined && long.value !== undefined && time !== undefined) {
    choices.push(
      `The log is in long form, a reading a row: ${table.label(long.name)} names the signal, and ${table.label(long.value)} is its value.`,
    );
    table = new LongTable(table, { name: table.referTo(long.name), value: table.referTo(long.value) }, time);
  }
  return Object.assign(table, { choices, units });
}
