// Looks for z on the rows of the first window and of the inputs, which settle all others. Once whitened they are a
// well-conditioned system, and a few columns for each row are enough. Conjugate gradients solve it in the form of
// Craig, "The N-step iteration procedures", Journal of Mathematics and Physics 34 (1955), 64-73.
import type { Checkpoint } from '../../backend/backend.js';
import type { Host } from '../../backend/host.js';
import type { Recording } from '../../data/recording.js';
import { type Piece, spreadPieces } from '../../data/signals.js';
import { typicalPieces } from '../../data/typical-pieces.js';
import type { WindowRange } from '../../data/window-range.js';
import { initialStages } from '../../problem/channels.js';
import type { Scaling } from '../../problem/scaling.js';
import { FEWEST_SAMPLES, ROUND_ITERATIONS, WITNESS_COLUMNS, WITNESS_ITERATIONS, WITNESS_SAVING } from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import type { WitnessSearch } from './exact-solver.js';
import { RecordPart } from './record-part.js';
import { type GivenRows, type Whitening, whiteningOf } from './whitening.js';

/** The pieces to try: a part of the record if that is much cheaper and like the rest, and then all of it. */
export function piecesToTry({ host, data, scaling }: Recording, { pivots }: WindowRange): Piece[][] {
  const { depth, first, columns } = scaling;
  const wanted = Math.max(FEWEST_SAMPLES, WITNESS_COLUMNS * (depth * first.y + pivots.length));
  const lengths = data.experiments.map(({ u }) => u.rows);
  const whole = spreadPieces(lengths, depth, columns, 1);
  const part = WITNESS_SAVING * wanted < columns ? typicalPieces(host, data, scaling, wanted) : undefined;
  return part ? [part, whole] : [whole];
}

function searchOn(host: Host, scaling: Scaling, part: RecordPart, whiten: Whitening, patience: number): WitnessSearch {
  const { depth, width, first } = scaling;
  const inputRows = depth * first.y;
  const [residual, weighted, image] = [0, 1, 2].map((): GivenRows & { all: Float64Array } => {
    const all = host.vector(inputRows + initialStages(scaling) * width);
    return { all, inputs: all.subarray(0, inputRows), window: all.subarray(inputRows) };
  });
  const [z, direction, gradient] = [0, 1, 2].map(() => host.vector(part.columns));
  const root = Math.sqrt(scaling.columns);
  // Pieces of a chirp, say, each see a few frequencies, and the whole record should soon take over.
  const mostIterations = Math.min(patience, part.columns < scaling.columns ? ROUND_ITERATIONS : WITNESS_ITERATIONS);

  /** direction = H' weighted + momentum · direction, and image = H direction, in one pass over the samples. */
  function turn(momentum: number): void {
    part.inputs.applyTranspose(weighted.inputs, gradient);
    host.addScaled(gradient, momentum, direction);
    direction.set(gradient);
    image.window.fill(0);
    for (const { windows, column } of part.runs) {
      host.multiplyThereAndBack(image.window, direction.subarray(column), windows, weighted.window);
    }
    part.inputs.apply(direction, image.inputs);
  }

  return {
    columns: part.columns,
    async correction(start: Float64Array, reduction: number, monitor: Monitor): Promise<Float64Array> {
      for (let k = 0; k < depth; k++) residual.inputs.set(start.subarray(k * width, k * width + first.y), k * first.y);
      residual.window.set(start.subarray(0, residual.window.length));
      z.fill(0);
      direction.fill(0);
      for (let count = 0, firstSize = 0, before = Infinity; count < mostIterations; count++) {
        whiten(residual, weighted);
        const size = host.dot(residual.all, weighted.all);
        firstSize ||= size;
        // Where there is no z, the residual grows without bound.
        if (!(size > reduction ** 2 * firstSize && size < firstSize / Number.EPSILON)) break;
        monitor.spendIteration();
        turn(size / before);
        const length = size / host.dot(direction, direction);
        if (!Number.isFinite(length)) break;
        host.addScaled(z, length * root, direction);
        host.addScaled(residual.all, -length, image.all);
        before = size;
        await monitor.checkpoint();
      }
      return z;
    },
    image: (weights) => part.image(weights.map((weight) => weight / root)),
    expand: (weights) => part.expand(weights),
  };
}

export async function openWhitenedSearch(
  host: Host,
  recording: Recording,
  window: WindowRange,
  pieces: readonly Piece[],
  patience: number,
  checkpoint: Checkpoint,
): Promise<WitnessSearch> {
  const part = await RecordPart.load(host, recording, pieces, checkpoint);
  const whiten = await whiteningOf(host, recording, part, window, checkpoint);
  return searchOn(host, recording.scaling, part, whiten, patience);
}
