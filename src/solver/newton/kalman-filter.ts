// (model + D)⁻¹ = M'M, where M takes a trajectory to the whitened innovations of a Kalman filter whose measurement noise
// is D: Kailath, Sayed and Hassibi, "Linear Estimation" (Prentice Hall, 2000), chapter 9. This is the factorisation of
// preconditioner.ts in a form that float32 can hold, since no large D is ever subtracted. It takes half as many
// operations again, so only a device uses it. The filter's state is its estimate of the last `order` stages.
import type { Algebra, DeviceMatrix } from '../../backend/algebra.js';
import { asRow, type Dense, type Host, mirrorLower, submatrix } from '../../backend/host.js';
import type { CovarianceModel } from '../../data/covariance-model.js';
import { addToDiagonal, choleskyWithRidge, transferLower } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';

const SUBTRACT = { scale: -1, accumulate: true };

/** product = scale · L'L, for a lower triangular L. A band of its rows meets only the rows of L from there on. */
function multiplyByOwnTranspose(host: Host, product: Dense, lower: Dense, scale: number): void {
  const band = 64;
  for (let first = 0; first < lower.rows; first += band) {
    const [end, terms] = [Math.min(first + band, lower.rows), lower.rows - first];
    const [left, right] = [submatrix(lower, first, first, terms, end - first), submatrix(lower, first, 0, terms, end)];
    host.multiply(submatrix(product, first, 0, end - first, end), left, right, { transposeA: true, scale });
  }
  mirrorLower(host, product);
}

/**
 * The first `order` stages at once, in float64, as their covariance is too ill-conditioned for float32. `map` takes
 * them to their innovations and then the state; `covariance` is that of the state's error.
 */
export function openFilter(
  host: Host,
  { start, order, width, ridge }: CovarianceModel,
  noise: readonly Block[],
): { map: Dense; covariance: Dense } {
  const rows = order * width;
  const [map, covariance, sum] = [host.matrix(2 * rows, rows), host.matrix(rows, rows), host.matrix(rows, rows)];
  const [inverse, state] = [submatrix(map, 0, 0, rows, rows), submatrix(map, rows, 0, rows, rows)];
  transferLower(host, sum, submatrix(start, 0, 0, rows, rows));
  const blockOf = (matrix: Dense, k: number): Dense => submatrix(matrix, k * width, k * width, width, width);
  const timesNoise = (target: Dense, source: Dense): void =>
    noise.forEach(({ diagonal, full }, k) => {
      const [to, from] = [target, source].map((matrix) => submatrix(matrix, 0, k * width, rows, width));
      if (full) host.multiply(to, from, full);
      else host.transfer(to, from, { weights: diagonal });
    });
  noise.forEach(({ diagonal, full }, k) => {
    if (full) host.transfer(blockOf(sum, k), full, { accumulate: true });
    else addToDiagonal(blockOf(sum, k), diagonal);
  });
  choleskyWithRidge(host, inverse, sum, 0, ridge);
  host.invertLower(inverse);
  // state = I - D (start + D)⁻¹, and covariance = state · D.
  multiplyByOwnTranspose(host, sum, inverse, -1);
  timesNoise(covariance, sum);
  addToDiagonal(covariance, 1);
  host.transpose(state, covariance);
  timesNoise(covariance, state);
  mirrorLower(host, covariance);
  return { map, covariance };
}

/** The filter's later stages on a device. Each also extends the map of a chunk of stages. */
export class KalmanFilter {
  private readonly algebra: Algebra;
  private readonly width: number;
  private readonly memory: number;
  private readonly predictor: DeviceMatrix;
  private readonly innovation: DeviceMatrix;
  private readonly covariance: DeviceMatrix;
  private readonly updated: DeviceMatrix;
  /** [C Π D]: the prediction error's covariance with the state's error and with itself, and the noise. */
  private readonly moments: DeviceMatrix;
  /** Π + D, the inverse G of its Cholesky factor, and G [C Π D]. */
  private readonly sum: DeviceMatrix;
  private readonly inverse: DeviceMatrix;
  private readonly whitened: DeviceMatrix;
  /** As maps of a chunk's input: the prediction's error, and the state at even and odd stages. */
  private readonly error: DeviceMatrix;
  private readonly states: readonly DeviceMatrix[];
  private readonly identity: DeviceMatrix;
  private noise: Block | undefined;

  /** A chunk's input, which is the state before it and then its stages, has at most `columns` entries. */
  constructor(algebra: Algebra, host: Host, { order, width, predictor, innovation }: CovarianceModel, columns: number) {
    const memory = order * width;
    this.algebra = algebra;
    this.width = width;
    this.memory = memory;
    this.predictor = algebra.matrix(width, memory);
    this.innovation = algebra.matrix(width, width);
    algebra.load(this.predictor, predictor);
    algebra.load(this.innovation, innovation);
    [this.covariance, this.updated] = [0, 1].map(() => algebra.matrix(memory, memory));
    [this.moments, this.whitened] = [0, 1].map(() => algebra.matrix(width, memory + 2 * width));
    [this.sum, this.inverse] = [0, 1].map(() => algebra.matrix(width, width));
    this.error = algebra.matrix(width, columns);
    this.states = [0, 1].map(() => algebra.matrix(memory, columns));
    // The identity is a single one between zeros, with each row starting an entry before the last.
    const impulse = algebra.matrix(1, 2 * columns);
    algebra.load(impulse, asRow(host.vector(2 * columns).fill(1, columns, columns + 1)));
    this.identity = { ...impulse, offset: columns, rows: columns, columns, stride: -1 };
  }

  restart(covariance: Dense): void {
    this.algebra.load(this.covariance, covariance);
    this.noise = undefined;
  }

  /**
   * Takes in a stage, whose diagonal of D is the row `diagonal` unless the block is full. Fills `sizes` with two rows:
   * the diagonals of Π + D and of G.
   */
  measure(noise: Block, diagonal: DeviceMatrix, sizes: DeviceMatrix): void {
    const { algebra, width, memory, predictor, covariance, updated, moments, sum, inverse, whitened } = this;
    const kept = memory - width;
    const [cross, own] = [this.columns(moments, 0, memory), this.columns(moments, memory, width)];
    algebra.multiply(cross, predictor, covariance);
    algebra.transfer(own, this.innovation);
    algebra.multiply(own, cross, predictor, { transposeB: true, accumulate: true });
    algebra.transfer(sum, own);
    algebra.transfer(sum, this.setNoise(noise, diagonal), { accumulate: true });
    algebra.transfer(algebra.part(sizes, 0, 0, 1, width), diagonalAsColumn(sum), { transpose: true });
    algebra.invertFactor(inverse, sum);
    algebra.transfer(algebra.part(sizes, 1, 0, 1, width), diagonalAsColumn(inverse), { transpose: true });
    algebra.multiply(
      this.columns(whitened, width, memory + width),
      inverse,
      this.columns(moments, width, memory + width),
      { lowerA: true },
    );

    const [older, newest] = this.gains();
    const head = algebra.part(updated, 0, 0, kept, kept);
    algebra.transfer(head, algebra.part(covariance, width, width, kept, kept));
    algebra.multiply(head, older, older, { transposeA: true, symmetric: true, ...SUBTRACT });
    // D (Π + D)⁻¹ [C Π] has no difference in it, so it is accurate whether D is tiny or huge.
    const tail = algebra.part(updated, kept, 0, width, memory);
    algebra.multiply(tail, newest, this.columns(whitened, width, memory), { transposeA: true, lowerA: !noise.full });
    algebra.transfer(covariance, updated, { mirror: true });
  }

  /** Enters the stage just measured as number `stage` of a chunk, whose map gives its innovations and then the state. */
  extend(map: DeviceMatrix, stage: number): void {
    const { algebra, width, memory, identity } = this;
    const [kept, known] = [memory - width, memory + stage * width];
    const isLast = (stage + 1) * width + memory === map.rows;
    const before = stage === 0 ? algebra.part(identity, 0, 0, memory, map.columns) : this.states[stage % 2];
    const after = isLast ? algebra.part(map, map.rows - memory, 0, memory, map.columns) : this.states[1 - (stage % 2)];
    const measured = algebra.part(identity, known, 0, width, map.columns);
    const error = this.columns(this.error, 0, known + width);
    const innovation = algebra.part(map, stage * width, 0, width, known + width);
    algebra.transfer(this.error, measured);
    algebra.multiply(this.columns(error, 0, known), this.predictor, this.columns(before, 0, known), SUBTRACT);
    algebra.multiply(innovation, this.inverse, error, { lowerA: true });

    const [older, newest] = this.gains();
    const [head, tail] = [
      algebra.part(after, 0, 0, kept, map.columns),
      algebra.part(after, kept, 0, width, map.columns),
    ];
    algebra.transfer(head, algebra.part(before, width, 0, kept, map.columns));
    algebra.multiply(this.columns(head, 0, known + width), older, innovation, { transposeA: true, accumulate: true });
    algebra.transfer(tail, measured);
    algebra.multiply(this.columns(tail, 0, known + width), newest, innovation, {
      transposeA: true,
      lowerA: !this.noise?.full,
      ...SUBTRACT,
    });
  }

  /** G C for the stages that stay in the state, and G D. */
  private gains(): DeviceMatrix[] {
    const { whitened, width, memory } = this;
    return [this.columns(whitened, width, memory - width), this.columns(whitened, memory + width, width)];
  }

  private setNoise(noise: Block, diagonal: DeviceMatrix): DeviceMatrix {
    const { algebra, width, inverse } = this;
    const target = this.columns(this.moments, this.memory + width, width);
    if (noise === this.noise) return target;
    if (noise.full) {
      algebra.load(inverse, noise.full);
      algebra.transfer(target, inverse);
    } else {
      const zeros = { ...this.identity, offset: 0, stride: 0 };
      if (!this.noise || this.noise.full) algebra.transfer(target, zeros);
      algebra.transfer(diagonalAsColumn(target), diagonal, { transpose: true });
    }
    this.noise = noise;
    return target;
  }

  private columns(matrix: DeviceMatrix, first: number, count: number): DeviceMatrix {
    return this.algebra.part(matrix, 0, first, matrix.rows, count);
  }
}

function diagonalAsColumn(matrix: DeviceMatrix): DeviceMatrix {
  return { ...matrix, columns: 1, stride: matrix.stride + 1 };
}
