import { SETTLED_CHANGE } from '../tuning.js';

/** Tells when a Riccati recursion over equal stages has settled, so that its last result can serve the next stages. */
export class Settling {
  private readonly memory: number;
  private before: readonly Float64Array[] | undefined;
  private change = 0;
  private steadyStages = 0;

  /** `memory` is the number of stages that a change takes to pass through the recursion. */
  constructor(memory: number) {
    this.memory = Math.max(1, memory);
  }

  get settled(): boolean {
    return this.steadyStages >= this.memory;
  }

  /** The next stage is not like the last. */
  disturb(): void {
    this.before = undefined;
    this.change = 0;
    this.steadyStages = 0;
  }

  /** Takes positive quantities of the stage just computed. Those at the level of their vector's rounding are passed over. */
  observe(...now: Float64Array[]): void {
    let change = 0;
    this.before?.forEach((values, i) => {
      const floor = Math.sqrt(Number.EPSILON) * values.reduce((a, b) => Math.max(a, b), Number.MIN_VALUE);
      for (let j = 0; j < values.length; j++)
        change = Math.max(change, Math.abs(now[i][j] - values[j]) / (values[j] + floor));
    });
    // A slowly settling recursion has far to go after a small change, and remembers an error for as long.
    const steady = change <= 64 * Number.EPSILON || change < SETTLED_CHANGE * (1 - change / this.change) ** 3;
    this.steadyStages = this.before && steady ? this.steadyStages + 1 : 0;
    this.before = now;
    this.change = change;
  }
}
