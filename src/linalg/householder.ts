import type { Checkpoint } from '../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import { range } from './dense.js';

/** A downdated squared norm that has lost this much is computed afresh. */
const CANCELLATION = 1e-8;

/**
 * Householder LQ with row pivoting, until no row has more than `floor` left. The matrix's first `rank` columns become
 * L, whose row i stems from row `order[i]`, and the rest zero. The `followers` are multiplied by the same Q'.
 */
export async function triangularise(
  host: Host,
  matrix: Dense,
  followers: readonly Dense[],
  floor: number,
  checkpoint: Checkpoint,
): Promise<{ rank: number; order: number[] }> {
  const { rows, columns, data, stride } = matrix;
  const order = range(rows);
  const tail = (row: number, from: number): Float64Array => data.subarray(row * stride + from, row * stride + columns);
  const norms = order.map((row) => ({ left: host.dot(tail(row, 0), tail(row, 0)), exact: 0 }));
  for (const norm of norms) norm.exact = norm.left;
  let rank = 0;
  for (; rank < Math.min(rows, columns); rank++) {
    let pivot = rank;
    for (let i = rank + 1; i < rows; i++) if (norms[i].left > norms[pivot].left) pivot = i;
    const length = Math.sqrt(host.dot(tail(pivot, rank), tail(pivot, rank)));
    if (!(length > floor)) break;
    const held = rowOf(matrix, pivot).slice();
    rowOf(matrix, pivot).set(rowOf(matrix, rank));
    rowOf(matrix, rank).set(held);
    [order[rank], order[pivot], norms[rank], norms[pivot]] = [order[pivot], order[rank], norms[pivot], norms[rank]];

    const v = tail(rank, rank);
    const diagonal = v[0] > 0 ? -length : length;
    v[0] -= diagonal;
    const scale = -1 / (diagonal * v[0]);
    host.reflectRows(submatrix(matrix, rank + 1, rank, rows - rank - 1, v.length), v, scale);
    for (const follower of followers) host.reflectRows(submatrix(follower, 0, rank, follower.rows, v.length), v, scale);
    v.fill(0)[0] = diagonal;

    for (let i = rank + 1; i < rows; i++) {
      const norm = norms[i];
      norm.left -= data[i * stride + rank] ** 2;
      if (norm.left >= CANCELLATION * norm.exact) continue;
      norm.exact = host.dot(tail(i, rank + 1), tail(i, rank + 1));
      norm.left = norm.exact;
    }
    await checkpoint();
  }
  for (let i = rank; i < rows; i++) tail(i, rank).fill(0);
  return { rank, order };
}
