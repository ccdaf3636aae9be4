import type { Host } from '../backend/host.js';
import { Random } from '../random.js';

/** Lanczos's recurrence on a symmetric positive semidefinite map, from a fixed random start. It keeps three vectors. */
export class Lanczos {
  /** What conjugate gradients would leave of the start vector. It never falls below that vector's part in the null space. */
  residual = 1;
  private readonly diagonal: number[] = [];
  /** Entry k joins steps k - 1 and k. */
  private readonly beside: number[] = [0];
  private pivot = 1;
  private vectors: Float64Array[];
  private readonly host: Host;
  private readonly apply: (input: Float64Array, output: Float64Array) => void;

  constructor(host: Host, size: number, apply: Lanczos['apply']) {
    this.host = host;
    this.apply = apply;
    this.vectors = [0, 1, 2].map(() => host.vector(size));
    const [, start] = this.vectors;
    const random = new Random(1);
    for (let i = 0; i < size; i++) start[i] = random.signed();
    host.setScaled(start, 1 / Math.sqrt(host.dot(start, start)), start);
  }

  /** False once the vectors span an invariant subspace, so that no further step is possible. */
  step(): boolean {
    const { host, diagonal, beside } = this;
    const [previous, current, next] = this.vectors;
    const before = beside[diagonal.length];
    this.apply(current, next);
    host.addScaled(next, -before, previous);
    const alpha = host.dot(next, current);
    host.addScaled(next, -alpha, current);
    const beta = Math.sqrt(host.dot(next, next));
    diagonal.push(alpha);
    beside.push(beta);
    this.pivot = alpha - before ** 2 / this.pivot;
    this.residual *= beta / Math.abs(this.pivot);
    if (beta <= Number.EPSILON * alpha || beta === 0) return false;
    host.setScaled(next, 1 / beta, next);
    this.vectors = [current, next, previous];
    return true;
  }

  /** From below. */
  largest(): number {
    return this.ritzValue(this.diagonal.length);
  }

  /** From above. */
  smallest(): number {
    return this.ritzValue(1);
  }

  /** By bisection on Sturm's count; `index` is from 1, in rising order. */
  private ritzValue(index: number): number {
    const { diagonal, beside } = this;
    let low = 0;
    let high = diagonal.reduce((most, alpha, k) => Math.max(most, alpha + beside[k] + beside[k + 1]), 0);
    for (let halving = 0; halving < 64 && high - low > 1e-6 * high; halving++) {
      const middle = (low + high) / 2;
      let [below, pivot] = [0, 1];
      for (let k = 0; k < diagonal.length; k++) {
        pivot = diagonal[k] - middle - (beside[k] * beside[k]) / pivot;
        if (pivot < 0) below++;
      }
      if (below >= index) high = middle;
      else low = middle;
    }
    return high;
  }
}
