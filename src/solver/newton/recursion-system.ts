// Newton steps on the trajectories of a recursion: model predictive control, with no product with the data.
import { asRow, copyMatrix, type Dense, type Host, sameValues } from '../../backend/host.js';
import { dotProduct, plus } from '../../linalg/dense.js';
import { initialStages } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { BLOCK_DAMPING, PROXIMAL_SHARE, RICCATI_RIGIDITY, SETTLED_CHANGE } from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { costGradient, dampingOf, type Gradient, lightestWeight } from './cost.js';
import type { Iterate, NewtonStep, NewtonSystem } from './newton-system.js';
import { type Dynamics, factoriseRiccati, type RiccatiFactor } from './riccati.js';
import { SampleMap, samplesOf } from './samples.js';

function iterateOf(trajectory: Float64Array): Iterate {
  return { trajectory, image: trajectory, zNormSquared: 0, z: () => undefined };
}

/** The step for a change that obeys the recursion. */
export function recursionStep(from: Iterate, change: Float64Array): NewtonStep<Iterate> {
  return { change, inexactness: SETTLED_CHANGE, take: (length) => iterateOf(plus(from.trajectory, length, change)) };
}

interface Factored {
  readonly stiffness: Float64Array;
  readonly factor: RiccatiFactor;
}

/** The first window and the inputs play the part of z. */
export class RecursionSystem implements NewtonSystem {
  readonly weight: number;
  readonly rigidity: number;
  readonly shortfall = 1;
  private readonly host: Host;
  private readonly program: Program;
  private readonly dynamics: Dynamics;
  private readonly map: SampleMap;
  private readonly gradientAt: Gradient;
  private readonly damping: Float64Array;
  private readonly samples: Float64Array;
  /** Each stage's inputs, times the Cholesky factor of their curvature. */
  private readonly whitened: Dense;
  private readonly coordinates: Float64Array;
  /** Views of `samples` for each stage after the first window. */
  private readonly stages: readonly {
    window: Float64Array;
    inputs: Float64Array;
    outputs: Float64Array;
    whitened: Float64Array;
  }[];
  private factors: Host;
  private factored: Factored | undefined;

  /** `coefficients` are laid out as a `Recursion` has them. `basis` restricts the first window. */
  constructor(host: Host, program: Program, coefficients: Dense, basis?: Dense) {
    const { scaling, trackingWeight, slackWeight } = program;
    const { depth, recorded, first } = scaling;
    const [order, size] = [initialStages(scaling), recorded + 1];
    const transition = host.matrix(coefficients.rows + 1, coefficients.columns);
    copyMatrix(transition, coefficients);
    if (first.one !== undefined) transition.data[coefficients.rows * transition.stride + order * size - 1] = 1;
    this.host = host;
    this.program = program;
    this.dynamics = { transition, basis };
    this.weight = trackingWeight || slackWeight || 1;
    this.rigidity = RICCATI_RIGIDITY * this.weight;
    const least = PROXIMAL_SHARE.float64 * Math.min(this.weight, lightestWeight(program));
    this.damping = dampingOf(host, program, least, BLOCK_DAMPING.float64);
    this.map = new SampleMap(scaling);
    this.gradientAt = costGradient(host, program);
    this.samples = host.vector(depth * size);
    this.whitened = host.matrix(depth - order, first.y);
    this.coordinates = basis ? host.vector(basis.columns) : this.samples.subarray(0, order * size);
    this.stages = Array.from({ length: depth - order }, (_, i) => ({
      window: this.samples.subarray(i * size),
      inputs: this.samples.subarray((i + order) * size, (i + order) * size + first.y),
      outputs: this.samples.subarray((i + order) * size + first.y),
      whitened: this.whitened.data.subarray(i * first.y),
    }));
    this.factors = host.scope();
  }

  origin(): Iterate {
    return iterateOf(new Float64Array(this.program.scaling.rows));
  }

  /** The recursion's response to a trajectory's first window and inputs. */
  adopt(trajectory: Float64Array): Iterate {
    samplesOf(this.program.scaling, trajectory, this.samples);
    for (const { window, outputs } of this.stages) this.host.multiplyVector(outputs, this.dynamics.transition, window);
    return iterateOf(this.map.toTrajectory(this.samples));
  }

  async factorise(stiffness: Float64Array, monitor: Monitor): Promise<void> {
    if (this.factored && sameValues(this.factored.stiffness, stiffness)) return;
    const { program } = this;
    this.factored = undefined;
    this.factors.dispose();
    this.factors = this.host.scope();
    monitor.factorisations++;
    // A shared gain is a slightly wrong Hessian. That is harmless only beside weights of the cost's own size.
    const maySettle = stiffness
      .subarray(initialStages(program.scaling) * program.scaling.width)
      .every((value) => value === 0);
    const added = plus(stiffness, 1, this.damping);
    const factor = await factoriseRiccati(
      this.factors,
      this.dynamics,
      program,
      { added, maySettle },
      monitor.checkpoint,
    );
    this.factored = { stiffness: stiffness.slice(), factor };
  }

  async solve(
    from: Iterate,
    task: Task,
    force: Float64Array,
    _: number,
    monitor: Monitor,
  ): Promise<NewtonStep<Iterate>> {
    if (!this.factored) throw new TypeError('The system has not been factorised.');
    monitor.spendIteration();
    return recursionStep(from, this.stepFor(this.gradientAt(from.trajectory, task, force), this.factored.factor));
  }

  reach(direction: Float64Array): number {
    const { host, samples, coordinates } = this;
    const { basis, transition } = this.dynamics;
    this.map.pullBack(direction, samples);
    for (const { window, outputs } of this.stages.toReversed())
      host.multiplyVector(window, transition, outputs, { transpose: true, accumulate: true });
    const squares = this.stages.reduce((sum, { inputs }) => sum + dotProduct(inputs, inputs), 0);
    if (basis) host.multiplyVector(coordinates, basis, samples, { transpose: true });
    return Math.sqrt(squares + dotProduct(coordinates, coordinates));
  }

  private stepFor(gradient: Float64Array, { gains, start }: RiccatiFactor): Float64Array {
    const { host, stages, samples, coordinates } = this;
    const { transition, basis } = this.dynamics;
    this.map.pullBack(gradient, samples);
    for (let i = stages.length - 1; i >= 0; i--) {
      const { window, inputs, outputs, whitened } = stages[i];
      host.multiplyVector(window, transition, outputs, { transpose: true, accumulate: true });
      host.multiplyVector(whitened, gains[i].inverse, inputs, { lower: true });
      host.multiplyVector(window, gains[i].coupling, whitened, { transpose: true, scale: -1, accumulate: true });
    }
    if (basis) host.multiplyVector(coordinates, basis, samples, { transpose: true });
    host.solveRows(start, asRow(coordinates));
    host.solveRows(start, asRow(coordinates), true);
    host.setScaled(coordinates, -1, coordinates);
    if (basis) host.multiplyVector(samples, basis, coordinates);
    for (const [i, { window, inputs, outputs, whitened }] of stages.entries()) {
      host.multiplyVector(whitened, gains[i].coupling, window, { accumulate: true });
      host.multiplyVector(inputs, gains[i].inverse, whitened, { transpose: true, lower: true, scale: -1 });
      host.multiplyVector(outputs, transition, window);
    }
    return this.map.toTrajectory(samples);
  }
}
