import * as v from 'valibot';
import { InputError } from '../errors.js';
import { listExperiments, outputKeyOf } from './check-data.js';
import { readGrid } from './grid.js';
import { described, experimentOf, flag, positive, problemSchema, signal } from './schema.js';
import { type Fields, isRecord, opaque, readObject } from './structure.js';

const COLUMN = "a column's name, or its number from 1";
const column = v.message(v.union([v.string(), v.pipe(v.number(), v.integer(), v.minValue(1))]), COLUMN);
const columns = v.message(
  v.pipe(v.array(v.union(column.options)), v.minLength(1)),
  'an array of columns, each by name or by number from 1',
);
const path = v.message(v.pipe(v.string(), v.minLength(1)), "a file's path");

const transposed = v.optional(described(flag, 'Whether each row of the file is a signal. Default false.'));
const sample = v.pipe(v.number(), v.integer(), v.minValue(1));
const ROWS = '[first, last]: two sample numbers, counted from 1';
const rows = v.optional(
  described(
    v.message(v.pipe(v.array(v.message(sample, 'a whole number from 1')), v.length(2)), ROWS),
    `The samples to use, as ${ROWS}. Default all.`,
  ),
);

const WHERE = 'an object with a value for each column, such as {"motor": 2}';

const columnsOfFile = v.strictObject({
  file: described(path, 'A delimited text, .xlsx, .npy, .npz or .mat file, relative to this one.'),
  variable: v.optional(described(v.string("an array's name"), 'The array or struct to read in a .mat or .npz file.')),
  sheet: v.optional(
    described(
      v.message(v.union(column.options), "a sheet's name, or its number from 1"),
      'The sheet to read in an .xlsx file.',
    ),
  ),
  transposed,
  where: v.optional(
    described(
      v.message(v.record(v.string(), v.union([v.string(), v.number(), v.boolean()])), WHERE),
      'Only the rows that have these values in these columns: one unit of an interleaved log.',
    ),
  ),
  long: v.optional(
    described(
      v.strictObject({
        name: described(column, "The column that holds the signal's name."),
        value: described(column, 'The column that holds its value.'),
      }),
      'For a log with one reading a row. u, d and x or y then name signals. Needs time.',
    ),
  ),
  resample: v.optional(
    described(positive, "Puts the signals on an even grid with this step, in seconds or time's own unit. Needs time."),
  ),
  rows,
  time: v.optional(described(column, 'A column that is checked for gaps and uneven sampling.')),
  u: described(columns, 'Input columns, by name or by number from 1.'),
  x: v.optional(described(columns, 'State columns, by name or by number from 1. Give x or y.')),
  y: v.optional(described(columns, 'Output columns, by name or by number from 1. Give x or y.')),
  d: v.optional(described(columns, 'Columns of measured disturbances, by name or by number from 1.')),
});
const signalOrFile = v.union([path, signal]);
const signalsOrFiles = v.strictObject({
  ...experimentOf(signalOrFile).entries,
  transposed,
  rows,
});
const experiment = v.union([columnsOfFile, signalsOrFiles]);

export const problemFileSchema = v.strictObject({
  ...problemSchema.entries,
  $comment: v.optional(described(v.string('a string'), 'A note for whoever reads the file.')),
  data: opaque(
    described(
      v.union([experiment, v.pipe(v.array(experiment), v.minLength(1))]),
      'An experiment or an array of them: signals inline, a file a signal, or columns of one file.',
    ),
  ),
});

/** Checks what can be checked before the data files are read. */
export function checkProblemFile(json: unknown): void {
  const { data } = readObject(problemFileSchema, json, '');
  for (const [given, place] of listExperiments(data)) {
    const namesFile =
      isRecord(given) &&
      Object.keys(given).some((key) => /^(fil|path|variable$|sheet$|time$|where$|long$|resample$)/i.test(key));
    const fields = readObject(namesFile ? columnsOfFile : signalsOrFiles, given, place);
    const keys = ['u', outputKeyOf(fields, place), ...(fields.d === undefined ? [] : ['d'])];
    if (Array.isArray((given as Fields).where))
      throw new InputError('invalid_value', `${place}.where must be ${WHERE}, not an array.`);
    const timed = ['long', 'resample'].find((key) => fields[key] !== undefined);
    if (timed && fields.time === undefined)
      throw new InputError('missing_key', `${place}.time is required with ${timed}.`);
    if (namesFile) continue;
    const inline = keys.find((key) => typeof fields[key] !== 'string');
    if (inline && (fields.rows || fields.transposed)) {
      throw new InputError(
        'invalid_value',
        `${place}.${inline} is not a file's path; rows and transposed are for files.`,
      );
    }
    for (const key of keys) {
      if (typeof fields[key] === 'string' && fields[key]) continue;
      readGrid(fields[key], `${place}.${key}`, "a file's path or an array of rows");
    }
  }
}
