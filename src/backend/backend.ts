import type { Algebra } from './algebra.js';
import type { Dense, Host } from './host.js';
import type { BlockLayout, Signals, Spectra } from './spectra.js';

export type Precision = 'float32' | 'float64';

/** Called between pieces of long work. It may throw to stop the work; await what it returns. */
export type Checkpoint = () => Promise<void> | undefined;

/** Numbers in a back end's own memory and precision. */
export interface Vector {
  readonly length: number;
}

/** Work bound to its vectors once, so that running it allocates nothing. Only its own back end can run it. */
export interface Step {
  readonly label: string;
}

/** output (+)= scale · weights ⊙ input, over the length of `output`. `output` differs from the other vectors. */
export interface Weighing {
  input: Vector;
  output: Vector;
  /** One weight an entry, or a single one for all. Default 1. */
  weights?: Vector;
  scale?: number;
  accumulate?: boolean;
}

/**
 * For each i below `count`: output[outputOffset + i · outputStride ...] (+)= scale · M · input[inputOffset + i ·
 * inputStride ...]. M is the first `rows` rows of the row-major `matrix`, or their transpose. Input windows may
 * overlap; output windows overlap neither each other nor, where `output` is `input`, an input window.
 */
export interface MatrixProduct {
  matrix: Vector;
  rows: number;
  columns: number;
  transpose?: boolean;
  /** A hint: the matrix is square and stores zeros above its diagonal. */
  lower?: boolean;
  input: Vector;
  output: Vector;
  inputOffset?: number;
  outputOffset?: number;
  count?: number;
  inputStride?: number;
  outputStride?: number;
  scale?: number;
  accumulate?: boolean;
}

export interface HankelSteps {
  /** output = Hz */
  apply(z: Vector, output: Vector): Step;
  /** output = H'v */
  applyTranspose(v: Vector, output: Vector): Step;
  /** The same for `count` vectors that lie end to end. Eight of them share one pass over the spectra. */
  applyMany(z: Vector, output: Vector, count: number): Step;
  applyTransposeMany(v: Vector, output: Vector, count: number): Step;
}

/** The error of a device's precise products, over the largest sample times the vector's norm. */
export const PRECISE_ERROR = 1e-12;

/** Hankel products that are right to about PRECISE_ERROR. */
export interface PreciseHankel {
  apply(z: Float64Array, output: Float64Array): Promise<void>;
  applyTranspose(v: Float64Array, output: Float64Array): Promise<void>;
}

/** The set-up and refinement that a device can take off the host. `host` lends memory for reading the signals. */
export interface Offload {
  readonly algebra: Algebra;
  /** Throws a `LimitError` unless the device can give so many more bytes. The back end is then of no more use. */
  requireMemory(bytes: number): Promise<void>;
  /** output[i] = input[places[i]] */
  gather(input: Vector, output: Vector, places: Uint32Array<ArrayBuffer>): Step;
  /** Whether a block's samples fit the device's buffers, as `record` needs. */
  takes(layout: BlockLayout): boolean;
  /** Uploads the signals and transforms them there. With `keep` the samples stay too, if precise products fit. */
  record(
    host: Host,
    signals: Signals,
    layout: BlockLayout,
    keep: boolean,
    checkpoint: Checkpoint,
  ): Promise<{ operator: HankelSteps; precise: PreciseHankel | undefined }>;
  /** The first block column of HH', for the H with as many rows as `column`, as precisely. False if it does not fit. */
  lagProducts(host: Host, column: Dense, signals: Signals, checkpoint: Checkpoint): Promise<boolean>;
}

/** Entries of `LbfgsState.limits`, which the host writes. */
export const Limit = { reductionSquared: 0, floorSquared: 1, iterations: 2, length: 3 } as const;

/** Entries of `LbfgsState.status`, which the kernels write. A size is g'u. `stop` is a `Stop`. */
export const Report = { stop: 0, iterations: 1, size: 2, firstSize: 3, length: 4 } as const;

/** Not zero for `running`, so that a read-back of zeros is never taken for a report. */
export const Stop = { running: 1, converged: 2, iterationLimit: 3, breakdown: 4 } as const;

/** L-BFGS on a quadratic with Hessian A and initial inverse Hessian γK. */
export interface LbfgsState {
  /** x */
  solution: Vector;
  /** g */
  gradient: Vector;
  /** u = Kg; the gradient itself where there is no preconditioner. */
  preconditioned: Vector;
  /** p */
  direction: Vector;
  /** Ap */
  curvature: Vector;
  limits: Vector;
  status: Vector;
  /** Pairs to remember, at least 1. */
  history: number;
}

/**
 * The vector and scalar work of L-BFGS, in a number of dispatches that does not depend on the history. The history is
 * a ring of pairs s = αp and t = Ky, with y = αAp. As A and K are symmetric, the tables s_i'y_j and t_i'y_j are too,
 * and products of the ring with g and the newest y are all that the two-loop recursion needs. After a halt,
 * `chooseDirection` and `searchLine` halt again at once, until the next `reset`.
 */
export interface LbfgsKernels {
  /** x = 0; forgets the history; iterations = 0; stop = running. */
  reset: Step;
  /**
   * Completes the newest pair, if any, with t = u - (the u before). Sets size, and firstSize after a reset. Halts as
   * `breakdown` if size is negative or not finite, as `converged` if size ≤ max(reductionSquared · firstSize,
   * floorSquared), else as `iterationLimit` if the iterations are used up. Otherwise p = -(inverse Hessian) g by the
   * two-loop recursion, with γ = s'y / t'y of the newest pair, or 1 where that is not a positive number.
   */
  chooseDirection: Step;
  /** α = -g'p / p'Ap. Halts as `breakdown` unless p'Ap > 0 and α is finite and not zero. */
  searchLine: Step;
  /** x += αp; g += αAp; starts a new pair; counts the iteration. */
  advance: Step;
}

/**
 * Where the inner loop runs. Calls take effect in the order they are made, and `run` and `read` are awaited before the
 * next call. The back end owns all it creates until `dispose`. Failures are a `BackendError` or a `LimitError`.
 */
export interface Backend {
  readonly name: 'cpu' | 'webgpu';
  readonly precision: Precision;
  /** Names the adapter, and says so if it is a software one. */
  readonly adapter?: string;
  /** Absent where the back end shares the host's processor. */
  readonly offload?: Offload;

  /** Starts as zeros. */
  vector(length: number, label: string): Vector;
  /** Rounds `values` into the head of `vector`; the caller may reuse them at once. */
  write(vector: Vector, values: Float64Array): void;
  /** One read-back, however many vectors. Rejects if any earlier call failed. */
  read(vectors: readonly Vector[], into: readonly Float64Array[]): Promise<void>;

  /** `spectra` stay the caller's and outlive the back end. */
  hankel(spectra: Spectra, checkpoint: Checkpoint): Promise<HankelSteps>;
  weigh(weighing: Weighing): Step;
  matrixProduct(product: MatrixProduct): Step;
  lbfgs(state: LbfgsState): LbfgsKernels;

  /**
   * Runs `steps` in order, `times` over, with no read-back. Once an L-BFGS kernel halts, the rest of this call does
   * nothing. A device may still be at work when it resolves, and a failure may wait for the next `read`.
   * `checkpoint` is called only between repetitions, so what it interrupts is left consistent.
   */
  run(steps: readonly Step[], times?: number, checkpoint?: Checkpoint): Promise<void>;
  dispose(): void;
}
