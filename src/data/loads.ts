// A load is a constant that is added to the one-step prediction of every planned step.
import type { Dense, Host } from '../backend/host.js';
import { rowOf, submatrix } from '../backend/host.js';
import { addToDiagonal, plus } from '../linalg/dense.js';
import type { Shape } from '../problem/channels.js';
import { initialStages } from '../problem/channels.js';
import type { Scaling } from '../problem/scaling.js';
import { fillDerivedRows } from './compression.js';

/** Row i is the trajectory that a unit load on output i gives, from a window of zeros and with no inputs. */
export function loadResponses(host: Host, coefficients: Dense, shape: Shape): Dense {
  const { depth, width, recorded, first } = shape;
  const [outputs, order, size] = [coefficients.rows, initialStages(shape), recorded + 1];
  const responses = host.matrix(outputs, shape.rows);
  const scratch = host.scope();
  const [samples, columns] = [scratch.matrix(outputs, depth * size), scratch.matrix(shape.rows, outputs)];
  for (let k = order; k < depth; k++) {
    const predicted = submatrix(samples, 0, k * size + first.y, outputs, outputs);
    const window = submatrix(samples, 0, (k - order) * size, outputs, coefficients.columns);
    host.multiply(predicted, window, coefficients, { transposeB: true });
    addToDiagonal(predicted, 1);
    host.transpose(submatrix(columns, k * width + first.y, 0, outputs, outputs), predicted);
  }
  fillDerivedRows(host, columns, shape);
  host.transpose(responses, columns);
  scratch.dispose();
  return responses;
}

/** The trajectory that a load in the user's units gives. */
export function respondToLoad(responses: Dense, { scale, first }: Scaling, load: Float64Array): Float64Array {
  return load.reduce<Float64Array>(
    (sum, value, c) => plus(sum, value / scale[first.y + c], rowOf(responses, c)),
    new Float64Array(responses.columns),
  );
}
