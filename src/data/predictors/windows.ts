// Least squares on the windows of a record, which every predictor but `hankel` is.
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { range, withScratch } from '../../linalg/dense.js';
import { absorbColumns, PANEL } from '../../linalg/lq.js';
import { countWindows } from '../signals.js';

/** Windows absorbed at a time. */
const CHUNK = 2048;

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

/**
 * The leading `columns` columns of L, where LL' is the second moments of the given entries of all windows, plus the
 * squares of `ridge` on the diagonal. Below its square part, L times the inverse of that part is the regression.
 */
export async function factorWindows(
  host: Host,
  { channels, lengths, read }: Signals,
  { depth, entries, ridge }: { depth: number; entries: readonly number[]; ridge: readonly number[] },
  checkpoint: Checkpoint,
): Promise<Dense> {
  const root = Math.sqrt(countWindows(lengths, depth) || 1);
  const lower = host.matrix(entries.length, ridge.length);
  ridge.forEach((value, i) => {
    rowOf(lower, i)[i] = value * root;
  });
  await withScratch(host, async (scratch) => {
    const room = Math.min(CHUNK, countWindows(lengths, depth));
    const [block, samples] = [scratch.matrix(entries.length, PANEL + room), scratch.vector((room + depth) * channels)];
    let filled = 0;
    const absorb = async (): Promise<void> => {
      await absorbColumns(scratch, lower, { ...block, columns: PANEL + filled }, checkpoint);
      filled = 0;
    };
    for (const [experiment, length] of lengths.entries()) {
      for (let start = 0; start + depth <= length; ) {
        const count = Math.min(room - filled, length - depth + 1 - start);
        read(experiment, start, count + depth - 1, samples);
        for (const [i, entry] of entries.entries()) {
          const row = rowOf(block, i).subarray(PANEL + filled);
          for (let t = 0; t < count; t++) row[t] = samples[t * channels + entry];
        }
        [start, filled] = [start + count, filled + count];
        if (filled === room) await absorb();
      }
    }
    if (filled > 0) await absorb();
  });
  host.transfer(lower, lower, { scale: 1 / root });
  return lower;
}
