// Arnström, Bemporad and Axehill, "A dual active-set solver for embedded quadratic programming using recursive LDL'
// updates", IEEE Transactions on Automatic Control 67 (2022), 4362-4369.

import type { GrowingTriangle } from '../../backend/bound-kernels.js';
import type { Host } from '../../backend/host.js';
import { PIVOT_MARGIN } from '../../tuning.js';
import type { Constraints } from '../active-set/constraints.js';
import { WorkingSet } from '../active-set/working-set.js';
import type { DualHessian } from './dual-hessian.js';

/**
 * A working set that needs only K: the watched rows are `base` - Kλ. It keeps the Cholesky factor R of K's held part,
 * with the softness on its diagonal. That has the square of an `OrthogonalSet`'s condition number, and is much faster.
 */
export class CholeskySet extends WorkingSet {
  private readonly hessian: DualHessian;
  private readonly base: Float64Array;
  private readonly combine: (count: number) => void;
  private readonly upper: Float64Array;
  private readonly stride: number;
  private readonly triangle: GrowingTriangle;
  private pivot = 0;

  constructor(host: Host, hessian: DualHessian, limits: Constraints, base: Float64Array, room: number) {
    super(host, limits, room, hessian);
    // An odd number of cache lines keeps a column of R from falling into one set of the cache.
    const stride = 8 * (Math.ceil((room + 1) / 8) | 1);
    const { values: output, slots: picks, multipliers: weights } = this;
    this.hessian = hessian;
    this.base = base;
    this.combine = host.bindCombination({ output, start: base, scale: -1, table: hessian.near, picks, weights });
    this.upper = host.vector((room + 1) * stride);
    this.stride = stride;
    this.triangle = host.bindTriangle({ data: this.upper, rows: room, columns: room, stride }, this.work);
  }

  /** Replaces `work` by (R'R)⁻¹ `work`. */
  solve(): void {
    this.triangle.solveTransposed(this.held);
    this.triangle.solve(this.held);
  }

  fit(): void {
    const { held, limits, constraints, side, work } = this;
    const hasCaps = this.active > held;
    if (hasCaps) {
      this.multipliers.fill(0, 0, held);
      this.evaluate();
    }
    const values = hasCaps ? this.values : this.base;
    for (let place = 0; place < held; place++) {
      const i = constraints[place];
      work[place] = values[limits.columnOf[i]] - limits.limit(i, side[i]);
    }
    this.solve();
  }

  evaluate(): void {
    this.combine(this.active);
  }

  project(constraint: number): number {
    const { held, work, upper, stride, constraints, slots, slotOf, closeness } = this;
    const { columnOf, softness } = this.limits;
    const { near, table, inputGive } = this.hessian;
    const { data } = near;
    const column = columnOf[constraint];
    const start = slotOf[column] * near.stride;
    for (let i = 0; i < held; i++) work[i] = data[start + columnOf[constraints[i]]];
    this.triangle.solveTransposed(held);
    let pivot = data[start + column] + softness[constraint];
    let rounding = table.errors[slotOf[column]] + Number.EPSILON * Math.abs(pivot);
    for (let i = 0; i < held; i++) {
      upper[i * stride + held] = work[i];
      pivot -= work[i] * work[i];
    }
    this.triangle.solve(held);
    for (let i = 0; i < held; i++) {
      const other = columnOf[constraints[i]];
      rounding += work[i] * work[i] * (table.errors[slots[i]] + Number.EPSILON / (closeness[other] * closeness[other]));
    }
    const least = PIVOT_MARGIN * rounding + (softness[constraint] > 0 ? 0 : this.gainError(column) ** 2 * inputGive);
    this.pivot = pivot > least && held < work.length ? pivot : 0;
    return this.pivot;
  }

  protected append(): void {
    this.upper[this.held * (this.stride + 1)] = Math.sqrt(this.pivot);
  }

  protected delete(place: number): void {
    this.triangle.delete(place, this.held);
  }
}
