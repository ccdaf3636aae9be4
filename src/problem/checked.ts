import type { Predictor } from '../types.js';

/** Row-major samples. */
export interface Table {
  readonly data: Float64Array | Float32Array;
  readonly rows: number;
  readonly columns: number;
}

/** A symmetric positive semidefinite weight. */
export interface CheckedWeight {
  readonly diagonal: Float64Array;
  /** Row-major and exactly symmetric; absent where all other entries are zero. */
  readonly full?: Float64Array;
}

/** `horizon` rows each, row-major, infinite where there is no bound. */
export interface Limits {
  readonly min: Float64Array;
  readonly max: Float64Array;
}

/** An excess e costs l1 e + l2 e², with one price of each kind a channel. */
export interface SoftLimits extends Limits {
  readonly l1: Float64Array;
  readonly l2: Float64Array;
}

/** `min` and `max` are the hard limits, so a soft bound leaves them infinite. */
export interface CheckedBound extends Limits {
  readonly soft?: SoftLimits;
}

/** The coefficients of one step's inputs and outputs, and the limits on their sum. */
export interface CheckedConstraint {
  readonly u: Float64Array;
  readonly y: Float64Array;
  readonly bound: CheckedBound;
}

/** One of something for each recorded signal. `d` is there, with no channels, where the data has no disturbances. */
export type BySignal<T> = Readonly<Record<'u' | 'd' | 'y', T>>;

/** Over all experiments, one entry a channel. */
export interface ChannelStatistics {
  readonly mean: Float64Array;
  /** The root mean square about the mean; exactly zero for a constant channel. */
  readonly deviation: Float64Array;
}

/** What a step may change. `y` stands for states too. */
export interface CheckedGoal {
  /** `horizon` rows each, row-major. */
  readonly reference: { readonly u: Float64Array; readonly y: Float64Array };
  /** Shaped like the reference; absent where there are none. */
  readonly prices: CheckedGoal['reference'] | undefined;
  /** With state data the first row of `y` is unbounded. */
  readonly bounds: { readonly u: CheckedBound; readonly y: CheckedBound; readonly deltaU: CheckedBound };
  /** `horizon` rows of disturbances. */
  readonly forecast: Float64Array | undefined;
}

/** Which trajectories the data stands for, and what their column weights and their misfit cost. */
export interface Formulation {
  /** The user's `nonlinear` is `recursive` here, with `affine` and with `nonlinear`, which adds the kernel term. */
  readonly predictor: Predictor;
  readonly nonlinear?: boolean | undefined;
  readonly feedthrough: boolean;
  readonly offsetFree: boolean;
  /** False with `offsetFree`, which covers it. */
  readonly affine: boolean;
  /** Zero for state data. With `autoPast` it is the least allowed, until it has been chosen from the data. */
  readonly past: number;
  readonly autoPast: boolean;
  readonly l2: number;
  readonly projection: number;
  readonly l1: number;
  readonly slack: number | undefined;
  readonly slackL1: number | undefined;
  /** Absent or zero where plans carry no load. */
  readonly integralGain?: number | undefined;
  /** The one-step error, in its deviations, beyond which a reading counts as missing. Absent where none does. */
  readonly outliers?: number | undefined;
}

/** An isolated bad reading of an output or a state. Each index counts from 0. */
export interface Outlier {
  readonly experiment: number;
  readonly sample: number;
  readonly channel: number;
}

/** A valid problem without its data, in the user's units. It shares no array with the caller. */
export interface CheckedProblem extends Formulation {
  /** The user's key for what is called `y` here. */
  readonly outputKey: 'x' | 'y';
  readonly inputs: number;
  readonly disturbances: number;
  readonly outputs: number;
  readonly horizon: number;
  readonly weights: Readonly<Record<'Q' | 'R' | 'terminalQ' | 'deltaR', CheckedWeight>>;
  /** Whether `deltaR` is not zero or `bounds.deltaU` was given, even with no finite entry. */
  readonly usesIncrements: boolean;
  readonly goal: CheckedGoal;
  readonly constraints: readonly CheckedConstraint[];
  /** The user's names, or `u1`, `x1`, `y1` and so on. */
  readonly names: BySignal<readonly string[]>;
  /** Those of its record, once that has been searched. */
  readonly badReadings?: readonly Outlier[];
}

/** Valid records. Large typed arrays are the caller's own: never write to them, and drop them after set-up. */
export interface CheckedData {
  readonly experiments: readonly BySignal<Table>[];
  readonly statistics: BySignal<ChannelStatistics>;
  /** Where `experiments` are the pieces between outliers: the experiments as they were given. */
  readonly whole?: readonly BySignal<Table>[] | undefined;
}

export interface CheckedInitial {
  /** `past` rows; empty for state data. */
  readonly u: Float64Array;
  /** `past` rows. For state data it is empty, or the present sample, to be held where there is no forecast. */
  readonly d: Float64Array;
  /** `past` rows, or the one state. */
  readonly y: Float64Array;
  /** The input before the first planned one. */
  readonly previousU: Float64Array;
  /** With `integralGain`: by output, what is added to the one-step prediction of every planned step. */
  readonly load?: Float64Array | undefined;
  /** With `integralGain`, where there are more than `past` rows: all of them, each with the recorded channels. */
  readonly history?: Float64Array | undefined;
}
