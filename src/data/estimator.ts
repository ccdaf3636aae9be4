// What stands between a loop's readings and its plans: estimates of the readings that are missing or rejected, and of the
// load. Putting predictions in the readings' place is not enough: with a slow sensor, that diverges for many stable plants.
//
// So this is a Kalman filter, whose states are the loads and the estimated entries of the window. With the gain g and a
// one-step error of variance v, a reading is its prediction plus the load plus noise of variance (1 - g) v, and the load
// walks by steps of variance g² v. While no reading is missing, the load's variance stays at g v, and the filter is just
// load += g · error.

import { initialStages, type Shape } from '../problem/channels.js';
import type { Formulation } from '../problem/checked.js';
import { LARGEST } from '../problem/limits.js';
import { MOST_ESTIMATED, MOST_VARIANCE } from '../tuning.js';
import { Gate } from './gate.js';
import type { StepModel } from './step-model.js';

export interface ModelWithNoise {
  readonly model: StepModel;
  /** By output, that of the one-step error. Above zero. */
  readonly deviations: Float64Array;
}

/** It allocates nothing after its construction. */
export class Estimator {
  /** By output, what is added to the one-step prediction. */
  readonly load: Float64Array;
  /** By output, 1 where the last update put an estimate in place of the reading. */
  readonly isEstimated: Uint8Array;
  /** The filter's states: none while the window has no estimates, and else `loads` and then those, oldest first. */
  size = 0;
  private readonly loads: number;
  /** By state that is an estimate, its entry in the window. */
  private readonly entries: Int32Array;
  /** Its rows are as long as `entries`. The loads' variances are stored less their steady ones. */
  private readonly covariance: Float64Array;
  private readonly gates: readonly Gate[];
  private readonly gain: number;
  private readonly recorded: number;
  private readonly predicted: Float64Array;
  /** By state: its correction in this update, and its slope in and covariance with the output at hand. */
  private readonly moved: Float64Array;
  private readonly slopes: Float64Array;
  private readonly cross: Float64Array;

  constructor(shape: Shape, { integralGain = 0, outliers }: Formulation) {
    const outputs = shape.recorded - shape.first.y;
    this.loads = integralGain > 0 ? Math.min(outputs, MOST_ESTIMATED / 2) : 0;
    const capacity = Math.min(MOST_ESTIMATED, this.loads + (initialStages(shape) + 1) * outputs);
    this.load = new Float64Array(outputs);
    this.isEstimated = new Uint8Array(outputs);
    this.entries = new Int32Array(capacity);
    this.covariance = new Float64Array(capacity * capacity);
    this.gates = outliers ? Array.from(this.load, () => new Gate(outliers)) : [];
    this.gain = integralGain;
    this.recorded = shape.recorded;
    this.predicted = new Float64Array(outputs);
    this.moved = new Float64Array(capacity);
    this.slopes = new Float64Array(capacity);
    this.cross = new Float64Array(capacity);
  }

  /** Takes over what another has learnt. */
  copyFrom(other: Estimator): void {
    const { load, entries, covariance, gates } = this;
    this.size = other.size;
    for (let c = 0; c < load.length; c++) load[c] = other.load[c];
    for (let c = 0; c < gates.length; c++) gates[c].copyFrom(other.gates[c]);
    for (let i = 0; i < other.size; i++) entries[i] = other.entries[i];
    for (let i = 0; i < other.size * entries.length; i++) covariance[i] = other.covariance[i];
  }

  /**
   * From `start` on, `samples` has the window and then the new sample, with NaN for a missing output. Writes the estimates
   * there. The next update's window is one sample on.
   */
  update(samples: Float64Array, start: number, { model, deviations }: ModelWithNoise): void {
    const { load, loads, entries, predicted, moved, slopes, gates, gain } = this;
    const newest = (model.order + 1) * this.recorded - load.length;
    model.predict(samples, start, predicted);
    for (let i = 0; i < this.size; i++) moved[i] = 0;
    for (let c = 0; c < load.length; c++) {
      if (this.size === entries.length) this.close(1);
      let expected = predicted[c] + load[c];
      for (let i = 0; i < this.size; i++) {
        if (i < loads) slopes[i] = i === c ? 1 : 0;
        else {
          slopes[i] = entries[i] < newest ? model.slopes[c * newest + entries[i]] : 0;
          expected += slopes[i] * moved[i];
        }
      }
      const noise = deviations[c] * deviations[c];
      const variance = noise + this.propagate(MOST_VARIANCE * noise);
      const error = samples[start + newest + c] - expected;
      const isBelieved = !Number.isNaN(error) && (gates.length === 0 || gates[c].believes(error, Math.sqrt(variance)));
      this.isEstimated[c] = isBelieved ? 0 : 1;
      if (!isBelieved && this.size === 0) this.openLoads();
      if (c < loads && this.size > 0) {
        this.cross[c] += gain * noise;
        this.covariance[c * entries.length + c] += gain * gain * noise;
      } else if (isBelieved) load[c] += gain * (noise / variance) * error;
      if (isBelieved) this.correct(samples, start, error, variance);
      else {
        samples[start + newest + c] = Math.min(LARGEST, Math.max(-LARGEST, expected));
        this.add(newest + c, variance);
      }
    }
    let leaving = 0;
    for (let i = loads; i < this.size; i++) {
      entries[i] -= this.recorded;
      if (entries[i] < 0) leaving++;
    }
    if (leaving > 0) this.close(leaving);
  }

  /** Fills `cross`, and gives the variance that the states add to a prediction. It scales them down to `most`. */
  private propagate(most: number): number {
    const { size, covariance, slopes, cross } = this;
    let variance = 0;
    for (let i = 0; i < size; i++) {
      let sum = 0;
      for (let j = 0; j < size; j++) sum += covariance[i * cross.length + j] * slopes[j];
      cross[i] = sum;
      variance += slopes[i] * sum;
    }
    if (variance <= most) return Math.max(0, variance);
    for (let i = 0; i < size; i++) {
      cross[i] *= most / variance;
      for (let j = 0; j < size; j++) covariance[i * cross.length + j] *= most / variance;
    }
    return most;
  }

  private correct(samples: Float64Array, start: number, error: number, variance: number): void {
    const { size, load, loads, entries, covariance, moved, cross } = this;
    for (let i = 0; i < size; i++) {
      const gain = cross[i] / variance;
      if (i < loads) load[i] += gain * error;
      else samples[start + entries[i]] += gain * error;
      moved[i] += gain * error;
      for (let j = 0; j <= i; j++) {
        covariance[i * cross.length + j] -= gain * cross[j];
        covariance[j * cross.length + i] = covariance[i * cross.length + j];
      }
    }
  }

  private openLoads(): void {
    const { loads, covariance, cross } = this;
    this.size = loads;
    cross.fill(0, 0, loads);
    covariance.fill(0, 0, loads * cross.length);
  }

  private add(entry: number, variance: number): void {
    const { entries, covariance, moved, cross } = this;
    const last = this.size++;
    entries[last] = entry;
    moved[last] = 0;
    cross[last] = variance;
    for (let i = 0; i <= last; i++) {
      covariance[last * cross.length + i] = cross[i];
      covariance[i * cross.length + last] = cross[i];
    }
  }

  /** The oldest estimates stay as they are from now on. */
  private close(count: number): void {
    const { loads, entries, covariance, moved } = this;
    const size = this.size - count > loads ? this.size - count : 0;
    for (let i = 0; i < size; i++) {
      const from = i < loads ? i : i + count;
      entries[i] = entries[from];
      moved[i] = moved[from];
      for (let j = 0; j < size; j++)
        covariance[i * entries.length + j] = covariance[from * entries.length + (j < loads ? j : j + count)];
    }
    this.size = size;
  }
}
