import type { Checkpoint, Offload } from '../backend.js';
import type { Host } from '../host.js';
import type { BlockLayout, Signals } from '../spectra.js';
import { DeviceAlgebra } from './algebra.js';
import type { Context } from './context.js';
import type { DeviceHandle } from './device.js';
import { FftPlan } from './fft.js';
import { bufferOf, stepOf } from './handles.js';
import { hankelSteps } from './hankel.js';
import { holdsSums, preciseHankel, shiftFor, sumLagProducts } from './precise.js';
import type { ReadBack } from './read-back.js';
import { blocksInPiece, OVERRUN, type Piece, uploadRecord } from './record.js';
import { requireDeviceMemory } from './reserve.js';
import { allocateSlabs, type Slab } from './slabs.js';

/** Uploads the record, and makes its spectra on the device. Returns the pieces that it keeps. */
async function transformRecord(
  context: Context,
  host: Host,
  signals: Signals,
  layout: BlockLayout,
  slabs: readonly Slab[],
  keep: boolean,
  checkpoint: Checkpoint,
): Promise<Piece[]> {
  const { memory, queue } = context;
  const { channels, depth, size } = layout;
  const largestBatch = Math.min(blocksInPiece(context, layout), slabs[0].blocks.count) * channels;
  const plan = new FftPlan(context, size, largestBatch);
  const spectra = memory.floats(plan.inPasses ? largestBatch * size : 0, 'record scratch');
  const precision = keep ? 'float64' : 'float32';
  const kept: Piece[] = [];
  for (const slab of slabs) {
    for await (const piece of uploadRecord(context, host, signals, layout, slab.blocks, precision, checkpoint)) {
      const transforms = piece.blocks.count * channels;
      const table = new Uint32Array(2 * transforms);
      for (let i = 0; i < transforms; i++) {
        const block = Math.floor(i / channels);
        table[2 * i] = piece.starts[block] * channels + (i % channels);
        table[2 * i + 1] = layout.blocks[piece.blocks.first + block].columns + depth - 1;
      }
      const segments = memory.table(table, 'record segments');
      const shift = keep ? shiftFor(piece.largest) : 0;
      // The spectra take on the inverse transform's factor.
      const source = { samples: piece.buffer, precision, shift, gain: 2 ** (1 - shift) / size } as const;
      const sink = { slab: slab.buffer, firstRow: (piece.blocks.first - slab.blocks.first) * channels };
      const batch = { transforms, segments, stride: channels, spectra, vectorLength: 0 };
      for (const dispatch of plan.fromRecord(batch, { ...source, ...sink })) queue.add(dispatch);
      memory.free(segments);
      if (keep) kept.push(piece);
      else memory.free(piece.buffer);
    }
  }
  plan.free();
  memory.free(spectra);
  return kept;
}

export function createOffload(handle: DeviceHandle, context: Context, readBack: ReadBack): Offload {
  return {
    algebra: new DeviceAlgebra(context),
    requireMemory: (bytes) => requireDeviceMemory(handle, context, readBack, bytes),
    gather(input, output, places) {
      const { length } = places;
      const buffers = {
        places: context.memory.table(places, 'places'),
        input: bufferOf(input),
        output: bufferOf(output),
      };
      return stepOf('gather', [
        context.bind({ kernel: 'gather', invocations: length, params: { length }, buffers, traffic: 3 * length }),
      ]);
    },
    takes: (layout) => blocksInPiece(context, layout) > 0,
    lagProducts: (host, column, signals, checkpoint) =>
      sumLagProducts(context, readBack, host, column, signals, checkpoint),
    async record(host, signals, layout, wanted, checkpoint) {
      const { columns, blocks, depth, channels } = layout;
      const longest = Math.max((depth + 2 * OVERRUN) * channels, columns + (blocks.length + 1) * (depth + OVERRUN));
      const keep = wanted && holdsSums(context, longest);
      const slabs = allocateSlabs(context, layout);
      const pieces = await transformRecord(context, host, signals, layout, slabs.flat(), keep, checkpoint);
      const precise = keep ? preciseHankel(context, readBack, layout, pieces) : undefined;
      return { operator: hankelSteps(context, layout, slabs), precise };
    },
  };
}
