// What a formulation rules out: sizes, methods and the device.
import { InputError, LimitError } from '../errors.js';
import { initialStages, type Shape } from '../problem/channels.js';
import { isLimited } from '../problem/check-goal.js';
import type { CheckedGoal, CheckedProblem, Formulation } from '../problem/checked.js';
import { MOST_SUBSPACE_REGRESSORS } from '../problem/limits.js';
import { DENSE_ROWS } from '../tuning.js';

/** Whether any route iterates with the operator, which is the work that a device can take. */
export function iterates({ predictor, projection, l1 }: Formulation): boolean {
  return predictor === 'hankel' && projection === 0 && l1 === 0;
}

export function countRegressors(shape: Shape): number {
  const { depth, recorded, first } = shape;
  return initialStages(shape) * (recorded - first.y) + depth * first.y;
}

export function refuseTooLarge({ predictor, projection, l1 }: Formulation, shape: Shape, columns: number): void {
  const refuse = (what: string, amount: number, counted: string, limit: number, remedy: string): void => {
    if (amount > limit)
      throw new LimitError(
        'size_limit',
        `This problem has ${amount} ${counted}, and ${what} takes at most ${limit}. ${remedy}.`,
      );
  };
  if (predictor === 'subspace') {
    const remedy = 'Shorten the horizon or past, or use predictor "recursive", which works at any size';
    refuse(
      'predictor "subspace"',
      countRegressors(shape),
      'regressors (initial values and planned inputs)',
      MOST_SUBSPACE_REGRESSORS,
      remedy,
    );
  }
  const rows = [shape.depth * shape.recorded, 'rows of the Hankel matrix', DENSE_ROWS] as const;
  if (projection > 0)
    refuse(
      'regularization.projection',
      ...rows,
      'Use predictor "subspace", which a large projection tends to, or "recursive", or l2',
    );
  if (l1 > 0) {
    const others = 'l2 or predictor "recursive", which work at any size';
    refuse('regularization.l1', ...rows, `Shorten the horizon, or use ${others}`);
    refuse(
      'regularization.l1',
      columns,
      'columns of the Hankel matrix',
      DENSE_ROWS,
      `Give fewer samples, or use ${others}`,
    );
  }
}

/** Whether a plan has any limit or price besides its squares and its initial condition. */
export function hasLimits({ constraints, slackL1, l1 }: CheckedProblem, { bounds }: CheckedGoal): boolean {
  return (
    slackL1 !== undefined ||
    l1 > 0 ||
    [...Object.values(bounds), ...constraints.map(({ bound }) => bound)].some(isLimited)
  );
}

export function refuseForPrimal(problem: CheckedProblem, goal: CheckedGoal): void {
  const { predictor, offsetFree, projection, l1, slackL1, constraints } = problem;
  const features = [
    predictor !== 'hankel' && `predictor "${problem.nonlinear ? 'nonlinear' : predictor}"`,
    offsetFree && 'offsetFree',
    projection > 0 && 'projection',
    (l1 > 0 || slackL1 !== undefined) && '1-norm',
    constraints.length > 0 && 'constraints',
    hasLimits(problem, goal) && 'bounds',
  ];
  const feature = features.find(Boolean);
  if (feature)
    throw new InputError('unsupported_feature', `Method 'primal' takes no ${feature}. Use 'dual' or 'auto'.`);
}
