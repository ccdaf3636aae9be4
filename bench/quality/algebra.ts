// Small dense matrices as arrays of rows, for the reference controllers.
export type Rows = number[][];

export const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);
export const zeros = (count: number): number[] => range(count).fill(0);
export const build = (rows: number, columns: number, entry: (i: number, j: number) => number): Rows =>
  range(rows).map((i) => range(columns).map((j) => entry(i, j)));
export const identity = (size: number, scale = 1): Rows => build(size, size, (i, j) => (i === j ? scale : 0));
export const transpose = (a: Rows): Rows => build(a[0].length, a.length, (i, j) => a[j][i]);
export const plus = (a: number[], b: number[], scale = 1): number[] => a.map((value, i) => value + scale * b[i]);
export const add = (a: Rows, b: Rows, scale = 1): Rows => a.map((row, i) => plus(row, b[i], scale));
export const scaled = (a: Rows, scale: number): Rows => a.map((row) => row.map((value) => scale * value));
export const block = (a: Rows, rows: number, from: number, to: number): Rows =>
  a.slice(0, rows).map((row) => row.slice(from, to));

export function dot(a: number[], b: number[]): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export const apply = (a: Rows, x: number[]): number[] => a.map((row) => dot(row, x));

export function multiply(a: Rows, b: Rows): Rows {
  const columns = transpose(b);
  return a.map((row) => apply(columns, row));
}

/** AA' */
export const gram = (a: Rows): Rows => a.map((row) => apply(a, row));

/** Row i of the factor has i + 1 entries. */
export function cholesky(a: Rows): Rows {
  const lower: Rows = [];
  for (const [i, row] of a.entries()) {
    const next: number[] = [];
    for (let j = 0; j < i; j++) next.push((row[j] - dot(next, lower[j])) / lower[j][j]);
    lower.push([...next, Math.sqrt(Math.max(row[i] - dot(next, next), 1e-14 * row[i]))]);
  }
  return lower;
}

/** Solves LL'x = b. */
export function solveWith(lower: Rows, b: number[]): number[] {
  const x: number[] = [];
  for (const [i, row] of lower.entries()) x.push((b[i] - dot(x, row)) / row[i]);
  for (let i = x.length - 1; i >= 0; i--) {
    x[i] /= lower[i][i];
    for (let j = 0; j < i; j++) x[j] -= lower[i][j] * x[i];
  }
  return x;
}

/** BA⁻¹, for a positive definite A. */
export function divide(b: Rows, a: Rows): Rows {
  const lower = cholesky(a);
  return b.map((row) => solveWith(lower, row));
}

export function exponential(a: Rows): Rows {
  const halvings = 16;
  let [sum, term] = [identity(a.length), identity(a.length)];
  for (let k = 1; k < 9; k++) {
    term = scaled(multiply(term, a), 2 ** -halvings / k);
    sum = add(sum, term);
  }
  return range(halvings).reduce((power) => multiply(power, power), sum);
}

/** Minimises x'Hx / 2 + g'x with every |x_i| within `limit`, by a primal active-set method from `start`. */
export function boxSolver(hessian: Rows, limit: number): (g: number[], start: number[]) => number[] {
  let factor = { free: '-', lower: [] as Rows };
  return (g, start) => {
    const x = [...start];
    const held = x.map((value) => Math.abs(value) >= limit);
    const slope = (i: number): number => g[i] + dot(hessian[i], x);
    for (let round = 0; round < 50 * x.length; round++) {
      const free = range(x.length).filter((i) => !held[i]);
      if (factor.free !== free.join())
        factor = { free: free.join(), lower: cholesky(free.map((i) => free.map((j) => hessian[i][j]))) };
      const step = solveWith(
        factor.lower,
        free.map((i) => -slope(i)),
      );
      const rooms = free.map((i, k) => (step[k] ? (Math.sign(step[k]) * limit - x[i]) / step[k] : Infinity));
      const length = Math.min(1, ...rooms);
      for (const [k, i] of free.entries()) x[i] += length * step[k];
      if (length < 1) {
        const k = rooms.indexOf(length);
        [held[free[k]], x[free[k]]] = [true, Math.sign(step[k]) * limit];
        continue;
      }
      const inward = x.map((value, i) => (held[i] ? Math.sign(value) * slope(i) : 0));
      if (Math.max(...inward) <= 1e-10) return x;
      held[inward.indexOf(Math.max(...inward))] = false;
    }
    throw new Error('The reference QP did not end.');
  };
}
