// A recursion works on samples, each the recorded channels and then a one. Every row of a trajectory is a short
// combination of their entries.
import { initialStages, type Shape } from '../../problem/channels.js';

export interface Share {
  readonly entry: number;
  readonly coefficient: number;
}

/** What a row is made of, with entries counted from the start of the first sample. */
export function sharesOf(shape: Shape, stage: number, channel: number): Share[] {
  const { role, sources } = shape.channels[channel];
  const size = shape.recorded + 1;
  // The first window has a single one, its newest.
  if (role === 'constant') return [{ entry: Math.max(stage + 1, initialStages(shape)) * size - 1, coefficient: 1 }];
  if (role !== 'derived') return [{ entry: stage * size + channel, coefficient: 1 }];
  if (sources.some(({ lag }) => lag > stage)) return [];
  return sources.map(({ channel, lag, coefficient }) => ({ entry: (stage - lag) * size + channel, coefficient }));
}

/** The map from samples to the trajectory: a copy of the recorded channels, and a sparse matrix for the others. */
export class SampleMap {
  private readonly rows: number[] = [];
  private readonly entries: number[] = [];
  private readonly coefficients: number[] = [];
  private readonly shape: Shape;

  constructor(shape: Shape) {
    this.shape = shape;
    for (let k = 0; k < shape.depth; k++) {
      for (let c = shape.recorded; c < shape.width; c++) {
        for (const { entry, coefficient } of sharesOf(shape, k, c)) {
          this.rows.push(k * shape.width + c);
          this.entries.push(entry);
          this.coefficients.push(coefficient);
        }
      }
    }
  }

  toTrajectory(samples: Float64Array): Float64Array {
    const { rows, entries, coefficients, shape } = this;
    const { depth, width, recorded } = shape;
    const trajectory = new Float64Array(shape.rows);
    for (let k = 0; k < depth; k++)
      trajectory.set(samples.subarray(k * (recorded + 1), k * (recorded + 1) + recorded), k * width);
    for (let i = 0; i < rows.length; i++) trajectory[rows[i]] += coefficients[i] * samples[entries[i]];
    return trajectory;
  }

  /** The transpose, which takes a gradient in the trajectory to one in the samples. */
  pullBack(gradient: Float64Array, samples: Float64Array): void {
    const { rows, entries, coefficients } = this;
    const { depth, width, recorded } = this.shape;
    for (let k = 0; k < depth; k++) {
      samples.set(gradient.subarray(k * width, k * width + recorded), k * (recorded + 1));
      samples[k * (recorded + 1) + recorded] = 0;
    }
    for (let i = 0; i < rows.length; i++) samples[entries[i]] += coefficients[i] * gradient[rows[i]];
  }
}

/** The samples of a trajectory. */
export function samplesOf(
  { width, recorded, depth, first }: Shape,
  trajectory: Float64Array,
  samples: Float64Array,
): void {
  for (let k = 0; k < depth; k++) {
    samples.set(trajectory.subarray(k * width, k * width + recorded), k * (recorded + 1));
    samples[k * (recorded + 1) + recorded] = first.one === undefined ? 0 : trajectory[first.one];
  }
}
