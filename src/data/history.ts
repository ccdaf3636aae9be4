// The samples that a controller retains. A table is a view, often with room behind it in its buffer, so that adding a
// sample or dropping the oldest copies nothing. What a view shows never changes.
import { bySignal } from '../problem/channels.js';
import type { BySignal, Table } from '../problem/checked.js';
import { allocate } from '../problem/limits.js';
import type { AppendOptions } from '../types.js';

export type Run = BySignal<Table>;

export interface Revision {
  readonly runs: readonly Run[];
  /** Runs whose windows are exactly those that the data has gained, and those that it has lost. */
  readonly gained: readonly Run[];
  readonly lost: readonly Run[];
}

export function slice(run: Run, first: number, end: number): Run {
  return bySignal((signal) => {
    const { data, columns } = run[signal];
    return { data: data.subarray(first * columns, end * columns), rows: end - first, columns };
  });
}

function extend({ data, rows, columns }: Table, more: Table): Table {
  const length = data.length + more.data.length;
  const Type =
    data instanceof Float32Array && (more.data instanceof Float32Array || !more.rows) ? Float32Array : Float64Array;
  const fits = data instanceof Type && data.byteOffset + length * data.BYTES_PER_ELEMENT <= data.buffer.byteLength;
  const numbers = Math.ceil((1.25 * length * Type.BYTES_PER_ELEMENT) / 8) + 64 * columns;
  const buffer = (fits ? data : allocate(numbers, 'The data')).buffer as ArrayBuffer;
  const longer = new Type(buffer, fits ? data.byteOffset : 0, length);
  if (!fits) longer.set(data);
  longer.set(more.data, data.length);
  return { data: longer, rows: rows + more.rows, columns };
}

/** The runs with more samples, less the oldest beyond `keep`. Windows have `depth` samples. */
export function revise(old: readonly Run[], samples: Run, options: AppendOptions, depth: number): Revision {
  const { newExperiment = false, keep = Infinity } = options;
  const last = old[old.length - 1];
  const newest = newExperiment ? samples : bySignal((signal) => extend(last[signal], samples[signal]));
  const all = [...(newExperiment ? old : old.slice(0, -1)), newest];
  const gained = [slice(newest, Math.max(0, newest.u.rows - samples.u.rows - depth + 1), newest.u.rows)];
  const [runs, lost]: Run[][] = [[], []];
  let excess = all.reduce((sum, { u }) => sum + u.rows, 0) - keep;
  for (const run of all) {
    const { rows } = run.u;
    const dropped = Math.max(0, Math.min(excess, rows));
    excess -= dropped;
    if (dropped > 0) lost.push(slice(run, 0, Math.min(rows, dropped + depth - 1)));
    if (dropped < rows || run === newest) runs.push(dropped > 0 ? slice(run, dropped, rows) : run);
  }
  return { runs, gained, lost };
}
