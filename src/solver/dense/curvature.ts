import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { withScratch } from '../../linalg/dense.js';
import { type Block, blockDiagonalMap, mapsOnHost } from '../../linalg/linear-map.js';
import { BLOCK, type Coordinates, visitColumns } from './coordinates.js';

/** From the rows of T that have a weight, a batch at a time. */
async function addByRows(
  host: Host,
  hessian: Dense,
  basis: Dense,
  stages: readonly Block[],
  checkpoint: Checkpoint,
): Promise<void> {
  const width = stages[0].diagonal.length;
  const [plain, weighted] = [0, 1].map(() => host.matrix(4 * BLOCK + width, basis.columns));
  let filled = 0;
  for (const [k, { diagonal, full }] of stages.entries()) {
    const stage = submatrix(basis, k * width, 0, width, basis.columns);
    if (full) host.multiply(submatrix(weighted, filled, 0, width, basis.columns), full, stage);
    for (let c = 0; c < width; c++) {
      if (!full && diagonal[c] === 0) continue;
      if (!full) host.setScaled(rowOf(weighted, filled), diagonal[c], rowOf(stage, c));
      rowOf(plain, filled++).set(rowOf(stage, c));
    }
    if (filled < 4 * BLOCK && k < stages.length - 1) continue;
    host.multiply(
      hessian,
      { ...plain, rows: filled },
      { ...weighted, rows: filled },
      { transposeA: true, symmetric: true, accumulate: true },
    );
    filled = 0;
    await checkpoint();
  }
}

/** Through the map and its transpose, where T is not kept. */
function addByColumns(
  host: Host,
  hessian: Dense,
  coordinates: Coordinates,
  stages: readonly Block[],
  checkpoint: Checkpoint,
): Promise<void> {
  const rows = stages.length * stages[0].diagonal.length;
  const [weights, weigh] = [blockDiagonalMap(host, stages), mapsOnHost(host, rows)];
  const [weighted, products] = [host.matrix(BLOCK, rows), host.matrix(BLOCK, coordinates.size)];
  const add = (columns: Dense, first: number): void => {
    const count = columns.rows;
    for (let i = 0; i < count; i++) weigh(weights, rowOf(columns, i), rowOf(weighted, i));
    coordinates.applyTranspose({ ...weighted, rows: count }, { ...products, rows: count });
    host.transfer(
      submatrix(hessian, first, 0, count, coordinates.size),
      { ...products, rows: count },
      { accumulate: true },
    );
  };
  return visitColumns(host, coordinates, rows, add, checkpoint);
}

/** Adds T'WT to the lower triangle of `hessian`, where W has the given blocks. */
export function addCurvature(
  host: Host,
  hessian: Dense,
  coordinates: Coordinates,
  stages: readonly Block[],
  checkpoint: Checkpoint,
): Promise<void> {
  return withScratch(host, async (scratch) => {
    if (!stages.some(({ diagonal }) => diagonal.some(Boolean))) return;
    if (coordinates.basis) await addByRows(scratch, hessian, coordinates.basis, stages, checkpoint);
    else await addByColumns(scratch, hessian, coordinates, stages, checkpoint);
  });
}
