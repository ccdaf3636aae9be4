import type { Checkpoint } from '../backend/backend.js';
import type { RowConflict } from '../problem/conflict.js';
import type { Task } from '../problem/task.js';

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

export interface Candidate extends Residuals {
  readonly trajectory: Float64Array;
  readonly zNormSquared: number;
  readonly z: Float64Array | undefined;
}

export type Outcome = { status: 'solved' | 'stalled' } | { status: 'infeasible'; conflict: RowConflict };

export interface Solver {
  /** Gives its plans to the monitor. After anything but `solved`, the next call starts cold. */
  solve(task: Task, monitor: Monitor): Promise<Outcome>;
}

export interface MonitorSettings {
  readonly tolerance: number;
  readonly maxIterations: number;
  readonly includeZ: boolean;
  readonly checkpoint: Checkpoint;
  readonly onCheck: (residuals: Residuals) => void;
}

/** The error is only estimated, so solvers aim this far inside the tolerance. */
const SAFETY = 0.2;

/** Counts one solve's work, and keeps its best plan. */
export class Monitor {
  readonly settings: MonitorSettings;
  readonly checkpoint: Checkpoint;
  readonly target: number;
  iterations = 0;
  outerIterations = 0;
  best: Candidate | undefined;
  /** Set when the data proved far harder to combine than a model of it suggests, as poor excitation makes it. */
  dataSurprised = false;

  constructor(settings: MonitorSettings) {
    this.settings = settings;
    this.checkpoint = settings.checkpoint;
    this.target = SAFETY * settings.tolerance;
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

  /** Reports a float64 check, and keeps the plan if it is the best so far. Returns whether it passes. */
  offer(trajectory: Float64Array, residuals: Residuals, zNormSquared: number, z: () => Float64Array): boolean {
    if (!Number.isFinite(residuals.primal + residuals.dual + zNormSquared)) return false;
    this.keep(trajectory, residuals, zNormSquared, z);
    this.settings.onCheck(residuals);
    return this.meets(residuals);
  }

  /** Keeps a plan whose optimality is unknown, in case a limit ends the solve before there is a better one. */
  offerUnchecked(trajectory: Float64Array, violation: number, zNormSquared: number, z: () => Float64Array): void {
    if (Number.isFinite(violation + zNormSquared))
      this.keep(trajectory, { primal: violation, dual: 1 }, zNormSquared, z);
  }

  private meets({ primal, dual }: Residuals): boolean {
    return primal <= this.settings.tolerance && dual <= this.target;
  }

  private keep(trajectory: Float64Array, residuals: Residuals, zNormSquared: number, z: () => Float64Array): void {
    const { best } = this;
    if (best && !this.meets(residuals) && residuals.primal + residuals.dual > best.primal + best.dual) return;
    const weights = this.settings.includeZ ? z().slice() : undefined;
    this.best = { ...residuals, trajectory: trajectory.slice(), zNormSquared, z: weights };
  }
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
