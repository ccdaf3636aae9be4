// The shape of the recorded data.
import { InputError, LimitError } from '../errors.js';
import { bySignal, RECORDED } from './channels.js';
import type { BySignal, CheckedData, Formulation, Table } from './checked.js';
import { copyGrid, describeShape, type EntryRule, FINITE, type Grid, readGrid, typeOfArray } from './grid.js';
import { NONLINEAR_LIMITS, requireAtMost } from './limits.js';
import { experimentSchema } from './schema.js';
import { describe, type Fields, isRecord, readObject } from './structure.js';

export interface RecordShape extends BySignal<Grid> {
  readonly path: string;
  readonly outputKey: 'x' | 'y';
}

/** Bytes of typed data up to which a copy is cheap enough to guard against the caller's later changes. */
const MOST_COPIED = 2 ** 21;

/** Each experiment with its path. */
export function listExperiments(data: unknown): [experiment: unknown, path: string][] {
  if (!Array.isArray(data)) return [[data, 'data']];
  if (data.length === 0) throw new InputError('too_few_samples', 'data is empty. It needs at least one experiment.');
  return Array.from(data, (experiment, index) => [experiment, `data[${index}]`]);
}

export function outputKeyOf({ x, y }: Fields, path: string): 'x' | 'y' {
  if (x === undefined && y === undefined)
    throw new InputError('missing_key', `${path} needs x (states) or y (outputs).`);
  if (x === undefined) return 'y';
  if (y === undefined) return 'x';
  throw new InputError('invalid_value', `${path} has both x and y. Give x for measured states or y for outputs.`);
}

export function readSignal(value: unknown, path: string): Grid {
  const grid = readGrid(value, path, 'an array of rows, or {data, shape}');
  if (grid.columns === 0) throw new InputError('wrong_shape', `${path} has no channels.`);
  return grid;
}

/** A sentence to add where the signals would agree, and be longer, with one or both turned. */
export function transposedHint({ u, y }: RecordShape): string {
  const samples = (grid: Grid): number => Math.max(grid.rows, grid.columns);
  const wide = [u, y].filter((grid) => grid.columns > grid.rows && grid.rows > 0);
  if (wide.length === 0 || samples(u) !== samples(y)) return '';
  const shapes = wide.map((grid) => `${grid.path} has ${describeShape(grid)}`).join(' and ');
  return ` The data looks transposed: ${shapes}, but rows must be samples and columns channels.`;
}

function readRecord(value: unknown, path: string): RecordShape {
  const parts = isRecord(value) ? ['file', 'u', 'd', 'x', 'y'].map((key) => value[key]) : [value];
  const named = parts.find((entry) => typeof entry === 'string');
  if (named !== undefined) {
    const remedy = "Load such a problem with loadProblem from 'webdeepc/io'";
    throw new InputError(
      'invalid_value',
      `${path} names the file ${describe(named)}, and this function reads no files. ${remedy}.`,
    );
  }
  const fields = readObject(experimentSchema, value, path);
  const outputKey = outputKeyOf(fields, path);
  const u = readSignal(fields.u, `${path}.u`);
  const y = readSignal(fields[outputKey], `${path}.${outputKey}`);
  const none: Grid = { path: `${path}.d`, dimensions: 2, rows: u.rows, columns: 0, nested: false, source: [] };
  const d = fields.d === undefined ? none : readSignal(fields.d, none.path);
  const record = { path, outputKey, u, d, y };
  if (u.rows === y.rows && d.rows !== u.rows) {
    const fault = `${u.path} has ${u.rows} samples and ${d.path} has ${d.rows}. They must have the same number.`;
    throw new InputError('unequal_lengths', fault + transposedHint({ ...record, y: d }));
  }
  if (u.rows === y.rows) return record;
  const fault = `${u.path} has ${u.rows} samples and ${y.path} has ${y.rows}. They must have the same number.`;
  const lastState = outputKey === 'x' && y.rows === u.rows + 1 ? ' Leave out the last state.' : '';
  throw new InputError('unequal_lengths', fault + (transposedHint(record) || lastState));
}

export function readRecords(data: unknown): RecordShape[] {
  const records = listExperiments(data).map(([experiment, path]) => readRecord(experiment, path));
  const [first] = records;
  for (const record of records) {
    if (record.outputKey !== first.outputKey) {
      const fault = `${first.path} has ${first.outputKey} and ${record.path} has ${record.outputKey}`;
      throw new InputError('invalid_value', `${fault}. All experiments must record the same signals.`);
    }
    if (record.u.rows === 0) continue;
    for (const key of RECORDED) {
      if (record[key].columns === first[key].columns || first.u.rows === 0) continue;
      const fault = `${first[key].path} has ${first[key].columns} channels and ${record[key].path} has ${record[key].columns}`;
      throw new InputError('wrong_shape', `${fault}.${transposedHint(record) || transposedHint(first)}`);
    }
  }
  return records;
}

/** The paper's least length for inputs that are persistently exciting of `order`, over all experiments. */
export function leastSamples(inputs: number, order: number, experiments: number): number {
  return inputs * order + experiments * (order - 1);
}

/** Refuses data with fewer one-step windows than the recursion has coefficients for an output. */
function requireWindows(
  records: readonly RecordShape[],
  { past, feedthrough, offsetFree, affine, nonlinear }: Formulation,
): void {
  const [{ u, d, y }] = records;
  const [order, drivers] = [Math.max(1, past), u.columns + d.columns];
  const least = (order - Number(offsetFree)) * (drivers + y.columns) + Number(feedthrough) * drivers + Number(affine);
  const windows = records.reduce((sum, record) => sum + Math.max(0, record.u.rows - order), 0);
  if (windows >= least) return;
  const fault = `data has ${windows} runs of ${order + 1} samples, and predictor "${nonlinear ? 'nonlinear' : 'recursive'}" needs at least ${least}`;
  const advice = ` Record more${past ? ', or shorten past' : ''}.`;
  throw new InputError('too_few_samples', `${fault}.${transposedHint(records[0]) || advice}`);
}

export function refuseLargeNonlinear(
  records: readonly RecordShape[],
  horizon: number,
  { nonlinear, past }: Formulation,
): void {
  if (!nonlinear) return;
  const [{ u, d, y }] = records;
  const channels = u.columns + d.columns + y.columns;
  const sizes = [
    ['channels', channels, 'channels'],
    ['samples', records.reduce((sum, record) => sum + record.u.rows, 0), 'samples'],
    ['window', channels * past, 'numbers in its past window (channels times past)'],
    ['plannedInputs', u.columns * horizon, 'planned inputs (inputs times horizon)'],
  ] as const;
  for (const [key, amount, what] of sizes) {
    if (amount <= NONLINEAR_LIMITS[key]) continue;
    const fault = `This problem has ${amount} ${what}, and predictor "nonlinear" takes at most ${NONLINEAR_LIMITS[key]}`;
    throw new LimitError('size_limit', `${fault}. Use fewer, or predictor "recursive", which works at any size.`);
  }
}

/** Refuses data that cannot even span every input sequence and initial state. */
export function requireSamples(records: readonly RecordShape[], horizon: number, formulation: Formulation): void {
  if (formulation.predictor === 'recursive' && records.every(({ u }) => u.rows > 0)) {
    requireWindows(records, formulation);
    return;
  }
  const [{ u, d, y, outputKey }] = records;
  const { past } = formulation;
  const drivers = u.columns + d.columns;
  const depth = past + horizon;
  const window = past ? `past ${past} and horizon ${horizon}` : `horizon ${horizon}`;
  const short = records.find((record) => record.u.rows < depth);
  if (short && records.length > 1) {
    const fault = `${short.path} has ${short.u.rows} samples; with ${window}, each experiment needs at least ${depth}.`;
    throw new InputError('too_few_samples', fault + transposedHint(short));
  }
  const states = outputKey === 'x' ? y.columns : 0;
  const samples = records.reduce((sum, record) => sum + record.u.rows, 0);
  const least = leastSamples(drivers, depth, records.length) + states;
  if (samples >= least) return;
  const found = `data has ${samples} samples${records.length > 1 ? ` in ${records.length} experiments` : ''}`;
  const hint = transposedHint(records[0]);
  if (hint) throw new InputError('too_few_samples', `${found}, too few for ${window}.${hint}`);
  const enough = leastSamples(drivers, depth + (states || past * y.columns), records.length);
  const plant = states ? 'any controllable plant' : 'any controllable plant whose lag is at most past';
  const counted = `${drivers} input${drivers === 1 ? '' : 's'}${d.columns ? ', counting disturbances,' : ''}`;
  const needs = `with ${counted} and ${window}, at least ${least} are needed`;
  throw new InputError(
    'too_few_samples',
    `${found}; ${needs}. ${enough} samples of exciting inputs suffice for ${plant}.`,
  );
}

export function sampleRule(names?: readonly string[], rule = FINITE): EntryRule {
  const name = (column: number): string => (names ? ` ${JSON.stringify(names[column])}` : '');
  return {
    ...rule,
    place: (row, column) => ` (sample ${row + 1}, channel ${column + 1}${name(column)}, counting from 1)`,
  };
}

const FLOAT_ARRAYS = { Float64Array, Float32Array };

/** Whether these signals are together small enough to copy. */
export function worthCopying(grids: readonly Grid[]): boolean {
  return (
    grids.reduce((sum, { source }) => sum + (ArrayBuffer.isView(source) ? source.byteLength : 0), 0) <= MOST_COPIED
  );
}

/** The entries of a float array are left for the caller to scan; any others are checked as they are copied. */
export function toTable(grid: Grid, copy: boolean, names?: readonly string[]): Table {
  const { rows, columns } = grid;
  const type = typeOfArray(grid.source);
  if (type !== 'Float64Array' && type !== 'Float32Array')
    return { data: copyGrid(grid, sampleRule(names)), rows, columns };
  requireAtMost('numbers in one signal', rows * columns, grid.path);
  const { buffer, byteOffset, length } = grid.source as Float64Array<ArrayBuffer>;
  const view = new FLOAT_ARRAYS[type](buffer, byteOffset, length);
  return { data: copy ? view.slice() : view, rows, columns };
}

/** The data in arrays that the caller cannot change. */
export function ownCopy({ experiments, statistics, whole }: CheckedData): CheckedData {
  const copy = (experiment: BySignal<Table>): BySignal<Table> =>
    bySignal((signal) => ({ ...experiment[signal], data: experiment[signal].data.slice() }));
  return { experiments: experiments.map(copy), statistics, whole: whole?.map(copy) };
}

/** Signals of `rows` samples each as one table, whose rows have the recorded channels. */
export function interleave(signals: BySignal<Table['data']>, rows: number): Float64Array {
  const samples = new Float64Array(signals.u.length + signals.d.length + signals.y.length);
  let first = 0;
  for (const data of RECORDED.map((signal) => signals[signal])) {
    const [columns, recorded] = [data.length / rows, samples.length / rows];
    for (let k = 0; k < rows; k++)
      for (let c = 0; c < columns; c++) samples[k * recorded + first + c] = data[k * columns + c];
    first += columns;
  }
  return samples;
}
