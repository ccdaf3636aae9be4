import type { Step, Vector } from '../../backend/backend.js';
import { type Dense, type ExactHankel, type Host, submatrix } from '../../backend/host.js';
import { gramOfRows, varianceFloor } from '../../data/covariance-model.js';
import { largestMagnitude } from '../../linalg/dense.js';
import { blockDiagonalMap, MapOnBackend } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';
import { LBFGS_HISTORY, PENALTY_RATIO, WHOLE_HISTORY } from '../../tuning.js';
import type { PaperOptions } from '../../types.js';
import { Lbfgs, type Minimum, type Quadratic, type Stopping } from '../lbfgs.js';
import type { Monitor } from '../monitor.js';
import type { Operator } from '../newton/dual-system.js';

export interface RoundParts extends Operator {
  readonly host: Host;
  readonly hankel: ExactHankel;
  readonly program: Program;
}

/**
 * The constraint as T(Pz - b) = 0, with T on the leading rows of the trajectory. Whitened, T is the inverse Cholesky
 * factor of PP', less its dependent rows. Otherwise it restores the user's units.
 */
function constraintRows({ host, model, program: { fixedRows, scaling } }: RoundParts, whiten: boolean): Dense {
  const span = (fixedRows.at(-1) ?? 0) + 1;
  const rows = host.matrix(Math.max(1, fixedRows.length), span);
  if (!whiten) {
    fixedRows.forEach((row, i) => {
      rows.data[i * span + row] = scaling.scale[row % scaling.width];
    });
    return rows;
  }
  const scratch = host.scope();
  const factor = gramOfRows(scratch, model, fixedRows);
  const { rank, order } = host.pivotedCholesky(factor, varianceFloor(model, scaling));
  host.invertLower(submatrix(factor, 0, 0, rank, rank));
  for (let i = 0; i < rank; i++) {
    for (let j = 0; j <= i; j++) rows.data[i * span + fixedRows[order[j]]] = factor.data[i * factor.stride + j];
  }
  scratch.dispose();
  return rows;
}

/** Lines 3 to 5 of Algorithm 1 on the back end: minimise, update the multipliers, raise the penalty. */
export class PrimalRound {
  private readonly parts: RoundParts;
  private readonly lbfgs: Lbfgs;
  private readonly quadratic: Quadratic;
  private readonly constraint: Dense;
  private readonly firstPenalty: number;
  private readonly penalty: Vector;
  private readonly raisePenalty: Step;
  /** T(Pz - b) at the round's start. */
  private readonly violation: Vector;
  /** P'T' times that. It is formed in float64, since whitening cancels many digits and the loss lies outside H's rows. */
  private readonly pushed: Vector;
  private readonly onHost: { violation: Float64Array; force: Float64Array; z: Float64Array; multipliers: Float64Array };

  constructor(parts: RoundParts, paper: PaperOptions) {
    const { host, backend, steps: operator, program } = parts;
    const { rows, columns } = program.scaling;
    this.parts = parts;
    this.constraint = constraintRows(parts, paper.whiten ?? true);
    this.firstPenalty = paper.penalty ?? PENALTY_RATIO * (program.trackingWeight + program.l2 || 1);
    const history =
      paper.history ?? (Math.min(rows, columns) * columns <= WHOLE_HISTORY ? Math.min(rows, columns) : LBFGS_HISTORY);
    this.lbfgs = new Lbfgs(backend, columns, history, false);

    const { solution, gradient, direction, curvature } = this.lbfgs.state;
    const count = this.constraint.rows;
    const [trajectory, force] = ['Hp', 'WHp'].map((label) => backend.vector(rows, label));
    const [violation, excess, multipliers] = ['violation', 'excess', 'multipliers'].map((label) =>
      backend.vector(count, label),
    );
    const [penalty, increment] = ['penalty', 'penalty increment'].map((label) => backend.vector(1, label));
    const whitening = {
      matrix: backend.vector(count * this.constraint.columns, 'whitening'),
      rows: count,
      columns: this.constraint.columns,
    };
    backend.write(whitening.matrix, this.constraint.data);
    backend.write(increment, Float64Array.of(paper.penaltyIncrement ?? 0));

    const measure = backend.matrixProduct({ ...whitening, input: trajectory, output: excess });
    const penalise = backend.weigh({ input: excess, output: multipliers, weights: penalty });
    const pushBack = backend.matrixProduct({
      ...whitening,
      transpose: true,
      input: multipliers,
      output: force,
      accumulate: true,
    });
    const toColumns = operator.applyTranspose(force, curvature);
    const pushed = backend.vector(columns, 'pushed violation');
    this.quadratic = {
      start: [backend.weigh({ input: pushed, output: gradient, weights: penalty, accumulate: true })],
      hessian: [
        operator.apply(direction, trajectory),
        ...new MapOnBackend(backend, trajectory, force, 'weights').load(blockDiagonalMap(host, program.stages)),
        measure,
        penalise,
        pushBack,
        toColumns,
        ...(program.l2 > 0
          ? [backend.weigh({ input: direction, output: curvature, scale: program.l2, accumulate: true })]
          : []),
      ],
      precondition: [],
      finish: [
        operator.apply(solution, trajectory),
        measure,
        backend.weigh({ input: violation, output: excess, accumulate: true }),
        penalise,
      ],
      results: [solution, multipliers],
    };
    this.raisePenalty = backend.weigh({ input: increment, output: penalty, accumulate: true });
    this.penalty = penalty;
    this.violation = violation;
    this.pushed = pushed;
    this.onHost = {
      violation: host.vector(count),
      force: host.vector(rows),
      z: host.vector(columns),
      multipliers: host.vector(count),
    };
  }

  resetPenalty(): void {
    this.parts.backend.write(this.penalty, Float64Array.of(this.firstPenalty));
  }

  /** From the Lagrangian's gradient and the constraint's gap, adds the round's corrections to `z` and `multipliers`. */
  async run(
    gradient: Float64Array,
    gap: Float64Array,
    stopping: Stopping,
    z: Float64Array,
    multipliers: Float64Array,
    monitor: Monitor,
  ): Promise<Minimum> {
    const { host, backend } = this.parts;
    const { onHost } = this;
    host.multiplyVector(onHost.violation, this.constraint, gap);
    const size = Math.max(largestMagnitude(gradient) / this.firstPenalty, largestMagnitude(onHost.violation)) || 1;
    backend.write(
      this.lbfgs.state.gradient,
      gradient.map((value) => value / size),
    );
    backend.write(
      this.violation,
      onHost.violation.map((value) => value / size),
    );
    host.multiplyVector(onHost.force, this.constraint, onHost.violation, { transpose: true, scale: 1 / size });
    this.parts.hankel.applyTranspose(onHost.force, onHost.z);
    backend.write(this.pushed, onHost.z);
    const into = [onHost.z, onHost.multipliers];
    const minimum = await this.lbfgs.minimise(
      this.quadratic,
      { ...stopping, floor: stopping.floor / size },
      into,
      monitor,
    );
    await backend.run([this.raisePenalty]);
    host.addScaled(z, size, onHost.z);
    host.multiplyVector(multipliers, this.constraint, onHost.multipliers, {
      transpose: true,
      scale: size,
      accumulate: true,
    });
    return minimum;
  }
}
