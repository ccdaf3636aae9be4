// A JSON object a line. Each value is a column, named by its path, and empty in the lines that lack it.
import { requireColumns } from '../limits.js';
import type { TextFile } from './records.js';
import { fileOfLines, joinCells } from './rewritten.js';

const MAX_NESTING = 8;
/** Python writes these, though JSON has no such numbers. */
const NOT_FINITE = /(?<=[:,[] ?)(?:NaN|-?Infinity)(?=[,\]}])/g;

export function parseObject(line: string): object | undefined {
  if (!line.trimStart().startsWith('{')) return undefined;
  try {
    return JSON.parse(line.replace(/,\s*$/, '').replace(NOT_FINITE, '"NaN"'));
  } catch {
    return undefined;
  }
}

export function isNested(object: object): boolean {
  return Object.values(object).some((value) => typeof value === 'object' && value !== null);
}

function leavesOf(value: unknown, path: string, depth: number): [path: string, text: string][] {
  if (typeof value !== 'object' || value === null) return [[path, `${value}`]];
  if (depth === MAX_NESTING) return [];
  return Object.entries(value).flatMap(([key, item]) =>
    leavesOf(item, Array.isArray(value) ? `${path}(${Number(key) + 1})` : path ? `${path}.${key}` : key, depth + 1),
  );
}

/** `objects` gives each line's object, or else its text. It is gone through twice. */
export function fileOfObjects(objects: () => Iterable<object | string>, source: string): TextFile {
  const paths = new Set<string>();
  for (const object of objects()) {
    if (typeof object !== 'string') for (const [path] of leavesOf(object, '', 0)) paths.add(path);
    requireColumns(paths.size, source);
  }
  const names = [...paths];
  function* lines(): Generator<string> {
    for (const object of objects()) {
      if (typeof object === 'string') {
        // An object that is cut off or garbled was a sample.
        yield joinCells(object.includes('":') ? names.map(() => 'NaN') : [object.replace(/^[[\]]\s*$/, '')], '\t');
      } else {
        const values = new Map(leavesOf(object, '', 0));
        const cells = names.map((name) => values.get(name) ?? '');
        yield joinCells(cells, '\t');
      }
    }
  }
  return fileOfLines(lines(), { source, delimiter: '\t', names });
}
