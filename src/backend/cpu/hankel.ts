import type { Checkpoint, Precision } from '../backend.js';
import { type BlockLayout, type Signals, type Spectra, spectraLength } from '../spectra.js';
import type { Arena } from './arena.js';
import type { Engine } from './engine.js';
import { BYTES } from './kernels.js';
import { grainFor, type Task } from './pool.js';
import { PRODUCT_COST, STREAMING_COST, type View } from './products.js';

/** Nanoseconds for each point and level of a transform of one vector of signals. */
const FFT_COST = 0.8;
/** Products that a new operator can be expected to serve, at the least. */
const LIKELY_PRODUCTS = 200;
/** Nanoseconds for each number of memory that the system has yet to map. */
const FRESH_COST = 1;
/** Numbers of the spectra handled between two checkpoints. */
const PIECE = 2 ** 22;

/** Vectors that share a pass over the spectra: as many as assembly/diagonal-block.ts takes, and the fewest that gain. */
const BLOCK = { most: 8, fewest: 3 };

/** Real signals and their tiles of spectra, as assembly/transform.ts takes them. */
interface Batch {
  signals: number;
  count: number;
  starts: number;
  tiles: number;
  tileStride: number;
}

/** The twiddles exp(-2πik / points), then the twists exp(iπk / 2 points). */
function fillFactors(factors: Float32Array | Float64Array, points: number): void {
  for (let k = 0; k < points; k++) {
    const turn = k / points;
    factors[2 * k] = Math.cos(2 * Math.PI * turn);
    factors[2 * k + 1] = -Math.sin(2 * Math.PI * turn);
    factors[2 * (points + k)] = Math.cos((Math.PI / 2) * turn);
    factors[2 * (points + k) + 1] = Math.sin((Math.PI / 2) * turn);
  }
}

/** The Hankel products of one layout in one precision. Its tasks share buffers. */
export class HankelPlan {
  private readonly engine: Engine;
  private readonly arena: Arena;
  private readonly precision: Precision;
  private readonly layout: BlockLayout;
  private readonly points: number;
  private readonly factors: number;
  private readonly work: number;
  private readonly blockSide: Batch;
  private readonly channelSide: Batch;
  /** The tiles of a block product's vectors, made when first needed. */
  private readonly blockTiles = new Map<Batch, number>();

  constructor(engine: Engine, arena: Arena, precision: Precision, layout: BlockLayout) {
    this.engine = engine;
    this.arena = arena;
    this.precision = precision;
    this.layout = layout;
    this.points = layout.size / 2;
    const factors = arena.reals(precision, 4 * this.points);
    fillFactors(factors, this.points);
    this.factors = factors.byteOffset;
    this.work = arena.reserve(engine.pool.threads * 64 * this.points, 'any');

    const { blocks, channels, columns, depth, size } = layout;
    const starts = arena.reserve(4 * (blocks.length + 1), 'any');
    new Uint32Array(arena.heap().buffer, starts).set([...blocks.map((block) => block.firstColumn), columns]);
    this.blockSide = this.batch(blocks.length, size - depth + 1, starts);
    this.channelSide = this.batch(channels, depth, 0);
  }

  /** Transforms the record a block at a time. The plan must be a float64 one. */
  async buildSpectra(signals: Signals, checkpoint: Checkpoint): Promise<Spectra> {
    const { arena, layout } = this;
    const { blocks, channels, depth, size } = layout;
    const length = spectraLength(layout);
    const address = arena.reserve(8 * length, 'any');
    const values = new Float64Array(arena.heap().buffer, address, length);
    this.engine.pool.expect(BYTES.float32 * length * STREAMING_COST, LIKELY_PRODUCTS);
    // A block's spectra lie scattered over all the tiles, and fresh pages are mapped faster in order.
    await this.inPieces('touch', 512, checkpoint, (done) => [address + 8 * done]);
    const temporary = arena.child();
    try {
      const samples = temporary.doubles(size * channels);
      for (const [index, block] of blocks.entries()) {
        const pause = checkpoint();
        if (pause) await pause;
        const from = temporary.addressOf(samples, samples.length);
        const count = block.columns + depth - 1;
        signals.read(block.experiment, block.start, count, samples);
        const tiles = address + 64 * channels * index;
        const tileStride = 64 * channels * blocks.length;
        this.transform('toSpectra', from, { signals: channels, count, starts: 0, tiles, tileStride })();
      }
    } finally {
      temporary.dispose();
    }
    return { layout, values };
  }

  /** The address of the spectra in the plan's precision: the host's own, or a rounded copy. */
  async adopt({ values }: Spectra, checkpoint: Checkpoint): Promise<number> {
    const { arena } = this;
    const length = spectraLength(this.layout);
    const exact = arena.addressOf(values, length);
    if (this.precision === 'float64') return exact;
    const rounded = arena.reserve(4 * length, 'any');
    await this.inPieces('demote', 4, checkpoint, (done) => [rounded + 4 * done, exact + 8 * done]);
    return rounded;
  }

  /** output = Hz */
  apply(lambda: number, z: number, output: number): Task {
    return this.product('sumOverBlocks', lambda, z, this.blockSide, output, this.channelSide);
  }

  /** output = H'v */
  applyTranspose(lambda: number, v: number, output: number): Task {
    return this.product('sumOverChannels', lambda, v, this.channelSide, output, this.blockSide);
  }

  /** Each row of `outputs` = H, or H', times that row of `inputs`. */
  applyMany(lambda: number, inputs: View, outputs: View, transpose: boolean): Task {
    const { blocks, channels } = this.layout;
    // With a short side the transforms take the time, and the vectors' tiles would outweigh the spectra.
    const shares = Math.min(blocks.length, channels) >= BLOCK.most;
    const tasks: Task[] = [];
    for (let row = 0; row < inputs.rows; ) {
      const left = inputs.rows - row;
      const rows = shares && left >= BLOCK.fewest ? Math.min(left, BLOCK.most) : 1;
      const [from, to] = [inputs, outputs].map((all) => ({ ...all, rows, address: all.address + row * all.rowStep }));
      if (rows > 1) tasks.push(...this.blockProduct(lambda, from, to, transpose));
      else tasks.push(this[transpose ? 'applyTranspose' : 'apply'](lambda, from.address, to.address));
      row += rows;
    }
    return () => {
      for (const task of tasks) task();
    };
  }

  private blockProduct(lambda: number, inputs: View, outputs: View, transpose: boolean): Task[] {
    const { precision, layout, blockSide, channelSide } = this;
    const [from, to] = transpose ? [channelSide, blockSide] : [blockSide, channelSide];
    const stepOf = (side: Batch): number => 8 * BYTES[precision] * (side === blockSide ? layout.channels : 1);
    const tilesOf = (side: Batch): [first: number, stride: number] => {
      const stride = this.tileBytes(side.signals);
      const first = this.blockTiles.get(side) ?? this.arena.reserve(BLOCK.most * stride, 'zeros');
      this.blockTiles.set(side, first);
      return [first, stride];
    };
    const transforms = (kernel: 'toSpectra' | 'fromSpectra', { address, rows, rowStep }: View, side: Batch): Task[] => {
      const [first, stride] = tilesOf(side);
      return Array.from({ length: rows }, (_, i) =>
        this.transform(kernel, address + i * rowStep, { ...side, tiles: first + i * stride }),
      );
    };
    const items = this.points / 4;
    const cost = 1.5 * inputs.rows * spectraLength(layout) * BYTES[precision] * PRODUCT_COST;
    const shape = [to.signals, stepOf(to), from.signals, stepOf(from), inputs.rows];
    const args = [lambda, ...shape, ...tilesOf(from), ...tilesOf(to)];
    return [
      ...transforms('toSpectra', inputs, from),
      this.engine.pool.bind({ precision, kernel: 'sumForBlock', items, grain: grainFor(items, cost), cost, args }),
      ...transforms('fromSpectra', outputs, to),
    ];
  }

  /** Runs a kernel over the length of the spectra. An item is `unit` numbers. */
  private async inPieces(
    kernel: 'touch' | 'demote',
    unit: number,
    checkpoint: Checkpoint,
    argsAfter: (done: number) => number[],
  ): Promise<void> {
    const length = spectraLength(this.layout);
    for (let done = 0; done < length; done += PIECE) {
      await checkpoint();
      this.arena.assertLive();
      const numbers = Math.min(PIECE, length - done);
      const items = Math.floor(numbers / unit);
      const cost = numbers * FRESH_COST;
      const grain = grainFor(items, cost);
      this.engine.pool.run({ precision: 'float64', kernel, items, grain, cost, args: argsAfter(done) });
    }
  }

  /** The inverse transform reads whole groups of signals, so up to three entries past the end. */
  private tileBytes(signals: number): number {
    return ((signals * this.points) / 4 + 3) * 8 * BYTES[this.precision];
  }

  private batch(signals: number, count: number, starts: number): Batch {
    const tiles = this.arena.reserve(this.tileBytes(signals), 'zeros');
    return { signals, count, starts, tiles, tileStride: signals * 8 * BYTES[this.precision] };
  }

  private transform(kernel: 'toSpectra' | 'fromSpectra', samples: number, batch: Batch): Task {
    const { precision, points } = this;
    const { signals, count, starts, tiles, tileStride } = batch;
    const items = Math.ceil((signals * BYTES[precision]) / 16);
    const cost = items * points * Math.log2(points) * FFT_COST;
    const args = [points, this.factors, this.work, samples, signals, count, starts, tiles, tileStride];
    return this.engine.pool.bind({ precision, kernel, items, grain: grainFor(items, cost), cost, args });
  }

  private product(
    kernel: 'sumOverBlocks' | 'sumOverChannels',
    lambda: number,
    input: number,
    from: Batch,
    output: number,
    to: Batch,
  ): Task {
    const { precision, layout } = this;
    const items = this.points / 4;
    const cost = spectraLength(layout) * BYTES[precision] * STREAMING_COST;
    const args = [lambda, layout.blocks.length, layout.channels, from.tiles, to.tiles];
    const forward = this.transform('toSpectra', input, from);
    const multiply = this.engine.pool.bind({ precision, kernel, items, grain: grainFor(items, cost), cost, args });
    const inverse = this.transform('fromSpectra', output, to);
    return () => {
      forward();
      multiply();
      inverse();
    };
  }
}
