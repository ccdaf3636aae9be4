// Householder's LQ factorisation with row pivoting, in matrix products. Pivoted Cholesky on the Gram matrix of the rows
// picks the same pivots, as far down as float64 shows them there. So each pass takes its order from that, and then
// reflects a panel at a time with no further search.
import type { Checkpoint } from '../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import { VISIBLE_PIVOT } from '../tuning.js';
import { diagonalOf, largestMagnitude, range, selectRows, withScratch } from './dense.js';
import { applyReflections, PANEL, reflectPanel } from './lq.js';

export interface Triangularisation {
  readonly rank: number;
  /** Row i of L stems from row `order[i]`. */
  readonly order: number[];
}

export interface Followers {
  /** They are multiplied by the same Q'. */
  readonly matrices: readonly Dense[];
  /** Zeros, with as many rows as the rank can be. Row i gets the vector of reflection i. */
  readonly reflections?: Dense;
}

/** Puts the rows that have most left in the trailing columns first. Returns how many are surely above `floor`. */
function choosePivots(scratch: Host, matrix: Dense, done: number, order: number[], floor: number): number {
  const rest = submatrix(matrix, done, 0, matrix.rows - done, matrix.columns);
  const trailing = submatrix(rest, 0, done, rest.rows, rest.columns - done);
  const gram = scratch.matrix(rest.rows, rest.rows);
  scratch.multiply(gram, trailing, trailing, { transposeB: true, symmetric: true });
  const visible = VISIBLE_PIVOT * largestMagnitude(diagonalOf(gram));
  const chosen = scratch.pivotedCholesky(gram, Math.max(floor ** 2, visible));
  scratch.transfer(rest, selectRows(scratch, rest, chosen.order));
  const before = order.slice(done);
  chosen.order.forEach((row, i) => {
    order[done + i] = before[row];
  });
  return Math.min(chosen.rank, trailing.columns);
}

/** Leaves row i of the panel nothing beyond its diagonal, and writes the reflection's vector to the zeros of `vectors`. */
function triangulariseRow(host: Host, panel: Dense, vectors: Dense, i: number): number {
  const [tail, v] = [panel, vectors].map((matrix) => rowOf(matrix, i).subarray(i));
  const length = Math.sqrt(host.dot(tail, tail));
  const diagonal = tail[0] > 0 ? -length : length;
  v.set(tail);
  v[0] -= diagonal;
  tail.fill(0)[0] = diagonal;
  return -1 / (diagonal * v[0]);
}

/** Goes on until no row has more than `floor` left. The matrix's first `rank` columns become L, and the rest zero. */
export async function triangularise(
  host: Host,
  matrix: Dense,
  { matrices, reflections }: Followers,
  floor: number,
  checkpoint: Checkpoint,
): Promise<Triangularisation> {
  const { rows, columns } = matrix;
  const order = range(rows);
  let rank = 0;
  while (rank < Math.min(rows, columns)) {
    const end = rank + (await withScratch(host, (scratch) => choosePivots(scratch, matrix, rank, order, floor)));
    if (end === rank) break;
    for (; rank < end; rank = Math.min(rank + PANEL, end)) {
      await checkpoint();
      const [count, width] = [Math.min(PANEL, end - rank), columns - rank];
      await withScratch(host, (scratch) => {
        const vectors = reflections ? submatrix(reflections, rank, rank, count, width) : scratch.matrix(count, width);
        const panel = submatrix(matrix, rank, rank, count, width);
        reflectPanel(scratch, panel, vectors, (i) => triangulariseRow(host, panel, vectors, i));
        const others = matrices.map((follower) => submatrix(follower, 0, rank, follower.rows, width));
        applyReflections(scratch, vectors, [
          submatrix(matrix, rank + count, rank, rows - rank - count, width),
          ...others,
        ]);
      });
    }
  }
  for (let i = rank; i < rows; i++) rowOf(matrix, i).fill(0, rank);
  return { rank, order };
}

/** Takes coordinates on the columns of a follower back to coordinates on the columns that it had before. */
export function unreflect(host: Host, reflections: Dense, coordinates: Float64Array): void {
  for (let i = reflections.rows - 1; i >= 0; i--) {
    const v = rowOf(reflections, i);
    host.addScaled(coordinates, (-2 * host.dot(v, coordinates)) / host.dot(v, v), v);
  }
}
