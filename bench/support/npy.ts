import { appendFileSync, writeFileSync } from 'node:fs';

/** Writes the first `rows` rows of a row-major matrix. */
export function writeNpy(path: string, data: Float64Array, rows: number, columns: number): void {
  const header = `{'descr': '<f8', 'fortran_order': False, 'shape': (${rows}, ${columns}), }`.padEnd(117);
  writeFileSync(path, `\x93NUMPY\x01\x00${String.fromCharCode(header.length + 1)}\x00${header}\n`, 'latin1');
  appendFileSync(path, new Uint8Array(data.buffer, data.byteOffset, 8 * rows * columns));
}
