// Applies a schema key by key, so that a misspelt key is reported before the key it leaves missing.
import * as v from 'valibot';
import { InputError } from '../errors.js';

export type ObjectSchema = v.StrictObjectSchema<v.ObjectEntries, undefined>;
export type Fields = Record<string, unknown>;

const readElsewhere = new WeakSet<object>();

/** Marks a part that has a reader of its own, since it may be large or depends on the data's shape. */
export function opaque<Schema extends v.GenericSchema>(schema: Schema): Schema {
  readElsewhere.add(schema);
  return schema;
}

export function isRecord(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
}

/** A user's value, short and safe to print. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}...` : value);
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return 'a bigint';
  if (value === null || typeof value !== 'object') return String(value);
  if (value instanceof Promise) return 'a promise';
  if (Array.isArray(value) && value.length === 0) return 'an empty array';
  return isRecord(value) ? 'an object' : 'an array';
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

/** What other tools and the literature call our keys, in lower case and without separators. */
const SYNONYMS = new Map([
  ...['lambdag', 'lambda'].map((name) => [name, 'l2'] as const),
  ...['lambday', 'lambdas'].map((name) => [name, 'slack'] as const),
  ...['lower', 'lb'].map((name) => [name, 'min'] as const),
  ...['upper', 'ub'].map((name) => [name, 'max'] as const),
  ['tini', 'past'],
  ...['disturbance', 'disturbances'].map((name) => [name, 'd'] as const),
  ['setpoint', 'reference'],
  ['qf', 'terminalQ'],
  ['du', 'deltaU'],
]);

/** A key is near if at most this share of its letters must change. */
const NEAR = 0.5;

function nearKey(key: string, known: readonly string[]): string | undefined {
  const plain = key.slice(0, 40).toLowerCase().replace(/[-_ ]/g, '');
  const distances = known.map((candidate) => {
    const lower = candidate.toLowerCase();
    if (SYNONYMS.get(plain) === candidate) return -1;
    if (Math.min(plain.length, lower.length) >= 3 && (lower.startsWith(plain) || plain.startsWith(lower))) return 0;
    return editDistance(plain, lower) / Math.max(plain.length, lower.length);
  });
  const least = Math.min(...distances);
  return least <= NEAR ? known[distances.indexOf(least)] : undefined;
}

function pathTo(path: string, key: string): string {
  return path ? `${path}.${key}` : key;
}

function unwrap(schema: v.GenericSchema): v.GenericSchema {
  return 'wrapped' in schema ? (schema.wrapped as v.GenericSchema) : schema;
}

function unknownKey({ entries }: ObjectSchema, key: string, path: string): InputError {
  const known = Object.keys(entries).filter((name) => name !== '$schema');
  const group = known.find((name) => Object.hasOwn((unwrap(entries[name]) as ObjectSchema).entries ?? {}, key));
  const meant = group && !/^[udxy]$/.test(key) ? `${group}.${key}` : nearKey(key, known);
  const fault = `Unknown key ${describe(key)} in ${path || 'the problem'}`;
  const suggestion = meant ? ` Did you mean "${meant}"?` : '';
  return new InputError('unknown_key', `${fault}.${suggestion} The keys are ${known.join(', ')}.`);
}

/** A copy of `value` without its undefined keys. `path` is empty for the problem itself. */
export function readObject(
  schema: ObjectSchema,
  value: unknown,
  path: string,
  code: 'invalid_value' | 'invalid_option' = 'invalid_value',
): Fields {
  const { entries } = schema;
  if (!isRecord(value) || value instanceof Promise || value instanceof Map) {
    const keys = Object.keys(entries).filter((name) => name !== '$schema');
    const expected = `a plain object with keys among ${keys.join(', ')}`;
    throw new InputError(code, `${path || 'The problem'} must be ${expected}, not ${describe(value)}.`);
  }
  for (const key of Object.keys(value)) {
    if (!Object.hasOwn(entries, key) && value[key] !== undefined) throw unknownKey(schema, key, path);
  }
  const fields: Fields = {};
  for (const key in entries) {
    const given = value[key];
    const { type } = entries[key];
    if (given === undefined) {
      if (type === 'optional' || type === 'nullish') continue;
      throw new InputError('missing_key', `${pathTo(path, key)} is required.`);
    }
    const part = unwrap(entries[key]);
    if (readElsewhere.has(part) || (given === null && type === 'nullish')) fields[key] = given;
    else if (part.type === 'strict_object')
      fields[key] = readObject(part as ObjectSchema, given, pathTo(path, key), code);
    else fields[key] = readLeaf(part, given, pathTo(path, key), code);
  }
  return fields;
}

function readLeaf(schema: v.GenericSchema, value: unknown, path: string, code: InputError['code']): unknown {
  const { success, output, issues } = v.safeParse(schema, value, { abortEarly: true });
  if (success) return output;
  const [{ message, input, path: inside }] = issues;
  const found = inside ? `, but it holds ${describe(input)}` : `, not ${describe(input)}`;
  throw new InputError(code, `${path} must be ${message}${found}.`);
}
