// Least squares on the windows of a record.

import type { Checkpoint } from '../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, submatrix } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { cloneMatrix, diagonalOf, range, withScratch } from '../linalg/dense.js';
import { triangularise, unreflect } from '../linalg/householder.js';
import { absorbColumns, PANEL } from '../linalg/lq.js';
import { countWindows } from './signals.js';

/** Windows absorbed at a time, at the most. */
const CHUNK = 4096;
/** Numbers read at a time. */
const READ = 2 ** 16;

/** Each sample less the one before. A constant offset cancels, so least squares on these is the `offsetFree` fit. */
export function increments(host: Host, { channels, lengths, read }: Signals): Signals {
  const before = host.vector(channels);
  return {
    channels,
    lengths: lengths.map((length) => Math.max(0, length - 1)),
    read(experiment, start, count, out): void {
      read(experiment, start + 1, count, out);
      read(experiment, start, 1, before);
      for (let i = count * channels - 1; i >= 0; i--) out[i] -= i < channels ? before[i] : out[i - channels];
    },
  };
}

/** In a window of samples with `channels` entries each: the entries from `first` up to `end` of one sample. */
export function entriesOf(channels: number, sample: number, first: number, end: number): number[] {
  return range(end - first).map((c) => sample * channels + first + c);
}

/** The windows of `depth` samples as the rows of matrices, which are valid until the next. */
export function* windowsOf(host: Host, { channels, lengths, read }: Signals, depth: number): Generator<Dense> {
  const most = Math.max(depth, Math.ceil(READ / channels));
  const data = host.vector((most + depth) * channels);
  for (const [experiment, length] of lengths.entries()) {
    for (let start = 0; start + depth <= length; start += most) {
      const rows = Math.min(most, length - depth + 1 - start);
      read(experiment, start, rows + depth - 1, data);
      yield { data, rows, columns: depth * channels, stride: channels };
    }
  }
}

/** Stands in the list of a regression's entries for one that is always zero. */
export const NO_ENTRY = -1;

/** The stretches of consecutive entries: where each starts in the list and in the window, and its length. */
export function stretchesOf(entries: readonly number[]): { place: number; entry: number; length: number }[] {
  const stretches: { place: number; entry: number; length: number }[] = [];
  for (const [place, entry] of entries.entries()) {
    const last = stretches.at(-1);
    if (last && last.place + last.length === place && last.entry + last.length === entry) last.length++;
    else if (entry !== NO_ENTRY) stretches.push({ place, entry, length: 1 });
  }
  return stretches;
}

export interface WindowFactor {
  /** Below its square part, this times the inverse of that part is the regression. */
  readonly lower: Dense;
  /** The mean square that the regression leaves of each of those rows. */
  readonly leftOver: Float64Array;
}

/**
 * The leading columns of L, one for each entry of `ridge`, where LL' is the second moments of the given entries of all
 * windows, plus the squares of `ridge` on the diagonal.
 */
export async function factorWindows(
  host: Host,
  signals: Signals,
  { depth, entries, ridge }: { depth: number; entries: readonly number[]; ridge: readonly number[] },
  checkpoint: Checkpoint,
): Promise<WindowFactor> {
  const count = countWindows(signals.lengths, depth) || 1;
  const lower = host.matrix(entries.length, ridge.length);
  const leftOver = new Float64Array(entries.length - ridge.length);
  const stretches = stretchesOf(entries);
  ridge.forEach((value, i) => {
    rowOf(lower, i)[i] = value * Math.sqrt(count);
  });
  await withScratch(host, async (scratch) => {
    const room = Math.ceil(count / Math.ceil(count / CHUNK));
    const block = scratch.matrix(entries.length, PANEL + room);
    let filled = 0;
    const absorb = async (): Promise<void> => {
      await absorbColumns(scratch, lower, { ...block, columns: PANEL + filled }, checkpoint);
      for (let i = 0; i < leftOver.length; i++) {
        const left = rowOf(block, ridge.length + i).subarray(PANEL, PANEL + filled);
        leftOver[i] += host.dot(left, left) / count;
      }
      filled = 0;
    };
    for (const windows of windowsOf(scratch, signals, depth)) {
      for (let done = 0; done < windows.rows; ) {
        const rows = Math.min(windows.rows - done, room - filled);
        for (const { place, entry, length } of stretches)
          host.transpose(
            submatrix(block, place, PANEL + filled, length, rows),
            submatrix(windows, done, entry, rows, length),
          );
        done += rows;
        filled += rows;
        if (filled === room) await absorb();
      }
    }
    if (filled > 0) await absorb();
  });
  host.transfer(lower, lower, { scale: 1 / Math.sqrt(count) });
  return { lower, leftOver };
}

/** A `WindowFactor` in its two parts. `unused` are the regressors that are always zero. */
interface Regression {
  readonly factor: Dense;
  readonly targets: Dense;
  readonly leftOver: Float64Array;
  readonly unused: readonly number[];
  readonly threshold: number;
  /** Whether an exact fit needs the least coefficients too. They only matter for windows unlike the record's. */
  readonly isLeast: boolean;
}

/**
 * Replaces `targets` by the coefficients θ with θ · factor nearest to them. Where regressors depend on each other but
 * for rounding, as a repeated or computed channel does, a target's noise would be fitted with that rounding. So
 * directions below the threshold are left out, unless they explain more than is left over, and θ is then the least.
 */
export function regress(
  host: Host,
  { factor, targets, leftOver, unused, threshold, isLeast }: Regression,
  checkpoint: Checkpoint,
): Promise<void> {
  const pivots = diagonalOf(factor);
  for (const entry of unused) pivots[entry] = 1;
  // A pivot that was not chosen for its size can overstate a direction.
  const suspect = Math.max(Math.sqrt(Number.EPSILON), threshold * Math.sqrt(factor.rows));
  const mayCut =
    (isLeast || leftOver.some((square) => square > threshold ** 2)) && pivots.some((pivot) => pivot <= suspect);
  return withScratch(host, async (scratch) => {
    const rotated = mayCut && cloneMatrix(scratch, targets);
    host.solveRows(factor, targets, true);
    if (!rotated) return;
    const kept = cloneMatrix(scratch, factor);
    const { rank, order } = await triangularise(scratch, kept, { matrices: [rotated] }, threshold, checkpoint);
    const [equations, reflections] = [scratch.matrix(rank, factor.rows), scratch.matrix(rank, factor.rows)];
    host.transpose(equations, { ...kept, columns: rank });
    const second = await triangularise(scratch, equations, { matrices: [], reflections }, 0, checkpoint);
    const theta = scratch.vector(factor.rows);
    for (let target = 0; target < targets.rows; target++) {
      const [row, coefficients] = [rowOf(rotated, target), rowOf(targets, target)];
      if (host.dot(row.subarray(rank), row.subarray(rank)) > leftOver[target]) continue;
      theta.fill(0).set(second.order.map((equation) => row[equation]));
      host.solveRows({ ...equations, columns: rank }, asRow(theta.subarray(0, rank)));
      unreflect(host, reflections, theta);
      for (const [i, regressor] of order.entries()) coefficients[regressor] = theta[i];
      for (const entry of unused) coefficients[entry] = 0;
    }
  });
}
