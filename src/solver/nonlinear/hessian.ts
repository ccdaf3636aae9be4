// A subproblem's Hessian in the planned inputs, made positive definite and factorised.
import { type Dense, type Host, rowOf } from '../../backend/host.js';
import { addToDiagonal, diagonalOf, largestMagnitude, range, selectRows } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { SQP_CONVEXITY, SQP_PROXIMAL } from '../../tuning.js';
import { lightestWeight } from '../newton/cost.js';
import type { Linearisation } from './linearisation.js';

/** The size of the cost's forces on a trajectory of the task's size. */
export function largestPull({ trackingWeight }: Program, { linear }: Task): number {
  return Math.max(trackingWeight, largestMagnitude(linear)) || 1;
}

export interface HeldRow {
  readonly row: number;
  readonly limit: number;
}

export class Hessian {
  /** The inverse of its Cholesky factor. */
  readonly whitening: Dense;
  /** Whether it has the predictor's curvature. Without that it is Gauss-Newton's. */
  isExact = false;
  /** Rows whose squared distance from their limits it has a price on, and that price. */
  stiffened: readonly HeldRow[] = [];
  stiffness = 0;
  /** Whether it needed a multiple of the identity, for negative curvature or for rounding. */
  isShifted = false;
  private readonly host: Host;
  private readonly program: Program;
  private readonly linearisation: Linearisation;
  private readonly lightestWeight: number;
  /** The rows that have a weight, and those rows of the basis and of W times it. */
  private readonly rows: readonly number[];
  private readonly selected: Dense;
  private readonly weighed: Dense;
  /** Over all columns of the basis: Gauss-Newton's part, and the rest. */
  private readonly gaussNewton: Dense;
  private readonly curvature: Dense;

  constructor(host: Host, program: Program, linearisation: Linearisation) {
    const { stages, scaling } = program;
    const { columns } = linearisation.basis;
    this.host = host;
    this.program = program;
    this.linearisation = linearisation;
    this.lightestWeight = lightestWeight(program);
    this.rows = range(scaling.rows).filter(
      (row) => stages[Math.floor(row / scaling.width)].diagonal[row % scaling.width] > 0,
    );
    [this.selected, this.weighed] = [0, 1].map(() => host.matrix(this.rows.length, columns));
    [this.gaussNewton, this.curvature] = [0, 1].map(() => host.matrix(columns, columns));
    this.whitening = host.matrix(columns - 1, columns - 1);
  }

  /** The curvature's product with the change that closes the defects. */
  get crossTerm(): Float64Array | undefined {
    return this.isExact ? rowOf(this.curvature, this.whitening.rows).subarray(0, this.whitening.rows) : undefined;
  }

  /** With `adjoints` it is the Lagrangian's. `held` are the rows that are likely to stay at their limits. */
  factorise(task: Task, adjoints: Float64Array | undefined, held: readonly HeldRow[]): void {
    const { host, gaussNewton, curvature, whitening } = this;
    const largestOf = (matrix: Dense): number => largestMagnitude(diagonalOf({ ...matrix, rows: whitening.rows }));
    const lightest = Math.min(this.lightestWeight, largestPull(this.program, task));
    const { stiffness, leastShift, growth } = SQP_CONVEXITY;
    this.weighBasis();
    host.multiply(gaussNewton, this.selected, this.weighed, { transposeA: true, symmetric: true });
    if (adjoints) this.linearisation.writeCurvature(curvature, adjoints, task);
    this.isExact = adjoints !== undefined;
    this.stiffened = [];
    this.isShifted = false;
    if (this.isDefinite(SQP_PROXIMAL * lightest)) return;
    const size = largestOf(gaussNewton) + (adjoints ? largestOf(curvature) : 0);
    if (adjoints && held.length > 0) {
      // At an optimum it need only be definite along the held limits, and a price on leaving them changes no optimum.
      this.stiffened = held;
      this.stiffness = stiffness * size;
      if (this.isDefinite(SQP_PROXIMAL * lightest)) return;
    }
    this.isShifted = true;
    let shift = Math.max(Number.EPSILON * size, adjoints ? leastShift * lightest : 0, Number.MIN_VALUE);
    while (!this.isDefinite(shift) && shift < Infinity) shift *= growth;
  }

  private weighBasis(): void {
    const {
      stages,
      scaling: { width },
    } = this.program;
    const { data, columns } = this.linearisation.basis;
    const [selected, weighed] = [this.selected.data, this.weighed.data];
    for (let i = 0; i < this.rows.length; i++) {
      const row = this.rows[i];
      const c = row % width;
      const { diagonal, full } = stages[(row - c) / width];
      for (let j = 0; j < columns; j++) {
        selected[i * columns + j] = data[row * columns + j];
        weighed[i * columns + j] = diagonal[c] * data[row * columns + j];
      }
      for (let other = 0; full && other < width; other++) {
        const weight = other === c ? 0 : full.data[c * width + other];
        for (let j = 0; weight !== 0 && j < columns; j++)
          weighed[i * columns + j] += weight * data[(row - c + other) * columns + j];
      }
    }
  }

  /** Leaves the result in `whitening`, if it is. */
  private isDefinite(ridge: number): boolean {
    const { host, whitening } = this;
    const leading = ({ data, stride }: Dense): Dense => ({
      data,
      rows: whitening.rows,
      columns: whitening.rows,
      stride,
    });
    host.transfer(whitening, leading(this.gaussNewton));
    if (this.isExact) host.transfer(whitening, leading(this.curvature), { accumulate: true });
    addToDiagonal(whitening, ridge);
    if (this.stiffened.length > 0) {
      const scratch = host.scope();
      const normals = {
        ...selectRows(
          scratch,
          this.linearisation.basis,
          this.stiffened.map(({ row }) => row),
        ),
        columns: whitening.rows,
      };
      host.multiply(whitening, normals, normals, {
        transposeA: true,
        symmetric: true,
        scale: this.stiffness,
        accumulate: true,
      });
      scratch.dispose();
    }
    if (!host.cholesky(whitening)) return false;
    host.invertLower(whitening);
    return true;
  }
}
