// Householder's LQ factorisation, updated with a block of columns at a time. A panel's reflections are applied as
// matrix products: Joffrain, Low, Quintana-Ortí, van de Geijn and Van Zee, "Accumulating Householder transformations,
// revisited", ACM Transactions on Mathematical Software 32 (2006), 169-179.
import type { Checkpoint } from '../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../backend/host.js';

/** Rows reflected together, and so the spare columns that `absorbColumns` needs in front of its block. */
export const PANEL = 48;
/** Rows that are few enough to be reflected one by one. */
const SMALL_PANEL = 12;

/**
 * Reflects a panel's rows in order. `reflect` finishes row i, writes its vector v to row i of `vectors` from entry i on,
 * and returns 2 / v'v, or zero for no reflection.
 */
export function reflectPanel(host: Host, panel: Dense, vectors: Dense, reflect: (row: number) => number): void {
  const { columns } = panel;
  const reflectRange = (first: number, end: number): void => {
    if (end - first > SMALL_PANEL) {
      const middle = first + 4 * Math.ceil((end - first) / 8);
      reflectRange(first, middle);
      applyReflections(host, submatrix(vectors, first, first, middle - first, columns - first), [
        submatrix(panel, middle, first, end - middle, columns - first),
      ]);
      reflectRange(middle, end);
      return;
    }
    for (let i = first; i < end; i++) {
      const scale = reflect(i);
      if (scale !== 0)
        host.reflectRows(submatrix(panel, i + 1, i, end - i - 1, columns - i), rowOf(vectors, i).subarray(i), scale);
    }
  };
  reflectRange(0, panel.rows);
}

/** Turns row i of a panel [L B] into its reflection's vector, and writes that row of the new L to `factor`. */
function absorbRow(host: Host, panel: Dense, factor: Dense, i: number): number {
  const row = rowOf(panel, i);
  const tail = row.subarray(i + 1);
  const squares = host.dot(tail, tail);
  const length = Math.sqrt(row[i] ** 2 + squares);
  rowOf(factor, i).set(row.subarray(0, i));
  rowOf(factor, i)[i] = length;
  row[i] = squares && -squares / (row[i] + length);
  row.fill(0, 0, i);
  return squares && 2 / (row[i] ** 2 + squares);
}

/** Reflects each row of the targets by the rows of `vectors`, first to last. A vector of zeros does nothing. */
export function applyReflections(host: Host, vectors: Dense, targets: readonly Dense[]): void {
  const count = vectors.rows;
  const scratch = host.scope();
  try {
    const triangle = scratch.matrix(count, count);
    host.multiply(triangle, vectors, vectors, { transposeB: true, symmetric: true });
    for (let i = 0; i < count; i++) triangle.data[i * (count + 1)] = triangle.data[i * (count + 1)] / 2 || 1;
    for (const target of targets) {
      const y = scratch.matrix(target.rows, count);
      host.multiply(y, target, vectors, { transposeB: true });
      host.solveRows(triangle, y);
      host.multiply(target, y, vectors, { scale: -1, accumulate: true });
    }
  } finally {
    scratch.dispose();
  }
}

/**
 * Rotates [L B] to [L̃ E], where L is lower trapezoidal with no negative diagonal entry, and B is `block` from column
 * PANEL on. The rows of E beside L's square part are zero, and are left undefined in `block`. The others are what least
 * squares leaves of those rows.
 */
export async function absorbColumns(host: Host, lower: Dense, block: Dense, checkpoint: Checkpoint): Promise<void> {
  for (let first = 0; first < lower.columns; first += PANEL) {
    const count = Math.min(PANEL, lower.columns - first);
    const [rows, later] = [lower.rows - first, lower.rows - first - count];
    const work = submatrix(block, first, PANEL - count, rows, block.columns - PANEL + count);
    host.transfer(submatrix(work, 0, 0, rows, count), submatrix(lower, first, first, rows, count));
    const [panel, rest] = [{ ...work, rows: count }, submatrix(work, count, 0, later, work.columns)];
    const factor = submatrix(lower, first, first, count, count);
    reflectPanel(host, panel, panel, (i) => absorbRow(host, panel, factor, i));
    applyReflections(host, panel, [rest]);
    host.transfer(submatrix(lower, first + count, first, later, count), { ...rest, columns: count });
    await checkpoint();
  }
}
