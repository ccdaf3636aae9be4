// Plain dense linear algebra for the oracles. A matrix is an array of rows.
export type Row = Float64Array;

export function dot(a: ArrayLike<number>, b: ArrayLike<number>, from = 0) {
  let sum = 0;
  for (let i = from; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** `dot` again, since a loop that meets only one kind of array runs several times faster. */
export function dotRows(a: Row, b: Row, from = 0) {
  const { length } = a;
  let sum = 0;
  for (let i = from; i < length; i++) sum += a[i] * b[i];
  return sum;
}

export const norm = (a: ArrayLike<number>, from = 0) => Math.sqrt(dot(a, a, from));

export function largest(values: ArrayLike<number>) {
  let most = 0;
  for (let i = 0; i < values.length; i++) most = Math.max(most, Math.abs(values[i]));
  return most;
}

/** y += scale · x */
export function addScaled(y: Row, scale: number, x: ArrayLike<number>, from = 0) {
  for (let i = from; i < y.length; i++) y[i] += scale * x[i];
  return y;
}

export function transpose(rows: readonly ArrayLike<number>[], width = rows[0].length) {
  const columns = Array.from({ length: width }, () => new Float64Array(rows.length));
  for (let i = 0; i < rows.length; i++) for (let j = 0; j < width; j++) columns[j][i] = rows[i][j];
  return columns;
}

export function unitVector(length: number, index: number) {
  const vector = new Float64Array(length);
  vector[index] = 1;
  return vector;
}

/**
 * An orthonormal basis whose first `rank` members span the given vectors, by Householder reflections. The vector with
 * the most left over is taken next, until none has more than `floor` left.
 */
export class Span {
  /** The vectors' indices, those that were taken first. */
  readonly order: number[];
  /** Each vector in the basis, in that order: a lower trapezoid. */
  private readonly factor: Row[];
  private readonly reflectors: Row[] = [];
  readonly dimension: number;

  constructor(vectors: readonly Row[], dimension: number, floor: number) {
    this.dimension = dimension;
    this.order = vectors.map((_, i) => i);
    this.factor = vectors.map((vector) => vector.slice());
    const { factor, order } = this;
    for (let k = 0; k < Math.min(dimension, factor.length); k++) {
      let [best, size] = [k, 0];
      for (let i = k; i < factor.length; i++) {
        const left = Math.sqrt(dotRows(factor[i], factor[i], k));
        if (left > size) [best, size] = [i, left];
      }
      if (size <= floor) break;
      [factor[k], factor[best], order[k], order[best]] = [factor[best], factor[k], order[best], order[k]];
      const reflector = factor[k].slice().fill(0, 0, k);
      reflector[k] += reflector[k] < 0 ? -size : size;
      const length = norm(reflector, k);
      for (let j = k; j < dimension; j++) reflector[j] /= length;
      this.reflectors.push(reflector);
      for (let i = k; i < factor.length; i++) this.reflect(factor[i], k);
    }
  }

  get rank() {
    return this.reflectors.length;
  }

  private reflect(vector: Row, k: number) {
    const reflector = this.reflectors[k];
    const { length } = vector;
    const scale = -2 * dotRows(vector, reflector, k);
    for (let i = k; i < length; i++) vector[i] += scale * reflector[i];
  }

  coordinatesOf(vector: Row) {
    const coordinates = vector.slice();
    for (let k = 0; k < this.rank; k++) this.reflect(coordinates, k);
    return coordinates;
  }

  /** The vector with these coordinates, from member `first` of the basis on. */
  vectorAt(coordinates: ArrayLike<number>, first = 0) {
    const vector = new Float64Array(this.dimension);
    vector.set(coordinates, first);
    for (let k = this.rank - 1; k >= 0; k--) this.reflect(vector, k);
    return vector;
  }

  /** The given vectors, in their own order, in the first `rank` members of the basis. */
  compressed() {
    const rows: Row[] = new Array(this.order.length);
    this.order.forEach((index, k) => {
      rows[index] = this.factor[k].slice(0, this.rank).fill(0, k + 1);
    });
    return rows;
  }

  /** The shortest x whose products with the vectors that were taken are as given. */
  pointWith(products: ArrayLike<number>) {
    return this.vectorAt(this.shortestCoordinates(products));
  }

  shortestCoordinates(products: ArrayLike<number>) {
    const coordinates = new Float64Array(this.rank);
    for (let k = 0; k < this.rank; k++) {
      coordinates[k] = (products[this.order[k]] - dot(coordinates, this.factor[k])) / this.factor[k][k];
    }
    return coordinates;
  }

  /** The combination of the vectors that comes closest to `target`. */
  combinationFor(target: Row) {
    const coordinates = this.coordinatesOf(target);
    const weights = new Float64Array(this.order.length);
    for (let k = this.rank - 1; k >= 0; k--) {
      weights[this.order[k]] = coordinates[k] / this.factor[k][k];
      addScaled(coordinates, -weights[this.order[k]], this.factor[k]);
    }
    return weights;
  }
}

/**
 * Minimises |Ax - b| for A of full column rank. With the largest rows first, and pivoting, each row keeps its own
 * accuracy however far apart their sizes are (Cox and Higham, 1998).
 */
export function leastSquares(rows: readonly Row[], targets: ArrayLike<number>, width: number) {
  const sizes = rows.map(largest);
  const order = rows.map((_, i) => i).sort((a, b) => sizes[b] - sizes[a]);
  const columns = transpose(
    order.map((i) => rows[i]),
    width,
  );
  return new Span(columns, rows.length, 0).combinationFor(Float64Array.from(order, (i) => targets[i]));
}

/** Rows S with S'S equal to a positive semidefinite matrix, by elimination on pivots relative to its diagonal. */
export function rootOf(matrix: readonly ArrayLike<number>[]) {
  const rest = matrix.map((row) => Float64Array.from(row));
  const root: Row[] = [];
  for (;;) {
    const shares = rest.map((row, i) => (matrix[i][i] > 0 ? row[i] / matrix[i][i] : 0));
    const pivot = shares.indexOf(Math.max(...shares));
    if (shares[pivot] <= 1e-13) return root;
    const row = rest[pivot].map((entry) => entry / Math.sqrt(rest[pivot][pivot]));
    for (const [i, other] of rest.entries()) addScaled(other, -row[i], row);
    root.push(row);
  }
}

export const multiplyVector = (a: number[][], x: readonly number[]) => a.map((row) => dot(row, x));

export function multiply(a: number[][], b: number[][]) {
  const columns = transpose(b);
  return a.map((row) => columns.map((column) => dot(row, column)));
}

export function table<Entry>(rows: number, columns: number, entry: (row: number, column: number) => Entry) {
  return Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
}

export const identity = (size: number) => table(size, size, (i, j) => Number(i === j));
