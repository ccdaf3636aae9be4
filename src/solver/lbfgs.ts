// Algorithm 2 of Schmitz, Schaller, Voigt and Worthmann: L-BFGS with exact line search on a quadratic.
import {
  type Backend,
  type LbfgsKernels,
  type LbfgsState,
  Limit,
  Report,
  type Step,
  Stop,
  type Vector,
} from '../backend/backend.js';
import { LimitReached, type Monitor } from './monitor.js';

/** Iterations recorded between two read-backs. */
const BATCH = 16;

export interface Quadratic {
  /** Leaves the gradient at zero in `gradient`. */
  readonly start: readonly Step[];
  /** curvature = A · direction */
  readonly hessian: readonly Step[];
  /** preconditioned = K · gradient */
  readonly precondition: readonly Step[];
  /** Derives `results` from the solution. It runs before every read-back. */
  readonly finish: readonly Step[];
  readonly results: readonly Vector[];
}

/** The gradient's size is sqrt(g'Kg). */
export interface Stopping {
  readonly reduction: number;
  readonly floor: number;
  readonly iterations: number;
}

export interface Minimum {
  readonly converged: boolean;
  /** The time ran out; the results are those of the last iteration. Throw this once they are used. */
  readonly interruption: LimitReached | undefined;
}

export class Lbfgs {
  readonly state: LbfgsState;
  private readonly backend: Backend;
  private readonly kernels: LbfgsKernels;
  private readonly report = new Float64Array(Report.length);

  constructor(backend: Backend, length: number, history: number, preconditioned: boolean) {
    const gradient = backend.vector(length, 'gradient');
    this.backend = backend;
    this.state = {
      gradient,
      preconditioned: preconditioned ? backend.vector(length, 'preconditioned gradient') : gradient,
      solution: backend.vector(length, 'solution'),
      direction: backend.vector(length, 'direction'),
      curvature: backend.vector(length, 'curvature'),
      limits: backend.vector(Limit.length, 'limits'),
      status: backend.vector(Report.length, 'status'),
      history,
    };
    this.kernels = backend.lbfgs(this.state);
  }

  /** Minimises from zero, and reads the quadratic's `results` into `into`. */
  async minimise(
    quadratic: Quadratic,
    stopping: Stopping,
    into: readonly Float64Array[],
    monitor: Monitor,
  ): Promise<Minimum> {
    const { backend, report } = this;
    const { reset, chooseDirection, searchLine, advance } = this.kernels;
    const { start, hessian, precondition, finish, results } = quadratic;
    const iteration = [...hessian, searchLine, advance, ...precondition, chooseDirection];
    const before = monitor.iterations;
    let interruption: LimitReached | undefined;

    this.limit(stopping, monitor.allowance());
    await backend.run([reset, ...start, ...precondition, chooseDirection]);
    do {
      try {
        await backend.run(iteration, BATCH, monitor.checkpoint);
      } catch (error) {
        if (!(error instanceof LimitReached)) throw error;
        interruption = error;
      }
      await backend.run(finish);
      await backend.read([this.state.status, ...results], [report, ...into]);
      monitor.iterations = before + report[Report.iterations];
    } while (report[Report.stop] === Stop.running && !interruption);
    monitor.iterationsOn[backend.name] += monitor.iterations - before;
    return { converged: report[Report.stop] === Stop.converged, interruption };
  }

  private limit({ reduction, floor, iterations }: Stopping, allowance: number): void {
    const limits = new Float64Array(Limit.length);
    limits[Limit.reductionSquared] = reduction ** 2;
    limits[Limit.floorSquared] = floor ** 2;
    limits[Limit.iterations] = Math.min(iterations, allowance);
    this.backend.write(this.state.limits, limits);
  }
}
