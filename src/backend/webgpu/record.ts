import type { Checkpoint, Precision } from '../backend.js';
import { roundInto } from '../conversion.js';
import type { Host } from '../host.js';
import type { Block, BlockLayout, Signals } from '../spectra.js';
import type { Context } from './context.js';
import { Usage } from './flags.js';
import { cutRanges, type Range } from './slabs.js';

export const DOUBLE_BYTES = 8;

/** Numbers that the host reads at once, so that they are still in its cache when the driver copies them. */
const READ = 2 ** 15;
/** Numbers in a piece, which keep the dispatches over one short. */
const LARGEST_PIECE = 2 ** 22;
/** Samples of room after a piece, for kernels that read on with weights of zero. */
export const OVERRUN = 32;

/** Neighbouring columns of H, whose samples lie together in a piece from sample `at` on. */
export interface Run extends Block {
  readonly at: number;
}

/** Some blocks of the record as [sample][channel], in float32 or as float64 bits. Their overlaps are stored once. */
export interface Piece {
  readonly buffer: GPUBuffer;
  readonly blocks: Range;
  readonly runs: readonly Run[];
  /** The first sample of each block. */
  readonly starts: readonly number[];
  /** Of its samples, if they are float64. */
  readonly largest: number;
}

/** Zero where not even one block fits a binding. */
export function blocksInPiece({ memory }: Context, { size, channels }: BlockLayout): number {
  const samples = Math.floor(memory.largestSlab / (DOUBLE_BYTES * channels)) - OVERRUN;
  return Math.min(Math.floor(samples / size), Math.ceil(LARGEST_PIECE / (size * channels)));
}

function layOutRuns(blocks: readonly Block[], depth: number): Pick<Piece, 'runs' | 'starts'> & { samples: number } {
  const runs: Run[] = [];
  let samples = 0;
  const starts = blocks.map((block) => {
    const last = runs.at(-1);
    if (last?.experiment === block.experiment)
      runs[runs.length - 1] = { ...last, columns: last.columns + block.columns };
    else runs.push({ ...block, at: samples });
    const { at, start, columns } = runs[runs.length - 1];
    samples = at + columns + depth - 1;
    return at + block.start - start;
  });
  return { runs, starts, samples };
}

/** Uploads a range of the blocks piece by piece. Each buffer is then the caller's, to keep or to free. */
export async function* uploadRecord(
  context: Context,
  host: Host,
  signals: Signals,
  layout: BlockLayout,
  range: Range,
  precision: Precision,
  checkpoint: Checkpoint,
): AsyncGenerator<Piece> {
  const { memory, queue, faults } = context;
  const { channels, depth } = layout;
  const scope = host.scope();
  try {
    const atOnce = Math.ceil(READ / channels);
    const values = scope.vector(atOnce * channels);
    // Dawn's binding for Node crashes on a view of shared memory, which the host's is.
    const unshared = new (precision === 'float64' ? Float64Array : Float32Array)(values.length);
    const sampleBytes = channels * unshared.BYTES_PER_ELEMENT;
    for (const { first, count } of cutRanges(range.count, blocksInPiece(context, layout))) {
      const blocks = { first: range.first + first, count };
      const { runs, starts, samples } = layOutRuns(layout.blocks.slice(blocks.first, blocks.first + count), depth);
      const bytes = (samples + OVERRUN) * sampleBytes;
      const buffer = memory.allocate(bytes, Usage.storage | Usage.copyTarget, 'record');
      // Left to the first write, Dawn's clearing of a new buffer takes the host's time.
      queue.add({ encode: (encoder) => encoder.clearBuffer(buffer) });
      await queue.flush();
      await queue.paceUpload(bytes);
      let largest = 0;
      await checkpoint();
      faults.throwIfFailed();
      faults.guard(() => {
        for (const { experiment, start, columns, at } of runs) {
          for (const part of cutRanges(columns + depth - 1, atOnce)) {
            const read = values.subarray(0, part.count * channels);
            signals.read(experiment, start + part.first, part.count, read);
            if (unshared instanceof Float32Array) roundInto(unshared, read);
            else {
              largest = Math.max(largest, scope.largest(read));
              unshared.set(read);
            }
            memory.uploadNow(buffer, (at + part.first) * sampleBytes, unshared.subarray(0, read.length));
          }
        }
      });
      yield { buffer, blocks, runs, starts, largest };
    }
  } finally {
    scope.dispose();
  }
}
