import type { Checkpoint, Offload } from '../backend/backend.js';
import type { Dense, Host } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { diagonalOf, range } from '../linalg/dense.js';
import { FEWEST_SAMPLES, MODEL_SAMPLES, SAMPLE_RUNS, THINNING, TYPICAL_VARIANCE } from '../tuning.js';
import { laggedGram } from './gram.js';

/** A Gram matrix, and the number of equally weighted columns that would make one as certain. */
interface SampledGram {
  readonly moments: Dense;
  readonly samples: number;
}

/** Evenly spaced pieces of long records. A record's start, where a transient may lie, counts for no more than itself. */
function thin(host: Host, signals: Signals, depth: number, total: number): (Signals & { samples: number }) | undefined {
  const wanted = Math.max(SAMPLE_RUNS * FEWEST_SAMPLES, MODEL_SAMPLES * depth * signals.channels);
  const share = wanted / total;
  if (share > THINNING.mostShare) return undefined;
  const pieces = signals.lengths.flatMap((length, experiment) => {
    const available = length - depth + 1;
    const columns = Math.floor((share * available) / SAMPLE_RUNS);
    if (columns < THINNING.leastWindows * depth) return [{ experiment, start: 0, columns: available, weight: 1 }];
    return range(SAMPLE_RUNS).map((i) => ({
      experiment,
      start: Math.floor((i * (available - columns)) / (SAMPLE_RUNS - 1)),
      columns,
      weight: i === 0 ? 1 : (available / columns - 1) / (SAMPLE_RUNS - 1),
    }));
  });
  const taken = pieces.reduce((sum, { columns }) => sum + columns, 0);
  return {
    samples: total ** 2 / pieces.reduce((sum, { columns, weight }) => sum + columns * weight ** 2, 0),
    channels: signals.channels,
    lengths: pieces.map(({ columns }) => columns + depth - 1),
    read(index, start, count, out): void {
      const piece = pieces[index];
      signals.read(piece.experiment, piece.start + start, count, out);
      const samples = out.subarray(0, count * signals.channels);
      host.setScaled(samples, Math.sqrt((piece.weight * taken) / total), samples);
    },
  };
}

/** The lagged Gram matrix of enough of the data. The first `measured` channels have a unit mean square. */
export async function sampledGram(
  host: Host,
  signals: Signals,
  measured: number,
  depth: number,
  checkpoint: Checkpoint,
  offload?: Offload,
): Promise<SampledGram> {
  const total = signals.lengths.reduce((sum, length) => sum + length - depth + 1, 0);
  const sample = thin(host, signals, depth, total);
  if (sample) {
    const moments = await laggedGram(host, sample, depth, checkpoint, offload);
    // The pieces may have missed where a channel moves.
    const variances = diagonalOf(moments).subarray(0, measured);
    if (variances.every((variance) => variance > 1 / TYPICAL_VARIANCE && variance < TYPICAL_VARIANCE))
      return { moments, samples: sample.samples };
  }
  return { moments: await laggedGram(host, signals, depth, checkpoint, offload), samples: total };
}
