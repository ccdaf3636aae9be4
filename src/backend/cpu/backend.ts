import type {
  Backend,
  Checkpoint,
  HankelSteps,
  LbfgsKernels,
  LbfgsState,
  MatrixProduct,
  Precision,
  Step,
  Vector,
  Weighing,
} from '../backend.js';
import { roundInto, widenInto } from '../conversion.js';
import type { Spectra } from '../spectra.js';
import type { Arena, Reals } from './arena.js';
import type { Engine } from './engine.js';
import { HankelPlan } from './hankel.js';
import { BYTES } from './kernels.js';
import { Lbfgs } from './lbfgs.js';
import { planProduct, planVectorProduct, Structure, transposed, type View } from './products.js';

/** With fewer vectors than this, packing the matrix costs more than it saves. */
const SMALLEST_BATCH = 4;

interface CpuStep extends Step {
  readonly owner: Backend;
  /** Returns true to halt the run. */
  readonly execute: () => unknown;
}

export class CpuBackend implements Backend {
  readonly name = 'cpu';
  readonly precision: Precision;
  private readonly engine: Engine;
  private readonly arena: Arena;
  private readonly vectors = new WeakSet<Vector>();

  constructor(engine: Engine, arena: Arena, precision: Precision) {
    this.engine = engine;
    this.arena = arena;
    this.precision = precision;
  }

  vector(length: number): Vector {
    const array = this.arena.reals(this.precision, length);
    this.vectors.add(array);
    return array;
  }

  write(vector: Vector, values: Float64Array): void {
    const array = this.array(vector);
    if (array instanceof Float32Array && values.length <= array.length) roundInto(array, values);
    else array.set(values);
  }

  async read(vectors: readonly Vector[], into: readonly Float64Array[]): Promise<void> {
    vectors.forEach((vector, i) => {
      const array = this.array(vector);
      if (array instanceof Float32Array) widenInto(into[i], array);
      else into[i].set(array.length > into[i].length ? array.subarray(0, into[i].length) : array);
    });
  }

  async hankel(spectra: Spectra, checkpoint: Checkpoint): Promise<HankelSteps> {
    const { columns, depth, channels } = spectra.layout;
    const rows = depth * channels;
    const plan = new HankelPlan(this.engine, this.arena, this.precision, spectra.layout);
    const lambda = await plan.adopt(spectra, checkpoint);
    const vectors = (vector: Vector, count: number, length: number): View =>
      this.windows(vector, 0, count, length, length);
    return {
      applyMany: (z, output, count) =>
        this.step('HZ', plan.applyMany(lambda, vectors(z, count, columns), vectors(output, count, rows), false)),
      applyTransposeMany: (v, output, count) =>
        this.step("H'V", plan.applyMany(lambda, vectors(v, count, rows), vectors(output, count, columns), true)),
      apply: (z, output) => this.step('Hz', plan.apply(lambda, this.address(z, columns), this.address(output, rows))),
      applyTranspose: (v, output) =>
        this.step("H'v", plan.applyTranspose(lambda, this.address(v, rows), this.address(output, columns))),
    };
  }

  weigh({ input, output, weights, scale = 1, accumulate = false }: Weighing): Step {
    const kernels = this.engine.kernels[this.precision];
    const { length } = output;
    const x = this.address(input, length);
    const y = this.address(output, length);
    if (weights && weights.length !== 1) {
      const each = this.address(weights, length);
      return this.step('weigh', () => kernels.weigh(y, scale, each, x, length, +accumulate));
    }
    const common = weights ? this.array(weights) : [1];
    const update = accumulate ? kernels.addScaled : kernels.setScaled;
    return this.step('weigh', () => update(y, scale * common[0], x, length));
  }

  matrixProduct(product: MatrixProduct): Step {
    const { engine, precision } = this;
    const { rows, columns, transpose = false, lower = false, count = 1, scale = 1, accumulate = false } = product;
    const { inputOffset = 0, outputOffset = 0, inputStride = 0, outputStride = 0 } = product;
    const matrix = this.windows(product.matrix, 0, rows, columns, columns);
    const inputs = this.windows(product.input, inputOffset, count, transpose ? rows : columns, inputStride);
    const outputs = this.windows(product.output, outputOffset, count, transpose ? columns : rows, outputStride);
    const options = { scale, accumulate, transpose, lower };
    if (count >= SMALLEST_BATCH) {
      const [right, triangle] = transpose ? [matrix, Structure.lowerB] : [transposed(matrix), Structure.upperB];
      const structure = lower ? triangle : Structure.general;
      const task = planProduct(engine, precision, outputs, inputs, right, options, structure);
      return this.step('matrix product', task);
    }
    const tasks = Array.from({ length: count }, (_, i) => {
      const y = outputs.address + i * outputs.rowStep;
      return planVectorProduct(engine, precision, y, matrix, inputs.address + i * inputs.rowStep, options);
    });
    return this.step('matrix product', () => {
      for (const task of tasks) task();
    });
  }

  lbfgs(state: LbfgsState): LbfgsKernels {
    const iterate = (vector: Vector): Reals => {
      if (vector.length !== state.solution.length) throw new RangeError('The vectors of L-BFGS differ in length.');
      return this.array(vector);
    };
    const arrays = {
      solution: iterate(state.solution),
      gradient: iterate(state.gradient),
      preconditioned: iterate(state.preconditioned),
      direction: iterate(state.direction),
      curvature: iterate(state.curvature),
      limits: this.array(state.limits),
      status: this.array(state.status),
    };
    const lbfgs = new Lbfgs(this.engine, this.arena, this.precision, arrays, state.history);
    return {
      reset: this.step('reset', () => lbfgs.reset()),
      chooseDirection: this.step('choose direction', () => lbfgs.chooseDirection()),
      searchLine: this.step('search line', () => lbfgs.searchLine()),
      advance: this.step('advance', () => lbfgs.advance()),
    };
  }

  async run(steps: readonly Step[], times = 1, checkpoint?: Checkpoint): Promise<void> {
    const own = steps as readonly CpuStep[];
    if (own.some((step) => step.owner !== this)) throw new TypeError('The step belongs to another back end.');
    for (let repetition = 0; repetition < times; repetition++) {
      const pause = repetition > 0 ? checkpoint?.() : undefined;
      if (pause) await pause;
      // The back end may have been disposed of during the pause.
      this.arena.assertLive();
      for (const step of own) if (step.execute() === true) return;
    }
  }

  dispose(): void {
    this.arena.dispose();
  }

  private step(label: string, execute: CpuStep['execute']): CpuStep {
    return { label, owner: this, execute };
  }

  private array(vector: Vector): Reals {
    this.arena.assertLive();
    if (!this.vectors.has(vector)) throw new TypeError('The vector belongs to another back end.');
    return vector as Reals;
  }

  private address(vector: Vector, length: number): number {
    return this.arena.addressOf(this.array(vector), length);
  }

  /** `rows` windows of a vector, as the rows of a matrix. */
  private windows(vector: Vector, offset: number, rows: number, columns: number, stride: number): View {
    const bytes = BYTES[this.precision];
    const extent = rows > 0 && columns > 0 ? offset + (rows - 1) * stride + columns : 0;
    const address = this.address(vector, extent) + offset * bytes;
    return { address, rows, columns, rowStep: stride * bytes, columnStep: bytes };
  }
}
