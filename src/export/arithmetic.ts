// What differs between the two precisions of an exported controller. Sizes are scaled, as in src/tuning.ts.
import { DEFAULT_TOLERANCE, targetFor } from '../solver/monitor.js';
import { EXCESS_PRICE, NEGLIGIBLE_VIOLATION, RELAXED_TOLERANCE } from '../tuning.js';

export interface Arithmetic {
  readonly bytes: number;
  readonly epsilon: number;
  round(value: number): number;
  /** The largest sample. Products of several stay in range. */
  readonly largest: number;
  /** The error allowed in a solved step's input, and in an infeasible one's. */
  readonly tolerance: number;
  readonly relaxedTolerance: number;
  /** The excess allowed on a row that the inputs cannot move. An earlier input's error may have put it there. */
  readonly margin: number;
  readonly negligible: number;
  /** A projection that leaves less than this share is repeated. */
  readonly cancellation: number;
  /** The highest price on an infeasible step's excess. Times `epsilon`, it must stay well below one. */
  readonly mostPrice: number;
}

export const ARITHMETIC = {
  float64: {
    bytes: 8,
    epsilon: Number.EPSILON,
    round: (value) => value,
    largest: 1e60,
    tolerance: DEFAULT_TOLERANCE,
    relaxedTolerance: RELAXED_TOLERANCE,
    margin: targetFor(DEFAULT_TOLERANCE),
    negligible: NEGLIGIBLE_VIOLATION,
    cancellation: 1e-6,
    mostPrice: EXCESS_PRICE.most,
  },
  float32: {
    bytes: 4,
    epsilon: 2 ** -23,
    round: Math.fround,
    largest: 1e9,
    tolerance: 2e-3,
    relaxedTolerance: 5e-2,
    margin: 1e-5,
    negligible: 1e-7,
    cancellation: 1e-2,
    mostPrice: EXCESS_PRICE.least,
  },
} satisfies Record<string, Arithmetic>;
