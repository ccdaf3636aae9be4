import { type LbfgsState, Limit, type Precision, Report, Stop } from '../backend.js';
import type { Arena, Reals } from './arena.js';
import type { Engine } from './engine.js';
import { BYTES, type Kernels } from './kernels.js';
import { grainFor } from './pool.js';
import { planVectorProduct, STREAMING_COST } from './products.js';
import { TwoLoop } from './two-loop.js';

/** Bytes of g and of y that stay in cache while the ring passes. */
const STRIP = 65_536;

export type LbfgsArrays = Record<Exclude<keyof LbfgsState, 'history'>, Reals>;

/** The steps of `LbfgsKernels`. Those that can halt return true when they do. */
export class Lbfgs {
  private readonly engine: Engine;
  private readonly precision: Precision;
  private readonly kernels: Kernels;
  private readonly arrays: LbfgsArrays;
  private readonly length: number;
  private readonly history: number;
  /** Bytes a row of the ring, padded as vectors are. */
  private readonly stride: number;
  /** Rows s and t of each pair in turn. */
  private readonly ring: number;
  /** y of the newest pair */
  private readonly change: number;
  private readonly products: Float64Array;
  private readonly coefficients: Reals;
  private readonly twoLoop: TwoLoop;
  private iterations = 0;
  private firstSize: number | undefined;
  private pairIsOpen = false;
  private stepLength = 0;

  constructor(engine: Engine, arena: Arena, precision: Precision, arrays: LbfgsArrays, history: number) {
    this.engine = engine;
    this.precision = precision;
    this.kernels = engine.kernels[precision];
    this.arrays = arrays;
    this.history = history;
    this.length = arrays.solution.length;
    this.stride = 64 * Math.ceil((this.length * BYTES[precision]) / 64);
    this.ring = arena.reserve(2 * history * this.stride, 'zeros');
    this.change = arena.reserve(this.stride, 'zeros');
    this.products = arena.doubles(4 * history * Math.max(1, Math.ceil(this.stride / STRIP)));
    this.coefficients = arena.reals(precision, 2 * history);
    this.twoLoop = new TwoLoop(engine.kernels.float64, arena, history);
  }

  reset(): void {
    this.arrays.solution.fill(0);
    this.arrays.status.fill(0, 0, Report.length);
    this.arrays.status[Report.stop] = Stop.running;
    this.iterations = 0;
    this.firstSize = undefined;
    this.pairIsOpen = false;
  }

  chooseDirection(): boolean {
    const { kernels, length, precision, iterations } = this;
    const { gradient, preconditioned, direction, status } = this.arrays;
    if (status[Report.stop] !== Stop.running) return true;
    const u = preconditioned.byteOffset;
    if (this.pairIsOpen) kernels.addScaled(this.pair(iterations - 1) + this.stride, 1, u, length);
    this.pairIsOpen = false;

    const stop = this.judge(kernels.dot(gradient.byteOffset, u, length));
    status[Report.stop] = stop;
    if (stop !== Stop.running) return true;

    const pairs = Math.min(iterations, this.history);
    if (pairs === 0) {
      kernels.setScaled(direction.byteOffset, -1, u, length);
      return false;
    }
    this.measureRing(pairs);
    const gamma = this.twoLoop.solve(this.products, pairs, (iterations - 1) % this.history, this.coefficients);
    kernels.setScaled(direction.byteOffset, -gamma, u, length);
    const ring = {
      address: this.ring,
      rows: 2 * pairs,
      columns: length,
      rowStep: this.stride,
      columnStep: BYTES[precision],
    };
    const options = { scale: -1, accumulate: true, transpose: true, lower: false };
    planVectorProduct(this.engine, precision, direction.byteOffset, ring, this.coefficients.byteOffset, options)();
    return false;
  }

  searchLine(): boolean {
    const { gradient, direction, curvature, status } = this.arrays;
    if (status[Report.stop] !== Stop.running) return true;
    const slope = this.kernels.dot(gradient.byteOffset, direction.byteOffset, this.length);
    const bend = this.kernels.dot(curvature.byteOffset, direction.byteOffset, this.length);
    this.stepLength = this.precision === 'float32' ? Math.fround(-slope / bend) : -slope / bend;
    if (bend > 0 && Number.isFinite(this.stepLength) && this.stepLength !== 0) return false;
    status[Report.stop] = Stop.breakdown;
    return true;
  }

  advance(): void {
    const { kernels, length, stepLength, change } = this;
    const { solution, gradient, preconditioned, direction, curvature, status } = this.arrays;
    const s = this.pair(this.iterations);
    kernels.setScaled(s, stepLength, direction.byteOffset, length);
    kernels.addScaled(solution.byteOffset, 1, s, length);
    // Before the gradient moves, since u may be the gradient itself.
    kernels.setScaled(s + this.stride, -1, preconditioned.byteOffset, length);
    kernels.setScaled(change, stepLength, curvature.byteOffset, length);
    kernels.addScaled(gradient.byteOffset, 1, change, length);
    this.pairIsOpen = true;
    status[Report.iterations] = ++this.iterations;
  }

  private pair(iteration: number): number {
    return this.ring + 2 * (iteration % this.history) * this.stride;
  }

  private judge(size: number): number {
    const { limits, status } = this.arrays;
    this.firstSize ??= size;
    status[Report.size] = size;
    status[Report.firstSize] = this.firstSize;
    if (!(size >= 0 && Number.isFinite(status[Report.size]))) return Stop.breakdown;
    const target = Math.max(limits[Limit.reductionSquared] * this.firstSize, limits[Limit.floorSquared]);
    if (size <= target) return Stop.converged;
    return this.iterations >= limits[Limit.iterations] ? Stop.iterationLimit : Stop.running;
  }

  /** Leaves s'g, t'g, s'y and t'y of each pair at the head of `products`. */
  private measureRing(pairs: number): void {
    const { precision, stride } = this;
    const sums = this.products.byteOffset;
    const strips = Math.ceil(stride / STRIP);
    const items = strips * pairs;
    const cost = 2 * pairs * stride * STREAMING_COST;
    const args = [sums, this.ring, stride, pairs, STRIP, this.arrays.gradient.byteOffset, this.change];
    this.engine.pool.run({ precision, kernel: 'pairProducts', items, grain: grainFor(items, cost), cost, args });
    this.engine.kernels.float64.sumBands(sums, sums + 32 * pairs, strips - 1, 4 * pairs, 1, 1);
  }
}
