// HH' of a record that gains and loses windows. It keeps the scaling that it started with, on which no plan depends.
import type { Checkpoint } from '../backend/backend.js';
import { copyMatrix, type Dense, type Host } from '../backend/host.js';
import { addToDiagonal, diagonalOf, withScratch } from '../linalg/dense.js';
import { rowsWhere } from '../problem/channels.js';
import type { CheckedData } from '../problem/checked.js';
import type { Scaling } from '../problem/scaling.js';
import { ACCURATE_PIVOT, GRAM_DRIFT } from '../tuning.js';
import { laggedGram } from './gram.js';
import type { Revision } from './history.js';
import { countWindows, trajectorySignals } from './signals.js';

export interface RunningGram {
  readonly scaling: Scaling;
  readonly statistics: CheckedData['statistics'];
  readonly matrix: Dense;
  /** The diagonal that it started with. */
  readonly start: Float64Array;
  /** Windows added or taken out since then. */
  readonly changes: number;
}

export async function startGram(
  host: Host,
  data: CheckedData,
  scaling: Scaling,
  checkpoint: Checkpoint,
): Promise<RunningGram> {
  const matrix = await laggedGram(host, trajectorySignals(host, data, scaling), scaling.depth, checkpoint);
  // The signals are divided by the root of the column count already.
  host.setScaled(matrix.data, scaling.columns, matrix.data);
  return { scaling, statistics: data.statistics, matrix, start: diagonalOf(matrix), changes: 0 };
}

/**
 * A copy with a revision's windows. Nothing where it is time to start afresh: when as many windows have changed as there
 * were, so that rounding cannot pile up, when a channel has outgrown its scale, or when starting afresh is less work.
 */
export async function reviseGram(
  host: Host,
  old: RunningGram,
  { gained, lost }: Revision,
): Promise<RunningGram | undefined> {
  const { scaling, statistics, start } = old;
  const { rows, width, depth, recorded, columns } = scaling;
  const count = countWindows(
    [...gained, ...lost].map(({ u }) => u.rows),
    depth,
  );
  if (old.changes + count > columns || count * depth > columns + rows) return undefined;
  const matrix = host.matrix(rows, rows);
  copyMatrix(matrix, old.matrix);
  const inScale = (row: number): boolean => {
    const entry = matrix.data[row * (rows + 1)];
    return row % width >= recorded || (entry <= GRAM_DRIFT * start[row] && GRAM_DRIFT * entry >= start[row]);
  };
  return withScratch(host, (scratch) => {
    const signals = trajectorySignals(scratch, { experiments: [...gained, ...lost], statistics }, scaling);
    for (const [index, length] of signals.lengths.entries()) {
      if (length < depth) continue;
      const windows = { data: scratch.vector(length * width), rows: length - depth + 1, columns: rows, stride: width };
      signals.read(index, 0, length, windows.data);
      const scale = index < gained.length ? 1 : -1;
      host.multiply(matrix, windows, windows, { transposeA: true, scale, accumulate: true });
      for (let row = 0; row < rows; row++) if (!inScale(row)) return undefined;
    }
    return { ...old, matrix, changes: old.changes + count };
  });
}

/** Whether the inputs are so plainly exciting that no closer look is needed. */
export function plainlyExciting(host: Host, { matrix, scaling }: RunningGram): Promise<boolean> {
  const rows = rowsWhere(scaling, ({ role }) => role === 'input' || role === 'disturbance');
  return withScratch(host, (scratch) => {
    const block = scratch.matrix(rows.length, rows.length);
    for (let i = 0; i < rows.length; i++) {
      for (let j = 0; j <= i; j++) block.data[i * rows.length + j] = matrix.data[rows[i] * matrix.stride + rows[j]];
    }
    addToDiagonal(block, -ACCURATE_PIVOT);
    return scratch.cholesky(block);
  });
}
