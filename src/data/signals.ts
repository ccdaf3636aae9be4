// The records as the solver's channels, read in pieces into the host's memory.
import { type Dense, type Host, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import type { BalancedData } from '../problem/balance.js';
import { type Channel, RECORDED } from '../problem/channels.js';
import type { Table } from '../problem/checked.js';
import type { Scaling } from '../problem/scaling.js';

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

/** `samples` has the recorded channels filled in, and `before` has those of the sample before its first. */
function derive({ sources }: Channel, c: number, { data, rows, stride }: Dense, before: Float64Array): void {
  for (let k = 0; k < rows; k++) {
    let sum = 0;
    for (const { channel, lag, coefficient } of sources) {
      sum += coefficient * (k < lag ? before[channel] : data[(k - lag) * stride + channel]);
    }
    data[k * stride + c] = sum;
  }
}

/** The given channels times `gain`: whole recorded signals from the first on, and then any others. */
function signalsOf(
  host: Host,
  data: BalancedData,
  scaling: Scaling,
  channels: readonly Channel[],
  gain: number,
): Signals {
  const width = channels.length;
  const copyScaled = createScaler(host, scaling, gain);
  const before = host.matrix(1, width);
  const recorded = RECORDED.filter((signal) => channels.some((channel) => channel.signal === signal));
  const derived = [...channels.entries()].filter(([, { role }]) => role === 'derived');
  const constant = channels.findIndex(({ role }) => role === 'constant');
  const readRecorded = (experiment: number, start: number, target: Dense): void => {
    for (const signal of recorded)
      copyScaled(data.experiments[experiment][signal], start, scaling.first[signal], target);
  };
  return {
    channels: width,
    lengths: data.experiments.map(({ u }) => u.rows),
    read(experiment, start, rows, out): void {
      const target = { data: out, rows, columns: width, stride: width };
      readRecorded(experiment, start, target);
      for (let k = 0; constant >= 0 && k < rows; k++)
        out[k * width + constant] = gain * (data.gains?.[experiment] ?? 1);
      // The sample before a record is unknown. It only reaches a window's first stage, where nothing weighs it.
      if (derived.length > 0) readRecorded(experiment, Math.max(0, start - 1), before);
      for (const [c, channel] of derived) derive(channel, c, target, before.data);
    },
  };
}

const ONE: Channel = { role: 'constant', signal: 'one', index: 0, sources: [] };

/** Every channel of the trajectory, scaled as H is. */
export function trajectorySignals(host: Host, data: BalancedData, scaling: Scaling): Signals {
  return signalsOf(host, data, scaling, scaling.channels, 1 / Math.sqrt(scaling.columns));
}

/** The first `count` channels with a unit mean square. `withOne` ends them in a channel of ones, if they lack it. */
export function leadingSignals(
  host: Host,
  data: BalancedData,
  scaling: Scaling,
  count: number,
  { withOne = false } = {},
): Signals {
  const channels = scaling.channels.slice(0, count);
  return signalsOf(
    host,
    data,
    scaling,
    withOne && channels[count - 1].role !== 'constant' ? [...channels, ONE] : channels,
    1,
  );
}

/** The recorded channels, and then a one. */
export function recordedSignals(host: Host, data: BalancedData, scaling: Scaling): Signals {
  return leadingSignals(host, data, scaling, scaling.recorded, { withOne: true });
}

/** The channels that drive the plant. */
export function inputSignals(
  host: Host,
  data: BalancedData,
  scaling: Scaling,
  options?: { withOne: boolean },
): Signals {
  return leadingSignals(host, data, scaling, scaling.first.y, options);
}

/** Consecutive samples of one experiment. */
export interface Piece {
  readonly experiment: number;
  readonly start: number;
  readonly length: number;
}

/** The windows of `depth` samples in experiments of these lengths. */
export function countWindows(lengths: readonly number[], depth: number): number {
  return lengths.reduce((sum, length) => sum + Math.max(0, length - depth + 1), 0);
}

/** The pieces as experiments of their own. */
export function excerpt({ channels, read }: Signals, pieces: readonly Piece[]): Signals {
  return {
    channels,
    lengths: pieces.map(({ length }) => length),
    read: (index, start, count, out) => read(pieces[index].experiment, pieces[index].start + start, count, out),
  };
}

/** About `wanted` windows, in `runs` evenly spaced runs. A run that meets an experiment's end goes on in the next. */
export function spreadPieces(lengths: readonly number[], depth: number, wanted: number, runs: number): Piece[] {
  const total = countWindows(lengths, depth);
  const count = wanted >= total ? 1 : runs;
  const run = Math.floor(Math.min(wanted, total) / count);
  const spacing = (total - run) / Math.max(1, count - 1);
  const pieces: Piece[] = [];
  let before = 0;
  lengths.forEach((length, experiment) => {
    const windows = Math.max(0, length - depth + 1);
    for (
      let i = Math.max(0, Math.floor((before - run) / spacing) || 0);
      i < count && i * spacing < before + windows;
      i++
    ) {
      const first = Math.floor(i * spacing) - before;
      const [start, end] = [Math.max(0, first), Math.min(windows, first + run)];
      if (start < end) pieces.push({ experiment, start, length: end - start + depth - 1 });
    }
    before += windows;
  });
  return pieces;
}
