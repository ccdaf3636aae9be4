import { type Dense, type Host, submatrix } from '../backend/host.js';
import { diagonalOf } from '../linalg/dense.js';

/**
 * An input that the past does not predict still gets coefficients by chance, and each stage repeats their error. This
 * takes the share that chance explains off each input's coefficients (James and Stein), in the Cholesky factor of the
 * moments, and adds it to the innovation. How the other channels follow from the past and the inputs stays as it is.
 */
export function shrinkInputs(host: Host, factor: Dense, memory: number, inputs: number, samples: number): void {
  if (samples <= 2 * memory) return;
  const width = factor.rows - memory;
  const chance = memory / (samples - memory);
  const coefficients = submatrix(factor, memory, 0, width, memory);
  const response = submatrix(factor, memory, memory, width, inputs);
  const whitened = host.matrix(memory, inputs);
  host.transpose(whitened, submatrix(coefficients, 0, 0, inputs, memory));
  host.solveRows(submatrix(response, 0, 0, inputs, inputs), whitened);
  const products = host.matrix(inputs, inputs);
  host.multiply(products, whitened, whitened, { transposeA: true, symmetric: true });
  const [removed, growth] = [host.vector(inputs), host.vector(inputs)];
  diagonalOf(products).forEach((explained, c) => {
    removed[c] = Math.min(1, chance / explained);
    growth[c] = Math.sqrt(1 + explained * removed[c]);
  });
  host.transfer(whitened, whitened, { weights: removed });
  host.multiply(coefficients, response, whitened, { transposeB: true, scale: -1, accumulate: true });
  host.transfer(response, response, { weights: growth });
}
