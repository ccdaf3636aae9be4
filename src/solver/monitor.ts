import type { Checkpoint } from '../backend/backend.js';
import { FORCING, SAFETY } from '../tuning.js';

/** Unwinds a solve that has used up its time or its iterations. */
export class LimitReached extends Error {
  readonly status: 'time_limit' | 'iteration_limit';

  constructor(status: 'time_limit' | 'iteration_limit') {
    super(status);
    this.status = status;
  }
}

/** Both are relative to the plan, and both are within the tolerance when it is solved. */
export interface Residuals {
  /** The largest violation of a constraint. */
  readonly primal: number;
  /** The error in the plan that the other optimality conditions imply. */
  readonly dual: number;
}

export interface MonitorSettings {
  readonly tolerance: number;
  readonly maxIterations: number;
  readonly includeZ: boolean;
  readonly checkpoint: Checkpoint;
  readonly onCheck: (residuals: Residuals) => void;
}

export const DEFAULT_TOLERANCE = 1e-6;
export const DEFAULT_MAX_ITERATIONS = 200_000;

/** The error that a solver aims at. */
export function targetFor(tolerance: number): number {
  return SAFETY * tolerance;
}

/** Counts one solve's work, and holds its limits. */
export class Monitor {
  readonly settings: MonitorSettings;
  readonly checkpoint: Checkpoint;
  readonly target: number;
  iterations = 0;
  outerIterations = 0;
  factorisations = 0;
  /** Those of `iterations` that a back end reported from its inner loop. */
  readonly iterationsOn = { cpu: 0, webgpu: 0 };

  constructor(settings: MonitorSettings) {
    this.settings = settings;
    this.checkpoint = settings.checkpoint;
    this.target = targetFor(settings.tolerance);
  }

  /** The iterations still allowed. Ends the solve if there are none. */
  allowance(): number {
    const left = this.settings.maxIterations - this.iterations;
    if (left <= 0) throw new LimitReached('iteration_limit');
    return left;
  }

  /** Counts an iteration that is about to be made. */
  spendIteration(): void {
    this.allowance();
    this.iterations++;
  }
}

/** For solves that are part of a set-up, and count towards no call's iterations. */
export function setUpMonitor(checkpoint: Checkpoint): Monitor {
  const limits = { tolerance: DEFAULT_TOLERANCE, maxIterations: DEFAULT_MAX_ITERATIONS };
  return new Monitor({ ...limits, includeZ: false, checkpoint, onCheck: () => undefined });
}

/** Tells when a quantity that should keep falling has stopped. */
export class Patience {
  private least = Infinity;
  private misses = 0;
  private readonly allowed: number;
  private readonly factor: number;

  constructor(allowed: number, factor = 0.5) {
    this.allowed = allowed;
    this.factor = factor;
  }

  /** True once `allowed` values in a row have failed to fall below `factor` times the last that did. */
  exhaustedBy(value: number): boolean {
    if (value < this.factor * this.least) {
      this.least = value;
      this.misses = 0;
    } else this.misses++;
    return this.misses >= this.allowed;
  }
}

/** The share of its residual that the next solve may leave, to bring an error safely below the target. */
export function reductionFor(error: number, target: number): number {
  return FORCING * Math.min(1, target / error);
}
