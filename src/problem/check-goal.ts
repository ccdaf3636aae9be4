// References, prices, bounds and forecasts.

import { InputError } from '../errors.js';
import type { CheckedBound, CheckedGoal, CheckedProblem, SoftLimits } from './checked.js';
import {
  copyGrid,
  describeShape,
  type EntryRule,
  readGrid,
  readNumber,
  readRows,
  SQUARABLE,
  wrongShape,
} from './grid.js';
import { LARGEST } from './limits.js';
import { boundsSchema, forecastSchema, pricesSchema, referenceSchema } from './schema.js';
import { type Fields, readObject } from './structure.js';

export type Dimensions = Pick<
  CheckedProblem,
  'outputKey' | 'inputs' | 'disturbances' | 'outputs' | 'horizon' | 'names'
>;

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

function readPrices(soft: Fields, channels: number, path: string): Pick<SoftLimits, 'l1' | 'l2'> {
  const [l1, l2] = ['l1', 'l2'].map((key) => {
    const [given = 0, place] = [soft[key], `${path}.${key}`];
    const prices =
      typeof given === 'number'
        ? checkSchedule(given, 1, channels, place)
        : readRows(given, 1, channels, place, SQUARABLE);
    if (prices.some((price) => price < 0)) throw new InputError('invalid_value', `${place} must not be negative.`);
    return prices;
  });
  if (l1.some(Boolean) || l2.some(Boolean)) return { l1, l2 };
  throw new InputError('invalid_value', `${path} needs a price: l1 or l2 above 0. Leave soft out for a hard limit.`);
}

/** `names` is absent for the one channel of a constraint. */
export function checkLimits(
  given: Fields,
  horizon: number,
  names: readonly string[] | undefined,
  path: string,
  skipsFirst: boolean,
): CheckedBound {
  const channels = names?.length ?? 1;
  const min = checkSchedule(given.min ?? null, horizon, channels, `${path}.min`, LOWER);
  const max = checkSchedule(given.max ?? null, horizon, channels, `${path}.max`, UPPER);
  if (skipsFirst) {
    min.fill(-Infinity, 0, channels);
    max.fill(Infinity, 0, channels);
  }
  for (let i = 0; i < min.length; i++) {
    if (min[i] <= max[i]) continue;
    const channel = names ? `, channel ${(i % channels) + 1} ${JSON.stringify(names[i % channels])}` : '';
    const fault = `${path}.min (${min[i]}) is above ${path}.max (${max[i]})`;
    throw new InputError(
      'min_above_max',
      `${fault} at step ${Math.floor(i / channels) + 1}${channel}, counting from 1.`,
    );
  }
  if (given.soft === undefined) return { min, max };
  const soft = { min, max, ...readPrices(given.soft as Fields, channels, `${path}.soft`) };
  return { min: min.map(() => -Infinity), max: max.map(() => Infinity), soft };
}

/** Whether any limit is finite, hard or soft. */
export function isLimited({ min, max, soft }: CheckedBound): boolean {
  return min.some(Number.isFinite) || max.some(Number.isFinite) || (soft !== undefined && isLimited(soft));
}

export function withoutDisturbances(path: string): InputError {
  const advice = 'Record the disturbances as d in every experiment, or leave the key out';
  return new InputError('unknown_key', `${path} does not go with data that has no d. ${advice}.`);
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

function readSchedules(
  shape: Dimensions,
  path: 'reference' | 'prices',
  value: unknown,
  base?: CheckedGoal['reference'],
): CheckedGoal['reference'] {
  const { outputKey, inputs, outputs, horizon } = shape;
  const fields = value === undefined ? {} : readObject(path === 'prices' ? pricesSchema : referenceSchema, value, path);
  const read = (given: unknown, channels: number, key: string, otherwise?: Float64Array): Float64Array => {
    if (given !== undefined) return checkSchedule(given, horizon, channels, `${path}.${key}`);
    return otherwise ?? new Float64Array(horizon * channels);
  };
  return {
    u: read(fields.u, inputs, 'u', base?.u),
    y: read(outputEntry(fields, outputKey, path), outputs, outputKey, base?.y),
  };
}

function readBounds(shape: Dimensions, value: unknown, base?: CheckedGoal['bounds']): CheckedGoal['bounds'] {
  const { outputKey, horizon, names } = shape;
  const fields = value === undefined ? {} : readObject(boundsSchema, value, 'bounds');
  const read = (given: unknown, channels: readonly string[], key: string, otherwise?: CheckedBound): CheckedBound =>
    given === undefined && otherwise
      ? otherwise
      : checkLimits((given ?? {}) as Fields, horizon, channels, `bounds.${key}`, key === 'x');
  if ((fields.u as Fields | null | undefined)?.soft !== undefined) {
    const advice = 'Remove it, or state a soft limit on an input as one of constraints';
    throw new InputError('invalid_value', `bounds.u takes no soft, since a plan can always meet it. ${advice}.`);
  }
  return {
    u: read(fields.u, names.u, 'u', base?.u),
    y: read(outputEntry(fields, outputKey, 'bounds'), names.y, outputKey, base?.y),
    deltaU: read(fields.deltaU, names.u, 'deltaU', base?.deltaU),
  };
}

function readForecast({ horizon, disturbances }: Dimensions, value: unknown): Float64Array | undefined {
  const { d } = value === undefined ? { d: undefined } : readObject(forecastSchema, value, 'forecast');
  if (d !== undefined && disturbances === 0) throw withoutDisturbances('forecast.d');
  return d === undefined ? undefined : checkSchedule(d, horizon, disturbances, 'forecast.d');
}

export function readGoal(shape: Dimensions, { reference, prices, bounds, forecast }: Fields): CheckedGoal {
  return {
    reference: readSchedules(shape, 'reference', reference),
    prices: prices === undefined ? undefined : readSchedules(shape, 'prices', prices),
    bounds: readBounds(shape, bounds),
    forecast: readForecast(shape, forecast),
  };
}

/** The problem's goal with one step's changes. What is not replaced is the problem's own array. */
export function checkGoal(
  problem: CheckedProblem,
  overrides: Partial<Record<keyof CheckedGoal, unknown>>,
): CheckedGoal {
  const { goal } = problem;
  const reference =
    overrides.reference === undefined
      ? goal.reference
      : readSchedules(problem, 'reference', overrides.reference, goal.reference);
  const prices =
    overrides.prices === undefined ? goal.prices : readSchedules(problem, 'prices', overrides.prices, goal.prices);
  const forecast = readForecast(problem, overrides.forecast) ?? goal.forecast;
  if (overrides.bounds === undefined) return { reference, prices, bounds: goal.bounds, forecast };
  const bounds = readBounds(problem, overrides.bounds, goal.bounds);
  if (!problem.usesIncrements && bounds.deltaU !== goal.bounds.deltaU && isLimited(bounds.deltaU)) {
    const remedy = 'Name bounds.deltaU in the problem given to createController; {} will do';
    throw new InputError('unsupported_feature', `This controller was set up without input increments. ${remedy}.`);
  }
  return { reference, prices, bounds, forecast };
}
