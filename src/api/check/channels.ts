// Channels that add nothing to the others.
import type { Checkpoint } from '../../backend/backend.js';
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { laggedGram } from '../../data/gram.js';
import type { ChannelStatistics, Table } from '../../problem/checked.js';
import type { ExcitationReport } from './report.js';

/** One signal over all experiments. */
export interface Channels extends ChannelStatistics {
  readonly names: readonly string[];
  readonly tables: readonly Table[];
}

/** The share of a channel's variance that the others may leave unexplained, and the least coefficient worth naming. */
const DEPENDENT = 1e-12;
const INVOLVED = 1e-4;
const MOST_CHANNELS = 2048;

/** The signals side by side, each channel with a mean square of one, or all zero. */
export function standardised(signals: readonly Channels[], centred: boolean): Signals {
  const channels = signals.reduce((sum, { names }) => sum + names.length, 0);
  const factors = signals.map(({ mean, deviation }) =>
    deviation.map((spread, c) => 1 / (Math.hypot(spread, centred ? 0 : mean[c]) || 1)),
  );
  return {
    channels,
    lengths: signals[0].tables.map(({ rows }) => rows),
    read(experiment, start, count, out): void {
      let first = 0;
      for (const [index, { tables, mean }] of signals.entries()) {
        const { data, columns } = tables[experiment];
        const factor = factors[index];
        for (let k = 0; k < count; k++) {
          for (let c = 0; c < columns; c++) {
            out[k * channels + first + c] = (data[(start + k) * columns + c] - (centred ? mean[c] : 0)) * factor[c];
          }
        }
        first += columns;
      }
    },
  };
}

export function constantChannels(signals: readonly Channels[]): string[] {
  return signals.flatMap(({ names, deviation }) => names.filter((_, c) => deviation[c] === 0));
}

/** A Cholesky factorisation of the correlations in the channels' own order, so that the later of two is the one named. */
export async function dependentChannels(
  host: Host,
  signals: readonly Channels[],
  checkpoint: Checkpoint,
): Promise<ExcitationReport['dependentChannels']> {
  const names = signals.flatMap((signal) => signal.names);
  const centred = standardised(signals, true);
  // With no more samples than channels, any data is dependent.
  if (names.length > MOST_CHANNELS || centred.lengths.reduce((a, b) => a + b) <= names.length) {
    return signals.length > 1 ? dependentChannels(host, signals.slice(0, 1), checkpoint) : [];
  }
  const correlation = await laggedGram(host, centred, 1, checkpoint);
  const factor = host.matrix(names.length, names.length);
  const independent: number[] = [];
  const found: ExcitationReport['dependentChannels'] = [];
  for (const [channel, name] of names.entries()) {
    const own = rowOf(correlation, channel);
    if (own[channel] === 0) continue;
    const rank = independent.length;
    const [lower, next]: Dense[] = [submatrix(factor, 0, 0, rank, rank), submatrix(factor, rank, 0, 1, rank)];
    const row = rowOf(next, 0);
    row.set(independent.map((earlier) => own[earlier]));
    host.solveRows(lower, next);
    const unexplained = own[channel] - host.dot(row, row);
    if (unexplained > DEPENDENT) {
      next.data[rank] = Math.sqrt(unexplained);
      independent.push(channel);
    } else {
      host.solveRows(lower, next, true);
      found.push({ channel: name, on: independent.filter((_, i) => Math.abs(row[i]) > INVOLVED).map((c) => names[c]) });
    }
    await checkpoint();
  }
  return found;
}
