import type { Checkpoint } from '../backend.js';
import type { Combination, GrowingTriangle } from '../bound-kernels.js';
import {
  asRow,
  type Dense,
  type ExactHankel,
  type Host,
  type ProductOptions,
  type Update,
  type VectorProductOptions,
} from '../host.js';
import type { BlockLayout, Signals } from '../spectra.js';
import type { Arena } from './arena.js';
import type { Engine } from './engine.js';
import { cholesky, invertLower, pivotedCholesky, solveRows } from './factor.js';
import { HankelPlan } from './hankel.js';
import { grainFor } from './pool.js';
import {
  multiplyThereAndBack,
  planProduct,
  planVectorProduct,
  STREAMING_COST,
  Structure,
  transposed,
  type View,
} from './products.js';

function requireShape(fits: boolean, operation: string): void {
  if (!fits) throw new RangeError(`The shapes in ${operation} do not fit together.`);
}

export class CpuHost implements Host {
  readonly engine: Engine;
  readonly arena: Arena;

  constructor(engine: Engine, arena: Arena) {
    this.engine = engine;
    this.arena = arena;
  }

  vector(length: number): Float64Array {
    return this.arena.doubles(length);
  }

  matrix(rows: number, columns: number): Dense {
    return { data: this.vector(rows * columns), rows, columns, stride: columns };
  }

  /** A hint that at least this much is about to be allocated. */
  expect(bytes: number): void {
    this.arena.assertLive();
    this.engine.pool.expectMemory(bytes);
  }

  scope(): CpuHost {
    return new CpuHost(this.engine, this.arena.child());
  }

  dispose(): void {
    if (this.arena === this.engine.arena) this.engine.close();
    else this.arena.dispose();
  }

  dot(x: Float64Array, y: Float64Array): number {
    const { arena } = this;
    const { length } = x;
    return this.engine.kernels.float64.dot(arena.addressOf(x, length), arena.addressOf(y, length), length);
  }

  addScaled(y: Float64Array, scale: number, x: Float64Array): void {
    const { arena } = this;
    const { length } = x;
    this.engine.kernels.float64.addScaled(arena.addressOf(y, length), scale, arena.addressOf(x, length), length);
  }

  setScaled(y: Float64Array, scale: number, x: Float64Array): void {
    const { arena } = this;
    const { length } = x;
    this.engine.kernels.float64.setScaled(arena.addressOf(y, length), scale, arena.addressOf(x, length), length);
  }

  weigh(y: Float64Array, weights: Float64Array, x: Float64Array, options: Update = {}): void {
    this.transfer(asRow(y), asRow(x), { ...options, weights });
  }

  largest(x: Float64Array): number {
    return this.engine.kernels.float64.largest(this.arena.addressOf(x, x.length), x.length);
  }

  transfer(b: Dense, a: Dense, options: Update & { weights?: Float64Array } = {}): void {
    const { weights, scale = 1, accumulate = false } = options;
    requireShape(b.rows === a.rows && b.columns === a.columns, 'transfer');
    const [to, from] = [this.view(b), this.view(a)];
    const each = weights ? this.arena.addressOf(weights, a.columns) : 0;
    this.engine.kernels.float64.transfer(
      to.address,
      to.rowStep,
      from.address,
      from.rowStep,
      a.rows,
      a.columns,
      each,
      scale,
      +accumulate,
    );
  }

  transpose(b: Dense, a: Dense): void {
    requireShape(b.rows === a.columns && b.columns === a.rows, 'transpose');
    const [to, from] = [this.view(b), this.view(a)];
    this.engine.kernels.float64.transpose(to.address, to.rowStep, from.address, from.rowStep, a.rows, a.columns);
  }

  rotate(x: Float64Array, y: Float64Array, cosine: number, sine: number): void {
    const { arena } = this;
    const { length } = x;
    this.engine.kernels.float64.rotate(arena.addressOf(x, length), arena.addressOf(y, length), cosine, sine, length);
  }

  multiplyVector(y: Float64Array, a: Dense, x: Float64Array, options: VectorProductOptions = {}): void {
    const { transpose = false, scale = 1, accumulate = false, lower = false } = options;
    const output = this.arena.addressOf(y, transpose ? a.columns : a.rows);
    const input = this.arena.addressOf(x, transpose ? a.rows : a.columns);
    planVectorProduct(this.engine, 'float64', output, this.view(a), input, { transpose, scale, accumulate, lower })();
  }

  multiplyThereAndBack(y: Float64Array, x: Float64Array, a: Dense, v: Float64Array): void {
    const { arena } = this;
    const addresses = [
      arena.addressOf(y, a.columns),
      arena.addressOf(x, a.rows),
      arena.addressOf(v, a.columns),
    ] as const;
    const temporary = arena.child();
    try {
      multiplyThereAndBack(this.engine, temporary, this.view(a), ...addresses);
    } finally {
      temporary.dispose();
    }
  }

  reflectRows(a: Dense, v: Float64Array, scale: number): void {
    const { address, rowStep, rows, columns } = this.view(a);
    const args = [address, rowStep, columns, this.arena.addressOf(v, columns), scale];
    const cost = 2 * rows * columns * 8 * STREAMING_COST;
    const grain = grainFor(rows, cost);
    this.engine.pool.run({ precision: 'float64', kernel: 'reflectRows', items: rows, grain, cost, args });
  }

  multiply(c: Dense, a: Dense, b: Dense, options: ProductOptions = {}): void {
    const { transposeA, transposeB, symmetric, lowerB, scale = 1, accumulate = false } = options;
    const left = transposeA ? transposed(this.view(a)) : this.view(a);
    const right = transposeB ? transposed(this.view(b)) : this.view(b);
    requireShape(left.rows === c.rows && right.columns === c.columns && left.columns === right.rows, 'multiply');
    const triangle = transposeB ? Structure.upperB : Structure.lowerB;
    const structure = (symmetric ? Structure.symmetric : 0) | (lowerB ? triangle : 0);
    planProduct(this.engine, 'float64', this.view(c), left, right, { scale, accumulate }, structure)();
  }

  cholesky(a: Dense): boolean {
    return cholesky(this.engine, this.square(a));
  }

  pivotedCholesky(a: Dense, floor: number, settled = 0): { rank: number; order: Int32Array } {
    const temporary = this.arena.child();
    try {
      return pivotedCholesky(this.engine, temporary, this.square(a), floor, settled);
    } finally {
      temporary.dispose();
    }
  }

  invertLower(lower: Dense): void {
    invertLower(this.engine, this.square(lower));
  }

  solveRows(lower: Dense, b: Dense, transpose = false): void {
    requireShape(b.columns === lower.rows, 'solveRows');
    solveRows(this.engine, this.square(lower), this.view(b), transpose);
  }

  bindCombination({ output, start, scale, table, picks, weights }: Combination): (count: number) => void {
    const { combinePicked } = this.engine.kernels.float64;
    const { address, rowStep, columns } = this.view(table);
    const [to, from] = [output, start].map((vector) => this.arena.addressOf(vector, columns));
    const [rows, factors] = [picks, weights].map((list) => this.arena.addressOf(list, list.length));
    return (count) => combinePicked(to, from, scale, address, rowStep, columns, rows, factors, count);
  }

  bindTriangle(upper: Dense, vector: Float64Array): GrowingTriangle {
    const { solveForward, solveBackward, deleteFromFactor } = this.engine.kernels.float64;
    const { address, rowStep } = this.square(upper);
    const b = this.arena.addressOf(vector, upper.rows);
    return {
      solveTransposed: (size) => solveForward(address, rowStep, size, b),
      solve: (size) => solveBackward(address, rowStep, size, b),
      delete: (index, size) => deleteFromFactor(address, rowStep, size, index),
    };
  }

  async hankel(signals: Signals, layout: BlockLayout, checkpoint: Checkpoint): Promise<ExactHankel> {
    const arena = this.arena.child();
    try {
      const plan = new HankelPlan(this.engine, arena, 'float64', layout);
      const spectra = await plan.buildSpectra(signals, checkpoint);
      const lambda = spectra.values.byteOffset;
      const { columns } = layout;
      const rows = layout.depth * layout.channels;
      const many = (inputs: Dense, outputs: Dense, transpose: boolean): void => {
        const [terms, results] = transpose ? [rows, columns] : [columns, rows];
        const fits = inputs.rows === outputs.rows && inputs.columns === terms && outputs.columns === results;
        requireShape(fits, 'a block product');
        plan.applyMany(lambda, this.view(inputs), this.view(outputs), transpose)();
      };
      return {
        spectra,
        applyMany: (z, output) => many(z, output, false),
        applyTransposeMany: (v, output) => many(v, output, true),
        apply: (z, output) => plan.apply(lambda, arena.addressOf(z, columns), arena.addressOf(output, rows))(),
        applyTranspose: (v, output) =>
          plan.applyTranspose(lambda, arena.addressOf(v, rows), arena.addressOf(output, columns))(),
      };
    } catch (error) {
      arena.dispose();
      throw error;
    }
  }

  private view({ data, rows, columns, stride }: Dense): View {
    requireShape(rows >= 0 && columns >= 0 && stride >= 0, 'a matrix');
    const extent = rows > 0 && columns > 0 ? (rows - 1) * stride + columns : 0;
    return { address: this.arena.addressOf(data, extent), rows, columns, rowStep: 8 * stride, columnStep: 8 };
  }

  private square(a: Dense): View {
    requireShape(a.rows === a.columns, 'a square matrix');
    return this.view(a);
  }
}
