import type { Host } from '../../backend/host.js';
import { rowOf } from '../../backend/host.js';
import { addToDiagonal, cloneMatrix, range } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';

/**
 * One stage of D = s (W + diag(added))⁻¹. An infinite entry of `added` stands for a row that is given, whose entry of D
 * is `least`. A signal is given as a whole, and no weight joins two signals.
 */
export function noiseBlock(host: Host, { diagonal, full }: Block, added: Float64Array, s: number, least = 0): Block {
  const size = diagonal.length;
  const noise = host.vector(size);
  for (let c = 0; c < size; c++) noise[c] = s / (diagonal[c] + added[c]) || least;
  if (!full) return { diagonal: noise };
  const [product, scratch] = [host.matrix(size, size), host.scope()];
  const root = cloneMatrix(scratch, full);
  const given = range(size).filter((c) => added[c] === Infinity);
  addToDiagonal(
    root,
    added.map((entry, c) => (entry === Infinity ? 1 + diagonal[c] : entry)),
  );
  host.cholesky(root);
  host.invertLower(root);
  for (const c of given) rowOf(root, c).fill(0);
  host.multiply(product, root, root, { transposeA: true, scale: s });
  for (const c of given) rowOf(product, c)[c] = least;
  scratch.dispose();
  return { diagonal: noise, full: product };
}
