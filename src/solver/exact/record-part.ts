// Some columns of H, with the products that the search for z needs. The inputs' rows go through the operator. The other
// rows need no spectra: those of the first window are a product with the samples themselves.
import type { Checkpoint } from '../../backend/backend.js';
import type { Dense, ExactHankel, Host } from '../../backend/host.js';
import { layOutBlocks } from '../../backend/spectra.js';
import type { Recording } from '../../data/recording.js';
import { excerpt, inputSignals, leadingSignals, type Piece } from '../../data/signals.js';
import { initialStages } from '../../problem/channels.js';

/** Numbers read between two checkpoints. */
const SLICE = 2 ** 20;

/** Consecutive columns: the first window of each as a row, and the place of the first in z. */
export interface Run {
  readonly windows: Dense;
  readonly column: number;
}

/** Its channels have a unit mean square, so its products are those of H times the root of H's column count. */
export class RecordPart {
  readonly columns: number;
  readonly inputs: ExactHankel;
  readonly runs: readonly Run[];
  readonly pieces: readonly (Piece & { samples: Dense })[];
  private readonly host: Host;
  private readonly recording: Recording;

  private constructor(host: Host, recording: Recording, pieces: RecordPart['pieces'], inputs: ExactHankel) {
    const { depth, width } = recording.scaling;
    let column = 0;
    const runs = pieces.map(({ samples }) => {
      const windows = { ...samples, rows: samples.rows - depth + 1, columns: initialStages(recording.scaling) * width };
      column += windows.rows;
      return { windows, column: column - windows.rows };
    });
    this.host = host;
    this.recording = recording;
    this.pieces = pieces;
    this.inputs = inputs;
    this.runs = runs;
    this.columns = column;
  }

  static async load(
    host: Host,
    recording: Recording,
    chosen: readonly Piece[],
    checkpoint: Checkpoint,
  ): Promise<RecordPart> {
    const { data, scaling } = recording;
    const { depth, width } = scaling;
    const signals = leadingSignals(host, data, scaling, width);
    const pieces = chosen.map((piece) => ({ ...piece, samples: host.matrix(piece.length, width) }));
    const most = Math.ceil(SLICE / width);
    for (const { experiment, start, length, samples } of pieces) {
      for (let done = 0; done < length; done += most) {
        signals.read(experiment, start + done, Math.min(most, length - done), samples.data.subarray(done * width));
        await checkpoint();
      }
    }
    const inputs = excerpt(inputSignals(host, data, scaling), chosen);
    return new RecordPart(host, recording, pieces, await host.hankel(inputs, layOutBlocks(inputs, depth), checkpoint));
  }

  /** Every row of the product with z, from the samples. */
  image(z: Float64Array): Float64Array {
    const { depth, width, rows } = this.recording.scaling;
    const scratch = this.host.scope();
    const reversed = scratch.matrix(depth, width);
    const padded = scratch.vector(this.columns + 2 * depth);
    let column = 0;
    for (const { samples } of this.pieces) {
      const columns = samples.rows - depth + 1;
      padded.fill(0, depth - 1 + columns, 2 * depth + columns).set(z.subarray(column, column + columns), depth - 1);
      // Row i of this matrix weighs the samples for stage depth - 1 - i.
      scratch.multiply(reversed, { data: padded, rows: depth, columns: samples.rows, stride: 1 }, samples, {
        accumulate: true,
      });
      column += columns;
    }
    const image = new Float64Array(rows);
    for (let k = 0; k < depth; k++)
      image.set(reversed.data.subarray(k * width, (k + 1) * width), (depth - 1 - k) * width);
    scratch.dispose();
    return image;
  }

  /** z with an entry for every column of H. */
  expand(z: Float64Array): Float64Array {
    const { data, scaling } = this.recording;
    const firstColumns = [0];
    for (const { u } of data.experiments) firstColumns.push((firstColumns.at(-1) ?? 0) + u.rows - scaling.depth + 1);
    const whole = new Float64Array(scaling.columns);
    let at = 0;
    for (const { experiment, start, length } of this.pieces) {
      for (let j = 0; j <= length - scaling.depth; j++) whole[firstColumns[experiment] + start + j] += z[at++];
    }
    return whole;
  }
}
