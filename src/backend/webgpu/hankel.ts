import type { HankelSteps, Step, Vector } from '../backend.js';
import type { BlockLayout } from '../spectra.js';
import type { Context, Dispatch } from './context.js';
import { bindMatrixProduct } from './dense.js';
import { type Batch, FftPlan } from './fft.js';
import { bufferOf, type DeviceVector, stepOf } from './handles.js';
import { cutRanges, type Range, type Slab } from './slabs.js';

/** Real signals of one vector: each one's first entry and number of samples. */
type Segments = readonly (readonly [number, number])[];

/** The blocks or the channels of H, in ranges that match the slabs. A product goes from one side to the other. */
interface Side {
  readonly label: string;
  readonly ranges: readonly Segments[];
  /** Entries between a signal's samples, and in a whole vector. */
  readonly stride: number;
  readonly length: number;
}

/** Where a pair of batches finds its part of Λ, with the strides in rows. */
type SlabView = (from: number, to: number) => { spectra: GPUBuffer; termStride: number; outputStride: number };

/** As in shaders/spectra-multiply-block.wgsl. */
const MOST_VECTORS = 8;
const FEWEST_TERMS = 8;
/** Keeps loops short, and the rounding error of a long sum small. */
const MOST_TERMS = 1024;

/** Few outputs with long sums, as from a long record of few channels, would leave most of a GPU idle. */
function partsFor(context: Context, size: number, outputs: number, terms: number): number {
  const invocations = (size / 4) * Math.ceil(outputs / 4);
  const wanted = Math.min(context.tuning.occupancy / invocations, terms / FEWEST_TERMS);
  return Math.max(1, Math.floor(wanted), Math.ceil(terms / MOST_TERMS));
}

/** Binds H or H' to `vectors` vectors: transform one side, multiply by Λ and sum, and transform the other side back. */
class Product {
  private readonly context: Context;
  private readonly plan: FftPlan;
  private readonly size: number;
  private readonly vectors: number;
  private readonly from: readonly Batch[];
  private readonly to: readonly Batch[];
  private readonly view: SlabView;
  /** Into how many parts the sums are cut. */
  private readonly parts: number;
  /** Where there are several: the parts, as the rows of a matrix, and the ones that add them up. */
  private readonly split?: { matrix: DeviceVector; input: DeviceVector };

  constructor(context: Context, { plan, size, vectors }: Workspace, [from, to]: (readonly Batch[])[], view: SlabView) {
    this.context = context;
    this.plan = plan;
    this.size = size;
    this.vectors = vectors;
    this.from = from;
    this.to = to;
    this.view = view;
    const length = to[0].transforms * size;
    const wanted = partsFor(context, size, to[0].transforms / vectors, from[0].transforms / vectors);
    this.parts = Math.min(wanted, context.memory.rowsInSlab(length));
    if (this.parts === 1) return;
    this.split = {
      matrix: { length: this.parts * length, buffer: context.memory.floats(this.parts * length, 'partial sums') },
      input: { length: this.parts, buffer: context.memory.table(new Float32Array(this.parts).fill(1), 'ones') },
    };
  }

  /** Takes `count` of the vectors, from number `first` on. */
  bind(input: GPUBuffer, output: GPUBuffer, first: number, count: number): Dispatch[] {
    const { plan, from, to } = this;
    const used = (batch: Batch): Batch => ({
      ...batch,
      transforms: (batch.transforms / this.vectors) * count,
      offset: first * batch.vectorLength,
    });
    return [
      ...from.flatMap((batch) => plan.forward(used(batch), input)),
      ...to.flatMap((batch, j) => [
        ...from.map((_, i) => this.multiply(i, j, count)),
        ...this.addParts(used(batch)),
        ...plan.backward(used(batch), output),
      ]),
    ];
  }

  private multiply(i: number, j: number, vectors: number): Dispatch {
    const [terms, outputs] = [this.from[i], this.to[j]].map(({ transforms }) => transforms / this.vectors);
    const { spectra, ...strides } = this.view(i, j);
    const { parts } = this;
    const pairs = this.size / 4;
    const many = vectors > 1;
    return this.context.bind({
      kernel: many ? 'spectra-multiply-block' : 'spectra-multiply',
      invocations: parts * Math.ceil(outputs / (many ? 2 : 4)) * pairs,
      params: { pairs, outputs, terms, ...strides, parts, vectors, accumulate: i > 0 },
      buffers: { spectra, factors: this.from[i].spectra, sums: this.split?.matrix.buffer ?? this.to[j].spectra },
      traffic: (terms * outputs + vectors * (terms + parts * outputs)) * this.size,
      loops: terms / parts,
    });
  }

  private addParts({ transforms, spectra }: Batch): Dispatch[] {
    if (!this.split) return [];
    const columns = transforms * this.size;
    const output: DeviceVector = { length: columns, buffer: spectra };
    return bindMatrixProduct(this.context, { ...this.split, output, rows: this.parts, columns, transpose: true });
  }
}

interface Workspace {
  readonly plan: FftPlan;
  readonly size: number;
  readonly vectors: number;
}

function batchesOf(
  { memory }: Context,
  { size, vectors }: Workspace,
  { label, ranges, stride, length }: Side,
): Batch[] {
  return ranges.map((segments) => {
    const table = Array.from({ length: vectors }, (_, k) => segments.map(([at, count]) => [at + k * length, count]));
    return {
      transforms: vectors * segments.length,
      segments: memory.table(Uint32Array.from(table.flat(2)), `${label} segments`),
      stride,
      vectorLength: length,
      spectra: memory.floats(vectors * segments.length * size, `${label} spectra`),
    };
  });
}

function sidesOf(layout: BlockLayout, slabs: readonly Slab[][]): Side[] {
  const { blocks, channels, columns, depth } = layout;
  const segmentsOf = ({ first, count }: Range, segment: (index: number) => [number, number]): Segments =>
    Array.from({ length: count }, (_, i) => segment(first + i));
  const blockRanges = slabs.map(([slab]) => segmentsOf(slab.blocks, (b) => [blocks[b].firstColumn, blocks[b].columns]));
  const channelRanges = slabs[0].map((slab) => segmentsOf(slab.channels, (c) => [c, depth]));
  return [
    { label: 'block', ranges: blockRanges, stride: 1, length: columns },
    { label: 'channel', ranges: channelRanges, stride: channels, length: depth * channels },
  ];
}

/** H and H', with work buffers for so many vectors at a time. */
function productsFor(context: Context, layout: BlockLayout, slabs: readonly Slab[][], vectors: number): Product[] {
  const { size } = layout;
  const largestBatch = vectors * Math.max(slabs[0][0].blocks.count, slabs[0][0].channels.count);
  const workspace = { plan: new FftPlan(context, size, largestBatch), size, vectors };
  const [blocks, channels] = sidesOf(layout, slabs).map((side) => batchesOf(context, workspace, side));
  return [
    new Product(context, workspace, [blocks, channels], (b, c) => ({
      spectra: slabs[b][c].buffer,
      termStride: slabs[b][c].channels.count,
      outputStride: 1,
    })),
    new Product(context, workspace, [channels, blocks], (c, b) => ({
      spectra: slabs[b][c].buffer,
      termStride: 1,
      outputStride: slabs[b][c].channels.count,
    })),
  ];
}

/** The products with the spectra in `slabs`, which may still be on their way. */
export function hankelSteps(context: Context, layout: BlockLayout, slabs: readonly Slab[][]): HankelSteps {
  const longestSide = Math.max(slabs[0][0].blocks.count, slabs[0][0].channels.count);
  // No more vectors than keep their spectra within a binding, and within the size of Λ.
  const shortestSide = Math.min(layout.blocks.length, layout.channels);
  const block = Math.min(MOST_VECTORS, shortestSide, context.memory.rowsInSlab(longestSide * layout.size));
  const products = new Map([[1, productsFor(context, layout, slabs, 1)]]);
  const bind = (transpose: boolean, input: Vector, output: Vector, count: number): Step => {
    const vectors = count > 1 ? block : 1;
    const both = products.get(vectors) ?? productsFor(context, layout, slabs, vectors);
    products.set(vectors, both);
    const dispatches = cutRanges(count, vectors).flatMap((range) =>
      both[+transpose].bind(bufferOf(input), bufferOf(output), range.first, range.count),
    );
    return stepOf(transpose ? "H'v" : 'Hz', dispatches);
  };

  return {
    apply: (z, output) => bind(false, z, output, 1),
    applyTranspose: (v, output) => bind(true, v, output, 1),
    applyMany: (z, output, count) => bind(false, z, output, count),
    applyTransposeMany: (v, output, count) => bind(true, v, output, count),
  };
}
