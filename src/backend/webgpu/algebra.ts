import type { Algebra, DeviceMatrix, DeviceProductOptions, DeviceTransferOptions } from '../algebra.js';
import type { Checkpoint } from '../backend.js';
import { roundInto } from '../conversion.js';
import type { Dense } from '../host.js';
import type { Context } from './context.js';
import { bufferOf, type DeviceVector } from './handles.js';
import { type Operand, tiledKernel, tiledProduct } from './tiles.js';

/** As in shaders/factor-panel.wgsl. */
const WIDEST_PANEL = 55;

/** Far enough from underflow to be divided by. */
const SMALLEST_PIVOT = 1e-30;

function linesOf({ vector, offset, stride }: DeviceMatrix, areColumns: boolean): Operand {
  return { buffer: bufferOf(vector), offset, lineStep: areColumns ? 1 : stride, termStep: areColumns ? stride : 1 };
}

/** Each operation joins the device's queue and returns at once. One that was met before is not bound again. */
export class DeviceAlgebra implements Algebra {
  private readonly context: Context;
  readonly failed: DeviceVector;

  constructor(context: Context) {
    this.context = context;
    this.failed = { length: 1, buffer: context.memory.floats(1, 'factorisation failed') };
  }

  prepare(): void {
    const { context } = this;
    context.kernel({ kernel: 'transfer' });
    context.kernel({ kernel: 'factor-panel', group: context.tuning.barrierGroup });
    context.kernel(tiledKernel(context, false, false));
  }

  matrix(rows: number, columns: number): DeviceMatrix {
    const length = rows * columns;
    const vector: DeviceVector = { length, buffer: this.context.memory.floats(length, 'matrix') };
    return { vector, offset: 0, rows, columns, stride: columns };
  }

  part(a: DeviceMatrix, row: number, column: number, rows: number, columns: number): DeviceMatrix {
    return { vector: a.vector, offset: a.offset + row * a.stride + column, rows, columns, stride: a.stride };
  }

  load(target: DeviceMatrix, { data, rows, columns, stride }: Dense): void {
    const rounded = new Float32Array(rows * columns);
    for (let i = 0; i < rows; i++) roundInto(rounded, data.subarray(i * stride, i * stride + columns), i * columns);
    this.context.memory.upload(bufferOf(target.vector), 4 * target.offset, rounded);
  }

  transfer(b: DeviceMatrix, a: DeviceMatrix, options: DeviceTransferOptions = {}): void {
    const { rows, columns } = b;
    if (rows * columns === 0) return;
    const { scale = 1, accumulate, transpose = false, mirror } = options;
    const { buffer, offset: aOffset, lineStep: aRowStep, termStep: aColumnStep } = linesOf(a, transpose);
    const aInB = a.vector === b.vector;
    this.context.enqueue({
      kernel: 'transfer',
      invocations: rows * columns,
      params: {
        rows,
        columns,
        aOffset,
        aRowStep,
        aColumnStep,
        aInB,
        bOffset: b.offset,
        bStride: b.stride,
        scale,
        accumulate,
        mirror,
      },
      buffers: { a: aInB ? this.context.unused : buffer, b: bufferOf(b.vector) },
      traffic: 2 * rows * columns,
    });
  }

  multiply(c: DeviceMatrix, a: DeviceMatrix, b: DeviceMatrix, options: DeviceProductOptions = {}): void {
    const { rows, columns, offset, stride } = c;
    if (rows * columns === 0) return;
    const { transposeA = false, transposeB = false, lowerA = false, symmetric, scale, accumulate } = options;
    this.context.enqueue(
      tiledProduct(this.context, {
        a: linesOf(a, transposeA),
        b: linesOf(b, !transposeB),
        c: { buffer: bufferOf(c.vector), offset, stride },
        rows,
        columns,
        terms: transposeA ? a.rows : a.columns,
        symmetric,
        scale,
        accumulate,
        lowerA: lowerA && !transposeA,
        upperA: lowerA && transposeA,
      }),
    );
  }

  invertFactor(inverse: DeviceMatrix, a: DeviceMatrix): void {
    const size = a.rows;
    const { barrierGroup: group, panelLines: lines } = this.context.tuning;
    const widest = Math.ceil(size / Math.ceil(size / WIDEST_PANEL));
    const places = { aOffset: a.offset, aStride: a.stride, xOffset: inverse.offset, xStride: inverse.stride };
    const subtract = { scale: -1, accumulate: true };
    for (let first = 0; first < size; first += widest) {
      const width = Math.min(widest, size - first);
      this.context.enqueue({
        kernel: 'factor-panel',
        group,
        invocations: group * Math.ceil(size / lines),
        params: { size, first, width, lines, ...places, floor: SMALLEST_PIVOT },
        buffers: { a: bufferOf(a.vector), x: bufferOf(inverse.vector), failed: this.failed.buffer },
        traffic: size * width * width,
        loops: (width * width * (width + lines)) / group,
      });
      const [end, rest] = [first + width, size - first - width];
      const panel = this.part(a, end, first, rest, width);
      this.multiply(this.part(a, end, end, rest, rest), panel, panel, {
        ...subtract,
        transposeB: true,
        symmetric: true,
      });
      this.multiply(this.part(inverse, end, 0, rest, end), panel, this.part(inverse, first, 0, width, end), subtract);
    }
  }

  submit(checkpoint: Checkpoint): Promise<void> {
    return this.context.queue.flush(checkpoint);
  }
}
