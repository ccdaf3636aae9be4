import type { Dense } from '../../backend/host.js';
import { range } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import { marginOf } from '../../problem/program.js';
import type { RowTerms } from '../../problem/row-terms.js';

/**
 * The terms on the watched rows, as constraints of one form. A constraint pushes its row back towards [lower, upper]
 * with a multiplier λ of at most `cap`, and lets it pass by `softness` · |λ|. So a hard limit has no cap and no
 * softness, a linear price is a cap, and a quadratic price is a softness. A soft term's two prices are two constraints.
 * Constraint i is on column i modulo the number of columns.
 */
export class Constraints {
  readonly count: number;
  readonly hasSoft: boolean;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly cap: Float64Array;
  readonly softness: Float64Array;
  readonly columnOf: Int32Array;
  /** The same constraint one stage on; itself where there is none. */
  readonly later: Int32Array;
  /** By column: `marginOf` its row. */
  readonly margins: Float64Array;
  /** The record's errors, by row of H. */
  readonly trials: Dense | undefined;
  readonly watched: readonly number[];
  private readonly columnAt: Int32Array;

  constructor(watched: readonly number[], program: Program, hasSoft: boolean) {
    const { rows, width } = program.scaling;
    const columns = watched.length;
    this.count = hasSoft ? 3 * columns : columns;
    this.hasSoft = hasSoft;
    this.watched = watched;
    this.trials = program.errors?.trials;
    this.margins = Float64Array.from(watched, (row) => marginOf(program, row));
    this.columnAt = new Int32Array(rows).fill(-1);
    for (const [column, row] of watched.entries()) this.columnAt[row] = column;
    this.lower = new Float64Array(this.count);
    this.upper = new Float64Array(this.count);
    this.cap = new Float64Array(this.count).fill(Infinity);
    this.softness = new Float64Array(this.count);
    this.columnOf = new Int32Array(this.count).map((_, i) => i % columns);
    this.later = this.columnOf.map((column, i) => {
      const next = this.columnAt[watched[column] + width] ?? -1;
      return next < 0 ? i : i - column + next;
    });
  }

  /** Whether each of these terms is on a watched row. `fixed` of the limited rows are the program's fixed rows. */
  cover({ limitedRows, soft }: RowTerms, fixed: number): boolean {
    const { columnAt } = this;
    let others = 0;
    for (const row of limitedRows) if (columnAt[row] < 0) others++;
    return others === fixed && soft.every(({ row }) => columnAt[row] >= 0);
  }

  /** Takes the terms times `unit`. Returns whether a softness has changed, and with it the matrix to factorise. */
  load(terms: RowTerms, unit: number): boolean {
    const { watched, lower, upper, cap, softness } = this;
    const columns = watched.length;
    for (let i = 0; i < this.count; i++) {
      lower[i] = i < columns ? unit * terms.lower[watched[i]] : -Infinity;
      upper[i] = i < columns ? unit * terms.upper[watched[i]] : Infinity;
    }
    let changed = false;
    for (const term of terms.soft) {
      const linear = this.columnAt[term.row] + columns;
      const quadratic = linear + columns;
      for (const i of [term.linear > 0 ? linear : quadratic, term.quadratic > 0 ? quadratic : linear]) {
        lower[i] = unit * term.lower;
        upper[i] = unit * term.upper;
      }
      cap[linear] = unit * term.linear;
      const wanted = term.quadratic > 0 ? 1 / term.quadratic : 0;
      changed ||= softness[quadratic] !== wanted;
      softness[quadratic] = wanted;
    }
    return changed;
  }

  /** Spreads values on the watched rows over a whole trajectory. */
  byRow(values: Float64Array): Float64Array {
    return Float64Array.from(this.columnAt, (column) => values[column] ?? 0);
  }

  /** How far from zero the constraints push the trajectory. */
  reach(): number {
    return this.lower.reduce((most, lower, i) => Math.max(most, lower, -this.upper[i]), 0);
  }

  limit(constraint: number, side: number): number {
    return side > 0 ? this.upper[constraint] : this.lower[constraint];
  }

  /** Its multiplier may have either sign. */
  isEquality(constraint: number): boolean {
    return this.lower[constraint] === this.upper[constraint] && this.cap[constraint] === Infinity;
  }
}

/**
 * The first inputs, and then the other rows with limits. A later task that limits a new row gets all planned rows of its
 * channel, so that limits which move settle soon.
 */
export function watchedRows({ scaling, fixedRows }: Program, terms: RowTerms, before?: readonly number[]): number[] {
  const { width, past, depth, first } = scaling;
  const fixed = new Set(fixedRows);
  const limited = [...terms.limitedRows, ...terms.soft.map(({ row }) => row)].filter((row) => !fixed.has(row));
  const firstInputs = range(first.d).map((c) => past * width + c);
  const channels = before ? [...new Set(limited.map((row) => row % width))] : [];
  const along = channels.flatMap((c) => range(depth - past).map((k) => (past + k) * width + c));
  const others = [...(before ?? []), ...limited, ...along.filter((row) => !fixed.has(row))];
  return [...new Set([...firstInputs, ...others.sort((a, b) => a - b)])];
}
