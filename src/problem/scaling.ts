import type { BalancedData } from './balance.js';
import { RECORDED, type Shape, shapeOf } from './channels.js';
import type { CheckedProblem, Formulation, Table } from './checked.js';
import { FLOAT32, type SavedPrecision, savedPrecision } from './rounding.js';

/** A user's value is `offset + scale` times the solver's, by channel. Derived channels' sources are in the solver's units. */
export interface Scaling extends Shape {
  readonly offset: Float64Array;
  readonly scale: Float64Array;
  /** Columns of H. The solver's H is divided, and its z multiplied, by the root of this. */
  readonly columns: number;
  /** What each column of H was multiplied by besides, where the data was balanced. */
  readonly columnGains: readonly number[] | undefined;
  /** The rounding error that the scaled data arrives with. */
  readonly rounding: number;
  /** The significant digits that the outputs were saved with, if they are too few for float64. */
  readonly digits: number | undefined;
}

/** Whether the cost depends on z itself, and not only on the trajectory that it gives. */
export function weighsColumns({ l2, projection, l1 }: Formulation): boolean {
  return l2 > 0 || projection > 0 || l1 > 0;
}

/** Gives each channel a unit mean square. With `affine` or `offsetFree`, the mean can be taken out too and changes nothing. */
export function chooseScaling(problem: CheckedProblem, { statistics, experiments, gains }: BalancedData): Scaling {
  const shape = shapeOf(problem);
  const offset = new Float64Array(shape.width);
  const scale = new Float64Array(shape.width).fill(1);
  const centred = problem.affine || problem.offsetFree;
  // With `l2` or least squares the rounding is harmless noise, and the problem is solved for the numbers as they stand.
  const tablesOf = (signal: (typeof RECORDED)[number]): Table[] =>
    weighsColumns(problem) || problem.predictor !== 'hankel' ? [] : experiments.map((experiment) => experiment[signal]);
  const ofOutputs = savedPrecision(tablesOf('y'));
  // Inputs with few digits are often exact, as a test signal is. They count as rounded only if the outputs do.
  const precisionOf = (signal: (typeof RECORDED)[number]): SavedPrecision | undefined => {
    if (tablesOf(signal).some(({ data }) => data instanceof Float32Array)) return FLOAT32;
    return signal === 'y' ? ofOutputs : ofOutputs && savedPrecision(tablesOf(signal));
  };
  let rounding = 0;
  for (const signal of RECORDED) {
    const { mean, deviation } = statistics[signal];
    const saved = precisionOf(signal);
    for (let i = 0; i < mean.length; i++) {
      const channel = shape.first[signal] + i;
      const size = Math.hypot(mean[i], deviation[i]);
      if (centred) offset[channel] = mean[i];
      scale[channel] = (centred && deviation[i]) || size || 1;
      rounding = Math.max(
        rounding,
        2 ** -53 * Math.max(1, size / scale[channel]),
        size && saved ? saved.errorAt(size) / scale[channel] : 0,
      );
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
  return { ...shape, channels, offset, scale, columns, columnGains, rounding, digits: ofOutputs?.digits };
}
