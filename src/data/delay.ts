// An input's delay: the samples that pass before any output shows it. The outputs are fitted on their own past and on
// many lags of the inputs, oldest first, so that one factorisation tells what each lag adds to all older ones.

import type { Checkpoint } from '../backend/backend.js';
import { type Host, rowOf } from '../backend/host.js';
import type { Signals } from '../backend/spectra.js';
import { diagonalOf, range, withScratch } from '../linalg/dense.js';
import type { Shape } from '../problem/channels.js';
import {
  DELAY_INNOVATION,
  DELAY_LAGS,
  DELAY_ONSET,
  DELAY_OWN_LAGS,
  DELAY_REGRESSORS,
  DELAY_WINDOWS,
  NEGLIGIBLE_RESPONSE,
  SHORTEST_DELAY,
} from '../tuning.js';
import { countWindows, excerpt, spreadPieces } from './signals.js';
import { entriesOf, factorWindows } from './windows.js';

/** What chance lets so many lags explain once in some thousand times, in units of the error's variance. */
function byChance(lags: number): number {
  return lags + 4 * Math.sqrt(2 * lags) + 8;
}

/**
 * By lag from 0: `evidence` is, for each output, what that lag of an input explains, and `news` is how much of the lag
 * older ones do not foretell. Gives 0 for a delay that is short or unclear, and nothing where no response sets in.
 */
function delayOf(evidence: readonly number[][], news: readonly number[]): number | undefined {
  const sum = (row: number[], first: number, end: number): number => row.slice(first, end).reduce((a, b) => a + b, 0);
  const delay = news.findIndex((_, lag) => evidence.some((row) => sum(row, 0, lag + 1) > byChance(lag + 1)));
  // The oldest lags stand in for all before them.
  if (delay < 0 || delay + DELAY_ONSET.lags > news.length) return undefined;
  if (!evidence.some((row) => sum(row, delay, delay + DELAY_ONSET.lags) > DELAY_ONSET.evidence)) return undefined;
  const isAbrupt = evidence.some((row) => row[delay] > DELAY_ONSET.evidence);
  // The newest lags of a periodic input explain nothing either, since they repeat older ones.
  const couldShow = news[1] > Math.max(DELAY_INNOVATION.least, DELAY_INNOVATION.share * news[delay]);
  return delay >= SHORTEST_DELAY[isAbrupt ? 'abrupt' : 'gradual'] && couldShow ? delay : 0;
}

async function fitLags(
  host: Host,
  all: Signals,
  { recorded, first }: Shape,
  { lags, own, feedthrough }: { lags: number; own: number; feedthrough: boolean },
  checkpoint: Checkpoint,
): Promise<(number | undefined)[]> {
  const size = recorded + 1;
  const leading = [recorded, ...range(own).flatMap((k) => entriesOf(size, lags - 1 - k, first.y, recorded))];
  const regressors = [...leading, ...range(lags + 1).flatMap((k) => entriesOf(size, k, 0, first.y))];
  const entries = [...regressors, ...entriesOf(size, lags, first.y, recorded)];
  const wanted = Math.max(DELAY_WINDOWS.usual, 2 * DELAY_WINDOWS.each * regressors.length);
  const signals = excerpt(all, spreadPieces(all.lengths, lags + 1, wanted, DELAY_WINDOWS.runs));
  const ridge = regressors.map(() => NEGLIGIBLE_RESPONSE ** 2);
  const { lower, leftOver } = await factorWindows(host, signals, { depth: lags + 1, entries, ridge }, checkpoint);
  const freedom = countWindows(signals.lengths, lags + 1) - regressors.length;
  const pivots = diagonalOf({ ...lower, rows: regressors.length });
  // Each regressor is judged against the error that remains after it, which includes what newer lags go on to explain.
  const explained = Array.from(leftOver, (square, output) => {
    const row = rowOf(lower, regressors.length + output);
    const ratios = new Float64Array(row.length);
    for (let i = row.length - 1, left = Math.max(square, NEGLIGIBLE_RESPONSE ** 2); i >= 0; i--) {
      ratios[i] = (freedom * row[i] ** 2) / left;
      left += row[i] ** 2;
    }
    return ratios;
  });
  return range(first.d).map((input) => {
    const columns = range(lags + 1).map((lag) => leading.length + (lags - lag) * first.y + input);
    // Under feedback, an input follows the output of its own sample.
    const evidence = explained.map((row) => columns.map((column, lag) => (lag > 0 || feedthrough ? row[column] : 0)));
    return delayOf(
      evidence,
      columns.map((column) => pivots[column]),
    );
  });
}

/**
 * By input, the first lag at which it moves an output, from `recordedSignals`. Zero unless the record clearly shows a
 * long delay. No work is done where none could be found from `least` on.
 */
export async function findDelays(
  host: Host,
  signals: Signals,
  shape: Shape,
  { least, feedthrough }: { least: number; feedthrough: boolean },
  checkpoint: Checkpoint,
): Promise<number[]> {
  const [drivers, outputs] = [shape.first.y, shape.recorded - shape.first.y];
  const own = Math.max(1, Math.min(DELAY_OWN_LAGS.lags, Math.floor(DELAY_OWN_LAGS.regressors / outputs)));
  const regressors = (lags: number): number => 1 + own * outputs + (lags + 1) * drivers;
  let most = Math.floor((DELAY_REGRESSORS.last - regressors(0)) / drivers);
  while (most > 0 && countWindows(signals.lengths, most + 1) < DELAY_WINDOWS.each * regressors(most)) most--;
  let delays: (number | undefined)[] = range(shape.first.d).map(() => undefined);
  const isCheap = regressors(DELAY_LAGS.first) <= Math.max(DELAY_REGRESSORS.first, shape.past * shape.recorded);
  const isWorthIt = isCheap && Math.max(least, SHORTEST_DELAY.abrupt) + DELAY_ONSET.lags <= most + 1;
  for (let lags = DELAY_LAGS.first; isWorthIt && delays.includes(undefined); lags *= DELAY_LAGS.growth) {
    const fit = { lags: Math.min(lags, most), own, feedthrough };
    const found = await withScratch(host, (scratch) => fitLags(scratch, signals, shape, fit, checkpoint));
    delays = delays.map((delay, input) => delay ?? found[input]);
    if (lags >= most) break;
  }
  return delays.map((delay) => delay ?? 0);
}

/** A past window that holds a delay, and the start of the response after it. */
export function pastForDelay(delay: number): number {
  return delay + Math.max(DELAY_ONSET.lags, Math.ceil(delay / 5));
}
