// Where the user's input enters. Everything past these functions may trust what it is given.
import type { Checkpoint } from '../backend/backend.js';
import { InputError } from '../errors.js';
import {
  type RecordShape,
  readRecords,
  readSignal,
  requireSamples,
  sampleRule,
  toTable,
  transposedHint,
  worthCopying,
} from './check-data.js';
import { kindOfData, outputEntry, readGoal } from './check-goal.js';
import { checkWeight } from './check-weight.js';
import type { CheckedData, CheckedInitial, CheckedProblem, Table } from './checked.js';
import { FINITE, readRows, SQUARABLE } from './grid.js';
import { requireAtMost } from './limits.js';
import { initialSchema, problemSchema } from './schema.js';
import { requireWithin, scanSignal } from './statistics.js';
import { type Fields, readObject } from './structure.js';

export { checkGoal, checkSchedule } from './check-goal.js';
export { checkOperatorOptions, checkOptions, checkStepOptions } from './check-options.js';

export interface UnscannedProblem {
  readonly problem: CheckedProblem;
  /** Samples in each experiment. */
  readonly lengths: readonly number[];
  /** The one step that reads all of the data. */
  scanData(checkpoint: Checkpoint): Promise<CheckedData>;
}

function readPast(past: unknown, outputKey: 'x' | 'y'): number {
  if (outputKey === 'y' && past === undefined) {
    const advice = "It is the number of samples in the past window, at least the plant's lag";
    throw new InputError('missing_key', `past is required with ${kindOfData('y')}. ${advice}.`);
  }
  if (outputKey === 'x' && past !== undefined) {
    const advice = 'Leave it out, or call the signal y if it is not the whole state';
    throw new InputError('invalid_value', `past does not go with ${kindOfData('x')}. ${advice}.`);
  }
  return (past as number | undefined) ?? 0;
}

function readNames(fields: Fields, { u, y, outputKey }: RecordShape): CheckedProblem['names'] {
  const read = (given: unknown, key: string, channels: number): string[] => {
    const names = (given as string[] | undefined) ?? Array.from({ length: channels }, (_, c) => `${key}${c + 1}`);
    if (names.length === channels) return names;
    throw new InputError('wrong_shape', `names.${key} has ${names.length} names for ${channels} channels.`);
  };
  return { u: read(fields.u, 'u', u.columns), y: read(outputEntry(fields, outputKey, 'names'), outputKey, y.columns) };
}

function readWeights(
  { Q = 1, R = 1, terminalQ, deltaR = 0 }: Fields,
  inputs: number,
  outputs: number,
): CheckedProblem['weights'] {
  const stage = checkWeight(Q, outputs, 'weights.Q');
  return {
    Q: stage,
    R: checkWeight(R, inputs, 'weights.R'),
    terminalQ: terminalQ === undefined ? stage : checkWeight(terminalQ, outputs, 'weights.terminalQ'),
    deltaR: checkWeight(deltaR, inputs, 'weights.deltaR'),
  };
}

function readSettings(fields: Fields, record: RecordShape, horizon: number, past: number): CheckedProblem {
  const [inputs, outputs] = [record.u.columns, record.y.columns];
  requireAtMost('channels', inputs + outputs);
  requireAtMost('Hankel rows, which is channels times steps', (inputs + outputs) * (past + horizon));
  const group = (key: string): Fields => (fields[key] ?? {}) as Fields;
  const shape = { outputKey: record.outputKey, inputs, outputs, horizon, names: readNames(group('names'), record) };
  const weights = readWeights(group('weights'), inputs, outputs);
  const { l2 = 0, slack } = group('regularization') as { l2?: number; slack?: number };
  const usesIncrements = group('bounds').deltaU !== undefined || weights.deltaR.diagonal.some((weight) => weight > 0);
  return {
    ...shape,
    past,
    weights,
    l2,
    slack,
    affine: fields.affine === true,
    usesIncrements,
    goal: readGoal(shape, fields),
  };
}

function dataScanner(records: readonly RecordShape[], names: CheckedProblem['names']): UnscannedProblem['scanData'] {
  const copy = worthCopying(records.flatMap(({ u, y }) => [u, y]));
  const [u, y] = (['u', 'y'] as const).map((key) =>
    records.map((record) => ({ grid: record[key], table: toTable(record[key], copy, names[key]) })),
  );
  return async (checkpoint) => ({
    experiments: u.map(({ table }, index) => ({ u: table, y: y[index].table })),
    statistics: { u: await scanSignal(u, names.u, checkpoint), y: await scanSignal(y, names.y, checkpoint) },
  });
}

/** `initial` is left for `checkInitial`. With `mayBeShort`, records too short to solve with are let through. */
export function checkProblem(value: unknown, { mayBeShort = false } = {}): UnscannedProblem {
  const fields = readObject(problemSchema, value, '');
  const records = readRecords(fields.data);
  const horizon = fields.horizon as number;
  const past = readPast(fields.past, records[0].outputKey);
  requireAtMost('steps in past and horizon together', past + horizon);
  const unusable = (record: RecordShape): boolean => record.u.rows === 0 || transposedHint(record) !== '';
  if (!mayBeShort || records.some(unusable)) requireSamples(records, horizon, past);
  const problem = readSettings(fields, records[0], horizon, past);
  return { problem, lengths: records.map(({ u }) => u.rows), scanData: dataScanner(records, problem.names) };
}

export function checkInitial({ outputKey, inputs, past, names }: CheckedProblem, initial: unknown): CheckedInitial {
  const form = outputKey === 'x' ? '{x, previousU?}' : '{u, y}, with one row for each past sample';
  const misfit = (code: InputError['code'], fault: string): InputError =>
    new InputError(code, `${fault}. With ${kindOfData(outputKey)}, initial is ${form}.`);
  if (initial === undefined) throw misfit('missing_key', 'initial is required');
  const fields = readObject(initialSchema, initial, 'initial');
  for (const key of outputKey === 'x' ? ['u', 'y'] : ['x', 'previousU']) {
    if (fields[key] !== undefined) throw misfit('unknown_key', `initial.${key} does not go with this data`);
  }
  const read = (key: string, rows: number, channels: readonly string[]): Float64Array => {
    if (fields[key] === undefined) throw misfit('missing_key', `initial.${key} is required`);
    const rule = rows > 1 ? sampleRule(channels, SQUARABLE) : SQUARABLE;
    return readRows(fields[key], rows, channels.length, `initial.${key}`, rule);
  };
  if (outputKey === 'x') {
    const previousU = fields.previousU === undefined ? new Float64Array(inputs) : read('previousU', 1, names.u);
    return { u: new Float64Array(0), y: read('x', 1, names.y), previousU };
  }
  const u = read('u', past, names.u);
  return { u, y: read('y', past, names.y), previousU: u.slice(-inputs) };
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
