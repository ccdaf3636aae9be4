// Symmetry and definiteness are judged with the diagonal scaled to one, so that units play no part.
import { InputError } from '../errors.js';
import type { CheckedWeight } from './checked.js';
import { copyGrid, readGrid, readNumber, SQUARABLE, typeOfArray, wrongShape } from './grid.js';
import { requireAtMost } from './limits.js';

/** What computing a weight, as by a Riccati solver, may leave in it. */
const ROUNDING = { float64: 1e-9, float32: 1e-5 };

function indefinite(path: string, reason: string): InputError {
  return new InputError('indefinite_weight', `${path} must be positive semidefinite, but ${reason}.`);
}

function checkDiagonal(diagonal: Float64Array, path: string, entry: (index: number) => string): Float64Array {
  const index = diagonal.findIndex((value) => value < 0);
  if (index >= 0) throw indefinite(path, `${entry(index)} is ${diagonal[index]}`);
  return diagonal;
}

/** Makes `full` exactly symmetric. Returns whether anything stands off its diagonal. */
function symmetrise(full: Float64Array, roots: Float64Array, path: string, rounding: number): boolean {
  const size = roots.length;
  let coupled = false;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) {
      const [lower, upper] = [full[i * size + j], full[j * size + i]];
      if (Math.abs(lower - upper) > rounding * Math.max(roots[i] * roots[j], Math.abs(lower))) {
        const fault = `[${j}][${i}] is ${upper} and [${i}][${j}] is ${lower}`;
        throw new InputError('asymmetric_weight', `${path} must be symmetric, but ${fault}.`);
      }
      const mean = (lower + upper) / 2;
      full[i * size + j] = full[j * size + i] = mean;
      coupled ||= mean !== 0;
    }
  }
  return coupled;
}

/** By a Cholesky factorisation of the scaled matrix plus `rounding` times the identity. */
function requireSemidefinite(full: Float64Array, roots: Float64Array, path: string, rounding: number): void {
  const size = roots.length;
  const factor = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    const row = i * size;
    let pivot = 1 + rounding;
    for (let j = 0; j < i; j++) {
      const entry = full[row + j];
      let sum = entry && entry / roots[i] / roots[j];
      if (Math.abs(sum) > 1 + rounding) {
        throw indefinite(path, `[${i}][${j}] (${entry}) is too large beside [${i}][${i}] and [${j}][${j}]`);
      }
      for (let k = 0; k < j; k++) sum -= factor[row + k] * factor[j * size + k];
      factor[row + j] = sum / factor[j * size + j];
      pivot -= factor[row + j] ** 2;
    }
    if (!(pivot > 0)) throw indefinite(path, `its first ${i + 1} rows and columns have a negative eigenvalue`);
    factor[row + i] = Math.sqrt(pivot);
  }
}

export function checkWeight(value: unknown, size: number, path: string): CheckedWeight {
  if (typeof value === 'number') {
    return {
      diagonal: checkDiagonal(new Float64Array(size).fill(readNumber(value, path, SQUARABLE)), path, () => 'it'),
    };
  }
  const expected = `a number, a diagonal of ${size} or a matrix of ${size} by ${size}`;
  const grid = readGrid(value, path, expected);
  if (grid.rows !== size || (grid.dimensions === 2 && grid.columns !== size))
    throw wrongShape(grid, expected, size, size);
  const entries = copyGrid(grid, SQUARABLE);
  if (grid.dimensions === 1) return { diagonal: checkDiagonal(entries, path, (i) => `[${i}]`) };

  const diagonal = Float64Array.from({ length: size }, (_, i) => entries[i * size + i]);
  const roots = checkDiagonal(diagonal, path, (i) => `[${i}][${i}]`).map(Math.sqrt);
  const rounding = typeOfArray(grid.source) === 'Float32Array' ? ROUNDING.float32 : ROUNDING.float64;
  if (!symmetrise(entries, roots, path, rounding)) return { diagonal };
  requireAtMost('rows in a weight that is not diagonal', size, path);
  requireSemidefinite(entries, roots, path, rounding);
  return { diagonal, full: entries };
}
