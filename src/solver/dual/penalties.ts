import { largestMagnitude } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { PENALTY_RATIO, type Regularisation } from '../regularisation.js';

const GROWTH = 30;
/** How many times over the multipliers may grow in one jump. */
const LONGEST_JUMP = 1e3;
/** How far a penalty may grow past its usual size. */
const HEADROOM = 1e6;

/** The augmented Lagrangian's terms: a row held at a limit b adds λ(w - b) + ρ/2 (w - b)² to the cost. */
export class Penalties {
  /** By row: 1 where held at the upper limit, -1 at the lower, else 0. An equality is always 1. */
  readonly sides: Int8Array;
  /** λ */
  readonly multipliers: Float64Array;
  /** The rows with a finite limit that are not fixed. */
  readonly boundedRows: number[] = [];
  /** ρ on those rows. */
  boundPenalty: number;
  private fixedPenalty: number;
  private readonly program: Program;
  private readonly task: Task;
  private readonly regularisation: Regularisation;
  private readonly isFixed: Uint8Array;

  constructor(program: Program, task: Task, regularisation: Regularisation) {
    const {
      fixedRows,
      scaling: { rows },
    } = program;
    this.program = program;
    this.task = task;
    this.regularisation = regularisation;
    this.sides = new Int8Array(rows);
    this.multipliers = new Float64Array(rows);
    this.isFixed = new Uint8Array(rows);
    this.fixedPenalty = regularisation.fixedPenalty;
    this.boundPenalty = PENALTY_RATIO * regularisation.stiffness;
    for (const row of fixedRows) this.isFixed[row] = 1;
    for (const row of task.terms.limitedRows) {
      if (this.isEquality(row)) this.sides[row] = 1;
      if (!this.isFixed[row]) this.boundedRows.push(row);
    }
  }

  /** Holds each row as the last plan held it one stage later. */
  shiftFrom(last: Penalties, width: number, factor: number): void {
    for (const row of this.boundedRows) {
      const from = row + width < this.sides.length ? row + width : row;
      const side = last.sides[from];
      if (this.isEquality(row) || !Number.isFinite(side > 0 ? this.task.terms.upper[row] : this.task.terms.lower[row]))
        continue;
      this.sides[row] = side;
      this.multipliers[row] = side * Math.max(0, side * factor * last.multipliers[from]);
    }
  }

  /** A penalty only had to grow where its rows resist with the square of this times the cost's stiffness. */
  get provenLeverage(): number {
    const ratio = this.boundPenalty / this.regularisation.stiffness;
    return ratio > 2 * PENALTY_RATIO ? Math.sqrt(ratio) : 0;
  }

  /** A row's own weight: letting go moves it by no more than its multiplier over this. Zero where that is unknown. */
  ownWeight(row: number): number {
    const { stages, scaling } = this.program;
    const { diagonal, full } = stages[Math.floor(row / scaling.width)];
    return full ? 0 : diagonal[row % scaling.width];
  }

  isEquality(row: number): boolean {
    return this.task.terms.lower[row] === this.task.terms.upper[row];
  }

  /** ρ by row, zero where the row is free. */
  byRow(): Float64Array {
    const penalties = new Float64Array(this.sides.length);
    for (const row of this.task.terms.limitedRows) if (this.sides[row] !== 0) penalties[row] = this.penalty(row);
    return penalties;
  }

  addGradient(trajectory: Float64Array, gradient: Float64Array): void {
    for (const row of this.task.terms.limitedRows) {
      if (this.sides[row] !== 0)
        gradient[row] += this.multipliers[row] + this.penalty(row) * (trajectory[row] - this.limit(row));
    }
  }

  /** The multiplier update at the subproblem's minimiser. Writes w - b, which is the change of λ over ρ, to `gap`. */
  updateMultipliers(pull: Float64Array, gap: Float64Array): void {
    const { sides, multipliers } = this;
    gap.fill(0);
    for (const row of this.task.terms.limitedRows) {
      gap[row] = sides[row] === 0 ? 0 : (pull[row] - multipliers[row]) / this.penalty(row);
      multipliers[row] = sides[row] === 0 ? 0 : pull[row];
    }
  }

  /** A held row that stays short of its limit will be let go once its multiplier is used up, however slowly. */
  largestShortfall(gap: Float64Array): number {
    return this.boundedRows.reduce(
      (most, row) => (this.isEquality(row) ? most : Math.max(most, -this.sides[row] * gap[row])),
      0,
    );
  }

  /** The largest magnitude among the held bounds' rows. */
  largestHeld(values: Float64Array): number {
    return this.boundedRows.reduce(
      (most, row) => (this.sides[row] === 0 ? most : Math.max(most, Math.abs(values[row]))),
      0,
    );
  }

  /** Where the gap stays the same, λ moves on a line: jumps along it to where the first multiplier is used up. */
  extrapolate(gap: Float64Array): void {
    let jump = Infinity;
    for (const row of this.boundedRows) {
      if (this.isEquality(row) || gap[row] * this.sides[row] >= 0) continue;
      jump = Math.min(jump, -this.multipliers[row] / (this.boundPenalty * gap[row]));
    }
    if (!(jump > 1 && jump < Infinity)) return;
    jump = Math.min(
      jump,
      (LONGEST_JUMP * largestMagnitude(this.multipliers)) / (this.boundPenalty * largestMagnitude(gap)),
    );
    for (let row = 0; row < gap.length; row++) this.multipliers[row] += jump * this.penalty(row) * gap[row];
  }

  /** Raises the penalty of the kind of row that has the largest gap. False if it is at its ceiling. */
  stiffen(gap: Float64Array): boolean {
    const worst = gap.reduce((best, value, row) => (Math.abs(value) > Math.abs(gap[best]) ? row : best), 0);
    const { fixedPenalty, stiffness } = this.regularisation;
    const usual = this.isFixed[worst] ? fixedPenalty : PENALTY_RATIO * stiffness;
    if (this.penalty(worst) * GROWTH > HEADROOM * usual) return false;
    if (this.isFixed[worst]) this.fixedPenalty = this.penalty(worst) * GROWTH;
    else this.boundPenalty *= GROWTH;
    return true;
  }

  releaseInequalities(): void {
    for (const row of this.boundedRows) {
      this.sides[row] = this.isEquality(row) ? 1 : 0;
      this.multipliers[row] = 0;
    }
  }

  penalty(row: number): number {
    return this.isFixed[row] ? Math.max(this.fixedPenalty, this.boundPenalty) : this.boundPenalty;
  }

  private limit(row: number): number {
    return this.sides[row] > 0 ? this.task.terms.upper[row] : this.task.terms.lower[row];
  }
}
