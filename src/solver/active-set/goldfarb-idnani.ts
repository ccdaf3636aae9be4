// The dual active-set method: Goldfarb and Idnani, "A numerically stable dual method for solving strictly convex
// quadratic programs", Mathematical Programming 27 (1983), 1-33. The working set owns all of its linear algebra.

import { ACTIVE_SET_MARGIN, CHANGES_A_CONSTRAINT, NEGLIGIBLE_VIOLATION } from '../../tuning.js';
import type { Constraints } from './constraints.js';
import type { WorkingSet } from './working-set.js';

/**
 * `paused` and `unknown` can be resumed: at once, or when `unknownColumns` have their responses. After `blocked`, a
 * constraint cannot be met, and `conflict` tells why.
 */
export type Search = 'optimal' | 'paused' | 'unknown' | 'blocked' | 'cycling';

export class GoldfarbIdnani<Set extends WorkingSet = WorkingSet> {
  readonly set: Set;
  /** By column: what its violations are measured against, over the size that `start` is given. */
  readonly sizes: Float64Array;
  /** Constraints taken up since `start`. */
  changes = 0;
  /** At the optimum: the most by which a held row misses its limit, or would move if it were let go for its sign. */
  residual = 0;
  /** At the optimum: the most by which another row passes its limit, and the same beyond its margin. */
  excess = 0;
  violation = 0;
  private readonly limits: Constraints;
  /** By constraint: 1 if it is `stuck`: its row cannot move while the held ones stay, and is near enough. */
  private readonly passed: Uint8Array;
  private readonly stuck: number[] = [];
  /** The constraint that was last taken up, and its side. */
  private entering = 0;
  private enteringSide = 0;
  private size = 0;
  private target = 0;
  private marginScale = 0;

  constructor(set: Set) {
    this.set = set;
    this.limits = set.limits;
    this.sizes = new Float64Array(set.values.length).fill(1);
    this.passed = new Uint8Array(set.limits.count);
  }

  /**
   * Frees constraints until all multipliers are admissible, which is where the method starts. `size` is the task's, and
   * `recordSize` that of the record's trajectories, both in the units of the limits.
   */
  start(size: number, recordSize: number, target: number): void {
    const { set, limits } = this;
    const { constraints, multipliers, side, work } = set;
    this.changes = 0;
    this.size = size;
    this.target = target;
    this.marginScale = Math.max(size, recordSize);
    this.forgetStuck();
    for (let place = set.active - 1; place >= 0; place--) {
      const i = constraints[place];
      if (!Number.isFinite(limits.limit(i, side[i]))) set.release(place);
      else multipliers[place] = place < set.held ? 0 : side[i] * limits.cap[i];
    }
    for (let count = -1; count !== set.held; ) {
      count = set.held;
      set.fit();
      for (let place = count - 1; place >= 0; place--) {
        const i = constraints[place];
        const force = side[i] * work[place];
        multipliers[place] = work[place];
        if (force > limits.cap[i]) this.releaseToCap(place);
        else if (!(force >= 0) && !limits.isEquality(i)) set.release(place);
      }
    }
  }

  /** Takes up violated constraints until there are none, or `changes` reaches `most`. */
  search(most: number): Search {
    const { set, limits } = this;
    for (;;) {
      set.evaluate();
      const constraint = this.mostViolated();
      if (constraint < 0) break;
      if (this.changes >= most) return 'paused';
      // The method is finite, but rounding can make it cycle.
      if (this.changes > CHANGES_A_CONSTRAINT * limits.count) return 'cycling';
      if (set.slotOf[limits.columnOf[constraint]] < 0) return 'unknown';
      this.changes++;
      if (!this.takeUp(constraint)) return 'blocked';
    }
    this.measure();
    return 'optimal';
  }

  /** After `blocked`: forces on the watched rows, each against a hard limit, that together move nothing. */
  conflict(): Float64Array {
    const { set, entering, enteringSide } = this;
    const forces = new Float64Array(set.values.length);
    forces[entering] = enteringSide;
    // The hard limits are the leading constraints, and no other can block.
    for (const [place, i] of set.constraints.subarray(0, set.held).entries()) {
      const force = -enteringSide * set.work[place];
      if (i < forces.length && Number.isFinite(this.limits.limit(i, force))) forces[i] = force;
    }
    return forces;
  }

  /** After `unknown`: the violated columns that have no response yet, the most violated first. */
  unknownColumns(): number[] {
    const { limits, set } = this;
    const excesses = new Map<number, number>();
    for (let i = 0; i < limits.count; i++) {
      const [column, excess] = [limits.columnOf[i], Math.abs(this.excessOf(i))];
      if (set.slotOf[column] < 0 && excess > (excesses.get(column) ?? 0)) excesses.set(column, excess);
    }
    return [...excesses].sort((a, b) => b[1] - a[1]).map(([column]) => column);
  }

  /** Positive if the multiplier must grow, and negative if it must fall. For a constraint that is not held. */
  private excessOf(i: number): number {
    const { lower, upper, columnOf } = this.limits;
    const value = this.set.values[columnOf[i]];
    const side = this.set.side[i];
    if (side === 0) return value > upper[i] ? value - upper[i] : Math.min(0, value - lower[i]);
    return side > 0 ? Math.min(0, value - upper[i]) : Math.max(0, value - lower[i]);
  }

  /** The same without a hard limit's margin. */
  private beyondMargin(i: number): number {
    const { margins } = this.limits;
    return Math.abs(this.excessOf(i)) - (i < margins.length ? this.marginScale * margins[i] : 0);
  }

  /** -1 if there is none. */
  private mostViolated(): number {
    const { set, passed, sizes } = this;
    const { lower, upper, columnOf, count } = this.limits;
    const { side, constraints, values, closeness } = set;
    const negligible = NEGLIGIBLE_VIOLATION * this.size;
    let worst = -1;
    let farthest = 0;
    for (let i = 0; i < count; i++) {
      const column = columnOf[i];
      const excess = Math.max(values[column] - upper[i], lower[i] - values[column]);
      if (excess <= 0 || side[i] !== 0 || passed[i] !== 0 || excess * closeness[column] <= farthest) continue;
      if (excess <= negligible * sizes[column]) continue;
      worst = i;
      farthest = excess * closeness[column];
    }
    for (let place = set.held; place < set.active; place++) {
      const i = constraints[place];
      const excess = Math.abs(this.excessOf(i));
      const column = columnOf[i];
      if (excess <= negligible * sizes[column] || passed[i] !== 0 || excess * closeness[column] <= farthest) continue;
      worst = i;
      farthest = excess * closeness[column];
    }
    return worst;
  }

  /** Tests the optimality conditions afresh: the held limits, their multipliers' signs and caps, and the stuck rows. */
  private measure(): void {
    const { limits, stuck } = this;
    const { held, constraints, multipliers, side, values, closeness } = this.set;
    let residual = 0;
    for (let place = 0; place < held; place++) {
      const i = constraints[place];
      const column = limits.columnOf[i];
      const force = side[i] * multipliers[place];
      residual = Math.max(
        residual,
        Math.abs(values[column] - limits.softness[i] * multipliers[place] - limits.limit(i, side[i])),
      );
      if ((force < 0 || force > limits.cap[i]) && !limits.isEquality(i))
        residual = Math.max(
          residual,
          Math.max(-force, force - limits.cap[i]) / (closeness[column] * closeness[column]),
        );
    }
    this.residual = residual;
    this.violation = 0;
    this.excess = 0;
    for (let k = 0; k < stuck.length; k++) {
      this.excess = Math.max(this.excess, Math.abs(this.excessOf(stuck[k])));
      this.violation = Math.max(this.violation, this.beyondMargin(stuck[k]));
    }
  }

  /** Moves a multiplier until its row reaches the limit, letting go of constraints in the way. False if it cannot. */
  private takeUp(constraint: number): boolean {
    const { set, limits } = this;
    const { multipliers, work } = set;
    const signed = this.excessOf(constraint);
    const direction = Math.sign(signed);
    const wasCapped = set.side[constraint] !== 0;
    const side = wasCapped ? -direction : direction;
    let excess = Math.abs(signed);
    let room = limits.cap[constraint];
    let multiplier = wasCapped ? side * room : 0;
    let pivot = set.project(constraint);
    this.entering = constraint;
    this.enteringSide = side;
    if (pivot === 0 && this.isNearEnough(constraint, direction)) {
      this.passed[constraint] = 1;
      this.stuck.push(constraint);
      return true;
    }
    this.forgetStuck();
    if (wasCapped) set.release(set.constraints.indexOf(constraint, set.held));
    for (; ; pivot = set.project(constraint)) {
      const full = pivot > 0 ? excess / pivot : Infinity;
      let distance = Math.min(full, room);
      let blocking = -1;
      for (let place = 0; place < set.held; place++) {
        const i = set.constraints[place];
        const fall = set.side[i] * direction * work[place];
        const force = set.side[i] * multipliers[place];
        const left = Math.max(0, fall > 0 ? force : limits.cap[i] - force);
        if (!(left < distance * Math.abs(fall)) || limits.isEquality(i)) continue;
        distance = left / Math.abs(fall);
        blocking = place;
      }
      if (distance === Infinity) return false;
      for (let place = 0; place < set.held; place++) multipliers[place] -= direction * distance * work[place];
      multiplier += direction * distance;
      if (blocking < 0) {
        if (full <= room) set.hold(constraint, side, multiplier);
        else if (!wasCapped) set.cap(constraint, side);
        return true;
      }
      excess -= distance * pivot;
      room -= distance;
      if (set.side[set.constraints[blocking]] * direction * work[blocking] > 0) set.release(blocking);
      else this.releaseToCap(blocking);
    }
  }

  /** For a row that cannot move. The target is allowed only if no exchange of constraints could bring it nearer. */
  private isNearEnough(constraint: number, direction: number): boolean {
    const { set, limits } = this;
    const share = this.beyondMargin(constraint) / (this.target * this.size * this.sizes[limits.columnOf[constraint]]);
    if (share <= ACTIVE_SET_MARGIN || !(share <= 1)) return share <= ACTIVE_SET_MARGIN;
    for (let place = 0; place < set.held; place++) {
      const i = set.constraints[place];
      if (set.side[i] * direction * set.work[place] > 0 && !limits.isEquality(i)) return false;
    }
    return true;
  }

  private releaseToCap(place: number): void {
    const constraint = this.set.constraints[place];
    const side = this.set.side[constraint];
    this.set.release(place);
    this.set.cap(constraint, side);
  }

  private forgetStuck(): void {
    while (this.stuck.length > 0) this.passed[this.stuck.pop() ?? 0] = 0;
  }
}
