import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Result } from 'webdeepc';

/** Writes the first `rows` rows of a row-major matrix. */
export function writeNpy(path: string, data: Float64Array, rows: number, columns: number): void {
  const header = `{'descr': '<f8', 'fortran_order': False, 'shape': (${rows}, ${columns}), }`.padEnd(117);
  writeFileSync(path, `\x93NUMPY\x01\x00${String.fromCharCode(header.length + 1)}\x00${header}\n`, 'latin1');
  appendFileSync(path, new Uint8Array(data.buffer, data.byteOffset, 8 * rows * columns));
}

/** Writes a result as the folder's plan.npy, a row [x u] or [y u] a step, and returns those numbers. */
export function writePlan(folder: string, { u, x, y }: Result): number[] {
  const plan = (x ?? y ?? []).flatMap((outputs, step) => [...outputs, ...u[step]]);
  writeNpy(join(folder, 'plan.npy'), Float64Array.from(plan), u.length, plan.length / (u.length || 1));
  return plan;
}
