import type { Checkpoint } from '../backend.js';
import type { BlockLayout, Spectra } from '../spectra.js';
import type { Context } from './context.js';
import { FLOAT_BYTES, PIECE } from './memory.js';

export interface Range {
  readonly first: number;
  readonly count: number;
}

/** Cuts 0..total into ranges of at most `most`. No range is longer than the first. */
export function cutRanges(total: number, most: number): Range[] {
  return Array.from({ length: Math.ceil(total / most) }, (_, i) => ({
    first: i * most,
    count: Math.min(most, total - i * most),
  }));
}

/** The part of Λ that one buffer holds, as [block][channel][frequency] (re, im). */
export interface Slab {
  readonly buffer: GPUBuffer;
  readonly blocks: Range;
  readonly channels: Range;
}

/** Λ is cut at block boundaries, and between channels too where one block is more than a binding holds. */
export function allocateSlabs({ memory }: Context, layout: BlockLayout): Slab[][] {
  const { size } = layout;
  const channelRanges = cutRanges(layout.channels, memory.rowsInSlab(size));
  return cutRanges(layout.blocks.length, memory.rowsInSlab(channelRanges[0].count * size)).map((blocks) =>
    channelRanges.map((channels) => ({
      blocks,
      channels,
      buffer: memory.floats(blocks.count * channels.count * size, 'data spectra'),
    })),
  );
}

/** Rows of the slab, from the host's tiles of four frequencies. They take on the inverse transform's factor. */
function interleave({ layout, values }: Spectra, { blocks, channels }: Slab, rows: Range, piece: Float32Array): void {
  const { size } = layout;
  const scale = 2 / size;
  const tileStride = 8 * layout.blocks.length * layout.channels;
  for (let i = 0; i < rows.count; i++) {
    const block = blocks.first + Math.floor((rows.first + i) / channels.count);
    const channel = channels.first + ((rows.first + i) % channels.count);
    let from = 8 * (block * layout.channels + channel);
    for (let to = i * size; to < (i + 1) * size; to += 8, from += tileStride) {
      for (let k = 0; k < 4; k++) {
        piece[to + 2 * k] = scale * values[from + k];
        piece[to + 2 * k + 1] = scale * values[from + 4 + k];
      }
    }
  }
}

/** Piece by piece, so that neither the host nor the queue ever holds a second copy of Λ. */
export async function uploadSlabs(
  context: Context,
  spectra: Spectra,
  slabs: readonly Slab[],
  checkpoint: Checkpoint,
): Promise<void> {
  const { size } = spectra.layout;
  const rowsInPiece = Math.ceil(PIECE / size);
  const piece = new Float32Array(Math.min(rowsInPiece * size, spectra.values.length));
  for (const slab of slabs) {
    for (const rows of cutRanges(slab.blocks.count * slab.channels.count, rowsInPiece)) {
      await context.queue.paceUpload(rows.count * size * FLOAT_BYTES);
      await checkpoint();
      interleave(spectra, slab, rows, piece);
      context.faults.throwIfFailed();
      context.memory.uploadNow(slab.buffer, rows.first * size * FLOAT_BYTES, piece.subarray(0, rows.count * size));
    }
  }
  await context.faults.check();
}
