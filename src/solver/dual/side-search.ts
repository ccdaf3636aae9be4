import type { Task } from '../../problem/task.js';
import { Patience } from '../monitor.js';
import type { Penalties } from './penalties.js';

/** A trajectory, and the force that the bounds must exert to make it the minimiser. */
interface Point {
  readonly predicted: Float64Array;
  readonly pull: Float64Array;
}

const BISECTIONS = 50;
/** Times the data may overrule the model's choice of rows before the model is no longer asked. */
const MODEL_MISSES = 12;
const MOST_GUESSES = 3;
const FEW_SHARE = 0.02;

function newPatience(): Patience {
  return new Patience(3, 0.8);
}

/**
 * Finds which bounds hold, by semismooth Newton steps. Full steps (the primal-dual active-set method) need the fewest
 * factorisations, but can cycle or creep along a bound on a state. Once they stop gaining, the search asks for an
 * interior-point guess. If they fail from there too, it goes on with an exact line search, which cannot cycle.
 */
export class SideSearch {
  steps = 0;
  needsGuess = false;
  private readonly penalties: Penalties;
  private readonly task: Task;
  private patience = newPatience();
  private last: Point | undefined;
  private misses = 0;
  private guesses = 0;
  private careful = false;
  /** Another guess would be the same until the data has corrected the model's offset. */
  private guessIsFresh = false;

  constructor(penalties: Penalties, task: Task) {
    this.penalties = penalties;
    this.task = task;
  }

  /** Whether steps may be taken on the model alone, with no product with the data. */
  get trustsModel(): boolean {
    return this.misses < MODEL_MISSES;
  }

  /**
   * Takes a step towards the minimiser for the present sides, and returns whether any side changed. A row stays as it
   * is unless that is worth more than `margin(row)`, so that rounding does not flip it to and fro.
   */
  step(minimiser: Point, source: 'model' | 'data', margin: (row: number) => number): boolean {
    const { penalties } = this;
    if (penalties.boundedRows.length === 0) return false;
    if (source === 'data') this.guessIsFresh = false;
    const overrules = source === 'data' && this.trustsModel;
    const point = { predicted: minimiser.predicted.slice(), pull: minimiser.pull.slice() };
    const changes = penalties.boundedRows.filter(
      (row) => this.sideAt(point, row, margin) !== penalties.sides[row],
    ).length;
    if (changes > 0 && this.careful && this.last && !overrules) this.searchLine(this.last, point);
    this.last = point;
    if (changes === 0) {
      this.patience = newPatience();
      return false;
    }
    this.steps++;
    if (overrules) this.misses++;
    const failing = this.patience.exhaustedBy(changes) || !this.trustsModel;
    // The model's rounding grows with its step, and blurs the last few rows until a solve on the data shortens it.
    const few = changes <= Math.max(2, FEW_SHARE * penalties.boundedRows.filter((row) => penalties.sides[row]).length);
    if (failing && (few || this.careful) && source === 'model') {
      this.patience = newPatience();
      return false;
    }
    if (failing && !few && !this.careful) this.changeTactics();
    this.careful ||= !this.trustsModel;
    for (const row of penalties.boundedRows) {
      const side = this.sideAt(point, row, margin);
      if (!this.careful) penalties.multipliers[row] = side !== 0 && side === penalties.sides[row] ? point.pull[row] : 0;
      penalties.sides[row] = side;
    }
    return true;
  }

  private changeTactics(): void {
    this.needsGuess = this.trustsModel && !this.guessIsFresh && this.guesses++ < MOST_GUESSES;
    this.guessIsFresh = true;
    this.careful = !this.needsGuess;
    this.patience = newPatience();
  }

  /** The penalty's gradient at a row, over ρ. */
  private excess(value: number, row: number): number {
    const shifted = value + this.penalties.multipliers[row] / this.penalties.boundPenalty;
    return shifted - Math.min(this.task.terms.upper[row], Math.max(this.task.terms.lower[row], shifted));
  }

  private sideAt({ predicted, pull }: Point, row: number, margin: (row: number) => number): number {
    if (this.penalties.isEquality(row)) return 1;
    const excess = this.excess(predicted[row], row);
    const held = this.penalties.sides[row];
    if (held !== 0 && excess === 0 && Math.abs(pull[row]) <= margin(row) * this.penalties.ownWeight(row)) return held;
    const side = held === 0 && Math.abs(excess) <= margin(row) ? 0 : Math.sign(excess);
    // A high penalty can throw a row across a narrow band; letting go of it first is the safer guess.
    return !this.careful && side === -held ? 0 : side;
  }

  /** Moves `to` back to the minimum of the augmented Lagrangian on the segment, where only bounded rows add slope. */
  private searchLine(from: Point, to: Point): void {
    const { boundedRows, boundPenalty } = this.penalties;
    const between = (key: keyof Point, row: number, t: number): number =>
      from[key][row] + t * (to[key][row] - from[key][row]);
    const slope = (t: number): number =>
      boundedRows.reduce((sum, row) => {
        const force = boundPenalty * this.excess(between('predicted', row, t), row) - between('pull', row, t);
        return sum + (to.predicted[row] - from.predicted[row]) * force;
      }, 0);
    if (slope(1) <= 0 || slope(0) >= 0) return;
    let [low, high] = [0, 1];
    for (let i = 0; i < BISECTIONS; i++) {
      const middle = (low + high) / 2;
      if (slope(middle) < 0) low = middle;
      else high = middle;
    }
    for (const row of boundedRows) {
      to.predicted[row] = between('predicted', row, high);
      to.pull[row] = between('pull', row, high);
    }
  }
}
