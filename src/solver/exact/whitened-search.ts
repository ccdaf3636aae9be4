// Looks for z on the rows of the first window and of the inputs, which settle all others. Once whitened, they are a
// well-conditioned system, and a few columns for each row are enough. Conjugate gradients solve it in Craig's form.
import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type ExactHankel, type Host } from '../../backend/host.js';
import { layOutBlocks, type Signals } from '../../backend/spectra.js';
import { fitAutoregression } from '../../data/autoregression.js';
import type { Recording } from '../../data/recording.js';
import {
  countWindows,
  excerpt,
  inputSignals,
  type Piece,
  spreadPieces,
  trajectorySignals,
} from '../../data/signals.js';
import type { WindowRange } from '../../data/window-range.js';
import { addToDiagonal, range, withScratch } from '../../linalg/dense.js';
import { mapsOnHost } from '../../linalg/linear-map.js';
import { absorbColumns, PANEL } from '../../linalg/lq.js';
import { initialStages } from '../../problem/channels.js';
import type { Scaling } from '../../problem/scaling.js';
import {
  FEWEST_SAMPLES,
  ROUND_ITERATIONS,
  SAMPLE_RUNS,
  STREAMING_COST,
  USUAL_COUNTS,
  WEAKEST_DIRECTION,
  WITNESS_COLUMNS,
} from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { invertModel } from '../newton/preconditioner.js';
import type { WitnessSearch } from './exact-solver.js';

/** output = K · input, where K is about the inverse of HH' on those rows, and zero on the others. */
type Whitening = (input: Float64Array, output: Float64Array) => void;

/**
 * The root of the second moments of these rows of the first window, over the columns that z will use. Neighbouring
 * columns say much the same, so where there are too many it takes every so many.
 */
function factorOfRows(
  host: Host,
  { channels, lengths, read }: Signals,
  scaling: Scaling,
  rows: readonly number[],
  checkpoint: Checkpoint,
): Promise<Dense> {
  const columns = countWindows(lengths, scaling.depth);
  // As much work as the iterations usually take.
  const affordable = (2 * USUAL_COUNTS.iterations * STREAMING_COST * columns * channels) / rows.length ** 2;
  const stride = Math.max(1, Math.floor(columns / Math.max(WITNESS_COLUMNS * rows.length, affordable)));
  const taken = Math.ceil(columns / stride);
  const factor = host.matrix(rows.length, rows.length);
  return withScratch(host, async (scratch) => {
    const block = scratch.matrix(rows.length, PANEL + taken);
    const window = scratch.vector(initialStages(scaling) * channels);
    let [next, j] = [0, PANEL];
    lengths.forEach((length, experiment) => {
      for (; next + scaling.depth <= length; next += stride, j++) {
        read(experiment, next, initialStages(scaling), window);
        for (let i = 0; i < rows.length; i++) block.data[i * block.stride + j] = window[rows[i]];
      }
      next -= length - scaling.depth + 1;
    });
    addToDiagonal(factor, WEAKEST_DIRECTION * Math.sqrt(taken / scaling.columns));
    await absorbColumns(scratch, factor, block, checkpoint);
    host.transfer(factor, factor, { scale: Math.sqrt(scaling.columns / taken) });
    return factor;
  });
}

async function whiteningOf(
  host: Host,
  { data, scaling }: Recording,
  columns: Signals,
  window: WindowRange,
  checkpoint: Checkpoint,
): Promise<Whitening> {
  const { width, depth, recorded, first } = scaling;
  const inputs = first.y;
  const shape = { width: inputs, recorded: inputs, depth, inputs, derived: [], leastOrder: 1 };
  const model = await fitAutoregression(host, inputSignals(host, data, scaling, { withOne: true }), shape, checkpoint);
  const noiseless = { diagonal: host.vector(inputs) };
  const inverse = await invertModel(host, model, Array(depth).fill(noiseless), checkpoint);
  const apply = mapsOnHost(host, depth * inputs);
  const [gathered, weighted, onPivots] = [depth * inputs, depth * inputs, window.pivots.length].map((length) =>
    host.vector(length),
  );
  const rows = window.pivots.map((entry) => {
    const channel = entry % (recorded + 1);
    return channel === recorded ? (first.one ?? 0) : Math.floor(entry / (recorded + 1)) * width + channel;
  });
  const factor = await factorOfRows(host, columns, scaling, rows, checkpoint);
  const inputsOf = (data: Float64Array, stride: number) => ({ data, rows: depth, columns: inputs, stride });
  return (input, output) => {
    host.transfer(inputsOf(gathered, inputs), inputsOf(input, width));
    apply(inverse, gathered, weighted);
    output.fill(0);
    host.transfer(inputsOf(output, width), inputsOf(weighted, inputs));
    for (let i = 0; i < rows.length; i++) onPivots[i] = input[rows[i]];
    host.solveRows(factor, asRow(onPivots));
    // The window's inputs are whitened with the others; what is left is what they do not explain.
    for (let i = 0; i < rows.length; i++) if (rows[i] % width < inputs) onPivots[i] = 0;
    host.solveRows(factor, asRow(onPivots), true);
    for (let i = 0; i < rows.length; i++) output[rows[i]] += onPivots[i];
  };
}

function searchOn(
  host: Host,
  hankel: ExactHankel,
  rows: number,
  whiten: Whitening,
  expand: WitnessSearch['expand'],
): WitnessSearch {
  const { columns } = hankel.spectra.layout;
  const [residual, weighted, image] = range(3).map(() => host.vector(rows));
  const [z, direction, gradient] = range(3).map(() => host.vector(columns));
  return {
    columns,
    async correction(start, reduction, monitor: Monitor): Promise<Float64Array> {
      residual.set(start);
      z.fill(0);
      for (let count = 0, first = 0, before = Infinity; count < 4 * ROUND_ITERATIONS; count++) {
        whiten(residual, weighted);
        const size = host.dot(residual, weighted);
        first ||= size;
        if (!(size > reduction ** 2 * first && size < first / Number.EPSILON)) break;
        monitor.spendIteration();
        hankel.applyTranspose(weighted, gradient);
        if (count > 0) host.addScaled(gradient, size / before, direction);
        direction.set(gradient);
        const length = size / host.dot(direction, direction);
        if (!Number.isFinite(length)) break;
        hankel.apply(direction, image);
        host.addScaled(z, length, direction);
        host.addScaled(residual, -length, image);
        before = size;
        await monitor.checkpoint();
      }
      return z;
    },
    image(weights): Float64Array {
      z.set(weights);
      hankel.apply(z, image);
      return image;
    },
    expand,
  };
}

function scatter(
  { columns, depth }: Scaling,
  lengths: readonly number[],
  pieces: readonly Piece[],
  z: Float64Array,
): Float64Array {
  const whole = new Float64Array(columns);
  let sum = 0;
  const firstColumns = lengths.map((length) => {
    sum += length - depth + 1;
    return sum - (length - depth + 1);
  });
  let at = 0;
  for (const { experiment, start, length } of pieces) {
    for (let j = 0; j <= length - depth; j++) whole[firstColumns[experiment] + start + j] += z[at++];
  }
  return whole;
}

/** Whether part of the record is so much cheaper than the whole that it is worth trying first. */
export function partSuffices(scaling: Scaling, window: WindowRange): boolean {
  return 1.5 * columnsWanted(scaling, window) < scaling.columns;
}

function columnsWanted({ depth, first }: Scaling, { pivots }: WindowRange): number {
  return Math.max(FEWEST_SAMPLES, WITNESS_COLUMNS * (depth * first.y + pivots.length));
}

export async function openWhitenedSearch(
  host: Host,
  recording: Recording,
  window: WindowRange,
  extent: 'part' | 'whole',
  checkpoint: Checkpoint,
): Promise<WitnessSearch> {
  const { data, scaling } = recording;
  const signals = trajectorySignals(host, data, scaling);
  const wanted = extent === 'whole' ? scaling.columns : columnsWanted(scaling, window);
  const pieces = spreadPieces(signals.lengths, scaling.depth, wanted, SAMPLE_RUNS);
  const part = excerpt(signals, pieces);
  const whiten = await whiteningOf(host, recording, part, window, checkpoint);
  const hankel = await (extent === 'whole'
    ? recording.hankel(checkpoint)
    : host.hankel(part, layOutBlocks(part, scaling.depth), checkpoint));
  return searchOn(host, hankel, scaling.rows, whiten, (z) => scatter(scaling, signals.lengths, pieces, z));
}
