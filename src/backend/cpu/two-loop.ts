import type { Arena, Reals } from './arena.js';
import type { Kernels } from './kernels.js';

/** Where a pair's four inner products lie, with g and with the newest y. */
const Product = { sg: 0, tg: 1, sy: 2, ty: 3, length: 4 } as const;

/** The two-loop recursion of L-BFGS on inner products alone, in float64. Everything is indexed by place in the ring. */
export class TwoLoop {
  private readonly kernels: Kernels;
  private readonly history: number;
  /** The symmetric tables s_i'y_j and t_i'y_j. */
  private readonly sy: Float64Array;
  private readonly ty: Float64Array;
  /** α of the first loop, and α - β of the second: zero for the pairs that a loop has yet to reach. */
  private readonly first: Float64Array;
  private readonly second: Float64Array;

  constructor(float64: Kernels, arena: Arena, history: number) {
    this.kernels = float64;
    this.history = history;
    this.sy = arena.doubles(history * history);
    this.ty = arena.doubles(history * history);
    this.first = arena.doubles(history);
    this.second = arena.doubles(history);
  }

  /** Returns γ and writes c, such that (inverse Hessian) g = γu + Σ c[2i] s_i + c[2i + 1] t_i. */
  solve(products: Float64Array, pairs: number, newest: number, coefficients: Reals): number {
    const { history, sy, ty, first, second } = this;
    for (let i = 0; i < pairs; i++) {
      sy[i * history + newest] = sy[newest * history + i] = products[Product.length * i + Product.sy];
      ty[i * history + newest] = ty[newest * history + i] = products[Product.length * i + Product.ty];
      first[i] = second[i] = 0;
    }
    const ratio = sy[newest * (history + 1)] / ty[newest * (history + 1)];
    const gamma = ratio > 0 && Number.isFinite(ratio) ? ratio : 1;

    for (let age = 0; age < pairs; age++) {
      const i = (newest - age + pairs) % pairs;
      first[i] = this.rho(i) * (products[Product.length * i + Product.sg] - this.rowTimes(sy, i, first, pairs));
    }
    for (let age = pairs - 1; age >= 0; age--) {
      const i = (newest - age + pairs) % pairs;
      const start = gamma * (products[Product.length * i + Product.tg] - this.rowTimes(ty, i, first, pairs));
      second[i] = first[i] - this.rho(i) * (start + this.rowTimes(sy, i, second, pairs));
      coefficients[2 * i] = second[i];
      coefficients[2 * i + 1] = -gamma * first[i];
    }
    return gamma;
  }

  /** 1 / s'y, or zero to leave out a pair whose curvature was lost to rounding. */
  private rho(i: number): number {
    const curvature = this.sy[i * (this.history + 1)];
    return curvature > 0 ? 1 / curvature : 0;
  }

  private rowTimes(table: Float64Array, row: number, vector: Float64Array, length: number): number {
    return this.kernels.dot(table.byteOffset + 8 * row * this.history, vector.byteOffset, length);
  }
}
