import type { Backend, HankelSteps } from '../backend/backend.js';
import type { ExactHankel, Host } from '../backend/host.js';
import type { CovarianceModel } from '../data/covariance-model.js';
import type { Program } from '../problem/program.js';

/** What the primal and the dual method are built from. */
export interface IterativeParts {
  readonly host: Host;
  readonly hankel: ExactHankel;
  readonly model: CovarianceModel;
  readonly program: Program;
  readonly backend: Backend;
  /** H on the back end. */
  readonly operator: HankelSteps;
  /** Whether a finer precision will take over from a stall. */
  readonly hasFallback: boolean;
}
