// Which readings of an output to believe, by their one-step errors. The running scale is that of Gelper, Fried and Croux,
// "Robust forecasting with exponential and Holt-Winters smoothing", Journal of Forecasting 29 (2010), 285-300.

/** Readings in a row that may be doubted. The next one shows that the change lasts. */
export const MOST_DOUBTED = 2;
/** The errors that count as recent. */
export const RECENT = 4;
/** The share of their deviation that counts, since so few errors often make twice the true one by chance. */
export const RECENT_SHARE = 0.5;

export class Gate {
  /** The mean square of the recent errors, which widens the gate where the model fits worse than in the record. */
  private recent = 0;
  /** Readings in a row that were outside the gate, up to `MOST_DOUBTED`. */
  private outside = 0;
  private readonly threshold: number;
  private readonly deviation: number;

  /** `deviation` is that of the one-step error in the record, and `threshold` a multiple of it. */
  constructor(threshold: number, deviation: number) {
    this.threshold = threshold;
    this.deviation = deviation;
  }

  /** `steps` is how far the prediction had to reach from the last reading that was believed. */
  believes(error: number, steps: number): boolean {
    const deviation = Math.max(this.deviation * Math.sqrt(steps), RECENT_SHARE * Math.sqrt(this.recent));
    const limit = this.threshold * deviation;
    if (Math.abs(error) <= limit) this.outside = 0;
    else if (this.outside < MOST_DOUBTED) {
      this.outside++;
      return false;
    }
    this.recent += (Math.min(error * error, limit * limit) - this.recent) / RECENT;
    return true;
  }
}
