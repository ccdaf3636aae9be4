import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, submatrix } from '../../backend/host.js';
import type { Recording } from '../../data/recording.js';
import type { WindowRange } from '../../data/window-range.js';
import { stretchesOf } from '../../data/windows.js';
import { addToDiagonal, diagonalOf, withScratch } from '../../linalg/dense.js';
import { absorbColumns, PANEL } from '../../linalg/lq.js';
import { LEAST_NOISE, MODEL_SAMPLES, USUAL_COUNTS, WEAKEST_DIRECTION } from '../../tuning.js';
import { inputWhitening } from './input-whitening.js';
import type { RecordPart } from './record-part.js';

/** Values on the rows that settle a trajectory: the inputs of every stage, and the whole first window. */
export interface GivenRows {
  readonly inputs: Float64Array;
  readonly window: Float64Array;
}

/** output = K · input, where K is about the inverse of the second moments of those rows. */
export type Whitening = (input: GivenRows, output: GivenRows) => void;

/** The root of the second moments of some rows of the window. Neighbouring columns say much the same, so it may skip some. */
function factorOfRows(
  host: Host,
  { runs, columns }: RecordPart,
  rows: readonly number[],
  checkpoint: Checkpoint,
): Promise<Dense> {
  // About the work of the iterations.
  const affordable = (USUAL_COUNTS.iterations * columns * runs[0].windows.columns) / rows.length ** 2;
  const stride = Math.max(1, Math.floor(columns / Math.max(MODEL_SAMPLES * rows.length, affordable)));
  const factor = host.matrix(rows.length, rows.length);
  return withScratch(host, async (scratch) => {
    const taken = scratch.matrix(Math.ceil(columns / stride), rows.length);
    const stretches = stretchesOf(rows);
    for (const { windows, column } of runs) {
      const first = Math.ceil(column / stride);
      const count = Math.ceil((column + windows.rows) / stride) - first;
      for (const { place, entry, length } of stretches) {
        const from = submatrix(windows, first * stride - column, entry, count, length);
        host.transfer(submatrix(taken, first, place, count, length), { ...from, stride: stride * from.stride });
      }
    }
    host.multiply(factor, taken, taken, { transposeA: true, symmetric: true, scale: 1 / taken.rows });
    await checkpoint();
    if (host.cholesky(factor) && diagonalOf(factor).every((pivot) => pivot ** 2 > LEAST_NOISE.float32)) return factor;
    // The second moments have lost the weakest directions, which reflections keep.
    const block = scratch.matrix(rows.length, PANEL + taken.rows);
    host.transpose(submatrix(block, 0, PANEL, rows.length, taken.rows), taken);
    factor.data.fill(0);
    addToDiagonal(factor, WEAKEST_DIRECTION * Math.sqrt(taken.rows));
    await absorbColumns(scratch, factor, block, checkpoint);
    host.transfer(factor, factor, { scale: 1 / Math.sqrt(taken.rows) });
    return factor;
  });
}

/** The inputs are whitened first, and a triangular factor whitens what they leave unexplained of the window. */
export async function whiteningOf(
  host: Host,
  recording: Recording,
  part: RecordPart,
  { pivots }: WindowRange,
  checkpoint: Checkpoint,
): Promise<Whitening> {
  const { width, recorded, first } = recording.scaling;
  const inputs = first.y;
  const whitenInputs = await inputWhitening(host, recording, part.pieces, checkpoint);
  const rows = pivots.map((entry) => {
    const channel = entry % (recorded + 1);
    return channel === recorded ? (first.one ?? 0) : Math.floor(entry / (recorded + 1)) * width + channel;
  });
  const factor = await factorOfRows(host, part, rows, checkpoint);
  const onPivots = host.vector(rows.length);
  return (input, output) => {
    whitenInputs(input.inputs, output.inputs);
    for (let i = 0; i < rows.length; i++) onPivots[i] = input.window[rows[i]];
    host.solveRows(factor, asRow(onPivots));
    for (let i = 0; i < rows.length; i++) if (rows[i] % width < inputs) onPivots[i] = 0;
    host.solveRows(factor, asRow(onPivots), true);
    for (let i = 0; i < rows.length; i++) output.window[rows[i]] = onPivots[i];
  };
}
