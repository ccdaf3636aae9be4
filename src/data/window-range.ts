import type { Checkpoint } from '../backend/backend.js';
import { copyMatrix, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import { cloneMatrix, diagonalOf, range, selectRows, withScratch } from '../linalg/dense.js';
import { triangularise } from '../linalg/householder.js';
import type { Shape } from '../problem/channels.js';
import type { Recursion } from './recursion.js';

/** The first windows that an exact record can give. Entries are counted as the recursion's regressors are. */
export interface WindowRange {
  /** The entries that can be chosen freely. */
  readonly pivots: readonly number[];
  /** Takes the pivots to the whole window. Absent where every entry in use is a pivot. */
  readonly basis: Dense | undefined;
}

/** Inputs become pivots before outputs do, since they are the entries that are always given exactly. */
export function findWindowRange(
  host: Host,
  recursion: Recursion,
  shape: Shape,
  threshold: number,
  checkpoint: Checkpoint,
): Promise<WindowRange> {
  const size = recursion.order * (shape.recorded + 1);
  const factor = submatrix(recursion.factor, 0, 0, size, size);
  const unused = new Set(recursion.unused.filter((entry) => entry < size));
  const used = range(size).filter((entry) => !unused.has(entry));
  const isOutput = (entry: number): boolean => shape.channels[entry % (shape.recorded + 1)]?.role === 'output';
  const pivotSizes = diagonalOf(factor);
  return withScratch(host, async (scratch) => {
    // A pivot that was not chosen for its size can overstate a direction, hence the margin of the root.
    if (used.every((entry) => pivotSizes[entry] > threshold * Math.sqrt(size)))
      return { pivots: used, basis: undefined };
    const rotated = cloneMatrix(scratch, factor);
    const pivots: number[] = [];
    for (const entries of [used.filter((entry) => !isOutput(entry)), used.filter(isOutput)]) {
      const rest = submatrix(rotated, 0, pivots.length, size, size - pivots.length);
      const group = selectRows(scratch, rest, entries);
      const followers = { matrices: isOutput(entries[0]) ? [] : [rest] };
      const { rank, order } = await triangularise(host, group, followers, threshold, checkpoint);
      order.forEach((source, i) => {
        rowOf(rest, entries[source]).set(rowOf(group, i));
      });
      for (const source of order.slice(0, rank)) pivots.push(entries[source]);
    }
    const basis = host.matrix(size, pivots.length);
    copyMatrix(basis, { ...rotated, columns: pivots.length });
    for (const entry of unused) rowOf(basis, entry).fill(0);
    host.solveRows(selectRows(scratch, basis, pivots), basis, true);
    return { pivots, basis };
  });
}
