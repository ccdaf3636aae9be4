import { type Dense, rowOf, submatrix } from '../../src/backend/host.js';
import type { Tracking } from './tracking.js';

/**
 * HV, for an orthonormal basis V of H's row space. The rows G of the first state and of all inputs span that space, so
 * V = G'L'⁻¹ with GG' = LL'. In this basis S = (HV)'(HV) has its non-zero spectrum and no other.
 */
export function hankelOnRowSpace({ host, hankel, record, rows, columns, states }: Tracking): Dense {
  const width = record.columns;
  const spanning = Array.from({ length: rows }, (_, row) => row).filter((row) => row < states || row % width >= states);
  const rank = spanning.length;
  const image = host.matrix(rows, rank);
  const scratch = host.scope();
  const [gram, channels, product] = [
    scratch.matrix(rank, rank),
    scratch.matrix(width, record.rows),
    scratch.vector(rows),
  ];
  host.transpose(channels, record);
  spanning.forEach((row, index) => {
    hankel.apply(rowOf(submatrix(channels, row % width, Math.floor(row / width), 1, columns), 0), product);
    for (let i = 0; i < rows; i++) image.data[i * rank + index] = product[i];
    for (let i = 0; i <= index; i++) gram.data[index * rank + i] = product[spanning[i]];
  });
  if (!host.cholesky(gram)) throw new Error('The record is not persistently exciting, to rounding.');
  host.solveRows(gram, image);
  scratch.dispose();
  return image;
}
