import type { Signals } from '../backend/spectra.js';
import type { BalancedData } from './balance.js';
import type { CheckedData, CheckedProblem, Table } from './checked.js';

/** The trajectory's layout: `depth` stages, each [inputs, outputs, increments if used, a one if affine]. */
export interface Shape {
  readonly inputs: number;
  readonly outputs: number;
  readonly past: number;
  readonly depth: number;
  /** The first increment channel. */
  readonly increments: number | undefined;
  /** The channel of ones. */
  readonly constant: number | undefined;
  readonly width: number;
  readonly rows: number;
}

/** A user's value is `offset + scale` times the solver's, by channel. */
export interface Scaling extends Shape {
  readonly offset: Float64Array;
  readonly scale: Float64Array;
  /** Columns of H. The solver's H is divided, and its z multiplied, by the root of this. */
  readonly columns: number;
  /** What each column of H was multiplied by besides, where the data was balanced. */
  readonly columnGains: readonly number[] | undefined;
  /** The rounding error that the scaled data arrives with. */
  readonly rounding: number;
}

export function shapeOf({ inputs, outputs, past, horizon, usesIncrements, affine }: CheckedProblem): Shape {
  const measured = inputs + outputs;
  const width = measured + (usesIncrements ? inputs : 0) + (affine ? 1 : 0);
  const depth = past + horizon;
  return {
    inputs,
    outputs,
    past,
    depth,
    increments: usesIncrements ? measured : undefined,
    constant: affine ? width - 1 : undefined,
    width,
    rows: depth * width,
  };
}

/** Gives each channel a unit mean square. Where sum(z) = 1, the mean can be taken out too and changes nothing. */
export function chooseScaling(problem: CheckedProblem, { statistics, experiments, gains }: BalancedData): Scaling {
  const shape = shapeOf(problem);
  const offset = new Float64Array(shape.width);
  const scale = new Float64Array(shape.width).fill(1);
  let rounding = 0;
  for (const key of ['u', 'y'] as const) {
    const { mean, deviation } = statistics[key];
    const roundoff = experiments.some((experiment) => experiment[key].data instanceof Float32Array)
      ? 2 ** -24
      : 2 ** -53;
    for (let i = 0; i < mean.length; i++) {
      const channel = key === 'u' ? i : shape.inputs + i;
      const size = Math.hypot(mean[i], deviation[i]);
      if (problem.affine) offset[channel] = mean[i];
      scale[channel] = (problem.affine && deviation[i]) || size || 1;
      rounding = Math.max(rounding, roundoff * Math.max(1, size / scale[channel]));
    }
  }
  if (shape.increments !== undefined) scale.copyWithin(shape.increments, 0, shape.inputs);
  const columns = experiments.reduce((sum, { u }) => sum + u.rows - shape.depth + 1, 0);
  const columnGains = gains?.flatMap((gain, i) => Array<number>(experiments[i].u.rows - shape.depth + 1).fill(gain));
  return { ...shape, offset, scale, columns, columnGains, rounding };
}

export function withConstant(scaling: Scaling): Scaling {
  return scaling.constant === undefined ? { ...scaling, constant: scaling.width, width: scaling.width + 1 } : scaling;
}

function copyScaled(
  { data, columns }: Table,
  start: number,
  count: number,
  offset: Float64Array,
  factor: Float64Array,
  out: Float64Array,
  stride: number,
): void {
  for (let k = 0; k < count; k++) {
    const from = (start + k) * columns;
    const to = k * stride;
    for (let c = 0; c < columns; c++) out[to + c] = (data[from + c] - offset[c]) * factor[c];
  }
}

/** The records as the solver's channels, times `gain`. */
export function scaledSignals({ experiments, gains }: BalancedData, scaling: Scaling, gain: number): Signals {
  const { inputs, increments, constant, width, offset } = scaling;
  const factor = scaling.scale.map((scale) => gain / scale);
  return {
    channels: width,
    lengths: experiments.map(({ u }) => u.rows),
    read(experiment, start, count, out): void {
      const { u, y } = experiments[experiment];
      copyScaled(u, start, count, offset, factor, out, width);
      copyScaled(y, start, count, offset.subarray(inputs), factor.subarray(inputs), out.subarray(inputs), width);
      if (constant !== undefined)
        for (let k = 0; k < count; k++) out[k * width + constant] = gain * (gains?.[experiment] ?? 1);
      if (increments === undefined) return;
      for (let k = 0; k < count; k++) {
        // A record's first increment is unknown. It only reaches a window's first stage, where nothing weighs it.
        const now = (start + k) * inputs;
        const before = Math.max(0, now - inputs);
        for (let c = 0; c < inputs; c++) {
          out[k * width + increments + c] = (u.data[now + c] - u.data[before + c]) * factor[c];
        }
      }
    },
  };
}

/** The scaled inputs alone. */
export function scaledInputs({ experiments }: CheckedData, { inputs, offset, scale }: Scaling): Signals {
  const factor = scale.map((size) => 1 / size);
  return {
    channels: inputs,
    lengths: experiments.map(({ u }) => u.rows),
    read: (experiment, start, count, out) =>
      copyScaled(experiments[experiment].u, start, count, offset, factor, out, inputs),
  };
}
