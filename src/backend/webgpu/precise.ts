// Products with the record that keep about 13 digits, by shaders/precise-product.wgsl. They work on the samples, not
// on spectra, so they cost `depth` multiplications a number: more than an iteration, but needed only between solves.
import type { Checkpoint, PreciseHankel } from '../backend.js';
import { type Dense, type Host, rowOf } from '../host.js';
import { type BlockLayout, layOutBlocks, type Signals } from '../spectra.js';
import type { Context } from './context.js';
import type { DeviceVector } from './handles.js';
import { FLOAT_BYTES } from './memory.js';
import type { ReadBack } from './read-back.js';
import { blocksInPiece, DOUBLE_BYTES, OVERRUN, type Piece, type Run, uploadRecord } from './record.js';
import { cutRanges } from './slabs.js';
import { TILE, tiledLaunch, tilesIn } from './tiles.js';
import { PRECISE_BYTES } from './tuning.js';

const WHOLE_BITS = 22;
/** In a task: few enough that a short dispatch still has the workgroups to fill a GPU. */
const MOST_TERMS = 1024;
const SUM_WORDS = 3;

/** The power of two that brings numbers up to `largest` within the kernel's whole parts. */
export function shiftFor(largest: number): number {
  return Math.min(900, WHOLE_BITS - 1 - Math.floor(Math.log2(largest) + 1e-9));
}

/** Whether so many sums fit a binding. */
export function holdsSums({ memory }: Context, sums: number): boolean {
  return 4 * SUM_WORDS * sums <= memory.largestSlab;
}

/** One product for each run of the record, whose samples are the left factor. */
interface Form {
  readonly columns: number;
  /** As the kernel names them. */
  readonly steps: Record<`${'a' | 'b'}${'Line' | 'Term'}Step` | 'rowStep' | 'columnStep', number>;
  readonly sums: number;
  task(run: Run): { bStart: number; sumStart: number; rows: number; terms: number };
}

/** The sums of a form over the whole record. */
class Summation {
  private readonly context: Context;
  private readonly form: Form;
  private readonly channels: number;
  private readonly sums: DeviceVector;
  private readonly tables = new Map<Piece, { tasks: GPUBuffer; count: number; tiles: number; terms: number }>();

  constructor(context: Context, form: Form, channels: number) {
    this.context = context;
    this.form = form;
    this.channels = channels;
    const length = SUM_WORDS * form.sums;
    this.sums = { length, buffer: context.memory.floats(length, 'precise sums') };
  }

  /** The right factor is `other`, or else the record again. With a checkpoint, the host can stop between dispatches. */
  async sum(
    readBack: ReadBack,
    pieces: readonly Piece[],
    { other, checkpoint }: { other?: { buffer: GPUBuffer; shift: number }; checkpoint?: Checkpoint },
  ): Promise<Float64Array> {
    const { context, form, sums } = this;
    const aShift = shiftFor(pieces.reduce((most, { largest }) => Math.max(most, largest), 0));
    const bShift = other?.shift ?? aShift;
    context.queue.add({ encode: (encoder) => encoder.clearBuffer(sums.buffer) });
    for (const piece of pieces) {
      const { tasks, count, tiles, terms } = this.tableOf(piece);
      const buffers = { tasks, a: piece.buffer, b: other?.buffer ?? piece.buffer, sums: sums.buffer };
      // The arithmetic takes far longer than the traffic, so it decides what a submission can hold.
      const groupBytes = PRECISE_BYTES * TILE.rows * TILE.columns * terms;
      const mostGroups = Math.max(1, Math.floor(context.queue.mostBytes / groupBytes));
      for (const { first: firstGroup, count: groups } of cutRanges(count * tiles, mostGroups)) {
        context.enqueue({
          ...tiledLaunch(context, groups, terms),
          kernel: 'precise-product',
          params: { ...form.steps, firstGroup, groups, tiles, columns: form.columns, aShift, bShift },
          buffers,
          traffic: (groups * groupBytes) / FLOAT_BYTES,
        });
        if (checkpoint) await context.queue.flush(checkpoint);
      }
    }
    const values = new Float64Array(form.sums);
    const [aUnit, bUnit] = [2 ** -aShift, 2 ** -bShift];
    await readBack.readWords([sums], (words) => {
      for (let i = 0, at = 0; i < values.length; i++, at += SUM_WORDS) {
        const upper = words[at + 2] * 2 ** 32 + (words[at + 1] >>> 0);
        values[i] = (upper * 2 ** 32 + (words[at] >>> 0)) * aUnit * bUnit;
      }
    });
    return values;
  }

  free(): void {
    for (const { tasks } of this.tables.values()) this.context.memory.free(tasks);
    this.context.memory.free(this.sums.buffer);
  }

  private tableOf(piece: Piece): { tasks: GPUBuffer; count: number; tiles: number; terms: number } {
    const known = this.tables.get(piece);
    if (known) return known;
    const { context, form } = this;
    const wholes = piece.runs.map((run) => ({ ...form.task(run), aStart: run.at * this.channels }));
    const tiles = wholes.reduce((most, { rows }) => Math.max(most, tilesIn(rows, form.columns)), 0);
    // Long sums are cut into enough tasks to fill the device.
    const share = (tiles * wholes.length * TILE.group) / context.tuning.occupancy;
    const terms = Math.min(MOST_TERMS, Math.max(256, Math.ceil(share * wholes[0].terms)));
    const { aTermStep, bTermStep } = form.steps;
    const rows = wholes.flatMap(({ aStart, bStart, sumStart, rows, terms: all }) =>
      cutRanges(all, terms).map(({ first, count }) => [
        aStart + first * aTermStep,
        bStart + first * bTermStep,
        sumStart,
        rows,
        count,
      ]),
    );
    const tasks = context.memory.table(Uint32Array.from(rows.flat()), 'precise tasks');
    const table = { tasks, count: rows.length, tiles, terms };
    this.tables.set(piece, table);
    return table;
  }
}

/** Where each run's part of a vector starts, when `gap` zeros come before it. Returns the end too. */
function spaceOut(runs: readonly Run[], gap: number): { places: Map<Run, number>; end: number } {
  const places = new Map(runs.map((run, i) => [run, run.firstColumn + (i + 1) * gap]));
  return { places, end: runs.reduce((sum, { columns }) => sum + columns + gap, gap) };
}

/** Both are products with a Toeplitz matrix, which is the vector between zeros, read with a negative step. */
export function preciseHankel(
  context: Context,
  readBack: ReadBack,
  { channels, depth }: BlockLayout,
  pieces: readonly Piece[],
): PreciseHankel {
  const runs = pieces.flatMap((piece) => piece.runs);
  const rows = depth * channels;
  // Columns of H that one row of the transposed product gives. A software adapter's four lanes take four each.
  const group = context.tuning.cooperative ? OVERRUN : 16;
  const { places, end } = spaceOut(runs, Math.max(depth, group));
  const placeOf = (run: Run): number => places.get(run) as number;

  function product(form: Form, length: number): (fill: (padded: Float64Array) => void) => Promise<Float64Array> {
    const summation = new Summation(context, form, channels);
    const padded = new Float64Array(length);
    const buffer = context.memory.floats((length * DOUBLE_BYTES) / 4, 'precise factor');
    return async (fill) => {
      fill(padded);
      let largest = 0;
      for (let i = 0; i < length; i++) largest = Math.max(largest, Math.abs(padded[i]));
      if (!Number.isFinite(largest)) return new Float64Array(form.sums).fill(Number.NaN);
      context.memory.upload(buffer, 0, padded);
      return summation.sum(readBack, pieces, { other: { buffer, shift: shiftFor(largest) } });
    };
  }

  const direct = product(
    {
      columns: depth,
      steps: { aLineStep: 1, aTermStep: channels, bLineStep: -1, bTermStep: 1, rowStep: 1, columnStep: channels },
      sums: rows,
      task: (run) => ({ bStart: placeOf(run), sumStart: 0, rows: channels, terms: run.columns + depth - 1 }),
    },
    end,
  );
  const margin = (group - 1) * channels;
  const transposed = product(
    {
      columns: group,
      steps: {
        aLineStep: group * channels,
        aTermStep: 1,
        bLineStep: -channels,
        bTermStep: 1,
        rowStep: group,
        columnStep: 1,
      },
      sums: end,
      task: (run) => ({
        bStart: margin,
        sumStart: placeOf(run),
        rows: Math.ceil(run.columns / group),
        terms: rows + margin,
      }),
    },
    rows + 2 * margin,
  );

  return {
    async apply(z, output): Promise<void> {
      const spread = (padded: Float64Array): void => {
        for (const run of runs) padded.set(z.subarray(run.firstColumn, run.firstColumn + run.columns), placeOf(run));
      };
      output.set(await direct(spread));
    },
    async applyTranspose(v, output): Promise<void> {
      const spaced = await transposed((padded) => padded.set(v.subarray(0, rows), margin));
      for (const run of runs) output.set(spaced.subarray(placeOf(run), placeOf(run) + run.columns), run.firstColumn);
    },
  };
}

/** The first block column of HH', for the Hankel matrix of `signals` that has as many rows as `column`. */
export async function sumLagProducts(
  context: Context,
  readBack: ReadBack,
  host: Host,
  column: Dense,
  signals: Signals,
  checkpoint: Checkpoint,
): Promise<boolean> {
  const { channels } = signals;
  const layout = layOutBlocks(signals, column.rows / channels);
  if (blocksInPiece(context, layout) === 0 || !holdsSums(context, column.rows * channels)) return false;
  const form: Form = {
    columns: channels,
    steps: { aLineStep: 1, aTermStep: channels, bLineStep: 1, bTermStep: channels, rowStep: channels, columnStep: 1 },
    sums: column.rows * channels,
    task: ({ at, columns }) => ({ bStart: at * channels, sumStart: 0, rows: column.rows, terms: columns }),
  };
  const summation = new Summation(context, form, channels);
  const pieces: Piece[] = [];
  const all = { first: 0, count: layout.blocks.length };
  try {
    for await (const piece of uploadRecord(context, host, signals, layout, all, 'float64', checkpoint))
      pieces.push(piece);
    const sums = await summation.sum(readBack, pieces, { checkpoint });
    for (let i = 0; i < column.rows; i++) rowOf(column, i).set(sums.subarray(i * channels, (i + 1) * channels));
    return true;
  } finally {
    summation.free();
    for (const { buffer } of pieces) context.memory.free(buffer);
  }
}
