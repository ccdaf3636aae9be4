// The Hessian of the cost in the planned inputs. The recursion's impulse response is the same at every stage, so the
// Hessian is formed from its shift structure, as a Gram matrix of H is.
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, submatrix } from '../../backend/host.js';
import { addToDiagonal, withScratch } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';
import { initialStages, type Shape } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';

/** Row `k · inputs + i` is the last stage of the trajectory that follows a unit of input i in planned stage k. */
export function impulseResponse(host: Host, coefficients: Dense, shape: Shape): Dense {
  const { past, depth, width, recorded, channels } = shape;
  const [inputs, size, order] = [shape.first.y, recorded + 1, initialStages(shape)];
  const samples = host.matrix(inputs, depth * size);
  const response = host.matrix((depth - past) * inputs, width);
  addToDiagonal(submatrix(samples, 0, past * size, inputs, inputs), 1);
  for (let k = past; k < depth; k++) {
    if (k >= order) {
      const window = submatrix(samples, 0, (k - order) * size, inputs, coefficients.columns);
      const outputs = submatrix(samples, 0, k * size + inputs, inputs, coefficients.rows);
      host.multiply(outputs, window, coefficients, { transposeB: true });
    }
    const stage = submatrix(response, (depth - 1 - k) * inputs, 0, inputs, width);
    host.transfer({ ...stage, columns: recorded }, submatrix(samples, 0, k * size, inputs, recorded));
    for (let c = recorded; c < width; c++) {
      for (const { channel, lag, coefficient: scale } of channels[c].sources.filter(({ lag }) => lag <= k)) {
        const source = submatrix(samples, 0, (k - lag) * size + channel, inputs, 1);
        host.transfer(submatrix(stage, 0, c, inputs, 1), source, { scale, accumulate: true });
      }
    }
  }
  return response;
}

/** weighted += scale · response · weight */
function addWeighted(host: Host, weighted: Dense, response: Dense, { diagonal, full }: Block, scale: number): void {
  if (full) host.multiply(weighted, response, full, { scale, accumulate: true });
  else {
    const weights = host.vector(diagonal.length);
    weights.set(diagonal);
    host.transfer(weighted, response, { weights, scale, accumulate: true });
  }
}

/** Its lower triangle, with the inputs in the order of their stages. */
export async function formInputHessian(
  host: Host,
  { scaling, stages }: Program,
  response: Dense,
  checkpoint: Checkpoint,
): Promise<Dense> {
  const { past, depth, width } = scaling;
  const inputs = scaling.first.y;
  const size = (depth - past) * inputs;
  const hessian = host.matrix(size, size);
  await withScratch(host, async (scratch) => {
    // A block exceeds the one below and to the right of it only by the stages after which the weights change.
    for (let k = past; k < depth; k++) {
      if (stages[k] === stages[k + 1]) continue;
      const rows = (k + 1 - past) * inputs;
      const [own, weighted] = [submatrix(response, size - rows, 0, rows, width), scratch.matrix(rows, width)];
      addWeighted(scratch, weighted, own, stages[k], 1);
      if (k + 1 < depth) addWeighted(scratch, weighted, own, stages[k + 1], -1);
      const options = { transposeB: true, symmetric: true, accumulate: true };
      host.multiply(submatrix(hessian, 0, 0, rows, rows), weighted, own, options);
      await checkpoint();
    }
  });
  for (let end = size - inputs; end > 0; end -= inputs) {
    const later = submatrix(hessian, end, inputs, inputs, end);
    host.transfer(submatrix(hessian, end - inputs, 0, inputs, end), later, { accumulate: true });
  }
  return hessian;
}
