import type { MatrixProduct, Weighing } from '../backend.js';
import type { Context, Dispatch } from './context.js';
import { bufferOf } from './handles.js';
import { lanesFor } from './tuning.js';

/** Rows, columns or windows that an invocation of the matrix kernels takes at once. */
const TILE = 4;

export function bindWeighing(context: Context, { input, output, weights, scale = 1, accumulate }: Weighing): Dispatch {
  return context.bind({
    kernel: 'weigh',
    invocations: output.length,
    params: { length: output.length, weightCount: weights?.length, scale, accumulate },
    buffers: { input: bufferOf(input), weights: bufferOf(weights ?? input), output: bufferOf(output) },
    traffic: 3 * output.length,
  });
}

export function bindMatrixProduct(context: Context, product: MatrixProduct): Dispatch[] {
  const { matrix, input, output, transpose, ...shape } = product;
  const { rows, columns, count = 1, scale = 1 } = shape;
  const [results, terms] = transpose ? [columns, rows] : [rows, columns];
  if (results * count === 0) return [];

  const { tuning } = context;
  const batched = count > 1 && !transpose;
  const windowTiles = batched ? Math.ceil(count / TILE) : count;
  const tasks = Math.ceil(results / TILE) * windowTiles;
  // Transposed, up to four tasks lie side by side, so that a workgroup reads whole cache lines of each row. Otherwise
  // the lanes do, and beyond a cache line's worth they are only wanted to fill the device.
  const mostLanes = transpose ? tuning.group / Math.min(tasks, 4) : Math.max(16, tuning.occupancy / tasks);
  const lanes = lanesFor(tuning, terms, mostLanes);
  const dispatch = context.bind({
    kernel: transpose ? 'matrix-transpose-product' : 'matrix-product',
    switches: { batched, inPlace: input === output, cooperative: lanes > 1 },
    invocations: tasks * lanes,
    params: { ...shape, count, scale, lanes },
    buffers: { matrix: bufferOf(matrix), input: bufferOf(input), output: bufferOf(output) },
    traffic: rows * columns * windowTiles * (batched ? 2 : 1),
    loops: terms / lanes,
  });
  return [dispatch];
}
