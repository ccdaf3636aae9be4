import type { MatrixAlgebra } from '../backend/algebra.js';
import { type Dense, type Host, mirrorLower, submatrix } from '../backend/host.js';
import { choleskyWithRidge, diagonalOf, transferLower } from './dense.js';

/** Rounding can leave a Hessian with stiff rows just short of definite. The ridge is a proximal term, and biases nothing. */
export function factorHessian(host: Host, factor: Dense, hessian: Dense): void {
  const least = diagonalOf(hessian).reduce((a, b) => Math.min(a, Math.abs(b)), Infinity);
  choleskyWithRidge(host, factor, hessian, 0, Number.EPSILON * least || Number.EPSILON);
}

/** For algorithms that a device can run too. */
export function hostAlgebra(host: Host): MatrixAlgebra<Dense> {
  return {
    matrix: (rows, columns) => host.matrix(rows, columns),
    part: submatrix,
    transfer(b, a, options = {}): void {
      if (options.mirror || options.lower) transferLower(host, b, a, options);
      else host.transfer(b, a, options);
      if (options.mirror) mirrorLower(host, b);
    },
    multiply: (c, a, b, options) => host.multiply(c, a, b, options),
    invertFactor(inverse, a): void {
      factorHessian(host, inverse, a);
      host.invertLower(inverse);
    },
  };
}
