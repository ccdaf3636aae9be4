import { type Dense, type Host, submatrix } from '../backend/host.js';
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
    // With `l2` the rounding is harmless noise, and the problem is solved for the numbers as they stand.
    const roundoff =
      problem.l2 === 0 && experiments.some((experiment) => experiment[key].data instanceof Float32Array)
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

/** Numbers staged at a time: few enough to stay in the cache. */
const STAGED = 2 ** 13;

/** Writes rows of a table from `start` on, as the channels from `first` on, times `gain`. */
type Scaler = (table: Table, start: number, first: number, target: Dense) => void;

function createScaler(host: Host, { offset, scale }: Scaling, gain: number): Scaler {
  const staging = host.vector(Math.max(STAGED, scale.length));
  const [origin, factor] = [offset, scale.map((size) => gain / size)].map((values) => {
    const copy = host.vector(values.length);
    copy.set(values);
    return copy;
  });
  const centres = offset.some((value) => value !== 0);
  return ({ data, columns }, start, first, target) => {
    const most = Math.floor(staging.length / columns);
    for (let done = 0; done < target.rows; done += most) {
      const rows = Math.min(most, target.rows - done);
      const staged = { data: staging, rows, columns, stride: columns };
      staging.set(data.subarray((start + done) * columns, (start + done + rows) * columns));
      if (centres)
        host.transfer(
          staged,
          { data: origin.subarray(first), rows, columns, stride: 0 },
          { scale: -1, accumulate: true },
        );
      host.transfer(submatrix(target, done, first, rows, columns), staged, { weights: factor.subarray(first) });
    }
  };
}

/** The records as the solver's channels, times `gain`. They are read into the host's memory. */
export function scaledSignals(
  host: Host,
  { experiments, gains }: BalancedData,
  scaling: Scaling,
  gain: number,
): Signals {
  const { inputs, increments, constant, width, scale } = scaling;
  const copyScaled = createScaler(host, scaling, gain);
  return {
    channels: width,
    lengths: experiments.map(({ u }) => u.rows),
    read(experiment, start, count, out): void {
      const { u, y } = experiments[experiment];
      const target = { data: out, rows: count, columns: width, stride: width };
      copyScaled(u, start, 0, target);
      copyScaled(y, start, inputs, target);
      if (constant !== undefined)
        for (let k = 0; k < count; k++) out[k * width + constant] = gain * (gains?.[experiment] ?? 1);
      if (increments === undefined) return;
      for (let k = 0; k < count; k++) {
        // A record's first increment is unknown. It only reaches a window's first stage, where nothing weighs it.
        const now = (start + k) * inputs;
        const before = Math.max(0, now - inputs);
        for (let c = 0; c < inputs; c++) {
          out[k * width + increments + c] = ((u.data[now + c] - u.data[before + c]) * gain) / scale[c];
        }
      }
    },
  };
}

/** The scaled inputs alone. */
export function scaledInputs(host: Host, { experiments }: CheckedData, scaling: Scaling): Signals {
  const { inputs } = scaling;
  const copyScaled = createScaler(host, scaling, 1);
  return {
    channels: inputs,
    lengths: experiments.map(({ u }) => u.rows),
    read: (experiment, start, rows, data) =>
      copyScaled(experiments[experiment].u, start, 0, { data, rows, columns: inputs, stride: inputs }),
  };
}
