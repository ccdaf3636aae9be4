export { checkExcitation } from './api/check/check-excitation.js';
export type { ExcitationReport } from './api/check/report.js';
export { createController } from './api/controller.js';
export { createHankelOperator } from './api/operator.js';
export { solve } from './api/solve.js';
export { AbortError, BackendError, DeepcError, InputError, LimitError } from './errors.js';
export type {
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
  Matrix,
  OperatorOptions,
  Options,
  PaperOptions,
  Predictor,
  Problem,
  Progress,
  Reference,
  Result,
  Status,
  StepOptions,
  Warning,
} from './types.js';
