import type { Host } from '../../backend/host.js';
import { addToDiagonal, cloneMatrix } from '../../linalg/dense.js';
import { type Block, blockDiagonalMap, mapsOnHost } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';

export type Gradient = (trajectory: Float64Array, task: Pick<Task, 'linear'>, force: Float64Array) => Float64Array;

/** Ww - h + force, in a host vector that is valid until the next call. */
export function costGradient(host: Host, { stages, scaling: { rows } }: Program): Gradient {
  const [weights, apply] = [blockDiagonalMap(host, stages), mapsOnHost(host, rows)];
  const [input, gradient] = [host.vector(rows), host.vector(rows)];
  return (trajectory, { linear }, force) => {
    input.set(trajectory);
    apply(weights, input, gradient);
    for (let row = 0; row < rows; row++) gradient[row] += force[row] - linear[row];
    return gradient;
  };
}

/** The least positive entry on the diagonal of W; infinite if there is none. */
export function lightestWeight({ stages }: Program): number {
  let lightest = Infinity;
  for (const { diagonal } of new Set(stages)) {
    for (const weight of diagonal) if (weight > 0) lightest = Math.min(lightest, weight);
  }
  return lightest;
}

function blockDamping(host: Host, { diagonal, full }: Block, least: number, share: number): Float64Array {
  const damping = diagonal.map((weight) => (weight > 0 ? 0 : least));
  if (!full) return damping;
  const scratch = host.scope();
  const block = cloneMatrix(scratch, full);
  addToDiagonal(
    block,
    damping.map((added, c) => added - share * diagonal[c]),
  );
  const definite = host.cholesky(block);
  scratch.dispose();
  return definite ? damping : damping.map((added, c) => added + share * diagonal[c]);
}

/**
 * The proximal weights that make W positive definite, by row: `least` where it has no weight, and `share` of the
 * diagonal in a block that is nearly singular. They hold a row near its last value, so they bias nothing.
 */
export function dampingOf(host: Host, { stages, scaling }: Program, least: number, share: number): Float64Array {
  const damping = new Float64Array(scaling.rows);
  stages.forEach((stage, k) => {
    const at = k * scaling.width;
    if (stage === stages[k - 1]) damping.copyWithin(at, at - scaling.width, at);
    else damping.set(blockDamping(host, stage, least, share), at);
  });
  return damping;
}

/** The root of the cost's diagonal on a vector of errors. */
export function weightedNorm({ stages, scaling: { width } }: Program, errors: Float64Array): number {
  return Math.sqrt(
    errors.reduce((sum, error, row) => sum + stages[Math.floor(row / width)].diagonal[row % width] * error ** 2, 0),
  );
}
