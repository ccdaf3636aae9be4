// Cholesky factors that grow a row at a time, and the dual active-set method of Goldfarb and Idnani on them.
import { addScaled, dotRows, norm, type Row } from './linear-algebra.js';

/** Lower triangular: row i has i + 1 entries. */
export type Factor = Row[];

export function forward(factor: Factor, b: ArrayLike<number>) {
  const x = new Float64Array(factor.length);
  for (const [i, row] of factor.entries()) x[i] = (b[i] - dotRows(row, x)) / row[i];
  return x;
}

export function backward(factor: Factor, b: ArrayLike<number>) {
  const x = Float64Array.from(b);
  for (let i = factor.length - 1; i >= 0; i--) {
    x[i] /= factor[i][i];
    addScaled(x.subarray(0, i), -x[i], factor[i]);
  }
  return x;
}

/** Reads the lower triangle. */
export function cholesky(matrix: Row[]) {
  const factor: Factor = [];
  for (const [i, row] of matrix.entries()) {
    const known = forward(factor, row);
    factor.push(Float64Array.of(...known, Math.sqrt(row[i] - dotRows(known, known))));
  }
  return factor;
}

/** Takes out a row and column of the factored matrix, and restores the triangle by rotations. */
function removeRow(factor: Factor, index: number) {
  factor.splice(index, 1);
  for (let i = index; i < factor.length; i++) {
    const length = Math.hypot(factor[i][i], factor[i][i + 1]);
    const [cosine, sine] = [factor[i][i] / length, factor[i][i + 1] / length];
    for (const row of factor.slice(i)) {
      [row[i], row[i + 1]] = [cosine * row[i] + sine * row[i + 1], cosine * row[i + 1] - sine * row[i]];
    }
    factor[i] = factor[i].subarray(0, i + 1);
  }
}

export interface Limit {
  /** Of unit length. The limit is normal · point ≤ value. */
  normal: Row;
  value: number;
}

/** The point nearest to `target` within the limits. It throws unless the optimality conditions hold at the end. */
export function nearestWithin(target: Row, limits: Limit[]) {
  const point = target.slice();
  const rounding = 1e-12 * norm(target);
  const [held, multipliers, factor]: [Limit[], number[], Factor] = [[], [], []];
  const excess = ({ normal, value }: Limit) => dotRows(normal, point) - value;
  for (let change = 0; change <= 20 * limits.length; change++) {
    const excesses = limits.map(excess);
    const worst = Math.max(...excesses);
    if (worst <= rounding) {
      if (held.every((limit) => Math.abs(excess(limit)) <= 100 * rounding)) return point;
      break;
    }
    const entering = limits[excesses.indexOf(worst)];
    for (let multiplier = 0; ; ) {
      const overlap = forward(
        factor,
        held.map(({ normal }) => dotRows(normal, entering.normal)),
      );
      const shares = backward(factor, overlap);
      const direction = held.reduce(
        (rest, { normal }, i) => addScaled(rest, -shares[i], normal),
        entering.normal.slice(),
      );
      const length = norm(direction);
      const toMeet = length > 1e-9 ? excess(entering) / length ** 2 : Infinity;
      const toRelease = multipliers.map((value, i) => (shares[i] > 0 ? value / shares[i] : Infinity));
      const step = Math.min(toMeet, ...toRelease);
      if (step === Infinity) throw new Error('The limits contradict each other.');
      addScaled(point, -step, direction);
      for (const i of multipliers.keys()) multipliers[i] -= step * shares[i];
      multiplier += step;
      if (step === toMeet) {
        held.push(entering);
        multipliers.push(multiplier);
        factor.push(Float64Array.of(...overlap, length));
        break;
      }
      const leaving = toRelease.indexOf(step);
      held.splice(leaving, 1);
      multipliers.splice(leaving, 1);
      removeRow(factor, leaving);
    }
  }
  throw new Error('The active-set method did not reach the optimum.');
}
