import type { Constraints } from './constraints.js';
import type { WorkingSet } from './working-set.js';

/**
 * The warm start. During a transient the active constraints move one stage closer with each sample, and at a steady
 * state they stay. The guess is whichever would have been nearer the last time.
 */
export class Guess {
  private readonly set: WorkingSet;
  private readonly limits: Constraints;
  /** The sides at the end of the step before the last. */
  private readonly before: Int8Array;
  private shifts = true;
  private seenVersion = -1;

  constructor(set: WorkingSet) {
    const { limits } = set;
    this.set = set;
    this.limits = limits;
    this.before = new Int8Array(limits.count);
  }

  /** Changes the set that the last step ended with into the guess for the next. */
  advance(): void {
    const { set, before } = this;
    const { side } = set;
    const { later, count } = this.limits;
    if (set.version === this.seenVersion && set.active === set.held && !this.shifts) return;
    let lead = 0;
    for (let i = 0; i < count; i++) lead += +(side[i] !== before[i]) - +(side[i] !== before[later[i]]);
    for (let i = 0; i < count; i++) before[i] = side[i];
    this.shifts = lead > 0;
    this.seenVersion = set.version;
    if (this.shifts) this.adopt(before, later);
  }

  forget(): void {
    this.set.clear();
    this.before.fill(0);
  }

  /** Takes over from the guess of another law on the same constraints. */
  continueFrom(other: Guess): void {
    this.before.set(other.before);
    this.adopt(
      other.set.side,
      this.limits.later.map((_, i) => i),
    );
  }

  /** Starts from the rows that another set on the same columns holds, with whichever constraint each has here. */
  borrow({ side }: WorkingSet): void {
    this.adopt(side, this.limits.columnOf);
  }

  /** Makes each constraint active on the side given, if it can. Most runs of held rows overlap, so few rows change. */
  private adopt(sideOf: Int8Array, source: Int32Array): void {
    const { set, limits } = this;
    for (let place = set.active - 1; place >= 0; place--) {
      const constraint = set.constraints[place];
      if (sideOf[source[constraint]] === 0) set.release(place);
      else set.side[constraint] = sideOf[source[constraint]];
    }
    for (let i = 0; i < limits.count; i++) {
      const side = sideOf[source[i]];
      if (side === 0 || set.side[i] !== 0 || set.slotOf[limits.columnOf[i]] < 0) continue;
      if (Number.isFinite(limits.limit(i, side)) && set.project(i) > 0) set.hold(i, side, 0);
    }
  }
}
