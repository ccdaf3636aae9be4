// The user's problem with other settings, in the form that a controller takes.
import type { CheckedData, CheckedProblem, CheckedWeight, Limits, Table } from '../../problem/checked.js';
import type { Bound, ControllerProblem, Experiment, Matrix, NonlinearProblem, Weight } from '../../types.js';
import type { AnyPredictor } from './report.js';

/** What a trial may change. `past` is zero for state data. */
export interface Setting {
  readonly predictor: AnyPredictor;
  readonly past: number;
  readonly feedthrough?: boolean;
  readonly regularization?: ControllerProblem['regularization'];
}

export const SOLVING = { backend: 'cpu', tolerance: 1e-4, maxIterations: 3000 } as const;

export function matrixOf({ data, rows, columns }: Table): Matrix {
  return { data, shape: [rows, columns] };
}

function weightOf({ diagonal, full }: CheckedWeight): Weight {
  return full ? { data: full, shape: [diagonal.length, diagonal.length] } : diagonal;
}

export function ownSetting({
  predictor,
  nonlinear,
  past,
  feedthrough,
  l2,
  projection,
  l1,
  slack,
  slackL1,
}: CheckedProblem): Setting {
  if (nonlinear) return { predictor: 'nonlinear', past };
  return { predictor, past, feedthrough, regularization: { l2, projection, l1, slack, slackL1 } };
}

/** With the costs of the inputs and outputs and their references, and no bounds. */
export function trialProblem(
  problem: CheckedProblem,
  experiments: CheckedData['experiments'],
  setting: Setting,
): ControllerProblem | NonlinearProblem {
  const { outputKey, horizon, inputs, disturbances, outputs, weights, goal, affine, offsetFree } = problem;
  return {
    ...setting,
    past: setting.past || undefined,
    data: experiments.map(
      ({ u, d, y }) =>
        ({ u: matrixOf(u), d: disturbances ? matrixOf(d) : undefined, [outputKey]: matrixOf(y) }) as Experiment,
    ),
    horizon,
    weights: { Q: weightOf(weights.Q), terminalQ: weightOf(weights.terminalQ), R: weightOf(weights.R) },
    reference: {
      u: { data: goal.reference.u, shape: [horizon, inputs] },
      [outputKey]: { data: goal.reference.y, shape: [horizon, outputs] },
    },
    affine,
    offsetFree: offsetFree && setting.predictor !== 'nonlinear',
  };
}

/** Also with all that shapes the inputs. Limits on the outputs are left out, since a trial loop might not meet them. */
export function loopProblem(
  problem: CheckedProblem,
  { experiments }: CheckedData,
  setting: Setting,
): ControllerProblem | NonlinearProblem {
  const { horizon, inputs, weights, goal, usesIncrements } = problem;
  const boundOf = ({ min, max }: Limits): Bound => ({
    min: { data: min, shape: [horizon, inputs] },
    max: { data: max, shape: [horizon, inputs] },
  });
  const depth = setting.predictor === 'recursive' ? 1 : setting.past + horizon;
  const plain = trialProblem(
    problem,
    experiments.filter(({ u }) => u.rows >= depth),
    setting,
  );
  return {
    ...plain,
    weights: { ...plain.weights, deltaR: weightOf(weights.deltaR) },
    bounds: { u: boundOf(goal.bounds.u), deltaU: usesIncrements ? boundOf(goal.bounds.deltaU) : undefined },
  };
}
