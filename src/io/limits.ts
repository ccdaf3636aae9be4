import { LimitError } from '../errors.js';
import { systemMemory } from '../platform/system.js';

/** The longest byte array that Node 20 has. */
export const MAX_ARRAY_BYTES = 2 ** 32;
export const MAX_UNPACKED_BYTES = 2 ** 31;
/** JSON is parsed as one string, and into several times its size. */
export const MAX_PROBLEM_BYTES = 2 ** 28;
export const MAX_ROW_CHARACTERS = 2 ** 24;
export const MAX_COLUMNS = 100_000;

export function describeBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  if (power === 0) return `${bytes} bytes`;
  return `${Number((bytes / 1024 ** power).toPrecision(4))} ${'KMGT'[power - 1]}iB`;
}

/** `subject` ends in a verb, as in "log.npz unpacks to". */
export function requireWithin(limit: number, bytes: number, subject: string): void {
  if (bytes <= limit) return;
  throw new LimitError('size_limit', `${subject} ${describeBytes(bytes)}; the limit is ${describeBytes(limit)}.`);
}

export function allocate(bytes: number, source: string): ArrayBuffer {
  requireWithin(MAX_ARRAY_BYTES, bytes, `${source} needs`);
  // Asking costs a system call, which small arrays need not pay.
  const available = bytes > 2 ** 26 ? systemMemory() : Infinity;
  const needs = `${source} needs ${describeBytes(bytes)} of memory`;
  if (bytes > available) {
    throw new LimitError('memory_limit', `${needs}; ${describeBytes(available)} is available.`);
  }
  try {
    return new ArrayBuffer(bytes);
  } catch (cause) {
    throw new LimitError('memory_limit', `${needs}, which could not be allocated.`, { cause });
  }
}

export function requireColumns(columns: number, source: string): void {
  if (columns <= MAX_COLUMNS) return;
  const hint = 'The data looks transposed: if each row is a signal, add "transposed": true to the experiment.';
  throw new LimitError('size_limit', `${source} has ${columns} columns; the limit is ${MAX_COLUMNS}. ${hint}`);
}
