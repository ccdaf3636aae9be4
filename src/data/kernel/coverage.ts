// The region that a record covers, and where a trajectory leaves it.
import type { Dense, Host } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { addToDiagonal } from '../../linalg/dense.js';
import type { Shape } from '../../problem/channels.js';
import { OUTSIDE_RECORD, WEAKEST_DIRECTION } from '../../tuning.js';
import { countWindows } from '../signals.js';
import { windowsOf } from '../windows.js';
import { Expansion } from './expansion.js';
import type { KernelModel, Region } from './model.js';

export interface Departure {
  readonly stage: number;
  /** The channel that leaves its recorded range. Absent where only the combination of values is new. */
  readonly beyond?: {
    readonly channel: number;
    readonly value: number;
    readonly lowest: number;
    readonly highest: number;
  };
}

/** Mahalanobis' distance of a sample from the record's mean, which scaling has made zero. */
function distanceOf({ data, rows }: Dense, samples: Float64Array, start: number): number {
  let squares = 0;
  for (let i = 0; i < rows; i++) {
    let sum = 0;
    for (let j = 0; j <= i; j++) sum += data[i * rows + j] * samples[start + j];
    squares += sum * sum;
  }
  return Math.sqrt(squares);
}

/** `signals` are the `recordedSignals`. */
export function regionOf(host: Host, signals: Signals, { recorded }: Shape): Region {
  const [lowest, highest] = [Infinity, -Infinity].map((value) => new Float64Array(recorded).fill(value));
  const [whitening, scratch] = [host.matrix(recorded, recorded), host.scope()];
  const options = { transposeA: true, accumulate: true, scale: 1 / countWindows(signals.lengths, 1) };
  for (const samples of windowsOf(scratch, signals, 1))
    host.multiply(whitening, { ...samples, columns: recorded }, { ...samples, columns: recorded }, options);
  addToDiagonal(whitening, OUTSIDE_RECORD.thinnest ** 2);
  host.cholesky(whitening);
  host.invertLower(whitening);
  let farthest = 0;
  for (const { data, rows, stride } of windowsOf(scratch, signals, 1)) {
    for (let at = 0; at < rows * stride; at += stride) {
      farthest = Math.max(farthest, distanceOf(whitening, data, at));
      for (let c = 0; c < recorded; c++) {
        lowest[c] = Math.min(lowest[c], data[at + c]);
        highest[c] = Math.max(highest[c], data[at + c]);
      }
    }
  }
  scratch.dispose();
  return { lowest, highest, whitening, farthest };
}

export class Coverage {
  private readonly model: KernelModel;
  private readonly shape: Shape;
  private readonly expansion: Expansion;
  private readonly samples: Float64Array;

  constructor(host: Host, model: KernelModel, shape: Shape) {
    this.model = model;
    this.shape = shape;
    [this.expansion] = Expansion.several(host, model, 1);
    this.samples = new Float64Array(shape.depth * shape.recorded);
  }

  /** In the planned stages of `unit` times the trajectory. */
  findDeparture(trajectory: Float64Array, unit: number): Departure | undefined {
    const { model, expansion, samples } = this;
    const { depth, width, recorded, past } = this.shape;
    const { lowest, highest, whitening, farthest } = model.region;
    for (let stage = 0; stage < depth; stage++) {
      for (let channel = 0; channel < recorded; channel++) {
        const value = unit * trajectory[stage * width + channel];
        const allowed = OUTSIDE_RECORD.range * (highest[channel] - lowest[channel]) + WEAKEST_DIRECTION;
        samples[stage * recorded + channel] = value;
        if (stage >= past && Math.max(lowest[channel] - value, value - highest[channel]) > allowed)
          return { stage, beyond: { channel, value, lowest: lowest[channel], highest: highest[channel] } };
      }
    }
    for (let stage = past; stage < depth; stage++) {
      if (distanceOf(whitening, samples, stage * recorded) > OUTSIDE_RECORD.distance * farthest) return { stage };
      if (stage < model.order) continue;
      expansion.moveTo(samples, (stage - model.order) * recorded);
      if (expansion.density < OUTSIDE_RECORD.density * model.density) return { stage };
    }
    return undefined;
  }
}
