// Which readings of an output to believe, by their one-step errors.
import { MOST_REJECTED, RECENT, RECENT_SHARE } from '../tuning.js';

export class Gate {
  /** The mean square of the recent errors, which widens the gate where the model fits worse than in the record. */
  private recent = 0;
  /** Readings in a row that were outside the gate, up to `MOST_REJECTED`. */
  private outside = 0;
  private readonly threshold: number;

  /** `threshold` is in deviations. */
  constructor(threshold: number) {
    this.threshold = threshold;
  }

  copyFrom({ recent, outside }: Gate): void {
    this.recent = recent;
    this.outside = outside;
  }

  /** `deviation` is what the record leads one to expect of this error. */
  believes(error: number, deviation: number): boolean {
    const limit = this.threshold * Math.max(deviation, RECENT_SHARE * Math.sqrt(this.recent));
    if (Math.abs(error) <= limit) this.outside = 0;
    else if (this.outside < MOST_REJECTED) {
      this.outside++;
      return false;
    }
    this.recent += (error * error - this.recent) / RECENT;
    return true;
  }
}
