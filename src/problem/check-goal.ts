// References and bounds.
import { InputError } from '../errors.js';
import type { CheckedBound, CheckedGoal, CheckedProblem } from './checked.js';
import { copyGrid, describeShape, type EntryRule, readGrid, readNumber, SQUARABLE, wrongShape } from './grid.js';
import { LARGEST } from './limits.js';
import { boundsSchema, referenceSchema } from './schema.js';
import { type Fields, readObject } from './structure.js';

type Dimensions = Pick<CheckedProblem, 'outputKey' | 'inputs' | 'outputs' | 'horizon' | 'names'>;

const SCHEDULE = 'a number, one value a channel, or one row a step';

export function checkSchedule(
  value: unknown,
  rows: number,
  columns: number,
  path: string,
  rule = SQUARABLE,
): Float64Array {
  if (typeof value === 'number' || (value === null && rule.replace)) {
    return new Float64Array(rows * columns).fill(readNumber(value, path, rule));
  }
  const grid = readGrid(value, path, SCHEDULE);
  if (grid.rows === rows && grid.columns === columns) return copyGrid(grid, rule);
  if (grid.dimensions === 2 || grid.rows !== columns) {
    const channels = describeShape({ dimensions: 1, rows: columns, columns: 1 });
    const steps = describeShape({ dimensions: 2, rows, columns });
    throw wrongShape(grid, `a number, ${channels} (one a channel) or ${steps} (one a step)`, rows, columns);
  }
  const row = copyGrid(grid, rule);
  const schedule = new Float64Array(rows * columns);
  for (let k = 0; k < rows; k++) for (let c = 0; c < columns; c++) schedule[k * columns + c] = row[c];
  return schedule;
}

/** People write 1e300 or the largest float for "no bound". */
function boundRule(open: number): EntryRule {
  const isOpen = (entry: unknown): boolean =>
    entry === null || (typeof entry === 'number' && entry * Math.sign(open) > LARGEST);
  return { largest: LARGEST, replace: (entry) => (isOpen(entry) ? open : undefined) };
}

const [LOWER, UPPER] = [boundRule(-Infinity), boundRule(Infinity)];

function checkBound(value: unknown, horizon: number, names: readonly string[], key: string): CheckedBound {
  const path = `bounds.${key}`;
  const channels = names.length;
  const given = (value ?? {}) as Fields;
  const min = checkSchedule(given.min ?? null, horizon, channels, `${path}.min`, LOWER);
  const max = checkSchedule(given.max ?? null, horizon, channels, `${path}.max`, UPPER);
  if (key === 'x') {
    min.fill(-Infinity, 0, channels);
    max.fill(Infinity, 0, channels);
  }
  for (let i = 0; i < min.length; i++) {
    if (min[i] <= max[i]) continue;
    const channel = i % channels;
    const place = `step ${Math.floor(i / channels) + 1}, channel ${channel + 1} ${JSON.stringify(names[channel])}`;
    const fault = `${path}.min (${min[i]}) is above ${path}.max (${max[i]})`;
    throw new InputError('min_above_max', `${fault} at ${place}, counting from 1.`);
  }
  return { min, max };
}

export function kindOfData(outputKey: 'x' | 'y'): string {
  return outputKey === 'x' ? 'state data (u, x)' : 'input/output data (u, y)';
}

/** What `fields` holds for the states or the outputs, whichever the data has. */
export function outputEntry(fields: Fields, outputKey: 'x' | 'y', path: string): unknown {
  const other = outputKey === 'x' ? 'y' : 'x';
  if (fields[other] === undefined) return fields[outputKey];
  const fault = `${path}.${other} does not go with ${kindOfData(outputKey)}`;
  throw new InputError('unknown_key', `${fault}. Did you mean ${path}.${outputKey}?`);
}

function readReference(shape: Dimensions, value: unknown, base?: CheckedGoal['reference']): CheckedGoal['reference'] {
  const { outputKey, inputs, outputs, horizon } = shape;
  const fields = value === undefined ? {} : readObject(referenceSchema, value, 'reference');
  const read = (given: unknown, channels: number, key: string, otherwise?: Float64Array): Float64Array => {
    if (given !== undefined) return checkSchedule(given, horizon, channels, `reference.${key}`);
    return otherwise ?? new Float64Array(horizon * channels);
  };
  return {
    u: read(fields.u, inputs, 'u', base?.u),
    y: read(outputEntry(fields, outputKey, 'reference'), outputs, outputKey, base?.y),
  };
}

function readBounds(shape: Dimensions, value: unknown, base?: CheckedGoal['bounds']): CheckedGoal['bounds'] {
  const { outputKey, horizon, names } = shape;
  const fields = value === undefined ? {} : readObject(boundsSchema, value, 'bounds');
  const read = (given: unknown, channels: readonly string[], key: string, otherwise?: CheckedBound): CheckedBound =>
    given === undefined && otherwise ? otherwise : checkBound(given, horizon, channels, key);
  return {
    u: read(fields.u, names.u, 'u', base?.u),
    y: read(outputEntry(fields, outputKey, 'bounds'), names.y, outputKey, base?.y),
    deltaU: read(fields.deltaU, names.u, 'deltaU', base?.deltaU),
  };
}

export function readGoal(shape: Dimensions, { reference, bounds }: Fields): CheckedGoal {
  return { reference: readReference(shape, reference), bounds: readBounds(shape, bounds) };
}

/** The problem's goal with one step's changes. What is not replaced is the problem's own array. */
export function checkGoal(problem: CheckedProblem, overrides: { reference?: unknown; bounds?: unknown }): CheckedGoal {
  const { goal } = problem;
  const reference =
    overrides.reference === undefined ? goal.reference : readReference(problem, overrides.reference, goal.reference);
  if (overrides.bounds === undefined) return { reference, bounds: goal.bounds };
  const bounds = readBounds(problem, overrides.bounds, goal.bounds);
  const { deltaU } = bounds;
  const mayBeNew = !problem.usesIncrements && deltaU !== goal.bounds.deltaU;
  if (mayBeNew && (deltaU.min.some(Number.isFinite) || deltaU.max.some(Number.isFinite))) {
    const remedy = 'Name bounds.deltaU in the problem given to createController; {} will do';
    throw new InputError('unsupported_feature', `This controller was set up without input increments. ${remedy}.`);
  }
  return { reference, bounds };
}
