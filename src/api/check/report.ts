import type { Predictor, Warning } from '../../types.js';

/** A program written for the linear predictors meets `nonlinear` only under that key of the report. */
export type AnyPredictor = Predictor | 'nonlinear';

/** The inputs' Hankel matrix of one depth, with each channel scaled to the same size. */
export interface ExcitationAtOrder {
  order: number;
  /** Whether the inputs are persistently exciting of this order: no dependence among the rows was found. */
  exciting: boolean;
  /** False where the matrix was too large for that to be settled. */
  conclusive: boolean;
  /** The order times the inputs, which is the rank needed. */
  rows: number;
  /** Absent where a large matrix is not found to have full rank. */
  rank?: number;
  /** The largest singular value over the smallest, estimated from below. Absent without full rank. */
  condition?: number;
  /** The fewest samples, over all experiments, that can be exciting of this order. */
  leastSamples: number;
}

/** Errors are root mean squares over the horizon, as shares of each channel's deviation: 1 is no better than its mean. */
export interface PredictionTrial<Name = AnyPredictor> {
  predictor: Name;
  /** Absent for state data. */
  past?: number;
  feedthrough?: boolean;
  l2: number;
  /** Null for none. */
  slack: number | null;
  /** Of `predict`, over all outputs. The errors are absent where some window could not be solved. */
  error?: number;
  /** The same, for each output. */
  errors?: number[];
  /** Of the outputs that a plan with the recorded inputs expects. Too small an `l2` bends them towards the reference. */
  planError?: number;
  /**
   * The cost of a loop on the fitted one-step model, over that of the `recursive` predictor, and 1000 at most. Absent for
   * exact data, for `l1`, and for large problems.
   */
  loopCost?: number;
}

/** Keys to put into the problem, which then takes no `regularization`; and with `nonlinear`, no `offsetFree`. */
export interface Recommendation<Name = AnyPredictor> {
  predictor: Name;
  past?: number;
  feedthrough?: boolean;
}

export interface PredictionReport<Name = AnyPredictor> {
  /** Samples at the record's end that were kept out of the data, and windows of them that were predicted. */
  heldOut: number;
  windows: number;
  /** The names that go with `errors`. */
  channels: string[];
  /** With the problem's own settings. */
  own: PredictionTrial<Name>;
  /** What to hold its `error` against: that of keeping each output at its last known value, in the same windows. */
  holdingError?: number;
  /** The problem's own, the suggested one and its neighbours, by rising `past` and `l2`. */
  trials: PredictionTrial<Name>[];
  /** For the `hankel` predictor: about the least `loopCost` that was found, or the problem's own if that is within a tenth. */
  suggested?: PredictionTrial<Name>;
  /** The least-squares predictors, each with the `past` that the data calls for. */
  predictors: PredictionTrial<Name>[];
  recommended: Recommendation<Name>;
  /** Where the record shows a nonlinear term. It is recommended if its error is clearly below the linear choice's. */
  nonlinear?: { trial: PredictionTrial; isRecommended: boolean };
  /** The largest modulus among the poles of the one-step model, and whether it makes a response grow within the horizon. */
  recursion: { spectralRadius: number; unstable: boolean };
  /** The inputs that react to the outputs' noise, as they do under feedback. */
  feedback: string[];
}

export interface ExcitationReport<Name = Predictor> extends ExcitationAtOrder {
  samples: number;
  /** For a problem: the same at order `past + horizon`, without which some input sequences cannot be planned. */
  atDepth?: ExcitationAtOrder;
  constantChannels: string[];
  /** Channels that are a constant plus a combination of earlier ones, sample by sample. */
  dependentChannels: { channel: string; on: string[] }[];
  /** Absent for a bare signal, and where a warning says why. */
  prediction?: PredictionReport<Name>;
  warnings: Warning[];
}
