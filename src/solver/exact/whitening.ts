import type { Checkpoint } from '../../backend/backend.js';
import { asRow, copyTransposed, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { fitAutoregression } from '../../data/autoregression.js';
import type { Recording } from '../../data/recording.js';
import { inputSignals } from '../../data/signals.js';
import type { WindowRange } from '../../data/window-range.js';
import { addToDiagonal, diagonalOf, withScratch } from '../../linalg/dense.js';
import { mapsOnHost } from '../../linalg/linear-map.js';
import { absorbColumns, PANEL } from '../../linalg/lq.js';
import { LEAST_NOISE, MODEL_SAMPLES, USUAL_COUNTS, WEAKEST_DIRECTION } from '../../tuning.js';
import { invertModel } from '../newton/preconditioner.js';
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
    for (const { windows, column } of runs) {
      for (let j = Math.ceil(column / stride); j * stride < column + windows.rows; j++) {
        const [from, to] = [rowOf(windows, j * stride - column), rowOf(taken, j)];
        for (let i = 0; i < rows.length; i++) to[i] = from[rows[i]];
      }
    }
    host.multiply(factor, taken, taken, { transposeA: true, symmetric: true, scale: 1 / taken.rows });
    await checkpoint();
    if (host.cholesky(factor) && diagonalOf(factor).every((pivot) => pivot ** 2 > LEAST_NOISE.float32)) return factor;
    // The second moments have lost the weakest directions, which reflections keep.
    const block = scratch.matrix(rows.length, PANEL + taken.rows);
    copyTransposed(submatrix(block, 0, PANEL, rows.length, taken.rows), taken);
    factor.data.fill(0);
    addToDiagonal(factor, WEAKEST_DIRECTION * Math.sqrt(taken.rows));
    await absorbColumns(scratch, factor, block, checkpoint);
    host.transfer(factor, factor, { scale: 1 / Math.sqrt(taken.rows) });
    return factor;
  });
}

/** An autoregression whitens the inputs, and a triangular factor what they leave unexplained of the window. */
export async function whiteningOf(
  host: Host,
  { data, scaling }: Recording,
  part: RecordPart,
  { pivots }: WindowRange,
  checkpoint: Checkpoint,
): Promise<Whitening> {
  const { width, depth, recorded, first } = scaling;
  const inputs = first.y;
  const shape = { width: inputs, recorded: inputs, depth, inputs, derived: [], leastOrder: 1 };
  const model = await fitAutoregression(host, inputSignals(host, data, scaling, { withOne: true }), shape, checkpoint);
  const inverse = await invertModel(host, model, Array(depth).fill({ diagonal: host.vector(inputs) }), checkpoint);
  const apply = mapsOnHost(host, depth * inputs);
  const rows = pivots.map((entry) => {
    const channel = entry % (recorded + 1);
    return channel === recorded ? (first.one ?? 0) : Math.floor(entry / (recorded + 1)) * width + channel;
  });
  const factor = await factorOfRows(host, part, rows, checkpoint);
  const onPivots = host.vector(rows.length);
  return (input, output) => {
    apply(inverse, input.inputs, output.inputs);
    for (let i = 0; i < rows.length; i++) onPivots[i] = input.window[rows[i]];
    host.solveRows(factor, asRow(onPivots));
    for (let i = 0; i < rows.length; i++) if (rows[i] % width < inputs) onPivots[i] = 0;
    host.solveRows(factor, asRow(onPivots), true);
    for (let i = 0; i < rows.length; i++) output.window[rows[i]] = onPivots[i];
  };
}
