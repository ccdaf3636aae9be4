// A loop passes the same options over and over. Comparing them with a copy costs far less than checking them again.
import type { Fields } from './structure.js';

/** Options nest no deeper than `bounds.u.min`, its rows and their entries; this also ends a cycle. */
const DEEPEST = 6;
/** Stands for a part that cannot be copied, and so equals nothing. */
const UNKNOWN = Symbol('unknown');

class Entries {
  readonly keys: string[];
  readonly values: unknown[];

  constructor(keys: string[], values: unknown[]) {
    this.keys = keys;
    this.values = values;
  }
}

function isPlain(value: object): boolean {
  return Object.getPrototypeOf(value) === Object.prototype;
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || value instanceof Float64Array || value instanceof Float32Array;
}

/** A deep copy of plain data, to be compared by `matches`. Functions and signals are kept as they are. */
export function snapshot(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null || value instanceof EventTarget) return value;
  if (depth === DEEPEST) return UNKNOWN;
  if (isList(value)) {
    const entries = new Array<unknown>(value.length);
    for (let i = 0; i < value.length; i++)
      entries[i] = typeof value[i] === 'number' ? value[i] : snapshot(value[i], depth + 1);
    return entries;
  }
  if (!isPlain(value)) return UNKNOWN;
  return new Entries(
    Object.keys(value),
    Object.values(value).map((entry) => snapshot(entry, depth + 1)),
  );
}

export function matches(copy: unknown, value: unknown): boolean {
  if (typeof copy !== 'object' || typeof value !== 'object' || value === null) return copy === value;
  if (copy instanceof Entries) {
    let count = 0;
    for (const key in value) {
      if (key !== copy.keys[count] || !matches(copy.values[count++], (value as Fields)[key])) return false;
    }
    return count === copy.keys.length && isPlain(value);
  }
  if (!Array.isArray(copy)) return copy === value;
  if (!isList(value) || value.length !== copy.length) return false;
  for (let i = 0; i < copy.length; i++) if (copy[i] !== value[i] && !matches(copy[i], value[i])) return false;
  return true;
}
