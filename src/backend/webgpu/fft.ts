import type { Precision } from '../backend.js';
import type { Context, Dispatch, Launch } from './context.js';
import { FLOAT_BYTES } from './memory.js';

/** Real signals that lie within a vector, and the buffer for their half spectra. */
export interface Batch {
  readonly transforms: number;
  /** Each signal's first entry in the vector, and its number of samples. */
  readonly segments: GPUBuffer;
  /** Entries between a signal's samples. */
  readonly stride: number;
  readonly spectra: GPUBuffer;
  /** Entries in one whole vector, and those to skip before the segments count. */
  readonly vectorLength: number;
  readonly offset?: number;
  readonly record?: RecordSource;
}

/** Samples that are multiplied by 2^shift and `gain` as they are read, and where their spectra go. */
export interface RecordSource {
  readonly samples: GPUBuffer;
  readonly precision: Precision;
  readonly shift: number;
  readonly gain: number;
  readonly slab: GPUBuffer;
  readonly firstRow: number;
}

/** Workgroup memory holds each complex point twice. */
const HELD_BYTES = 4 * FLOAT_BYTES;

/** Made in float64, as a device's sine and cosine may be off by 1e-4. */
function twiddleTable(points: number): Float32Array<ArrayBuffer> {
  const table = new Float32Array(4 * points);
  for (let j = 0; j < points; j++) {
    const turn = (2 * Math.PI * j) / points;
    table[2 * j] = Math.cos(turn);
    table[2 * j + 1] = -Math.sin(turn);
    table[2 * (points + j)] = Math.cos(turn / 4);
    table[2 * (points + j) + 1] = Math.sin(turn / 4);
  }
  return table;
}

/** The transforms between real signals of one size and their half spectra, as src/backend/spectra.ts defines them. */
export class FftPlan {
  private readonly context: Context;
  private readonly points: number;
  private readonly firstRadix: number;
  private readonly twiddles: GPUBuffer;
  /** Complex points that a workgroup holds. */
  private readonly capacity: number;
  /** Only where the transform takes several passes. */
  private readonly scratch?: GPUBuffer;

  constructor(context: Context, size: number, largestBatch: number) {
    const { tuning, limits, memory } = context;
    this.context = context;
    this.points = size / 2;
    this.firstRadix = Math.log2(this.points) % 2 === 0 ? 4 : 2;
    this.twiddles = memory.table(twiddleTable(this.points), 'twiddles');
    this.capacity = Math.max(this.points, 4 * tuning.barrierGroup);
    const fits = this.capacity * HELD_BYTES <= limits.maxComputeWorkgroupStorageSize;
    if (!fits || this.points > tuning.longestWorkgroupFft) {
      this.scratch = memory.floats(largestBatch * size, 'FFT scratch');
    }
  }

  get inPasses(): boolean {
    return this.scratch !== undefined;
  }

  free(): void {
    for (const buffer of [this.twiddles, this.scratch]) if (buffer) this.context.memory.free(buffer);
  }

  /** Fills the batch's spectra from `vector`. */
  forward(batch: Batch, vector: GPUBuffer): Dispatch[] {
    if (!this.scratch) return [this.inWorkgroups(batch, vector, batch.spectra)];
    const turns = [batch.spectra, this.scratch];
    const spans = this.spans();
    const stops = [vector, ...spans.map((_, pass) => turns[(spans.length - 1 - pass) % 2])];
    return spans.map((span, pass) => this.onePass(batch, span, stops[pass], stops[pass + 1]));
  }

  /** Fills rows of a slab from a record's samples. Passes before the last go by the batch's spectra. */
  fromRecord(batch: Batch, record: RecordSource): Dispatch[] {
    const { samples, slab } = record;
    if (!this.scratch) return [this.inWorkgroups({ ...batch, record }, samples, slab)];
    const turns = [batch.spectra, this.scratch];
    const spans = this.spans();
    const stops = [samples, ...spans.slice(1).map((_, pass) => turns[pass % 2]), slab];
    return spans.map((span, pass) => this.onePass({ ...batch, record }, span, stops[pass], stops[pass + 1]));
  }

  /** Fills `vector` from the batch's spectra, which are conjugated and divided by size / 2, and are used up. */
  backward(batch: Batch, vector: GPUBuffer): Dispatch[] {
    if (!this.scratch) return [this.inWorkgroups(batch, batch.spectra, vector)];
    const turns = [batch.spectra, this.scratch];
    const spans = this.spans();
    const stops = [...spans.map((_, pass) => turns[pass % 2]), vector];
    return spans.map((span, pass) => this.onePass(batch, span, stops[pass], stops[pass + 1]));
  }

  /** The length of the transforms that each pass starts from. */
  private spans(): number[] {
    const spans = [1];
    for (let span = this.firstRadix; span < this.points; span *= 4) spans.push(span);
    return spans;
  }

  private inWorkgroups(batch: Batch, source: GPUBuffer, sink: GPUBuffer): Dispatch {
    const group = this.context.tuning.barrierGroup;
    return this.context.bind({
      ...this.launch(batch, source, sink),
      kernel: 'fft-workgroup',
      constants: { CAPACITY: this.capacity },
      group,
      invocations: group * Math.ceil((batch.transforms * this.points) / this.capacity),
    });
  }

  private onePass(batch: Batch, span: number, source: GPUBuffer, sink: GPUBuffer): Dispatch {
    return this.context.bind({
      ...this.launch(batch, source, sink, span),
      kernel: 'fft-pass',
      invocations: (batch.transforms * this.points) / 4,
    });
  }

  private launch(batch: Batch, source: GPUBuffer, sink: GPUBuffer, span = 1): Omit<Launch, 'kernel' | 'invocations'> {
    const { points, firstRadix, twiddles, scratch } = this;
    const { transforms, stride, offset, segments, spectra, record } = batch;
    const firstSunk = sink === record?.slab ? record.firstRow : 0;
    const isReal = (buffer: GPUBuffer): boolean => buffer !== spectra && buffer !== scratch && buffer !== record?.slab;
    return {
      switches: {
        fromFloat64: source === record?.samples && record.precision === 'float64',
        fromReal: isReal(source),
        toReal: isReal(sink),
      },
      params: {
        points,
        transforms,
        stride,
        offset,
        firstRadix,
        span,
        firstSunk,
        shift: record?.shift,
        gain: record?.gain ?? 1,
      },
      buffers: { twiddles, segments, source, sink },
      traffic: 4 * transforms * points,
    };
  }
}
