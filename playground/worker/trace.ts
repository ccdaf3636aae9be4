import type { Floats } from '../../src/io/table.js';

/** About one for each pixel of a wide plot. */
const BUCKETS = 1000;

/** A column of a log, thinned for plotting. */
export interface Trace {
  name: string;
  /** Counted from 1. */
  samples: number[];
  /** Null where a value is missing. */
  values: (number | null)[];
}

/** Keeps each bucket's least and greatest value, so that a spike stays in sight. */
export function traceOf(name: string, column: Floats): Trace {
  const width = Math.ceil(column.length / BUCKETS);
  const kept: number[] = [];
  for (let start = 0; start < column.length; start += width) {
    let [low, high] = [start, start];
    for (let row = start; row < Math.min(start + width, column.length); row++) {
      if (!Number.isFinite(column[low]) || column[row] < column[low]) low = row;
      if (!Number.isFinite(column[high]) || column[row] > column[high]) high = row;
    }
    kept.push(...new Set([Math.min(low, high), Math.max(low, high)]));
  }
  const values = kept.map((row) => (Number.isFinite(column[row]) ? column[row] : null));
  return { name, samples: kept.map((row) => row + 1), values };
}
