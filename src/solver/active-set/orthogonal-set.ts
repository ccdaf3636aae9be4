import type { Dense, Host } from '../../backend/host.js';
import { asRow, rowOf, submatrix } from '../../backend/host.js';
import { range, selectRows } from '../../linalg/dense.js';
import type { Constraints } from './constraints.js';
import type { Reduction } from './reduction.js';
import { WorkingSet } from './working-set.js';

/** The watched rows' normals are their rows of the reduction's response. */
function responsesOf(host: Host, normals: Dense): Pick<WorkingSet, 'slotOf' | 'closeness'> {
  const slotOf = Int32Array.from(range(normals.rows));
  return {
    slotOf,
    closeness: Float64Array.from(
      slotOf,
      (i) => 1 / Math.sqrt(host.dot(rowOf(normals, i), rowOf(normals, i)) || Number.MIN_VALUE),
    ),
  };
}

/**
 * A working set for the shortest ξ that brings `base` + (response) ξ within the limits, by an LQ factorisation of the held
 * rows' normals. A row's quadratic price is one more entry of ξ, which only that row responds to.
 */
export class OrthogonalSet extends WorkingSet {
  /** ξ, after `fit` or `evaluate`. */
  readonly step: Float64Array;
  /** The watched rows at ξ = 0. */
  readonly base: Float64Array;
  /** Rows added since the set was last empty; rounding grows with them. */
  updates = 0;
  private readonly host: Host;
  private readonly normals: Dense;
  private readonly whitening: Dense;
  private readonly whiteningNorm: number;
  private readonly threshold: number;
  private readonly lower: Dense;
  private readonly orthonormal: Dense;
  /** After `project`: the normal's part outside the held ones, and its components in them. */
  private readonly remainder: Float64Array;
  private readonly components: Float64Array;
  private readonly correction: Float64Array;

  constructor(
    host: Host,
    { response, whitening }: Pick<Reduction, 'response' | 'whitening'>,
    limits: Constraints,
    threshold: number,
  ) {
    const normals = selectRows(host, response, limits.watched);
    const size = normals.columns + (limits.hasSoft ? normals.rows : 0);
    const room = Math.min(size, limits.count);
    super(host, limits, room, responsesOf(host, normals));
    this.host = host;
    this.normals = normals;
    this.whitening = whitening;
    this.whiteningNorm = Math.sqrt(host.dot(whitening.data, whitening.data));
    this.threshold = threshold;
    this.base = host.vector(normals.rows);
    this.lower = host.matrix(room, room);
    this.orthonormal = host.matrix(room, size);
    [this.step, this.remainder, this.components, this.correction] = range(4).map(() => host.vector(size));
  }

  fit(): void {
    const { host, normals, limits, step, work, held, constraints, slots } = this;
    step.fill(0);
    const onNormals = step.subarray(0, normals.columns);
    for (let place = held; place < this.active; place++)
      host.addScaled(onNormals, -this.multipliers[place], rowOf(normals, slots[place]));
    for (let place = 0; place < held; place++) {
      const moved = this.active > held ? host.dot(onNormals, rowOf(normals, slots[place])) : 0;
      work[place] = this.base[slots[place]] + moved - limits.limit(constraints[place], this.side[constraints[place]]);
    }
    this.solve(work, false);
    host.multiplyVector(step, this.basis(), work, { transpose: true, scale: -1, accumulate: true });
    this.solve(work, true);
  }

  evaluate(): void {
    this.fit();
    this.values.set(this.base);
    this.host.multiplyVector(this.values, this.normals, this.step, { accumulate: true });
  }

  /** Gram-Schmidt, twice over. */
  project(constraint: number): number {
    const { host, normals, remainder, components, correction, work, held } = this;
    const [column, softness] = [this.limits.columnOf[constraint], this.limits.softness[constraint]];
    remainder.fill(0).set(rowOf(normals, column));
    if (softness > 0) remainder[normals.columns + column] = Math.sqrt(softness);
    for (const part of [components, correction]) {
      host.multiplyVector(part, this.basis(), remainder);
      host.multiplyVector(remainder, this.basis(), part, { transpose: true, scale: -1, accumulate: true });
    }
    for (let i = 0; i < held; i++) {
      components[i] += correction[i];
      work[i] = components[i];
    }
    this.solve(work, true);
    const pivot = held < work.length ? host.dot(remainder, remainder) : 0;
    if (softness > 0 || !this.isDependent(column, pivot)) return pivot;
    // With no step of its own to end it, rounding in the expansion would decide which row is released.
    const rounding = this.threshold * this.expansionSize();
    for (let i = 0; i < held; i++) if (Math.abs(work[i]) <= rounding) work[i] = 0;
    return 0;
  }

  /** Takes out of a step all that would move the held rows. */
  keepHeld(step: Float64Array): void {
    this.host.multiplyVector(this.correction, this.basis(), step);
    this.host.multiplyVector(step, this.basis(), this.correction, { transpose: true, scale: -1, accumulate: true });
  }

  /** By held row: the size of the change in its multiplier that would resist a step. */
  resistanceTo(step: Float64Array): Float64Array {
    this.host.multiplyVector(this.correction, this.basis(), step);
    this.solve(this.correction, true);
    return this.correction.subarray(0, this.held).map(Math.abs);
  }

  protected append(): void {
    const { host, held, remainder } = this;
    const length = Math.sqrt(host.dot(remainder, remainder));
    host.setScaled(rowOf(this.orthonormal, held), 1 / length, remainder);
    rowOf(this.lower, held)
      .fill(0)
      .fill(length, held, held + 1)
      .set(this.components.subarray(0, held));
    this.updates = held === 0 ? 1 : this.updates + 1;
  }

  /** Deletes a row of L, and restores its shape by Givens rotations. */
  protected delete(place: number): void {
    const { data, stride } = this.lower;
    const count = this.held - 1;
    data.copyWithin(place * stride, (place + 1) * stride, (count + 1) * stride);
    for (let j = place; j < count; j++) {
      const length = Math.hypot(data[j * stride + j], data[j * stride + j + 1]);
      const cosine = data[j * stride + j] / length;
      const sine = data[j * stride + j + 1] / length;
      for (let at = j * stride + j; at < count * stride; at += stride) {
        const left = data[at];
        data[at] = cosine * left + sine * data[at + 1];
        data[at + 1] = cosine * data[at + 1] - sine * left;
      }
      data[j * stride + j + 1] = 0;
      this.host.rotate(rowOf(this.orthonormal, j), rowOf(this.orthonormal, j + 1), cosine, sine);
    }
  }

  private expansionSize(): number {
    const expansion = this.work.subarray(0, this.held);
    return Math.sqrt(1 + this.host.dot(expansion, expansion));
  }

  /** Whether the projected row moves by no more than the data's errors, for a unit step in z. */
  private isDependent(column: number, pivot: number): boolean {
    const { host, remainder, normals } = this;
    const error = this.threshold * this.expansionSize() + this.gainError(column);
    // Rows with a quadratic price can give way in their own entries, which the data has no part in.
    const own = remainder.subarray(normals.columns);
    if (Math.sqrt(pivot) > error * this.whiteningNorm || host.dot(own, own) > pivot / 2) return false;
    const move = this.correction.subarray(0, normals.columns);
    host.multiplyVector(move, this.whitening, remainder, { transpose: true, lower: true });
    return pivot <= error * Math.sqrt(host.dot(move, move));
  }

  private basis(): Dense {
    return { ...this.orthonormal, rows: this.held };
  }

  private solve(vector: Float64Array, transpose: boolean): void {
    const { held } = this;
    this.host.solveRows(submatrix(this.lower, 0, 0, held, held), asRow(vector.subarray(0, held)), transpose);
  }
}
