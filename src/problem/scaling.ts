import type { BalancedData } from './balance.js';
import { RECORDED, type Shape, shapeOf } from './channels.js';
import type { CheckedProblem, Formulation } from './checked.js';
import type { RecordPrecision } from './precision.js';
import { precisionOf } from './precision.js';

/** A user's value is `offset + scale` times the solver's, by channel. Derived channels' sources are in the solver's units. */
export interface Scaling extends Shape {
  readonly offset: Float64Array;
  readonly scale: Float64Array;
  /** Columns of H. The solver's H is divided, and its z multiplied, by the root of this. */
  readonly columns: number;
  /** What each column of H was multiplied by besides, where the data was balanced. */
  readonly columnGains: readonly number[] | undefined;
  readonly precision: RecordPrecision;
}

/** Whether the cost depends on z itself, and not only on the trajectory that it gives. */
export function weighsColumns({ l2, projection, l1 }: Formulation): boolean {
  return l2 > 0 || projection > 0 || l1 > 0;
}

/** Gives each channel a unit mean square. With `affine` or `offsetFree`, the mean can be taken out too and changes nothing. */
export function chooseScaling(problem: CheckedProblem, data: BalancedData): Scaling {
  const { statistics, experiments, gains } = data;
  const shape = shapeOf(problem);
  const offset = new Float64Array(shape.width);
  const scale = new Float64Array(shape.width).fill(1);
  const centred = problem.affine || problem.offsetFree;
  for (const signal of RECORDED) {
    const { mean, deviation } = statistics[signal];
    for (let i = 0; i < mean.length; i++) {
      const channel = shape.first[signal] + i;
      const size = Math.hypot(mean[i], deviation[i]);
      if (centred) offset[channel] = mean[i];
      scale[channel] = (centred && deviation[i]) || size || 1;
    }
  }
  const channels = shape.channels.map((channel, c) => {
    if (channel.role !== 'derived') return channel;
    const sizes = channel.sources.map((source) => source.coefficient * scale[source.channel]);
    scale[c] = sizes.reduce((most, size) => Math.max(most, Math.abs(size)), 0) || 1;
    offset[c] = channel.sources.reduce((sum, source) => sum + source.coefficient * offset[source.channel], 0);
    return {
      ...channel,
      sources: channel.sources.map((source, i) => ({ ...source, coefficient: sizes[i] / scale[c] })),
    };
  });
  const columns = experiments.reduce((sum, { u }) => sum + Math.max(0, u.rows - shape.depth + 1), 0) || 1;
  const columnGains = gains?.flatMap((gain, i) => Array<number>(experiments[i].u.rows - shape.depth + 1).fill(gain));
  // A price on z makes the rounding harmless noise, so no direction of the data is cut for it.
  const precision = precisionOf(data, scale, weighsColumns(problem));
  return { ...shape, channels, offset, scale, columns, columnGains, precision };
}
