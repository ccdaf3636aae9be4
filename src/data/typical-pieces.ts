import type { Host } from '../backend/host.js';
import type { BalancedData } from '../problem/balance.js';
import type { Scaling } from '../problem/scaling.js';
import { SAMPLE_RUNS, TYPICAL_VARIANCE } from '../tuning.js';
import { inputSignals, type Piece, spreadPieces } from './signals.js';

/**
 * Evenly spaced pieces with about `wanted` windows, if every input varies in them about as much as in the whole record.
 * Otherwise nothing, as where each experiment moves another input.
 */
export function typicalPieces(host: Host, data: BalancedData, scaling: Scaling, wanted: number): Piece[] | undefined {
  const scratch = host.scope();
  const { channels, lengths, read } = inputSignals(scratch, data, scaling);
  const pieces = spreadPieces(lengths, scaling.depth, wanted, SAMPLE_RUNS);
  const [sums, squares] = [scratch.vector(channels), scratch.vector(channels)];
  const count = pieces.reduce((sum, { length }) => sum + length, 0);
  for (const { experiment, start, length } of pieces) {
    const [samples, ones] = [scratch.matrix(length, channels), scratch.vector(length).fill(1)];
    const average = { transpose: true, scale: 1 / count, accumulate: true };
    read(experiment, start, length, samples.data);
    host.multiplyVector(sums, samples, ones, average);
    host.weigh(samples.data, samples.data, samples.data);
    host.multiplyVector(squares, samples, ones, average);
  }
  const { u, d } = data.statistics;
  const isTypical = [...u.deviation, ...d.deviation].every((deviation, c) => {
    const [inPieces, overall] = [squares[c] - sums[c] ** 2, (deviation / scaling.scale[c]) ** 2];
    return deviation === 0 || (inPieces > overall / TYPICAL_VARIANCE && inPieces < TYPICAL_VARIANCE * overall);
  });
  scratch.dispose();
  return isTypical ? pieces : undefined;
}
