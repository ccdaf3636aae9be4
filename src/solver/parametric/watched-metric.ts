import type { Scaling } from '../../problem/scaling.js';
import { CHANNEL_ALLOWANCE, SMALLEST_SHARE } from '../../tuning.js';

/** `PlanMetric` where only some rows of the plan are known. The others could only make its sizes larger. */
export class WatchedMetric {
  /** The columns of each watched channel. */
  private readonly channels: readonly Int32Array[];
  /** By column: the user's zero in scaled units, and its weight in the plan's norm over that of one input of each channel. */
  private readonly shifts: Float64Array;
  private readonly weights: Float64Array;

  constructor({ width, recorded, past, offset, scale, first }: Scaling, watched: readonly number[]) {
    const columns = new Map<number, number[]>();
    for (const [column, row] of watched.entries()) {
      if (!columns.has(row % width)) columns.set(row % width, []);
      columns.get(row % width)?.push(column);
    }
    const inputs = scale.subarray(0, first.d).reduce((norm, size) => Math.hypot(norm, size), 0);
    this.channels = [...columns.values()].map((list) => Int32Array.from(list));
    this.shifts = Float64Array.from(watched, (row) => offset[row % width] / scale[row % width]);
    this.weights = Float64Array.from(watched, (row) =>
      row >= past * width && row % width < recorded ? scale[row % width] / inputs : 0,
    );
  }

  /** Whether each channel, and the plan's norm, are as large as an error of `needed` times the target calls for. */
  allows(values: Float64Array, needed: number, taskSize: number): boolean {
    const { channels, shifts, weights } = this;
    if (needed <= SMALLEST_SHARE * taskSize) return true;
    if (!(needed <= taskSize)) return false;
    for (let c = 0; c < channels.length && needed > CHANNEL_ALLOWANCE * SMALLEST_SHARE * taskSize; c++) {
      const columns = channels[c];
      let i = 0;
      while (i < columns.length && CHANNEL_ALLOWANCE * Math.abs(values[columns[i]] + shifts[columns[i]]) < needed) i++;
      if (i === columns.length) return false;
    }
    let squares = 0;
    for (let column = 0; column < values.length && squares < 1; column++) {
      const share = ((values[column] + shifts[column]) * weights[column]) / needed;
      squares += share * share;
    }
    return squares >= 1;
  }
}
