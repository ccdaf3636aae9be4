// Goldfarb and Idnani (1983), "A numerically stable dual method for solving strictly convex quadratic programs".
import { type Host, rowOf } from '../../backend/host.js';
import type { Program } from '../../problem/program.js';
import type { RowTerms } from '../../problem/row-terms.js';
import type { Scaling } from '../../problem/scaling.js';
import type { Task } from '../../problem/task.js';
import { NEGLIGIBLE_VIOLATION } from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import type { PlanMetric } from '../plan-metric.js';
import type { Reduction } from './reduction.js';
import { type HeldRow, WorkingSet } from './working-set.js';

export type Projection = { status: 'done' | 'cycling' } | { status: 'blocked'; direction: Float64Array };

/** Finds the shortest ξ that brings `base` + (response) ξ within the bounds. */
export class ActiveSet {
  /** ξ */
  readonly step: Float64Array;
  readonly set: WorkingSet;
  private readonly host: Host;
  private readonly reduction: Reduction;
  private readonly scaling: Scaling;
  private readonly fixedRows: readonly number[];
  private readonly threshold: number;
  private readonly normalLengths: Float64Array;
  private readonly whiteningNorm: number;
  /** The trajectory at `step`, kept up to date on the bounded channels. */
  private readonly values: Float64Array;
  private readonly work: Float64Array;
  /** Rows not to take up: the fixed, the held, and those that cannot move and are near enough. */
  private readonly passed: Uint8Array;

  constructor(host: Host, reduction: Reduction, { scaling, fixedRows }: Program, threshold: number) {
    const { response, whitening } = reduction;
    this.host = host;
    this.reduction = reduction;
    this.scaling = scaling;
    this.fixedRows = fixedRows;
    this.threshold = threshold;
    this.set = new WorkingSet(host, response);
    this.step = host.vector(response.columns);
    this.values = new Float64Array(response.rows);
    this.work = host.vector(Math.max(response.columns, scaling.depth));
    this.passed = new Uint8Array(response.rows);
    this.normalLengths = this.values.map((_, row) => Math.sqrt(host.dot(rowOf(response, row), rowOf(response, row))));
    this.whiteningNorm = Math.sqrt(host.dot(whitening.data, whitening.data));
  }

  /** Holds each row as the last plan held it one stage later. Runs of held rows mostly overlap, so few rows change. */
  shift(terms: RowTerms): void {
    const { set } = this;
    const { width, rows, past } = this.scaling;
    const wanted = new Map<number, number>();
    for (const { row, side } of set.held) {
      for (const to of row + width < rows ? [row - width] : [row - width, row]) {
        if (to >= past * width && Number.isFinite(terms.limit(to, side))) wanted.set(to, side);
      }
    }
    this.hold(wanted);
  }

  /** Holds these rows at these sides, and no others, as far as they are independent. It changes the map. */
  hold(wanted: Map<number, number>): void {
    const { set } = this;
    // Rounding grows with the updates, and by now a fresh factorisation costs little beside them.
    if (set.updates > 20 * this.step.length) set.clear();
    for (let i = set.held.length - 1; i >= 0; i--) {
      const entry = set.held[i];
      entry.side = wanted.get(entry.row) ?? 0;
      if (!wanted.delete(entry.row)) set.remove(i);
    }
    for (const [row, side] of wanted) {
      const length = set.project(row);
      // A guess is not worth a nearly singular factorisation.
      if (length > 1e-6 * this.normalLengths[row] && !this.isDependent(length))
        set.add({ row, side, multiplier: 0 }, length);
    }
  }

  async project(base: Float64Array, task: Task, metric: PlanMetric, monitor: Monitor): Promise<Projection> {
    this.passed.fill(0);
    for (const row of this.fixedRows) this.passed[row] = 1;
    this.values.set(base);
    this.releaseWrongSigns(base, task.terms);
    for (const { row } of this.set.held) this.passed[row] = 1;
    for (let count = 0; count < 20 * this.scaling.rows; count++) {
      const row = this.mostViolated(base, task, metric);
      if (row < 0) return { status: 'done' };
      monitor.spendIteration();
      const direction = this.takeUp(row, task.terms, metric, monitor.target);
      if (direction) return { status: 'blocked', direction };
      await monitor.checkpoint();
    }
    return { status: 'cycling' };
  }

  /** The method starts from a set whose multipliers all have the right sign. */
  private releaseWrongSigns(base: Float64Array, terms: RowTerms): void {
    const { set } = this;
    for (let count = -1; count !== set.held.length; ) {
      count = set.held.length;
      set.shortestStep(({ row, side }) => terms.limit(row, side) - base[row], this.step);
      for (let i = count - 1; i >= 0; i--) {
        const { row, side, multiplier } = set.held[i];
        if (side * multiplier < 0 && !terms.isEquality(row)) set.remove(i);
      }
    }
  }

  private mostViolated(base: Float64Array, task: Task, metric: PlanMetric): number {
    const { values, work } = this;
    const { response } = this.reduction;
    const { width, past, depth } = this.scaling;
    let worst = -1;
    let farthest = 0;
    for (const channel of task.boundedChannels) {
      const first = past * width + channel;
      const normals = {
        data: response.data.subarray(first * response.stride),
        rows: depth - past,
        columns: response.columns,
        stride: width * response.stride,
      };
      this.host.multiplyVector(work, normals, this.step);
      for (let k = 0, row = first; k < normals.rows; k++, row += width) {
        values[row] = base[row] + work[k];
        const excess = Math.abs(values[row] - task.terms.project(row, values[row]));
        if (excess <= 0 || this.passed[row] || excess <= farthest * this.normalLengths[row]) continue;
        if (metric.rowViolation(values, row) <= NEGLIGIBLE_VIOLATION) continue;
        worst = row;
        farthest = excess / this.normalLengths[row];
      }
    }
    return worst;
  }

  /** Steps until the row reaches its limit, letting go of rows in the way. Returns a Farkas direction if it cannot. */
  private takeUp(row: number, terms: RowTerms, metric: PlanMetric, target: number): Float64Array | undefined {
    const { set, values } = this;
    const side = values[row] > terms.limit(row, 1) ? 1 : -1;
    const entry: HeldRow = { row, side, multiplier: 0 };
    let excess = side * (values[row] - terms.limit(row, side));
    this.passed[row] = 1;
    for (;;) {
      const length = set.project(row);
      const dependent = this.isDependent(length);
      const [blocking, partial] = this.firstToRelease(entry, terms);
      if (
        dependent &&
        entry.multiplier === 0 &&
        metric.rowViolation(values, row) <= (blocking < 0 ? target : 1e-3 * target)
      )
        return undefined;
      if (dependent && blocking < 0) return this.farkasDirection(entry);
      const full = dependent ? Infinity : excess / length ** 2;
      const distance = Math.min(full, partial);
      entry.multiplier += side * distance;
      set.held.forEach((held, i) => {
        held.multiplier -= side * distance * set.expansion[i];
      });
      if (!dependent) {
        this.host.addScaled(this.step, -side * distance, set.remainder);
        excess -= distance * length ** 2;
      }
      if (full <= partial) {
        set.add(entry, length);
        return undefined;
      }
      this.passed[set.held[blocking].row] = 0;
      set.remove(blocking);
    }
  }

  /** The held row whose multiplier reaches zero first as that of `entry` grows, and how soon. */
  private firstToRelease(entry: HeldRow, terms: RowTerms): [index: number, distance: number] {
    const { held, expansion } = this.set;
    const rounding = this.threshold * this.expansionSize();
    let first: [number, number] = [-1, Infinity];
    for (let i = 0; i < held.length; i++) {
      const { row, side, multiplier } = held[i];
      const rate = side * entry.side * expansion[i];
      if (rate <= rounding || terms.isEquality(row)) continue;
      const distance = Math.max(0, side * multiplier) / rate;
      if (distance < first[1]) first = [i, distance];
    }
    return first;
  }

  private expansionSize(): number {
    const expansion = this.set.expansion.subarray(0, this.set.held.length);
    return Math.sqrt(1 + this.host.dot(expansion, expansion));
  }

  /** Whether the projected row moves by no more than the data's rounding, for a unit step in z. */
  private isDependent(length: number): boolean {
    const rounding = this.threshold * this.expansionSize();
    if (length > rounding * this.whiteningNorm) return false;
    const move = this.work.subarray(0, this.step.length);
    this.host.multiplyVector(move, this.reduction.whitening, this.set.remainder, { transpose: true, lower: true });
    return length ** 2 <= rounding * Math.sqrt(this.host.dot(move, move));
  }

  private farkasDirection({ row, side }: HeldRow): Float64Array {
    const direction = new Float64Array(this.values.length);
    const rounding = this.threshold * this.expansionSize();
    direction[row] = side;
    this.set.held.forEach((held, i) => {
      if (Math.abs(this.set.expansion[i]) > rounding) direction[held.row] = -side * this.set.expansion[i];
    });
    return direction;
  }
}
