import type { RowTerms } from '../problem/row-terms.js';
import type { Scaling } from '../problem/scaling.js';
import type { Task } from '../problem/task.js';
import { CHANNEL_ALLOWANCE, SMALLEST_SHARE, VANISHING_SHARE } from '../tuning.js';

/** Measures errors as the user does: against a plan's norm in the user's units, and against each channel's size. */
export class PlanMetric {
  /** By channel, in scaled units. */
  readonly sizes: Float64Array;
  private readonly scaling: Scaling;
  private readonly terms: RowTerms;
  /** The scales over the largest of them, which keeps their squares in range. */
  private readonly units: Float64Array;
  private readonly norm: number;

  constructor(scaling: Scaling, trajectory: Float64Array, { unit, terms }: Pick<Task, 'unit' | 'terms'>) {
    const { width, recorded, past, rows, offset, scale, first } = scaling;
    const largestScale = scale.subarray(0, recorded).reduce((a, b) => Math.max(a, b));
    const units = scale.map((size) => size / largestScale);
    const sizes = new Float64Array(width);
    let overall = 1;
    let largest = 0;
    let squares = 0;
    for (let c = 0; c < width; c++) {
      const shift = offset[c] && offset[c] / (scale[c] * unit);
      let size = 0;
      let channelSquares = 0;
      for (let row = past * width + c; row < rows; row += width) {
        overall = Math.max(overall, Math.abs(trajectory[row]));
        size = Math.max(size, Math.abs(trajectory[row] + shift));
        channelSquares += (trajectory[row] + shift) ** 2;
      }
      sizes[c] = size;
      if (c >= recorded) continue;
      largest = Math.max(largest, size);
      squares += channelSquares * units[c] ** 2;
    }
    this.norm = largest > VANISHING_SHARE ? Math.sqrt(squares) : SMALLEST_SHARE;
    for (let c = 0; c < width; c++) {
      const floor = Math.min(SMALLEST_SHARE * overall, this.norm / units[c]);
      sizes[c] = c === first.one ? 1 / unit : Math.min(overall, Math.max(sizes[c], floor));
    }
    this.scaling = scaling;
    this.terms = terms;
    this.units = units;
    this.sizes = sizes;
  }

  /** The relative error in the plan that a change of the trajectory stands for. */
  error(change: Float64Array): number {
    const { width, recorded, past, rows } = this.scaling;
    let worst = 0;
    let squares = 0;
    for (let c = 0; c < recorded; c++) {
      let largest = 0;
      for (let row = past * width + c; row < rows; row += width) {
        largest = Math.max(largest, Math.abs(change[row]));
        squares += (change[row] * this.units[c]) ** 2;
      }
      worst = Math.max(worst, largest / this.sizes[c]);
    }
    return Math.max(worst / CHANNEL_ALLOWANCE, Math.sqrt(squares) / this.norm);
  }

  /** The error of a change of one in every row. */
  errorPerUnit(): number {
    const { recorded, past, depth } = this.scaling;
    let smallest = Infinity;
    let squares = 0;
    for (let c = 0; c < recorded; c++) {
      smallest = Math.min(smallest, this.sizes[c]);
      squares += (depth - past) * this.units[c] ** 2;
    }
    return Math.max(1 / (CHANNEL_ALLOWANCE * smallest), Math.sqrt(squares) / this.norm);
  }

  /** The relative violation that a change of the trajectory can cause. */
  errorAtLimits(change: Float64Array): number {
    let worst = 0;
    for (const row of this.terms.limitedRows) worst = Math.max(worst, Math.abs(change[row]) / this.sizeOf(row));
    return worst;
  }

  sizeOf(row: number): number {
    return this.sizes[row % this.scaling.width];
  }

  /** How far a row lies beyond its limits and their margin, relative to its channel or to the limit, whichever is larger. */
  rowViolation(trajectory: Float64Array, row: number): number {
    const nearest = this.terms.project(row, trajectory[row]);
    const excess = Math.abs(trajectory[row] - nearest) - this.terms.margin(row);
    if (excess <= 0) return 0;
    return excess / Math.max(this.sizeOf(row), Math.abs(nearest));
  }

  violation(trajectory: Float64Array): number {
    let worst = 0;
    for (const row of this.terms.limitedRows) worst = Math.max(worst, this.rowViolation(trajectory, row));
    return worst;
  }
}
