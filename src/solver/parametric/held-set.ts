import { type GrowingTriangle, indexVector } from '../../backend/bound-kernels.js';
import type { Host } from '../../backend/host.js';
import type { Compliance } from './compliance.js';
import type { Limits } from './limits.js';

/**
 * The constraints that push. Those held at a limit come first in each list, in the order of the Cholesky factor R of
 * their part of K, with the softness on its diagonal. After them come those that push with their cap.
 */
export class HeldSet {
  held = 0;
  /** The held and the capped. */
  pushing = 0;
  readonly constraints: Int32Array;
  readonly slots: Int32Array;
  readonly multipliers: Float64Array;
  /** By constraint: 1 if it pushes down from the upper limit, -1 if up from the lower, else 0. */
  readonly side: Int8Array;
  /** One entry for each held constraint: what `solve` works on, and what `project` leaves its expansion in. */
  readonly work: Float64Array;
  /** Counts the changes of the factor. */
  version = 0;
  private readonly compliance: Compliance;
  private readonly limits: Limits;
  private readonly upper: Float64Array;
  private readonly stride: number;
  private readonly triangle: GrowingTriangle;
  private pivot = 0;

  /** At most `room` constraints can be held. */
  constructor(host: Host, compliance: Compliance, limits: Limits, room: number) {
    // An odd number of cache lines keeps a column of R from falling into one set of the cache.
    const stride = 8 * (Math.ceil((room + 1) / 8) | 1);
    this.compliance = compliance;
    this.limits = limits;
    this.constraints = new Int32Array(limits.count);
    this.slots = indexVector(host, limits.count);
    this.multipliers = host.vector(limits.count);
    this.side = new Int8Array(limits.count);
    this.work = host.vector(room);
    this.upper = host.vector((room + 1) * stride);
    this.stride = stride;
    this.triangle = host.bindTriangle({ data: this.upper, rows: room, columns: room, stride }, this.work);
  }

  clear(): void {
    this.side.fill(0);
    this.held = 0;
    this.pushing = 0;
    this.version++;
  }

  /** Replaces `work` by (R'R)⁻¹ `work`. */
  solve(): void {
    this.triangle.solveTransposed(this.held);
    this.triangle.solve(this.held);
  }

  /**
   * Prepares to hold a constraint. Returns how far its row gives way to a unit multiplier while the held rows stay: the
   * square of its pivot. That is zero where the errors of K could explain it, and the constraint depends on the others.
   */
  project(constraint: number): number {
    const { held, work, upper, stride, constraints, slots } = this;
    const { columnOf, softness } = this.limits;
    const { near, slotOf, table, closeness } = this.compliance;
    const { data } = near;
    const column = columnOf[constraint];
    const start = slotOf[column] * near.stride;
    for (let i = 0; i < held; i++) work[i] = data[start + columnOf[constraints[i]]];
    this.triangle.solveTransposed(held);
    let pivot = data[start + column] + softness[constraint];
    let noise = table.errors[slotOf[column]] + Number.EPSILON * Math.abs(pivot);
    for (let i = 0; i < held; i++) {
      upper[i * stride + held] = work[i];
      pivot -= work[i] * work[i];
    }
    this.triangle.solve(held);
    for (let i = 0; i < held; i++) {
      const near = closeness[columnOf[constraints[i]]];
      noise += work[i] * work[i] * (table.errors[slots[i]] + Number.EPSILON / (near * near));
    }
    this.pivot = pivot > 16 * noise && held < work.length ? pivot : 0;
    return this.pivot;
  }

  /** Holds the constraint that was last projected. */
  hold(constraint: number, side: number, multiplier: number): void {
    const place = this.held++;
    this.upper[place * (this.stride + 1)] = Math.sqrt(this.pivot);
    this.move(place, this.pushing++);
    this.put(place, constraint, side, multiplier);
    this.version++;
  }

  /** Lets a constraint that does not push yet push with its cap. */
  cap(constraint: number, side: number): void {
    this.put(this.pushing++, constraint, side, side * this.limits.cap[constraint]);
  }

  /** Frees the constraint in this place of the lists. The held ones before it keep their places. */
  release(place: number): void {
    this.side[this.constraints[place]] = 0;
    let gap = place;
    if (place < this.held) {
      this.triangle.delete(place, this.held--);
      for (; gap < this.held; gap++) this.move(gap + 1, gap);
      this.version++;
    }
    this.move(--this.pushing, gap);
  }

  private put(place: number, constraint: number, side: number, multiplier: number): void {
    this.constraints[place] = constraint;
    this.slots[place] = this.compliance.slotOf[this.limits.columnOf[constraint]];
    this.multipliers[place] = multiplier;
    this.side[constraint] = side;
  }

  private move(from: number, to: number): void {
    this.constraints[to] = this.constraints[from];
    this.slots[to] = this.slots[from];
    this.multipliers[to] = this.multipliers[from];
  }
}
