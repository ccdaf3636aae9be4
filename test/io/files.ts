import { readFileSync } from 'node:fs';
import { zlibSync } from 'fflate';
import { DeepcError } from '../../src/errors.js';

export const utf8 = (text) => new TextEncoder().encode(text);
export const utf16 = (text) => Buffer.from(text, 'utf16le');
export const fixture = (name) => new Uint8Array(readFileSync(new URL(`../fixtures/${name}`, import.meta.url)));
export const concat = (...parts) => new Uint8Array(Buffer.concat(parts));

/** The matrix in the fixtures. */
export const WHOLE = [0, 1, 2, 3, 4].map((row) => [0, 1, 2].map((column) => 10 * row + column - 20));
export const REAL = WHOLE.map((row) => row.map((value) => value + 0.25));

export function toRows({ data, shape: [rows, columns] }) {
  return Array.from({ length: rows }, (_, row) => [...data.subarray(row * columns, (row + 1) * columns)]);
}

export const allRows = (table) => toRows(table.select(table.numeric.map((_, index) => index + 1)));

/** "code: message" of the library error that `work` throws. */
export async function refusal(work) {
  try {
    await work();
  } catch (error) {
    if (error instanceof DeepcError) return `${error.code}: ${error.message}`;
    throw error;
  }
  return 'accepted';
}

/** A version 1 .npy file. */
export function npy(shape, values, descr = '<f8') {
  const header = `${`{'descr': '${descr}', 'fortran_order': False, 'shape': (${shape.join(', ')},), }`.padEnd(117)}\n`;
  return concat(Buffer.from('\x93NUMPY\x01\x00\x76\x00', 'latin1'), utf8(header), new Uint8Array(values.buffer));
}

export const npyOfRows = (rows) => npy([rows.length, rows[0].length], Float64Array.from(rows.flat()));

/** Writes MAT-files from the specification, for the forms that MATLAB writes and SciPy does not. */
export function matWriter(littleEndian) {
  const words = (...values) => {
    const bytes = Buffer.from(Uint32Array.from(values).buffer);
    return littleEndian ? bytes : bytes.swap32();
  };
  const element = (type, content) =>
    content.length > 0 && content.length <= 4
      ? concat(words(content.length * 65536 + type), content, new Uint8Array(4 - content.length))
      : concat(words(type, content.length), content, new Uint8Array(-content.length & 7));
  const matrix = (arrayClass, ...parts) => element(14, concat(element(6, words(arrayClass, 0)), ...parts));
  return {
    words,
    double: (name, shape, type, content) =>
      matrix(6, element(5, words(...shape)), element(1, utf8(name)), element(type, content)),
    object: (name) => matrix(17, ...[name, 'MCOS', 'timeseries'].map((text) => element(1, utf8(text)))),
    compressed: (content) => concat(words(15, zlibSync(content).length), zlibSync(content)),
    file: (...variables) =>
      concat(utf8('MATLAB 5.0 MAT-file'.padEnd(124)), utf8(littleEndian ? '\0\x01IM' : '\x01\0MI'), ...variables),
  };
}
