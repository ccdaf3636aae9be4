// Householder's LQ factorisation, updated with a block of columns at a time. A panel's reflections are applied as
// matrix products: Joffrain, Low, Quintana-Ortí, van de Geijn and Van Zee, "Accumulating Householder transformations,
// revisited", ACM Transactions on Mathematical Software 32 (2006), 169-179.
import type { Checkpoint } from '../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../backend/host.js';

/** Rows reflected together, and so the spare columns that `absorbColumns` needs in front of its block. */
export const PANEL = 32;

/** Turns the rows [L B] of a panel into its reflection vectors, and writes the new L to `factor`. */
function reflectPanel(host: Host, panel: Dense, factor: Dense): void {
  for (let i = 0; i < panel.rows; i++) {
    const row = rowOf(panel, i);
    const [v, tail] = [row.subarray(i), row.subarray(i + 1)];
    const squares = host.dot(tail, tail);
    const length = Math.sqrt(v[0] ** 2 + squares);
    v[0] = squares && -squares / (v[0] + length);
    const below = submatrix(panel, i + 1, i, panel.rows - i - 1, v.length);
    if (squares > 0) host.reflectRows(below, v, 2 / (v[0] ** 2 + squares));
    rowOf(factor, i).set(row.subarray(0, i));
    rowOf(factor, i)[i] = length;
    row.fill(0, 0, i);
  }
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
    reflectPanel(host, panel, submatrix(lower, first, first, count, count));
    applyReflections(host, panel, [rest]);
    host.transfer(submatrix(lower, first + count, first, later, count), { ...rest, columns: count });
    await checkpoint();
  }
}
