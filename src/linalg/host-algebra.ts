import type { Dense, Host } from '../backend/host.js';
import { choleskyWithRidge, diagonalOf } from './dense.js';

/** Rounding can leave a Hessian with stiff rows just short of definite. The ridge is a proximal term, and biases nothing. */
export function factorHessian(host: Host, factor: Dense, hessian: Dense): void {
  const least = diagonalOf(hessian).reduce((a, b) => Math.min(a, Math.abs(b)), Infinity);
  choleskyWithRidge(host, factor, hessian, 0, Number.EPSILON * least || Number.EPSILON);
}
