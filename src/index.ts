export { checkExcitation } from './api/check/check-excitation.js';
export type { ExcitationReport } from './api/check/report.js';
export { createController } from './api/controller.js';
export { createHankelOperator } from './api/operator.js';
export { solve } from './api/solve.js';
export { AbortError, BackendError, DeepcError, InputError, LimitError } from './errors.js';
export type {
  AppendOptions,
  Bound,
  Bounds,
  Conflict,
  Constraint,
  Controller,
  ControllerProblem,
  ExcitationOptions,
  Experiment,
  Forecast,
  HankelOperator,
  Initial,
  LoopController,
  LoopOptions,
  LoopSample,
  Matrix,
  NonlinearProblem,
  OperatorOptions,
  Options,
  PaperOptions,
  Predictor,
  Problem,
  Progress,
  Reference,
  Result,
  Sample,
  Samples,
  Status,
  Step,
  StepOptions,
  Warning,
} from './types.js';
