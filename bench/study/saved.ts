import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import type { Part, PointOf } from './child.js';

export interface Saved<P extends Part> {
  machine: string;
  points: PointOf<P>[];
}

export function savePart<P extends Part>(folder: string, part: P, points: readonly PointOf<P>[]): void {
  const machine = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, Node ${process.versions.node}`;
  const lines = points.map((point) => JSON.stringify(point)).join(',\n');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `${part}.json`), `{"machine":${JSON.stringify(machine)},"points":[\n${lines}\n]}\n`);
}

/** A part that has not been run has no points. */
export function loadPart<P extends Part>(folder: string, part: P): Saved<P> {
  const file = join(folder, `${part}.json`);
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : { machine: '', points: [] };
}
