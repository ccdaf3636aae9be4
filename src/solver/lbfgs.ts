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
import { BATCH_SHARE, LONGEST_BATCH } from '../tuning.js';
import { LimitReached, type Monitor } from './monitor.js';

export interface Quadratic {
  /** Leaves the gradient at zero in `gradient`. */
  readonly start: readonly Step[];
  /** curvature = A · direction */
  readonly hessian: readonly Step[];
  /** preconditioned = K · gradient */
  readonly precondition: readonly Step[];
  /** Derives `results` from the solution. It runs once, at the end. */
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
  /** By how much an iteration has lately lowered the logarithm of the size g'Kg. */
  private rate = 0;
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

    const allowed = Math.min(stopping.iterations, monitor.allowance());
    this.limit(stopping, allowed);
    await backend.run([reset, ...start, ...precondition, chooseDirection]);
    // Results that need no finish come with each report, which saves a wait.
    const early = finish.length === 0 ? results : [];
    let batch = this.nextBatch(0, -2 * Math.log(stopping.reduction));
    do {
      try {
        await backend.run(iteration, Math.min(batch, allowed - (monitor.iterations - before)), monitor.checkpoint);
        await monitor.checkpoint();
      } catch (error) {
        if (!(error instanceof LimitReached)) throw error;
        interruption = error;
      }
      await backend.read([this.state.status, ...early], [report, ...into]);
      const [done, size, firstSize] = [report[Report.iterations], report[Report.size], report[Report.firstSize]];
      monitor.iterations = before + done;
      if (done > 0) this.rate = Math.log(firstSize / size) / done;
      batch = this.nextBatch(done, Math.log(size / Math.max(stopping.reduction ** 2 * firstSize, stopping.floor ** 2)));
    } while (report[Report.stop] === Stop.running && !interruption);
    if (finish.length > 0) {
      await backend.run(finish);
      await backend.read(results, into);
    }
    monitor.iterationsOn[backend.name] += monitor.iterations - before;
    return { converged: report[Report.stop] === Stop.converged, interruption };
  }

  /**
   * Iterations to hand over before the next report, when the logarithm of the size has `remaining` to fall. A device
   * has to be given them all in advance, and those after the halt are wasted.
   */
  private nextBatch(done: number, remaining: number): number {
    const expected = this.rate > 0 ? Math.round((BATCH_SHARE * remaining) / this.rate) : done;
    // A few iterations say little of the rate, so a batch at most triples them.
    return Math.max(1, Math.min(expected, 2 * done || LONGEST_BATCH, LONGEST_BATCH) || 1);
  }

  private limit({ reduction, floor }: Stopping, iterations: number): void {
    const limits = new Float64Array(Limit.length);
    limits[Limit.reductionSquared] = reduction ** 2;
    limits[Limit.floorSquared] = floor ** 2;
    limits[Limit.iterations] = iterations;
    this.backend.write(this.state.limits, limits);
  }
}
