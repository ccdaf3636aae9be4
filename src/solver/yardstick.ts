import type { Scaling } from '../problem/scaling.js';
import type { Task } from '../problem/task.js';

/** A channel is held to ten times the tolerance of the whole plan. */
const CHANNEL_ALLOWANCE = 10;
/** A channel smaller than this share of the trajectory is measured as if it were that large. */
const SMALLEST_SHARE = 1e-4;
/** A plan below this share of the task is zero but for rounding. */
const VANISHING_SHARE = 1e-12;

/** Measures errors as the user does: against the plan's norm in the user's units, and against each channel's size. */
export class Yardstick {
  /** By channel, in scaled units. */
  readonly sizes: Float64Array;
  private readonly scaling: Scaling;
  /** The scales over the largest of them, which keeps their squares in range. */
  private readonly units: Float64Array;
  private norm = 1;

  constructor(scaling: Scaling) {
    this.scaling = scaling;
    this.sizes = new Float64Array(scaling.width);
    const largest = scaling.scale.subarray(0, scaling.inputs + scaling.outputs).reduce((a, b) => Math.max(a, b));
    this.units = scaling.scale.map((scale) => scale / largest);
  }

  fit(trajectory: Float64Array, { unit }: Task): void {
    const { width, inputs, outputs, past, rows, offset, scale, constant } = this.scaling;
    const { sizes, units } = this;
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
      if (c >= inputs + outputs) continue;
      largest = Math.max(largest, size);
      squares += channelSquares * units[c] ** 2;
    }
    this.norm = largest > VANISHING_SHARE ? Math.sqrt(squares) : SMALLEST_SHARE;
    for (let c = 0; c < width; c++) {
      const floor = Math.min(SMALLEST_SHARE * overall, this.norm / units[c]);
      sizes[c] = c === constant ? 1 / unit : Math.min(overall, Math.max(sizes[c], floor));
    }
  }

  /** The relative error in the plan that a change of the trajectory stands for. */
  error(change: Float64Array): number {
    const { width, inputs, outputs, past, rows } = this.scaling;
    let worst = 0;
    let squares = 0;
    for (let c = 0; c < inputs + outputs; c++) {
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
    const { inputs, outputs, past, depth } = this.scaling;
    let smallest = Infinity;
    let squares = 0;
    for (let c = 0; c < inputs + outputs; c++) {
      smallest = Math.min(smallest, this.sizes[c]);
      squares += (depth - past) * this.units[c] ** 2;
    }
    return Math.max(1 / (CHANNEL_ALLOWANCE * smallest), Math.sqrt(squares) / this.norm);
  }

  /** The relative violation that a change of the trajectory can cause. */
  errorAtLimits(change: Float64Array, { limitedRows }: Task): number {
    let worst = 0;
    for (const row of limitedRows) {
      worst = Math.max(worst, Math.abs(change[row]) / this.sizes[row % this.scaling.width]);
    }
    return worst;
  }

  /** How far a row lies beyond its limits, relative to its channel or to the limit, whichever is larger. */
  rowViolation(trajectory: Float64Array, { lower, upper }: Task, row: number): number {
    const nearest = Math.min(upper[row], Math.max(lower[row], trajectory[row]));
    if (nearest === trajectory[row]) return 0;
    return Math.abs(trajectory[row] - nearest) / Math.max(this.sizes[row % this.scaling.width], Math.abs(nearest));
  }

  violation(trajectory: Float64Array, task: Task): number {
    let worst = 0;
    for (const row of task.limitedRows) worst = Math.max(worst, this.rowViolation(trajectory, task, row));
    return worst;
  }
}
