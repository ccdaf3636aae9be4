// Feedback shows as inputs that follow the outputs' noise. Each test asks whether something helps to predict an input
// beyond the inputs' own past: Granger, "Investigating causal relations by econometric models and cross-spectral methods",
// Econometrica 37 (1969).
import type { Checkpoint } from '../../backend/backend.js';
import { rowOf, submatrix } from '../../backend/host.js';
import type { Signals } from '../../backend/spectra.js';
import { countWindows } from '../../data/signals.js';
import { entriesOf, factorWindows } from '../../data/windows.js';
import { range, withScratch } from '../../linalg/dense.js';
import type { FittedPlant } from './fitted-plant.js';

/** Lags of what is tested, since a controller reacts to the newest samples most, and of the inputs' own past. */
const LAGS = { tested: 2, own: 10 };
/** Standard deviations by which the explained share must pass what chance explains, and the least share worth telling. */
const SIGNIFICANT = 8;
const LEAST_SHARE = 0.02;
/** An input that follows its own past more closely than this is a programmed one. */
const PROGRAMMED = 1e-6;

/** Each sample is followed by its innovations. */
function withInnovations({ host, scaling, order, records, noise }: FittedPlant): Signals {
  const size = scaling.recorded + 1;
  const channels = size + noise.length;
  return {
    channels,
    lengths: records.map(({ innovations }) => innovations.rows),
    read(experiment, start, rows, data): void {
      const { samples, innovations } = records[experiment];
      const out = { data, rows, columns: channels, stride: channels };
      host.transfer(submatrix(out, 0, 0, rows, size), submatrix(samples, start + order, 0, rows, size));
      host.transfer(submatrix(out, 0, size, rows, noise.length), submatrix(innovations, start, 0, rows, noise.length));
    },
  };
}

/** The inputs that react to the outputs' noise. */
export async function inputsUnderFeedback(plant: FittedPlant, checkpoint: Checkpoint): Promise<number[]> {
  const { host, scaling, noise, isExact } = plant;
  const { recorded, first } = scaling;
  const signals = withInnovations(plant);
  const affordable = Math.floor(countWindows(signals.lengths, LAGS.own + 1) / (4 * first.y));
  const now = Math.max(LAGS.tested, Math.min(LAGS.own, affordable));
  const at = (lag: number, from: number, count: number): number[] =>
    entriesOf(signals.channels, now - lag, from, from + count);
  const earlier = (from: number, count: number, lags: number): number[] =>
    range(lags).flatMap((lag) => at(lag + 1, from, count));
  const own = [recorded, ...earlier(0, first.y, now)];
  const freedom = countWindows(signals.lengths, now + 1) - own.length;
  if (isExact || freedom < 4 * LAGS.tested * noise.length) return [];

  const helpedBy = (tested: readonly number[]): Promise<boolean[]> =>
    withScratch(host, async (scratch) => {
      const entries = [...own, ...tested, ...at(0, 0, first.d)];
      const ridge = entries.map(() => PROGRAMMED);
      const { lower } = await factorWindows(scratch, signals, { depth: now + 1, entries, ridge }, checkpoint);
      const least = Math.max(LEAST_SHARE, (tested.length + SIGNIFICANT * Math.sqrt(2 * tested.length)) / freedom);
      return range(first.d).map((input) => {
        const unexplained = rowOf(lower, own.length + tested.length + input).subarray(own.length);
        const explained = unexplained.subarray(0, tested.length);
        return host.dot(explained, explained) > least * host.dot(unexplained, unexplained);
      });
    });
  const byEarlierNoise = await helpedBy(earlier(recorded + 1, noise.length, LAGS.tested));
  // Neither of these is enough alone. Feedthrough explains the first, and an input with a long memory the second.
  const byPresentNoise = await helpedBy(at(0, recorded + 1, noise.length));
  const byOutputs = await helpedBy(earlier(first.y, noise.length, LAGS.tested));
  return range(first.d).filter((input) => byEarlierNoise[input] || (byPresentNoise[input] && byOutputs[input]));
}
