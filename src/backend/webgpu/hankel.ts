import type { Checkpoint, HankelSteps } from '../backend.js';
import type { BlockLayout, Spectra } from '../spectra.js';
import type { Context, Dispatch } from './context.js';
import { bindMatrixProduct } from './dense.js';
import { type Batch, FftPlan } from './fft.js';
import { bufferOf, type DeviceVector, stepOf } from './handles.js';
import { cutRanges, type Range, type Slab, uploadSlabs } from './slabs.js';

/** The blocks or the channels of H, in batches that match the slabs. A product goes from one side to the other. */
interface Side {
  readonly batches: readonly Batch[];
  /** Into how many parts a product that ends on this side cuts its sums. */
  readonly parts: number;
}

/** Where a pair of batches finds its part of Λ, with the strides in rows. */
type SlabView = (from: number, to: number) => { spectra: GPUBuffer; termStride: number; outputStride: number };

const FEWEST_TERMS = 8;
/** Keeps loops short, and the rounding error of a long sum small. */
const MOST_TERMS = 1024;

/** Few outputs with long sums, as from a long record of few channels, would leave most of a GPU idle. */
function partsFor(context: Context, size: number, outputs: number, terms: number): number {
  const invocations = (size / 4) * Math.ceil(outputs / 4);
  const wanted = Math.min(context.tuning.occupancy / invocations, terms / FEWEST_TERMS);
  return Math.max(1, Math.floor(wanted), Math.ceil(terms / MOST_TERMS));
}

function batchOf(context: Context, size: number, segments: number[][], stride: number, label: string): Batch {
  return {
    transforms: segments.length,
    segments: context.memory.table(Uint32Array.from(segments.flat()), `${label} segments`),
    stride,
    spectra: context.memory.floats(segments.length * size, `${label} spectra`),
  };
}

function blockBatch(context: Context, { size, blocks }: BlockLayout, { first, count }: Range): Batch {
  const segments = blocks.slice(first, first + count).map((block) => [block.firstColumn, block.columns]);
  return batchOf(context, size, segments, 1, 'block');
}

function channelBatch(context: Context, { size, depth, channels }: BlockLayout, { first, count }: Range): Batch {
  const segments = Array.from({ length: count }, (_, i) => [first + i, depth]);
  return batchOf(context, size, segments, channels, 'channel');
}

/** Binds H or H' to vectors: transform one side, multiply by Λ and sum, and transform the other side back. */
class Product {
  private readonly context: Context;
  private readonly plan: FftPlan;
  private readonly size: number;
  private readonly from: Side;
  private readonly to: Side;
  private readonly view: SlabView;
  /** Where sums are made in parts: the parts, as the rows of a matrix, and the ones that add them up. */
  private readonly split?: { matrix: DeviceVector; input: DeviceVector };

  constructor(context: Context, plan: FftPlan, size: number, [from, to]: readonly Side[], view: SlabView) {
    this.context = context;
    this.plan = plan;
    this.size = size;
    this.from = from;
    this.to = to;
    this.view = view;
    if (to.parts === 1) return;
    const length = to.parts * to.batches[0].transforms * size;
    this.split = {
      matrix: { length, buffer: context.memory.floats(length, 'partial sums') },
      input: { length: to.parts, buffer: context.memory.table(new Float32Array(to.parts).fill(1), 'ones') },
    };
  }

  bind(input: GPUBuffer, output: GPUBuffer): Dispatch[] {
    const { plan, from, to } = this;
    return [
      ...from.batches.flatMap((batch) => plan.forward(batch, input)),
      ...to.batches.flatMap((batch, j) => [
        ...from.batches.map((_, i) => this.multiply(i, j)),
        ...this.addParts(batch),
        ...plan.backward(batch, output),
      ]),
    ];
  }

  private multiply(i: number, j: number): Dispatch {
    const { transforms: terms, spectra: factors } = this.from.batches[i];
    const { transforms: outputs, spectra: sums } = this.to.batches[j];
    const { spectra, ...strides } = this.view(i, j);
    const { parts } = this.to;
    const pairs = this.size / 4;
    return this.context.bind({
      kernel: 'spectra-multiply',
      invocations: parts * Math.ceil(outputs / 4) * pairs,
      params: { pairs, outputs, terms, ...strides, parts, accumulate: i > 0 },
      buffers: { spectra, factors, sums: this.split?.matrix.buffer ?? sums },
      traffic: (terms * outputs + terms + parts * outputs) * this.size,
    });
  }

  private addParts({ transforms, spectra }: Batch): Dispatch[] {
    if (!this.split) return [];
    const columns = transforms * this.size;
    const output: DeviceVector = { length: columns, buffer: spectra };
    return bindMatrixProduct(this.context, { ...this.split, output, rows: this.to.parts, columns, transpose: true });
  }
}

/** Λ is cut at block boundaries, and between channels too where one block is more than a binding holds. */
export async function createHankel(context: Context, spectra: Spectra, checkpoint: Checkpoint): Promise<HankelSteps> {
  const { memory } = context;
  const { layout } = spectra;
  const { size } = layout;
  const channelRanges = cutRanges(layout.channels, memory.rowsInSlab(size));
  const blockRanges = cutRanges(layout.blocks.length, memory.rowsInSlab(channelRanges[0].count * size));
  const [mostBlocks, mostChannels] = [blockRanges[0].count, channelRanges[0].count];

  const slabs: Slab[][] = blockRanges.map((blocks) =>
    channelRanges.map((channels) => ({
      blocks,
      channels,
      buffer: memory.floats(blocks.count * channels.count * size, 'data spectra'),
    })),
  );
  const plan = new FftPlan(context, size, Math.max(mostBlocks, mostChannels));
  const blocks: Side = {
    batches: blockRanges.map((range) => blockBatch(context, layout, range)),
    parts: partsFor(context, size, mostBlocks, mostChannels),
  };
  const channels: Side = {
    batches: channelRanges.map((range) => channelBatch(context, layout, range)),
    parts: partsFor(context, size, mostChannels, mostBlocks),
  };
  const direct = new Product(context, plan, size, [blocks, channels], (b, c) => ({
    spectra: slabs[b][c].buffer,
    termStride: channelRanges[c].count,
    outputStride: 1,
  }));
  const transposed = new Product(context, plan, size, [channels, blocks], (c, b) => ({
    spectra: slabs[b][c].buffer,
    termStride: 1,
    outputStride: channelRanges[c].count,
  }));

  await uploadSlabs(context, spectra, slabs.flat(), checkpoint);
  return {
    apply: (z, output) => stepOf('Hz', direct.bind(bufferOf(z), bufferOf(output))),
    applyTranspose: (v, output) => stepOf("H'v", transposed.bind(bufferOf(v), bufferOf(output))),
  };
}
