// The Hessian of the cost in the free coordinates of a dense basis.
import type { Checkpoint } from '../../backend/backend.js';
import { copyMatrix, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { addToDiagonal, diagonalOf, largestMagnitude, selectRows } from '../../linalg/dense.js';
import { type Triangularisation, triangularise } from '../../linalg/householder.js';
import type { Block } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';
import { VISIBLE_PIVOT } from '../../tuning.js';

/** R with RR' = the block, found on its unit-diagonal form so that the channels' units do not matter. */
function rootOf(host: Host, { diagonal }: Block, full: Dense): Dense {
  const size = full.rows;
  const roots = diagonal.map(Math.sqrt);
  const factor = host.matrix(size, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) factor.data[i * size + j] = full.data[i * size + j] / (roots[i] * roots[j] || 1);
  }
  const { order } = host.pivotedCholesky(factor, 4 * size * Number.EPSILON);
  const root = host.matrix(size, size);
  order.forEach((channel, i) => {
    host.addScaled(rowOf(root, channel), roots[channel], rowOf(factor, i));
  });
  return root;
}

/** A matrix whose columns have the cost's Hessian as their Gram matrix. */
export function hessianRoot(
  host: Host,
  { stages, l2, scaling: { width, rows } }: Program,
  free: Dense,
  penalty: Dense | undefined,
): Dense {
  const size = free.columns;
  const weighted = host.matrix(rows + (l2 > 0 ? (penalty?.rows ?? size) : 0), size);
  let root: Dense | undefined;
  stages.forEach((stage, k) => {
    const [from, to] = [free, weighted].map((matrix) => submatrix(matrix, k * width, 0, width, size));
    if (stage !== stages[k - 1]) root = stage.full && rootOf(host, stage, stage.full);
    if (root) host.multiply(to, root, from, { transposeA: true });
    else for (let c = 0; c < width; c++) host.addScaled(rowOf(to, c), Math.sqrt(stage.diagonal[c]), rowOf(from, c));
  });
  const onZ = submatrix(weighted, rows, 0, weighted.rows - rows, size);
  if (penalty) host.transfer(onZ, penalty, { scale: Math.sqrt(l2) });
  else addToDiagonal(onZ, Math.sqrt(l2));
  return weighted;
}

/**
 * The pivoted Cholesky factor of root'root, with the directions below `floor` left out. The Hessian itself serves if it
 * shows every pivot, since the solver's rounds remove what its rounding does. Otherwise the root is reflected.
 */
export async function factoriseHessian(
  host: Host,
  weighted: Dense,
  factor: Dense,
  floor: number,
  checkpoint: Checkpoint,
): Promise<Triangularisation> {
  const size = factor.rows;
  host.multiply(factor, weighted, weighted, { transposeA: true, symmetric: true });
  await checkpoint();
  const visible = VISIBLE_PIVOT * largestMagnitude(diagonalOf(factor));
  const { rank, order } = host.pivotedCholesky(factor, Math.max(floor ** 2, visible));
  if (rank === size) return { rank, order: [...order] };
  // With its heaviest columns first, for stability.
  const heaviest = Array.from({ length: weighted.rows }, (_, row) => ({
    row,
    weight: host.dot(rowOf(weighted, row), rowOf(weighted, row)),
  }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ row }) => row);
  const transposed = host.matrix(size, heaviest.length);
  host.transpose(transposed, selectRows(host, weighted, heaviest));
  const factored = await triangularise(host, transposed, { matrices: [] }, floor, checkpoint);
  factor.data.fill(0);
  copyMatrix(factor, submatrix(transposed, 0, 0, size, factored.rank));
  return factored;
}
