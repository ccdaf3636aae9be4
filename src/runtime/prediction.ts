// `includePrediction`: the data's own response to a plan's inputs, and what a user should know of the difference.

import type { CheckedBound, CheckedData, CheckedProblem } from '../problem/checked.js';
import { constrainedValues, excessOver } from '../problem/excess.js';
import { predictionRequest, type Request } from '../problem/task.js';
import { PREDICTED_EXCESS, PREDICTION_GAP } from '../tuning.js';
import type { Result, Warning } from '../types.js';

type Rows = readonly (readonly number[])[];

interface Worst {
  readonly share: number;
  readonly step: number;
  readonly channel: number;
}

const NO_PREDICTION: Warning = {
  code: 'no_prediction',
  message: 'The response to the planned inputs could not be predicted, so the plan was not compared with it.',
};

function worstOf(rows: Rows, shareOf: (value: number, step: number, channel: number) => number): Worst {
  let worst = { share: 0, step: 0, channel: 0 };
  for (const [step, row] of rows.entries()) {
    for (const [channel, value] of row.entries()) {
      const share = shareOf(value, step, channel);
      if (share > worst.share) worst = { share, step, channel };
    }
  }
  return worst;
}

/** With enough digits to tell apart values that differ by a small share of `deviation`. */
function show(value: number, deviation: number): number {
  return Number(value.toPrecision(Math.min(15, 3 + Math.max(0, Math.ceil(Math.log10(Math.abs(value) / deviation))))));
}

function aboutDifference(
  { names }: CheckedProblem,
  planned: Rows,
  predicted: Rows,
  deviations: Float64Array,
): Warning[] {
  const { share, step, channel } = worstOf(predicted, (value, k, c) => Math.abs(value - planned[k][c]) / deviations[c]);
  if (share <= PREDICTION_GAP) return [];
  const [expected, found] = [planned, predicted].map((rows) => show(rows[step][channel], deviations[channel]));
  const fault = `At step ${step} the plan has "${names.y[channel]}" at ${expected}, but the data predicts ${found} for these inputs`;
  const size = `That is ${Math.round(100 * share)}% of its deviation in the record`;
  const remedy = 'The plan leans on the noise in the data: use predictor "recursive", or raise regularization';
  return [{ code: 'plan_differs_from_prediction', message: `${fault}. ${size}. ${remedy}.` }];
}

/** A soft limit counts as far as the plan itself has not already paid for passing it. */
function aboutLimits(
  path: string,
  nameOf: (channel: number) => string,
  bound: CheckedBound,
  [planned, predicted]: readonly Rows[],
  deviations: ArrayLike<number>,
): Warning[] {
  const excess = (value: number, k: number, c: number): number =>
    excessOver(bound.soft ?? bound, k * deviations.length + c, value);
  const { share, step, channel } = worstOf(
    predicted,
    (value, k, c) => (excess(value, k, c) - excess(planned[k][c], k, c)) / deviations[c],
  );
  if (share <= PREDICTED_EXCESS) return [];
  const [expected, found] = [planned, predicted].map((rows) => show(rows[step][channel], deviations[channel]));
  const fault = `The predicted response breaks ${path}: at step ${step} ${nameOf(channel)} is ${found}, where the plan has ${expected}`;
  const remedy = 'With predictor "recursive" or "subspace", a plan is its own prediction';
  return [{ code: 'prediction_breaks_bound', message: `${fault}. ${remedy}.` }];
}

/** Adds `predicted` and its warnings to a solved plan. */
export async function withPrediction(
  problem: CheckedProblem,
  request: Request,
  plan: Result,
  { statistics }: CheckedData,
  predict: (request: Request) => Promise<Result>,
): Promise<Result> {
  const { outputKey, names, constraints } = problem;
  const planned = plan[outputKey];
  if (plan.status !== 'solved' || !planned) return plan;
  if (problem.predictor !== 'hankel') return { ...plan, predicted: planned.map((row) => [...row]) };
  const response = await predict(predictionRequest(request, Float64Array.from(plan.u.flat())));
  const info = { ...plan.info, solveSeconds: response.info.solveSeconds };
  const predicted = response[outputKey];
  if (response.status !== 'solved' || !predicted)
    return { ...plan, warnings: [...plan.warnings, { ...NO_PREDICTION }], info };
  const deviations = statistics.y.deviation.map((deviation, c) => deviation || Math.abs(statistics.y.mean[c]) || 1);
  const both = [planned, predicted];
  const broken = [
    ...aboutLimits(`bounds.${outputKey}`, (c) => `"${names.y[c]}"`, request.bounds.y, both, deviations),
    ...constraints.flatMap((constraint, i) => {
      const sums = both.map((y) => constrainedValues(constraint, plan.u, y));
      const deviation = Math.hypot(...constraint.y.map((coefficient, c) => coefficient * deviations[c])) || 1;
      return aboutLimits(`constraints[${i}]`, () => 'its sum', constraint.bound, sums, [deviation]);
    }),
  ];
  const warnings = [
    ...plan.warnings,
    ...aboutDifference(problem, planned, predicted, deviations),
    ...broken.slice(0, 1),
  ];
  return { ...plan, predicted, warnings, info };
}
