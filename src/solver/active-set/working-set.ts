import { asRow, type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';

export interface HeldRow {
  readonly row: number;
  /** 1 at the upper limit, -1 at the lower. */
  side: number;
  /** Has the sign of `side`, unless the row is an equality. */
  multiplier: number;
}

/** The rows held at a limit, with an LQ factorisation of their normals that is updated as they come and go. */
export class WorkingSet {
  readonly held: HeldRow[] = [];
  /** After `project`: the normal's part outside the held ones, and its expansion in them. */
  readonly remainder: Float64Array;
  readonly expansion: Float64Array;
  /** Rows added since the set was last empty; rounding grows with them. */
  updates = 0;
  private readonly host: Host;
  private readonly normals: Dense;
  private readonly lower: Dense;
  private readonly orthonormal: Dense;
  private readonly components: Float64Array;
  private readonly correction: Float64Array;

  constructor(host: Host, normals: Dense) {
    const size = normals.columns;
    this.host = host;
    this.normals = normals;
    this.lower = host.matrix(size, size);
    this.orthonormal = host.matrix(size, size);
    this.remainder = host.vector(size);
    this.expansion = host.vector(size);
    this.components = host.vector(size);
    this.correction = host.vector(size);
  }

  clear(): void {
    this.held.length = 0;
    this.updates = 0;
  }

  /** Gram-Schmidt, twice over. Returns the remainder's length. */
  project(row: number): number {
    const { host, remainder, components, correction, expansion } = this;
    const count = this.held.length;
    const basis = this.basis();
    remainder.set(rowOf(this.normals, row));
    for (const part of [components, correction]) {
      host.multiplyVector(part, basis, remainder);
      host.multiplyVector(remainder, basis, part, { transpose: true, scale: -1, accumulate: true });
    }
    for (let i = 0; i < count; i++) {
      components[i] += correction[i];
      expansion[i] = components[i];
    }
    this.solve(expansion, true);
    return count === remainder.length ? 0 : Math.sqrt(host.dot(remainder, remainder));
  }

  /** Adds the row that was last projected. */
  add(entry: HeldRow, length: number): void {
    const count = this.held.length;
    const unit = rowOf(this.orthonormal, count);
    for (let j = 0; j < unit.length; j++) unit[j] = this.remainder[j] / length;
    const row = rowOf(this.lower, count);
    row.fill(0).set(this.components.subarray(0, count));
    row[count] = length;
    this.held.push(entry);
    this.updates++;
  }

  /** Deletes a row of L, and restores its shape by Givens rotations. */
  remove(index: number): void {
    const { data, stride } = this.lower;
    const count = this.held.length - 1;
    this.held.splice(index, 1);
    data.copyWithin(index * stride, (index + 1) * stride, (count + 1) * stride);
    for (let j = index; j < count; j++) {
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

  /** Takes out of a step all that would move the held rows. */
  keepHeld(step: Float64Array): void {
    this.host.multiplyVector(this.correction, this.basis(), step);
    this.host.multiplyVector(step, this.basis(), this.correction, { transpose: true, scale: -1, accumulate: true });
  }

  /** By held row: the size of the change in its multiplier that would resist a step. */
  resistanceTo(step: Float64Array): Float64Array {
    this.host.multiplyVector(this.correction, this.basis(), step);
    this.solve(this.correction, true);
    return this.correction.subarray(0, this.held.length).map(Math.abs);
  }

  /** The shortest step that moves each held row by `shift`. Sets the multipliers. */
  shortestStep(shift: (entry: HeldRow) => number, step: Float64Array): void {
    const { held, expansion } = this;
    for (let i = 0; i < held.length; i++) expansion[i] = shift(held[i]);
    this.solve(expansion, false);
    this.host.multiplyVector(step, this.basis(), expansion, { transpose: true });
    this.solve(expansion, true);
    for (let i = 0; i < held.length; i++) held[i].multiplier = -expansion[i];
  }

  private basis(): Dense {
    return { ...this.orthonormal, rows: this.held.length };
  }

  private solve(vector: Float64Array, transpose: boolean): void {
    const count = this.held.length;
    this.host.solveRows(submatrix(this.lower, 0, 0, count, count), asRow(vector.subarray(0, count)), transpose);
  }
}
