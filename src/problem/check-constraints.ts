// Stage constraints: limits on a combination of one step's inputs and outputs.
import { InputError } from '../errors.js';
import { checkLimits, type Dimensions, outputEntry } from './check-goal.js';
import type { CheckedConstraint } from './checked.js';
import { readRows, SQUARABLE } from './grid.js';
import { constraintSchema } from './schema.js';
import { describe, readObject } from './structure.js';

function readConstraint(
  { outputKey, inputs, outputs, horizon }: Dimensions,
  value: unknown,
  path: string,
): CheckedConstraint {
  const fields = readObject(constraintSchema, value, path);
  const read = (given: unknown, channels: number, key: string): Float64Array =>
    given === undefined ? new Float64Array(channels) : readRows(given, 1, channels, `${path}.${key}`, SQUARABLE);
  const u = read(fields.u, inputs, 'u');
  const y = read(outputEntry(fields, outputKey, path), outputs, outputKey);
  if (!u.some(Boolean) && !y.some(Boolean)) {
    const advice = `Give u or ${outputKey}, with one coefficient a channel and not all of them zero`;
    throw new InputError('invalid_value', `${path} constrains nothing. ${advice}.`);
  }
  if (fields.min === undefined && fields.max === undefined)
    throw new InputError('missing_key', `${path} needs min or max.`);
  // There is one channel, so a flat list can only be one value a step.
  const asRows = (limit: unknown): unknown =>
    Array.isArray(limit) && limit.length === horizon ? limit.map((entry) => [entry].flat()) : limit;
  const limits = { ...fields, min: asRows(fields.min), max: asRows(fields.max) };
  const skipsFirst = outputKey === 'x' && fields.u === undefined;
  return { u, y, bound: checkLimits(limits, horizon, undefined, path, skipsFirst) };
}

export function readConstraints(shape: Dimensions, value: unknown = []): CheckedConstraint[] {
  if (Array.isArray(value)) return Array.from(value, (entry, i) => readConstraint(shape, entry, `constraints[${i}]`));
  const fault = `constraints must be an array of {u?, ${shape.outputKey}?, min?, max?, soft?}, not ${describe(value)}`;
  throw new InputError('invalid_value', `${fault}. Limits on single channels go in "bounds".`);
}
