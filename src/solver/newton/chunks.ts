// How a device groups the preconditioner's stages.
// One work vector holds, for each chunk: its stages, its innovations, and the state after it. So a chunk's input and its
// output are each contiguous, and the transposed sweep runs back through the same places.
import type { CovarianceModel } from '../../data/covariance-model.js';
import { CHUNKS, NEGLIGIBLE_COST } from '../../tuning.js';

type Sizes = Pick<CovarianceModel, 'order' | 'width' | 'stages'>;

/** Whether a device should factorise: to save the host's time, or an iteration's dispatches. */
export function chunksRepay({ order, width, stages }: Sizes): boolean {
  if (order === 0 || stages <= order) return false;
  // A larger map would not fit every device's buffers.
  if ((order + chunkLength({ order, width, stages })) * width > 2 * CHUNKS.rows) return false;
  return stages > 2 * CHUNKS.enough + order || stages * width * ((order + 1) * width) ** 2 > NEGLIGIBLE_COST;
}

export interface Chunk {
  readonly firstStage: number;
  readonly stages: number;
  /** Places in the work vector. */
  readonly input: number;
  readonly measurements: number;
  readonly output: number;
}

/** Stages in a chunk. With fewer than half the order, most of its map would only copy the state. */
export function chunkLength({ order, width, stages }: Sizes): number {
  const wanted = Math.min(Math.ceil((stages - order) / CHUNKS.enough), Math.floor(CHUNKS.rows / width) - order);
  return Math.min(stages - order, Math.max(wanted, Math.ceil(order / 2)));
}

/** The first `order` stages come first, with no state before them. */
export function layOutChunks({ order, width, stages }: Sizes, length: number): Chunk[] {
  const memory = order * width;
  const chunks: Chunk[] = [{ firstStage: 0, stages: order, input: 0, measurements: 0, output: memory }];
  for (let firstStage = order, input = 2 * memory; firstStage < stages; firstStage += length) {
    const output = input + memory + length * width;
    chunks.push({
      firstStage,
      stages: Math.min(length, stages - firstStage),
      input,
      measurements: input + memory,
      output,
    });
    input = output + length * width;
  }
  return chunks;
}
