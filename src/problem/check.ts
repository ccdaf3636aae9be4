// Where the user's input enters. Everything past these functions may trust what it is given.

import type { Checkpoint } from '../backend/backend.js';
import { InputError } from '../errors.js';
import { bySignal, RECORDED } from './channels.js';
import { readConstraints } from './check-constraints.js';
import {
  type RecordShape,
  readRecords,
  readSignal,
  refuseLargeNonlinear,
  requireSamples,
  toTable,
  transposedHint,
  worthCopying,
} from './check-data.js';
import { readFormulation } from './check-formulation.js';
import { outputEntry, readGoal, withoutDisturbances } from './check-goal.js';
import { requirePricesHeld } from './check-prices.js';
import { checkWeight } from './check-weight.js';
import type { CheckedData, CheckedProblem, CheckedWeight, Formulation, Table } from './checked.js';
import { FINITE, readRows } from './grid.js';
import { requireAtMost } from './limits.js';
import { problemSchema, weightsSchema } from './schema.js';
import { requireWithin, scanSignal } from './statistics.js';
import { type Fields, readObject } from './structure.js';

export { checkGoal, checkSchedule } from './check-goal.js';
export { checkInitial } from './check-initial.js';
export {
  checkLoopOptions,
  checkOperatorOptions,
  checkOptions,
  checkPredictionOptions,
  checkStepOptions,
} from './check-options.js';

export interface UnscannedProblem {
  readonly problem: CheckedProblem;
  /** Samples in each experiment. */
  readonly lengths: readonly number[];
  /** The one step that reads all of the data. */
  scanData(checkpoint: Checkpoint): Promise<CheckedData>;
}

function readNames(fields: Fields, record: RecordShape): CheckedProblem['names'] {
  if (fields.d !== undefined && record.d.columns === 0) throw withoutDisturbances('names.d');
  return bySignal((signal) => {
    const [key, channels] = [signal === 'y' ? record.outputKey : signal, record[signal].columns];
    const given = signal === 'y' ? outputEntry(fields, record.outputKey, 'names') : fields[signal];
    const names = (given as string[] | undefined) ?? Array.from({ length: channels }, (_, c) => `${key}${c + 1}`);
    if (names.length === channels) return names;
    throw new InputError('wrong_shape', `names.${key} has ${names.length} names for ${channels} channels.`);
  });
}

/** What `fields` leaves out stays as in `base`, where `terminalQ` follows Q unless it was given. */
function readWeights(
  fields: Fields,
  inputs: number,
  outputs: number,
  base?: CheckedProblem['weights'],
): CheckedProblem['weights'] {
  const read = (key: keyof CheckedProblem['weights'], size: number, usual: number): CheckedWeight =>
    (fields[key] === undefined && base?.[key]) ||
    checkWeight(fields[key] === undefined ? usual : fields[key], size, `weights.${key}`);
  const Q = read('Q', outputs, 1);
  const followsQ = fields.terminalQ === undefined && base?.terminalQ === base?.Q;
  return {
    Q,
    R: read('R', inputs, 1),
    terminalQ: followsQ ? Q : read('terminalQ', outputs, 1),
    deltaR: read('deltaR', inputs, 0),
  };
}

/** The same problem with a step's weights. */
export function checkStepWeights(problem: CheckedProblem, value: unknown): CheckedProblem {
  const weights = readWeights(
    readObject(weightsSchema, value, 'weights'),
    problem.inputs,
    problem.outputs,
    problem.weights,
  );
  return { ...problem, weights, usesIncrements: problem.usesIncrements || weights.deltaR.diagonal.some(Boolean) };
}

function readSettings(fields: Fields, record: RecordShape, horizon: number, formulation: Formulation): CheckedProblem {
  const [inputs, disturbances, outputs] = RECORDED.map((signal) => record[signal].columns);
  const channels =
    inputs + disturbances + outputs + (Array.isArray(fields.constraints) ? fields.constraints.length : 0);
  requireAtMost('channels', channels);
  requireAtMost('Hankel rows, which is channels times steps', channels * (formulation.past + horizon));
  const group = (key: string): Fields => (fields[key] ?? {}) as Fields;
  const names = readNames(group('names'), record);
  const shape = { outputKey: record.outputKey, inputs, disturbances, outputs, horizon, names };
  const weights = readWeights(group('weights'), inputs, outputs);
  const usesIncrements = group('bounds').deltaU !== undefined || weights.deltaR.diagonal.some((weight) => weight > 0);
  return {
    ...shape,
    ...formulation,
    weights,
    usesIncrements,
    goal: readGoal(shape, fields),
    constraints: readConstraints(shape, fields.constraints),
  };
}

export function dataScanner(
  records: readonly RecordShape[],
  names: CheckedProblem['names'],
  copy = worthCopying(records.flatMap((record) => RECORDED.map((signal) => record[signal]))),
): UnscannedProblem['scanData'] {
  const { u, d, y } = bySignal((key) =>
    records.map((record) => ({ grid: record[key], table: toTable(record[key], copy, names[key]) })),
  );
  return async (checkpoint) => ({
    experiments: u.map(({ table }, index) => ({ u: table, d: d[index].table, y: y[index].table })),
    statistics: {
      u: await scanSignal(u, names.u, checkpoint),
      d: await scanSignal(d, names.d, checkpoint),
      y: await scanSignal(y, names.y, checkpoint),
    },
  });
}

/** `initial` is left for `checkInitial`. With `mayBeShort`, records too short to solve with are let through. */
export function checkProblem(value: unknown, { mayBeShort = false } = {}): UnscannedProblem {
  const fields = readObject(problemSchema, value, '');
  const records = readRecords(fields.data);
  const horizon = fields.horizon as number;
  const formulation = readFormulation(fields, records[0].outputKey);
  requireAtMost('steps in past and horizon together', formulation.past + horizon);
  const unusable = (record: RecordShape): boolean => record.u.rows === 0 || transposedHint(record) !== '';
  if (!mayBeShort || records.some(unusable)) requireSamples(records, horizon, formulation);
  refuseLargeNonlinear(records, horizon, formulation);
  const problem = readSettings(fields, records[0], horizon, formulation);
  requirePricesHeld(problem, problem.goal);
  return { problem, lengths: records.map(({ u }) => u.rows), scanData: dataScanner(records, problem.names) };
}

/** A finite signal. A large typed array stays the caller's own. */
export function checkTable(value: unknown, path: string): Table {
  const grid = readSignal(value, path);
  requireAtMost('channels', grid.columns, path);
  const table = toTable(grid, worthCopying([grid]));
  requireWithin(FINITE.largest, { table, grid });
  return table;
}

/** A finite copy. */
export function checkVector(value: unknown, length: number, path: string): Float64Array {
  return readRows(value, 1, length, path, FINITE);
}
