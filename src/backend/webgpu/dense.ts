import type { MatrixProduct, Weighing } from '../backend.js';
import type { Context, Dispatch, Launch } from './context.js';
import { bufferOf } from './handles.js';
import { tiledProduct } from './tiles.js';
import { LONGEST_LONE_SUM, lanesFor } from './tuning.js';

/** Rows or columns that an invocation of the matrix-vector kernels takes at once. */
const QUAD = 4;
/** With fewer windows, most of a tile would be empty. */
const FEWEST_TILED = 8;

export function bindWeighing(context: Context, { input, output, weights, scale = 1, accumulate }: Weighing): Dispatch {
  return context.bind({
    kernel: 'weigh',
    invocations: output.length,
    params: { length: output.length, weightCount: weights?.length, scale, accumulate },
    buffers: { input: bufferOf(input), weights: bufferOf(weights ?? input), output: bufferOf(output) },
    traffic: 3 * output.length,
  });
}

/** The windows are the rows of the left factor and of the result. */
function asTiled(context: Context, product: MatrixProduct): Launch {
  const { rows, columns, transpose, count = 1, scale, accumulate } = product;
  const { inputOffset = 0, inputStride = 0, outputOffset = 0, outputStride = 0 } = product;
  const [lineStep, termStep] = transpose ? [1, columns] : [columns, 1];
  return tiledProduct(context, {
    a: { buffer: bufferOf(product.input), offset: inputOffset, lineStep: inputStride, termStep: 1 },
    b: { buffer: bufferOf(product.matrix), offset: 0, lineStep, termStep },
    c: { buffer: bufferOf(product.output), offset: outputOffset, stride: outputStride },
    rows: count,
    columns: transpose ? columns : rows,
    terms: transpose ? rows : columns,
    scale,
    accumulate,
  });
}

export function bindMatrixProduct(context: Context, product: MatrixProduct): Dispatch[] {
  const { matrix, input, output, transpose, ...shape } = product;
  const { rows, columns, count = 1, scale = 1 } = shape;
  const [results, terms] = transpose ? [columns, rows] : [rows, columns];
  if (results * count === 0) return [];

  if (count >= FEWEST_TILED && terms <= LONGEST_LONE_SUM) return [context.bind(asTiled(context, product))];

  const { tuning } = context;
  const tasks = Math.ceil(results / QUAD) * count;
  // Transposed, up to four tasks lie side by side, so that a workgroup reads whole cache lines of each row. Otherwise
  // the lanes do, and beyond a cache line's worth they are only wanted to fill the device.
  const mostLanes = transpose ? tuning.group / Math.min(tasks, 4) : Math.max(16, tuning.occupancy / tasks);
  const lanes = lanesFor(tuning, terms, mostLanes);
  const dispatch = context.bind({
    kernel: transpose ? 'matrix-transpose-product' : 'matrix-product',
    switches: { inPlace: input === output, cooperative: lanes > 1 },
    invocations: tasks * lanes,
    params: { ...shape, count, scale, lanes },
    buffers: { matrix: bufferOf(matrix), input: bufferOf(input), output: bufferOf(output) },
    traffic: rows * columns * count,
    loops: terms / lanes,
  });
  return [dispatch];
}
