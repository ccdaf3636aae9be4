// What `append` is given.
import * as v from 'valibot';
import { InputError } from '../errors.js';
import { bySignal, RECORDED } from './channels.js';
import { dataScanner, type UnscannedProblem } from './check.js';
import { refuseLargeNonlinear, requireSamples, sampleRule } from './check-data.js';
import { kindOfData, outputEntry, withoutDisturbances } from './check-goal.js';
import type { BySignal, CheckedProblem, Table } from './checked.js';
import { type Grid, readGrid, readRows, SQUARABLE, typeOfArray } from './grid.js';
import { initialSchema } from './schema.js';
import { readObject } from './structure.js';

const samplesSchema = v.omit(initialSchema, ['previousU']);

/** A flat list is one sample, unless the signal has one channel. */
function readTable(value: unknown, names: readonly string[], path: string): Table {
  const columns = names.length;
  const grid = readGrid(typeof value === 'number' ? [value] : value, path, 'an array of rows, or one sample');
  if (grid.rows === 0) return { data: new Float64Array(0), rows: 0, columns };
  const rows = grid.dimensions === 1 && columns > 1 ? 1 : grid.rows;
  const data = readRows(value, rows, columns, path, grid.dimensions === 2 ? sampleRule(names, SQUARABLE) : SQUARABLE);
  return { data: typeOfArray(grid.source) === 'Float32Array' ? new Float32Array(data) : data, rows, columns };
}

/** A copy of the samples. */
export function checkSamples({ outputKey, disturbances, names }: CheckedProblem, samples: unknown): BySignal<Table> {
  const fields = readObject(samplesSchema, samples, 'samples');
  if (fields.d !== undefined && disturbances === 0) throw withoutDisturbances('samples.d');
  const given = { u: fields.u, d: fields.d, y: outputEntry(fields, outputKey, 'samples') };
  const pathOf = (signal: string): string => `samples.${signal === 'y' ? outputKey : signal}`;
  const read = (signal: (typeof RECORDED)[number]): Table => {
    if (given[signal] !== undefined) return readTable(given[signal], names[signal], pathOf(signal));
    throw new InputError('missing_key', `${pathOf(signal)} is required with this ${kindOfData(outputKey)}.`);
  };
  const u = read('u');
  const none = { data: new Float64Array(0), rows: u.rows, columns: 0 };
  const tables = { u, d: disturbances > 0 ? read('d') : none, y: read('y') };
  const uneven = RECORDED.find((signal) => tables[signal].rows !== u.rows);
  if (!uneven) return tables;
  const fault = `samples.u has ${u.rows} samples and ${pathOf(uneven)} has ${tables[uneven].rows}`;
  throw new InputError('unequal_lengths', `${fault}. They must have the same number.`);
}

/** The same problem on other data, which is refused if `cause` has left it too short. The tables are used as they are. */
export function withData(
  problem: CheckedProblem,
  experiments: readonly BySignal<Table>[],
  cause = 'options.keep',
): UnscannedProblem {
  const { outputKey, horizon, names } = problem;
  const records = experiments.map((experiment) => {
    const grids = bySignal((signal): Grid => {
      const { data: source, rows, columns } = experiment[signal];
      return {
        path: `data.${signal === 'y' ? outputKey : signal}`,
        dimensions: 2,
        rows,
        columns,
        nested: false,
        source,
      };
    });
    return { path: 'data', outputKey, ...grids };
  });
  refuseLargeNonlinear(records, horizon, problem);
  try {
    requireSamples(records, horizon, problem);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.code, `${cause} would leave too little: ${error.message}`);
  }
  return { problem, lengths: records.map(({ u }) => u.rows), scanData: dataScanner(records, names, false) };
}
