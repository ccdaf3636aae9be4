// The cyclic Jacobi method, for small symmetric matrices: Golub and Van Loan, Matrix Computations, section 8.5.
import { type Dense, type Host, mirrorLower, rowOf } from '../backend/host.js';
import { cloneMatrix, diagonalOf, identity, largestMagnitude, range, selectRows } from './dense.js';

/** It converges quadratically, in about six sweeps. */
const MOST_SWEEPS = 30;

/** From the lower triangle. The values are in falling order, and each row of `vectors` belongs to one. */
export function symmetricEigen(host: Host, matrix: Dense): { values: number[]; vectors: Dense } {
  const size = matrix.rows;
  const [a, vectors] = [cloneMatrix(host, matrix), identity(host, size)];
  mirrorLower(host, a);
  const { data } = a;
  const negligible = Number.EPSILON * largestMagnitude(data);
  for (let sweep = 0, rotated = true; rotated && sweep < MOST_SWEEPS; sweep++) {
    rotated = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        const [pp, pq, qq] = [data[p * size + p], data[p * size + q], data[q * size + q]];
        if (!(Math.abs(pq) > negligible)) continue;
        const angle = Math.atan((2 * pq) / (pp - qq)) / 2;
        for (const rows of [a, vectors]) host.rotate(rowOf(rows, p), rowOf(rows, q), Math.cos(angle), Math.sin(angle));
        data[p * size + p] = pp + Math.tan(angle) * pq;
        data[q * size + q] = qq - Math.tan(angle) * pq;
        data[p * size + q] = 0;
        data[q * size + p] = 0;
        for (let i = 0; i < size; i++) {
          data[i * size + p] = data[p * size + i];
          data[i * size + q] = data[q * size + i];
        }
        rotated = true;
      }
    }
  }
  const values = diagonalOf(a);
  const order = range(size).sort((i, j) => values[j] - values[i]);
  return { values: order.map((i) => values[i]), vectors: selectRows(host, vectors, order) };
}
