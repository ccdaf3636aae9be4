/** Rows are samples, oldest first. The typed form is row-major. */
export type Matrix =
  | readonly (readonly number[])[]
  | { data: Float64Array | Float32Array; shape: readonly [rows: number, columns: number] | readonly number[] };

/** One value a channel. */
export type Values = readonly number[] | Float64Array | Float32Array;

/** A multiple of the identity, a diagonal, or a symmetric positive semidefinite matrix. */
export type Weight = number | Values | Matrix;

/** One value for everything, one value a channel, or `horizon` rows. */
export type Schedule = number | Values | Matrix;

/** Shaped like a reference; `null` leaves an entry unbounded. */
export type BoundSchedule = Schedule | null | readonly (number | null)[] | readonly (readonly (number | null)[])[];

/** An excess e over a limit costs l1 e + l2 e². Each price is a number or one value a channel. */
export interface Soft {
  l1?: number | Values;
  l2?: number | Values;
}

export interface Bound {
  min?: BoundSchedule;
  max?: BoundSchedule;
  /** Lets a plan pass the limits at a price. Not for `u`. */
  soft?: Soft;
}

/** min ≤ u'u_k + y'y_k ≤ max at every step k. `u` and `x` or `y` hold one coefficient a channel. */
export interface Constraint extends Bound {
  u?: Values;
  x?: Values;
  y?: Values;
}

/** `d` holds measured disturbances: inputs that a plan cannot set. */
export type Experiment = { u: Matrix; d?: Matrix; x: Matrix } | { u: Matrix; d?: Matrix; y: Matrix };
export type Initial = { x: Values; previousU?: Values } | { u: Matrix; d?: Matrix; y: Matrix };

/** The disturbances over the horizon. Without it the last measured ones are held. */
export interface Forecast {
  d?: Schedule;
}

/** `hankel` is DeePC. `subspace` is the least-squares prediction of the whole horizon, and `recursive` that of one step. */
export type Predictor = 'hankel' | 'subspace' | 'recursive';

export interface Reference {
  u?: Schedule;
  x?: Schedule;
  y?: Schedule;
}

export interface Bounds {
  u?: Bound;
  x?: Bound;
  y?: Bound;
  deltaU?: Bound;
}

/** A problem without its initial condition. */
export interface ControllerProblem {
  $schema?: string;
  data: Experiment | readonly Experiment[];
  horizon: number;
  past?: number | 'auto';
  predictor?: Predictor;
  /** For `recursive`: an output may depend on the same sample's input. */
  feedthrough?: boolean;
  /** Adds a free constant to every channel, which gives integral action. */
  offsetFree?: boolean;
  /** Isolated bad readings count as missing. A number is the threshold, in deviations of the one-step error. */
  outliers?: boolean | number;
  /** For `recursive` and `nonlinear`, from 0 to 1: the share of each new prediction error that goes into an estimate of the load. */
  integralGain?: number;
  weights?: { Q?: Weight; R?: Weight; terminalQ?: Weight; deltaR?: Weight };
  reference?: Reference;
  /** Adds price times value to the cost, inside the 1/2. Shaped like a reference. */
  prices?: Reference;
  forecast?: Forecast;
  regularization?: { l2?: number; projection?: number; l1?: number; slack?: number; slackL1?: number };
  affine?: boolean;
  bounds?: Bounds;
  constraints?: readonly Constraint[];
  /** Channel names, for messages, written plans and reports. */
  names?: { u?: readonly string[]; d?: readonly string[]; x?: readonly string[]; y?: readonly string[] };
}

export interface Problem extends ControllerProblem {
  initial: Initial;
}

/** A problem for the `nonlinear` predictor, which is `recursive` plus a kernel term. `solve` needs its `initial`. */
export interface NonlinearProblem
  extends Omit<ControllerProblem, 'predictor' | 'feedthrough' | 'offsetFree' | 'regularization'> {
  predictor: 'nonlinear';
  initial?: Initial;
}

export interface Progress {
  phase: 'setup' | 'solve';
  iterations: number;
  outerIterations: number;
  /** Absent until the first float64 check. */
  primalResidual?: number;
  dualResidual?: number;
  seconds: number;
}

/** The parameters of the paper's Algorithms 1 and 2. Giving any of them selects `method: 'primal'`. */
export interface PaperOptions {
  /** The first penalty. */
  penalty?: number;
  /** Added to the penalty after each round. */
  penaltyIncrement?: number;
  /** Pairs that L-BFGS remembers. */
  history?: number;
  /** Most L-BFGS iterations in one round. */
  innerIterations?: number;
  /** A round ends at a gradient norm of this times the root of the column count. */
  gradientTolerance?: number;
  /** The method ends at a constraint violation of this times the root of the constraint count. */
  feasibilityTolerance?: number;
  /** Whiten the initial condition. Default true. */
  whiten?: boolean;
}

export interface BackendOptions {
  backend?: 'auto' | 'webgpu' | 'cpu';
  /** A borrowed device: used, never destroyed. */
  device?: GPUDevice;
  threads?: number;
  /** Arithmetic of the inner loop or the operator. WebGPU has float32 only. */
  precision?: 'auto' | 'float32' | 'float64';
  signal?: AbortSignal;
}

export interface OperatorOptions extends BackendOptions {
  /** `whole` transforms the record as one block, as the paper does. */
  transform?: 'blocks' | 'whole';
}

export interface Options extends OperatorOptions {
  method?: 'auto' | 'primal' | 'dual';
  preconditioner?: 'auto' | 'gram' | 'autoregressive';
  /** The plan's relative error. Default 1e-6. */
  tolerance?: number;
  maxIterations?: number;
  /** Seconds. */
  timeLimit?: number;
  onProgress?: (progress: Progress) => void;
  includeZ?: boolean;
  /** Adds `predicted` to a solved plan, and warns where the two differ. */
  includePrediction?: boolean;
  paper?: PaperOptions;
  /** For a controller: do all of the set-up before the first step, however long it takes. */
  eager?: boolean;
}

/** What one step may change. A weight, or a signal's reference, price or bound, replaces the problem's, for this step only. */
export interface StepOptions
  extends Pick<
    Options,
    'tolerance' | 'maxIterations' | 'timeLimit' | 'signal' | 'onProgress' | 'includeZ' | 'includePrediction'
  > {
  reference?: Reference;
  bounds?: Bounds;
  forecast?: Forecast;
  prices?: Reference;
  weights?: ControllerProblem['weights'];
}

/** What `step` takes. */
export interface LoopOptions extends StepOptions {
  /** Adds `plan`, the whole result. */
  includePlan?: boolean;
}

/** The newest measurement, with one value a channel. `previousU` defaults to the last input returned. */
export type Sample =
  | { u: Values | number; d?: Values | number; y: Values | number }
  | { x: Values | number; d?: Values | number; previousU?: Values | number };

/** One reading a channel. `null` is one that is missing, or all of them. */
export type Readings = Values | number | null | readonly (number | null)[];

/** A `Sample` that may lack readings. */
export type LoopSample =
  { u: Values | number; d?: Readings; y: Readings } | { x: Readings; d?: Readings; previousU?: Values | number };

/** Rows of samples, or a single one. */
export type Samples =
  Experiment | { u: Values | number; d?: Values | number; x?: Values | number; y?: Values | number };

export interface AppendOptions {
  /** The samples do not continue the last experiment. */
  newExperiment?: boolean;
  /** The most samples to retain, over all experiments. The oldest go first. */
  keep?: number;
  signal?: AbortSignal;
}

export interface ExcitationOptions {
  /** Default: the Hankel depth plus the states, or plus `past` times the outputs, which bounds the plant's order. */
  order?: number;
  signal?: AbortSignal;
  threads?: number;
}

export type Status = 'solved' | 'infeasible' | 'iteration_limit' | 'time_limit' | 'stalled';

export interface Warning {
  code: string;
  message: string;
}

/** The constraint most at fault in an infeasible problem. */
export interface Conflict {
  /** Its key in the problem, such as `bounds.y.min`, `initial.x` or `affine`. */
  constraint: string;
  /** The row of that key, from 0. */
  step: number;
  /** The column of that key, from 0. */
  channel: number;
  message: string;
}

export interface Result {
  status: Status;
  u: number[][];
  x?: number[][];
  y?: number[][];
  cost: number;
  warnings: Warning[];
  conflict?: Conflict;
  z?: number[];
  /** With `includePrediction`: the states or outputs that the data predicts for the planned inputs. */
  predicted?: number[][];
  info: {
    backend: 'cpu' | 'webgpu';
    adapter?: string;
    /** Where the iterations that gave the answer ran. */
    answeredBy?: 'cpu' | 'webgpu';
    /** `condensed` is direct, `hankel` iterates with the operator, `recursion` solves on the fitted recursion, and `subspace` on a large subspace predictor. */
    route?: 'condensed' | 'hankel' | 'recursion' | 'subspace';
    method: 'primal' | 'dual';
    preconditioner?: 'gram' | 'autoregressive';
    /** With input/output data: the samples in the past window. */
    past?: number;
    iterations: number;
    /** Those of `iterations` that ran on a WebGPU device. */
    deviceIterations?: number;
    outerIterations: number;
    /** Of the interior-point method's linear system. */
    factorisations?: number;
    primalResidual: number;
    dualResidual: number;
    setupSeconds: number;
    solveSeconds: number;
  };
}

export interface Step {
  status: Status;
  /** The next input: the first row of the plan. */
  input: number[];
  plan?: Result;
  /** The names of the channels whose readings were missing or taken for outliers. Absent if there are none. */
  estimated?: string[];
  /** Those of the plan that `controller.warnings` lacks. Absent if there are none. */
  warnings?: Warning[];
}

export interface Controller {
  /** The samples in the past window, also where they were chosen by `past: 'auto'`. Zero for state data. */
  readonly past: number;
  /** What a result would say of the data. */
  readonly warnings: Warning[];
  /** Sets the window that `step` keeps, and starts its estimates afresh. */
  reset(initial: Initial): void;
  /** Takes the newest sample into the window, and gives the next input. If it throws, nothing has changed. */
  step(sample: Sample, options?: LoopOptions): Promise<Step>;
  /** Adds samples to the data. If it throws, the controller is as it was. */
  append(samples: Samples, options?: AppendOptions): Promise<void>;
  /** Plans from `initial`. Overlapping calls run in the order they were made. */
  solve(initial: Initial, options?: StepOptions): Promise<Result>;
  /** The response to `horizon` rows of inputs. Tracking weights and bounds play no part. */
  predict(initial: Initial, inputs: Schedule, options?: Pick<StepOptions, 'forecast'>): Promise<Result>;
  dispose(): void;
}

/** What `createController` gives: a `Controller` whose samples may lack readings. */
export interface LoopController extends Controller {
  step(sample: LoopSample, options?: LoopOptions): Promise<Step>;
}

export interface HankelOperator {
  /** depth × channels; row `k * channels + c` is channel `c` at lag `k`. */
  readonly rows: number;
  readonly columns: number;
  readonly backend: 'cpu' | 'webgpu';
  apply(z: Values): Promise<Float64Array>;
  applyTranspose(v: Values): Promise<Float64Array>;
  /** `apply` for each vector. Eight of them share one pass over the data. */
  applyMany(vectors: readonly Values[]): Promise<Float64Array[]>;
  applyTransposeMany(vectors: readonly Values[]): Promise<Float64Array[]>;
  dispose(): void;
}
