// Many solves with HH' + D, matrix-free. Several right-hand sides laid end to end are one system with the same
// eigenvalues, so L-BFGS takes no more iterations for them, and each product reads the spectra once for all.
import type { Checkpoint } from '../../backend/backend.js';
import { type Host, rowOf, VECTORS_A_PASS } from '../../backend/host.js';
import { range } from '../../linalg/dense.js';
import { type Block, blockDiagonalMap, type LinearMap, MapOnBackend } from '../../linalg/linear-map.js';
import { LBFGS_HISTORY, ROUND_ITERATIONS, ROUND_REDUCTION } from '../../tuning.js';
import { Lbfgs } from '../lbfgs.js';
import { setUpMonitor } from '../monitor.js';
import type { Operator } from '../newton/dual-system.js';
import { invertModel } from '../newton/preconditioner.js';
import type { SolveMany } from './gram-responder.js';

/** The same map on each of `count` vectors of this length. */
function repeated(host: Host, map: LinearMap, length: number, count: number): LinearMap {
  return map.flatMap((operation): LinearMap => {
    if (!operation.matrix) {
      if (!operation.weights) return [operation];
      const weights = host.vector(count * length);
      for (let i = 0; i < count; i++) weights.set(operation.weights.subarray(0, length), i * length);
      return [{ ...operation, weights }];
    }
    const { inputOffset = 0, outputOffset = 0, count: windows = 1 } = operation;
    if (windows === 1) return [{ ...operation, count, inputStride: length, outputStride: length }];
    return range(count).map((i) => ({
      ...operation,
      inputOffset: inputOffset + i * length,
      outputOffset: outputOffset + i * length,
    }));
  });
}

/** `noise` is D by stage. */
export async function solveByIteration(
  host: Host,
  { backend, steps, layout, model }: Operator,
  noise: readonly Block[],
  checkpoint: Checkpoint,
): Promise<SolveMany> {
  const { channels, depth, columns } = layout;
  const [length, count] = [channels * depth, VECTORS_A_PASS];
  const lbfgs = new Lbfgs(backend, count * length, LBFGS_HISTORY, true);
  const { direction, curvature, gradient, preconditioned, solution } = lbfgs.state;
  const [z, image] = [backend.vector(count * columns, "block of H'p"), backend.vector(count * length, "block of HH'p")];
  const inverse = await invertModel(host, model, noise, checkpoint);
  const quadratic = {
    start: [],
    hessian: [
      ...new MapOnBackend(backend, direction, curvature, 'block noise').load(
        repeated(host, blockDiagonalMap(host, noise), length, count),
      ),
      steps.applyTransposeMany(direction, z, count),
      steps.applyMany(z, image, count),
      backend.weigh({ input: image, output: curvature, accumulate: true }),
    ],
    precondition: new MapOnBackend(backend, gradient, preconditioned, 'block preconditioner').load(
      repeated(host, inverse, length, count),
    ),
    finish: [],
    results: [solution],
  };
  const stopping = { reduction: ROUND_REDUCTION[backend.precision], floor: 0, iterations: ROUND_ITERATIONS };
  const block = host.matrix(count, length);
  return async (rows, pause) => {
    for (let first = 0; first < rows.rows; first += count) {
      const sides = range(Math.min(count, rows.rows - first)).map((i) => rowOf(rows, first + i));
      const sizes = sides.map((side) => host.largest(side) || 1);
      block.data.fill(0);
      for (const [i, side] of sides.entries()) host.setScaled(rowOf(block, i), -1 / sizes[i], side);
      backend.write(gradient, block.data);
      const { interruption } = await lbfgs.minimise(quadratic, stopping, [block.data], setUpMonitor(pause));
      if (interruption) throw interruption;
      for (const [i, side] of sides.entries()) host.setScaled(side, sizes[i], rowOf(block, i));
    }
  };
}
