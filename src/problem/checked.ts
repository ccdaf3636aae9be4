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
export interface CheckedBound {
  readonly min: Float64Array;
  readonly max: Float64Array;
}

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
  /** With state data the first row of `y` is unbounded. */
  readonly bounds: { readonly u: CheckedBound; readonly y: CheckedBound; readonly deltaU: CheckedBound };
}

/** A valid problem without its data, in the user's units. It shares no array with the caller. */
export interface CheckedProblem {
  /** The user's key for what is called `y` here. */
  readonly outputKey: 'x' | 'y';
  readonly inputs: number;
  readonly outputs: number;
  readonly horizon: number;
  /** Zero for state data. */
  readonly past: number;
  readonly weights: Readonly<Record<'Q' | 'R' | 'terminalQ' | 'deltaR', CheckedWeight>>;
  readonly l2: number;
  readonly slack: number | undefined;
  readonly affine: boolean;
  /** Whether `deltaR` is not zero or `bounds.deltaU` was given, even with no finite entry. */
  readonly usesIncrements: boolean;
  readonly goal: CheckedGoal;
  /** The user's names, or `u1`, `x1`, `y1` and so on. */
  readonly names: { readonly u: readonly string[]; readonly y: readonly string[] };
}

/** Valid records. Large typed arrays are the caller's own: never write to them, and drop them after set-up. */
export interface CheckedData {
  readonly experiments: readonly { readonly u: Table; readonly y: Table }[];
  readonly statistics: { readonly u: ChannelStatistics; readonly y: ChannelStatistics };
}

export interface CheckedInitial {
  /** `past` rows; empty for state data. */
  readonly u: Float64Array;
  /** `past` rows, or the one state. */
  readonly y: Float64Array;
  /** The input before the first planned one. */
  readonly previousU: Float64Array;
}
