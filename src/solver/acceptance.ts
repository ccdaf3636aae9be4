// The one test that can call a plan solved. A solver brings the plan's error, which is the Newton step that its float64
// optimality conditions call for, measured by `PlanMetric`.

import { LimitReached, type Monitor, type Residuals } from './monitor.js';
import type { Outcome, Verdict } from './solver.js';

/** A trajectory and its column weights, in a solver's own arrays. */
export interface Point {
  readonly trajectory: Float64Array;
  readonly zNormSquared: number;
  /** Called only if the user asked for z. */
  z(): Float64Array | undefined;
}

/** A copy of a point, with its residuals. */
export interface Candidate extends Residuals {
  readonly trajectory: Float64Array;
  readonly zNormSquared: number;
  readonly z: Float64Array | undefined;
}

export function betterOf(a: Candidate | undefined, b: Candidate | undefined): Candidate | undefined {
  return !a || (b && b.primal + b.dual <= a.primal + a.dual) ? b : a;
}

/** Judges the plans of one solve, and keeps the best. */
export class Acceptance {
  best: Candidate | undefined;
  private passed = false;
  private readonly monitor: Monitor;

  constructor(monitor: Monitor) {
    this.monitor = monitor;
  }

  passes(point: Point, residuals: Residuals): boolean {
    const { settings, target } = this.monitor;
    const passed = residuals.primal <= settings.tolerance && residuals.dual <= target;
    if (!this.keep(point, residuals, passed)) return false;
    this.passed ||= passed;
    settings.onCheck(residuals);
    return passed;
  }

  /** Keeps a plan whose optimality is unknown, in case a limit ends the solve before there is a better one. */
  note(point: Point, violation: number): void {
    this.keep(point, { primal: violation, dual: 1 }, false);
  }

  /** False for a plan with numbers that are not finite. */
  private keep({ trajectory, zNormSquared, z }: Point, residuals: Residuals, passed: boolean): boolean {
    const { best } = this;
    const sum = residuals.primal + residuals.dual;
    if (!Number.isFinite(sum + zNormSquared)) return false;
    if (passed || !best || (!this.passed && sum <= best.primal + best.dual)) {
      const weights = this.monitor.settings.includeZ ? z()?.slice() : undefined;
      this.best = {
        primal: residuals.primal,
        dual: residuals.dual,
        trajectory: trajectory.slice(),
        zNormSquared,
        z: weights,
      };
    }
    return true;
  }
}

/** Runs a method to its verdict, or to the limit that cuts it short, and adds its best plan. */
export async function withAcceptance(
  monitor: Monitor,
  method: (acceptance: Acceptance) => Promise<Verdict>,
): Promise<Outcome> {
  const acceptance = new Acceptance(monitor);
  try {
    return { ...(await method(acceptance)), plan: acceptance.best };
  } catch (error) {
    if (error instanceof LimitReached) return { status: error.status, plan: acceptance.best };
    throw error;
  }
}
