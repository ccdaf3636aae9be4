/** 1 for an upper limit, -1 for a lower one. A limit's multiplier has the sign of its side. */
export type Side = 1 | -1;

/** A row that may leave [lower, upper] at a price: an excess e costs linear e + quadratic e² / 2. An l1 term has lower = upper. */
export interface SoftTerm {
  readonly row: number;
  readonly lower: number;
  readonly upper: number;
  readonly linear: number;
  readonly quadratic: number;
}

/** The convex piecewise terms on the rows of a trajectory: equalities, boxes, and limits that have a price. */
export class RowTerms {
  /** The rows with an equality or a box, each once. */
  readonly limitedRows: number[] = [];
  readonly soft: SoftTerm[] = [];
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** By row: how far the record's precision lets it pass its box. */
  margins: Float64Array | undefined;

  constructor(rows: number) {
    this.lower = new Float64Array(rows).fill(-Infinity);
    this.upper = new Float64Array(rows).fill(Infinity);
  }

  /** Intersects a row's box with [min, max], of which one is finite. */
  narrow(row: number, min: number, max: number): void {
    const { lower, upper } = this;
    if (lower[row] === -Infinity && upper[row] === Infinity) this.limitedRows.push(row);
    upper[row] = Math.min(upper[row], max);
    // Two input bounds that meet may cross by a rounding error; a true gap is refused before this.
    lower[row] = Math.min(upper[row], Math.max(lower[row], min));
  }

  /** Infinite where the row has none on that side. */
  limit(row: number, side: number): number {
    return side > 0 ? this.upper[row] : this.lower[row];
  }

  margin(row: number): number {
    return this.margins?.[row] ?? 0;
  }

  isEquality(row: number): boolean {
    return this.lower[row] === this.upper[row];
  }

  /** The point of the row's box that is nearest to `value`. */
  project(row: number, value: number): number {
    return Math.min(this.upper[row], Math.max(this.lower[row], value));
  }

  /** How far from zero the terms push the trajectory. */
  reach(): number {
    const hard = this.limitedRows.reduce((most, row) => Math.max(most, this.lower[row], -this.upper[row]), 0);
    return this.soft.reduce((most, { lower, upper }) => Math.max(most, lower, -upper), hard);
  }

  /** Restates the terms for a trajectory less `origin`. */
  subtract(origin: Float64Array): void {
    for (const row of this.limitedRows) {
      this.lower[row] -= origin[row];
      this.upper[row] -= origin[row];
    }
    this.soft.forEach((term, i) => {
      this.soft[i] = { ...term, lower: term.lower - origin[term.row], upper: term.upper - origin[term.row] };
    });
  }

  dividePricesBy(price: number): void {
    this.soft.forEach((term, i) => {
      this.soft[i] = { ...term, linear: term.linear / price, quadratic: term.quadratic / price };
    });
  }

  /** Restates the terms for a trajectory divided by `unit`, and a cost divided by its square. */
  divideBy(unit: number): void {
    for (const row of this.limitedRows) {
      this.lower[row] /= unit;
      this.upper[row] /= unit;
    }
    this.soft.forEach((term, i) => {
      this.soft[i] = { ...term, lower: term.lower / unit, upper: term.upper / unit, linear: term.linear / unit };
    });
  }
}
