// Newton steps in the coordinates v of w = origin + Tv, by the Cholesky factor of T'(W + stiffness)T + l2 P. Beside
// rigid rows that factor loses the lightest terms to rounding, so it only preconditions conjugate gradients.
import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, sameValues } from '../../backend/host.js';
import { addToDiagonal, diagonalOf, dotProduct, plus, range } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import {
  BLOCK_DAMPING,
  DENSE_ITERATIONS,
  PROXIMAL_SHARE,
  RICCATI_RIGIDITY,
  RIDGE_GROWTH,
  ROUND_REDUCTION,
} from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { costGradient, dampingOf, type Gradient, lightestWeight } from '../newton/cost.js';
import type { Iterate, NewtonStep, NewtonSystem } from '../newton/newton-system.js';
import type { Coordinates } from './coordinates.js';
import { addCurvature } from './curvature.js';

interface DenseIterate extends Iterate {
  readonly v: Float64Array;
  readonly origin: Float64Array;
}

export class DenseSystem implements NewtonSystem<DenseIterate> {
  readonly weight: number;
  readonly rigidity: number;
  readonly shortfall = 1;
  readonly mixesRows = true;
  private readonly host: Host;
  private readonly program: Program;
  private readonly coordinates: Coordinates;
  private readonly gradientAt: Gradient;
  /** By row, the coordinates' own rows included. */
  private readonly damping: Float64Array;
  /** The Hessian of the cost and the damping on the trajectory's rows, and the factor of the whole. */
  private readonly cost: Dense;
  private readonly factor: Dense;
  private readonly onRows: Dense;
  private readonly onCoordinates: readonly Dense[];
  private factored: { stiffness: Float64Array; added: Float64Array } | undefined;
  private latest: { task: Task; origin: Float64Array } | undefined;

  private constructor(host: Host, program: Program, coordinates: Coordinates) {
    const { scaling, trackingWeight, slackWeight, l2, l1 } = program;
    const { size, ownRows } = coordinates;
    this.host = host;
    this.program = program;
    this.coordinates = coordinates;
    this.weight = (trackingWeight || slackWeight) + l2 + l1 || 1;
    this.rigidity = RICCATI_RIGIDITY * this.weight;
    const least = PROXIMAL_SHARE.float64 * Math.min(this.weight, lightestWeight(program), l2 || Infinity);
    this.damping = new Float64Array(Math.max(scaling.rows, (ownRows.at(-1) ?? 0) + 1)).fill(least);
    this.damping.set(dampingOf(host, program, least, BLOCK_DAMPING.float64));
    this.gradientAt = costGradient(host, program);
    [this.cost, this.factor] = [host.matrix(size, size), host.matrix(size, size)];
    this.onRows = host.matrix(1, scaling.rows);
    this.onCoordinates = [host.matrix(1, size), host.matrix(1, size)];
  }

  static async open(
    host: Host,
    program: Program,
    coordinates: Coordinates,
    checkpoint: Checkpoint,
  ): Promise<DenseSystem> {
    const system = new DenseSystem(host, program, coordinates);
    const { cost, damping } = system;
    const { penalty } = coordinates;
    if (penalty instanceof Float64Array)
      addToDiagonal(
        cost,
        penalty.map((share) => program.l2 * share),
      );
    else if (penalty) host.transfer(cost, penalty, { scale: program.l2 });
    const scratch = host.scope();
    const damped = system.byStage(damping).map(({ diagonal: added }, k): Block => {
      const { diagonal, full } = program.stages[k];
      const sum = full && scratch.matrix(full.rows, full.rows);
      if (sum) {
        host.transfer(sum, full);
        addToDiagonal(sum, added);
      }
      return { diagonal: plus(diagonal, 1, added), full: sum };
    });
    await addCurvature(host, cost, coordinates, damped, checkpoint).finally(() => scratch.dispose());
    return system;
  }

  origin(): DenseIterate {
    const zeros = new Float64Array(this.damping.length);
    return {
      trajectory: zeros,
      image: zeros,
      v: new Float64Array(this.coordinates.size),
      origin: zeros,
      zNormSquared: 0,
      z: () => undefined,
    };
  }

  async factorise(stiffness: Float64Array, monitor: Monitor): Promise<void> {
    if (this.factored && sameValues(this.factored.stiffness, stiffness)) return;
    const { host, factor, coordinates, damping } = this;
    const { rows } = this.program.scaling;
    this.factored = undefined;
    monitor.factorisations++;
    const throughBasis = this.withoutFixedRows(stiffness);
    const added = plus(throughBasis, 1, damping);
    const direct = new Float64Array(coordinates.size);
    for (const [j, row] of coordinates.ownRows.entries()) {
      direct[j] = row < rows ? stiffness[row] : added[row];
      throughBasis[row] = 0;
    }
    // A pivot's rounding error is relative to its own diagonal entry, and so is the ridge that covers it.
    for (let ridge = 0; ridge < 1; ridge = RIDGE_GROWTH * Math.max(ridge, Number.EPSILON)) {
      host.transfer(factor, this.cost);
      addToDiagonal(factor, direct);
      await addCurvature(host, factor, coordinates, this.byStage(throughBasis), monitor.checkpoint);
      addToDiagonal(
        factor,
        diagonalOf(factor).map((entry) => ridge * entry || Number.MIN_VALUE ** 0.5),
      );
      if (host.cholesky(factor)) break;
    }
    this.factored = { stiffness: stiffness.slice(), added };
  }

  async solve(
    from: DenseIterate,
    task: Task,
    force: Float64Array,
    wanted: number,
    monitor: Monitor,
  ): Promise<NewtonStep<DenseIterate>> {
    if (!this.factored) throw new TypeError('The system has not been factorised.');
    const { added } = this.factored;
    if (this.latest?.task !== task) this.latest = { task, origin: this.coordinates.origin?.(task) ?? from.origin };
    const shift = plus(this.latest.origin, -1, from.origin);
    const shifted = this.withoutFixedRows(force).map((value, row) => value + added[row] * shift[row]);
    let residual: Float64Array = this.gradient(from.v, plus(from.trajectory, 1, shift), task, shifted).map(
      (value) => -value,
    );

    const none = { ...task, linear: new Float64Array(task.linear.length) };
    const reduction = Math.max(wanted, ROUND_REDUCTION.float64);
    let [step, change]: Float64Array[] = [new Float64Array(residual.length), shift];
    let direction = this.precondition(residual);
    let energy = dotProduct(residual, direction);
    const enough = reduction ** 2 * energy;
    monitor.spendIteration();
    for (let count = 0; energy > enough && count < DENSE_ITERATIONS; count++) {
      const motion = this.motionOf(direction);
      const product = this.gradient(
        direction,
        motion,
        none,
        motion.map((value, row) => added[row] * value),
      );
      const length = energy / dotProduct(direction, product);
      if (!(length > 0 && length < Infinity)) break;
      [step, change, residual] = [
        plus(step, length, direction),
        plus(change, length, motion),
        plus(residual, -length, product),
      ];
      const [preconditioned, before] = [this.precondition(residual), energy];
      energy = dotProduct(residual, preconditioned);
      direction = plus(preconditioned, energy / before, direction);
      await monitor.checkpoint();
    }
    const take = (length: number): DenseIterate =>
      this.iterateAt(
        plus(from.v, length, step),
        length === 1 && this.latest ? this.latest.origin : plus(from.origin, length, shift),
      );
    return { change, inexactness: energy <= enough ? reduction : 1, take };
  }

  reach(direction: Float64Array): number {
    const reached = this.pullBack(direction);
    return Math.sqrt(dotProduct(reached, reached));
  }

  private iterateAt(v: Float64Array, origin: Float64Array): DenseIterate {
    const { coordinates } = this;
    const trajectory = plus(origin, 1, this.motionOf(v));
    const image = coordinates.image?.(trajectory) ?? trajectory;
    return {
      trajectory,
      image,
      v,
      origin,
      zNormSquared: dotProduct(v, this.penalise(v)),
      z: () => coordinates.z(v, trajectory),
    };
  }

  private byStage(values: Float64Array): Block[] {
    const { depth, width } = this.program.scaling;
    return range(depth).map((k) => ({ diagonal: values.subarray(k * width, (k + 1) * width) }));
  }

  private withoutFixedRows(values: Float64Array): Float64Array {
    const copy = values.slice();
    if (this.coordinates.origin) for (const row of this.program.fixedRows) copy[row] = 0;
    return copy;
  }

  /** Tv, and then the coordinates that are rows of their own. */
  private motionOf(v: Float64Array): Float64Array {
    const { onRows, coordinates } = this;
    const motion = new Float64Array(this.damping.length);
    this.onCoordinates[0].data.set(v);
    coordinates.apply(this.onCoordinates[0], onRows);
    motion.set(onRows.data);
    motion.set(v.subarray(0, motion.length - onRows.columns), onRows.columns);
    return motion;
  }

  /** The transpose of that. */
  private pullBack(onTrajectory: Float64Array, onOwnRows = onTrajectory): Float64Array {
    const { onRows } = this;
    onRows.data.set(onTrajectory.subarray(0, onRows.columns));
    this.coordinates.applyTranspose(onRows, this.onCoordinates[0]);
    return this.onCoordinates[0].data.map((value, j) => value + (onOwnRows[onRows.columns + j] ?? 0));
  }

  private penalise(v: Float64Array): Float64Array {
    const { penalty } = this.coordinates;
    if (!penalty || penalty instanceof Float64Array) return v.map((value, j) => value * (penalty?.[j] ?? 0));
    const [input, output] = this.onCoordinates;
    input.data.set(v);
    this.host.multiplyVector(output.data, penalty, input.data);
    return output.data.slice();
  }

  private gradient(v: Float64Array, trajectory: Float64Array, task: Task, force: Float64Array): Float64Array {
    const onTrajectory = this.gradientAt(trajectory.subarray(0, this.onRows.columns), task, force);
    return plus(this.pullBack(onTrajectory, force), this.program.l2, this.penalise(v));
  }

  private precondition(residual: Float64Array): Float64Array {
    const [{ data }] = this.onCoordinates;
    data.set(residual);
    this.host.solveRows(this.factor, asRow(data));
    this.host.solveRows(this.factor, asRow(data), true);
    return data.slice();
  }
}
