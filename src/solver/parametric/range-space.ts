// The dual active-set method in range-space form, which needs only K: the watched rows are `base` - Kλ.
// Goldfarb and Idnani, "A numerically stable dual method for solving strictly convex quadratic programs", Mathematical
// Programming 27 (1983), 1-33. The updated factor of K's active part follows Arnström, Bemporad and Axehill, "A dual
// active-set solver for embedded quadratic programming using recursive LDL' updates", IEEE Transactions on Automatic
// Control 67 (2022), 4362-4369. K has the square of the condition number that ../active-set works with, so this method
// only ever proposes a plan. Hard cases, and every proof of infeasibility, are left to the others.
import type { Host } from '../../backend/host.js';
import { NEGLIGIBLE_VIOLATION } from '../../tuning.js';
import type { Compliance } from './compliance.js';
import { HeldSet } from './held-set.js';
import type { Limits } from './limits.js';

/** `paused` and `unknown` can be resumed: at once, or when `unknownColumns` have their responses. */
export type Search = 'optimal' | 'paused' | 'unknown' | 'failed';

export class RangeSpace {
  readonly set: HeldSet;
  /** The watched rows at the present multipliers. */
  readonly values: Float64Array;
  /** Constraints taken up since `start`. */
  changes = 0;
  /** At the optimum: the most by which a held row misses its limit. */
  residual = 0;
  private readonly compliance: Compliance;
  private readonly limits: Limits;
  private readonly base: Float64Array;
  private readonly evaluate: (count: number) => void;
  /** By constraint: 1 if it is `stuck`: its row cannot move while the held ones stay, and is near enough. */
  private readonly passed: Uint8Array;
  private readonly stuck: number[] = [];
  private negligible = 0;
  private nearEnough = 0;

  constructor(host: Host, compliance: Compliance, limits: Limits, base: Float64Array, room: number) {
    this.compliance = compliance;
    this.limits = limits;
    this.base = base;
    this.set = new HeldSet(host, compliance, limits, room);
    this.values = host.vector(compliance.watched.length);
    this.passed = new Uint8Array(limits.count);
    const { slots: picks, multipliers: weights } = this.set;
    const table = compliance.near;
    this.evaluate = host.bindCombination({ output: this.values, start: base, scale: -1, table, picks, weights });
  }

  /** Frees constraints until all multipliers are admissible, which is where the method starts. `size` is the task's. */
  start(size: number, target: number): void {
    const { set, limits } = this;
    const { constraints, multipliers, side, work } = set;
    this.changes = 0;
    this.negligible = NEGLIGIBLE_VIOLATION * size;
    this.nearEnough = 1e-3 * target * size;
    this.forgetStuck();
    for (let place = set.pushing - 1; place >= 0; place--) {
      const i = constraints[place];
      if (!Number.isFinite(limits.limit(i, side[i]))) set.release(place);
      else multipliers[place] = place < set.held ? 0 : side[i] * limits.cap[i];
    }
    for (let count = -1; count !== set.held; ) {
      count = set.held;
      const hasCaps = set.pushing > count;
      if (hasCaps) {
        multipliers.fill(0, 0, count);
        this.evaluate(set.pushing);
      }
      const values = hasCaps ? this.values : this.base;
      for (let place = 0; place < count; place++) {
        const i = constraints[place];
        work[place] = values[limits.columnOf[i]] - limits.limit(i, side[i]);
      }
      set.solve();
      for (let place = count - 1; place >= 0; place--) {
        const i = constraints[place];
        const push = side[i] * work[place];
        multipliers[place] = work[place];
        if (push > limits.cap[i]) this.releaseToCap(place);
        else if (!(push >= 0) && !limits.isEquality(i)) set.release(place);
      }
    }
  }

  /** Takes up violated constraints until there are none, or `changes` reaches `most`. */
  search(most: number): Search {
    const { set } = this;
    for (;;) {
      this.evaluate(set.pushing);
      const constraint = this.mostViolated();
      if (constraint < 0) return 'optimal';
      if (this.changes >= most) return 'paused';
      if (this.compliance.slotOf[this.limits.columnOf[constraint]] < 0) return 'unknown';
      this.changes++;
      if (!this.takeUp(constraint)) return 'failed';
    }
  }

  /** After `unknown`: the violated columns that have no response yet, the most violated first. */
  unknownColumns(): number[] {
    const { limits, compliance } = this;
    const excesses = new Map<number, number>();
    for (let i = 0; i < limits.count; i++) {
      const [column, excess] = [limits.columnOf[i], Math.abs(this.excessOf(i))];
      if (compliance.slotOf[column] < 0 && excess > (excesses.get(column) ?? 0)) excesses.set(column, excess);
    }
    return [...excesses].sort((a, b) => b[1] - a[1]).map(([column]) => column);
  }

  /** Positive if the multiplier must grow, and negative if it must fall. For a constraint that is not held. */
  private excessOf(i: number): number {
    const { lower, upper, columnOf } = this.limits;
    const value = this.values[columnOf[i]];
    const side = this.set.side[i];
    if (side === 0) return value > upper[i] ? value - upper[i] : Math.min(0, value - lower[i]);
    return side > 0 ? Math.min(0, value - upper[i]) : Math.max(0, value - lower[i]);
  }

  /** -1 if there is none, and then it sets `residual`. */
  private mostViolated(): number {
    const { set, values, passed, negligible } = this;
    const { lower, upper, softness, columnOf, count } = this.limits;
    const { closeness } = this.compliance;
    const { side, constraints, multipliers } = set;
    let worst = -1;
    let farthest = 0;
    for (let i = 0; i < count; i++) {
      const value = values[columnOf[i]];
      const excess = Math.max(value - upper[i], lower[i] - value);
      if (excess <= negligible || side[i] !== 0 || passed[i] !== 0 || excess * closeness[columnOf[i]] <= farthest)
        continue;
      worst = i;
      farthest = excess * closeness[columnOf[i]];
    }
    for (let place = set.held; place < set.pushing; place++) {
      const i = constraints[place];
      const excess = Math.abs(this.excessOf(i));
      if (excess <= negligible || passed[i] !== 0 || excess * closeness[columnOf[i]] <= farthest) continue;
      worst = i;
      farthest = excess * closeness[columnOf[i]];
    }
    if (worst >= 0) return worst;
    let residual = 0;
    for (let place = 0; place < set.held; place++) {
      const i = constraints[place];
      const limit = side[i] > 0 ? upper[i] : lower[i];
      residual = Math.max(residual, Math.abs(values[columnOf[i]] - softness[i] * multipliers[place] - limit));
    }
    this.residual = residual;
    return -1;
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
    if (pivot === 0 && excess <= this.nearEnough) {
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
        const push = set.side[i] * multipliers[place];
        const left = Math.max(0, fall > 0 ? push : limits.cap[i] - push);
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
