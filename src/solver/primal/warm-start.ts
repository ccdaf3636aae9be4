import type { Host } from '../../backend/host.js';
import { WARM_RANGE } from '../../tuning.js';

/** Carries a solver's vectors over from one task to the next. */
export class WarmStart {
  private solvedUnit = 0;
  /** How much the rounding left in them has grown, beside the task, while a loop settles towards zero. */
  private magnified = 1;

  noteSolved(unit: number): void {
    this.solvedUnit = unit;
  }

  /** Rescales the vectors to a task of size `unit` and returns the factor, or zeroes them and returns 0. */
  carryOver(host: Host, vectors: readonly Float64Array[], unit: number, allowed: boolean): number {
    const factor = this.solvedUnit / unit;
    const warm = allowed && Math.max(this.magnified * factor, 1 / factor) <= WARM_RANGE;
    this.magnified = warm ? Math.max(1, this.magnified * factor) : 1;
    this.solvedUnit = 0;
    for (const vector of vectors) {
      if (warm) host.setScaled(vector, factor, vector);
      else vector.fill(0);
    }
    return warm ? factor : 0;
  }
}
