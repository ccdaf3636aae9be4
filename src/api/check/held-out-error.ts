// How well a setting predicts a part of the record that it has not seen.
import type { CheckedData, CheckedProblem } from '../../problem/checked.js';
import type { Forecast, Initial, Matrix, Options, Result } from '../../types.js';
import { createController } from '../controller.js';
import { firstPart, rowsOf, type Window } from './holdout.js';
import type { PredictionTrial } from './report.js';
import { matrixOf, type Setting, SOLVING, trialProblem } from './trial-problem.js';

export interface Study {
  readonly problem: CheckedProblem;
  readonly data: CheckedData;
  /** The samples that are predicted from. */
  readonly cut: number;
  /** The same for every past, but where one would reach before an experiment's start. */
  windows(past: number): readonly Window[];
  readonly options: Options;
}

type Answer = (
  initial: Initial,
  inputs: Matrix,
  forecast: Forecast | undefined,
  window: Window,
) => Promise<Pick<Result, 'status' | 'x' | 'y'>>;

function initialOf({ experiment, start }: Window, past: number): Initial {
  if (past === 0) return { x: rowsOf(experiment.y, start, 1).data };
  const [u, d, y] = [experiment.u, experiment.d, experiment.y].map((table) =>
    matrixOf(rowsOf(table, start - past, past)),
  );
  return { u, d: experiment.d.columns ? d : undefined, y };
}

/** Each output's error over all windows, or nothing if one is not solved. */
async function errorsOf(study: Study, past: number, answer: Answer): Promise<number[] | undefined> {
  const { problem, data } = study;
  const windows = study.windows(past);
  const { horizon, disturbances, outputs, outputKey } = problem;
  // The first state is given, not predicted.
  const first = past ? 0 : 1;
  const squares = new Array<number>(outputs).fill(0);
  for (const window of windows) {
    const { experiment, start } = window;
    const [u, d, y] = [experiment.u, experiment.d, experiment.y].map((table) => rowsOf(table, start, horizon));
    const result = await answer(
      initialOf(window, past),
      matrixOf(u),
      disturbances ? { d: matrixOf(d) } : undefined,
      window,
    );
    const predicted = result[outputKey];
    if (result.status !== 'solved' || !predicted) return undefined;
    for (let k = first; k < horizon; k++) {
      for (let c = 0; c < outputs; c++) squares[c] += (predicted[k][c] - y.data[k * outputs + c]) ** 2;
    }
  }
  const { mean, deviation } = data.statistics.y;
  const count = windows.length * (horizon - first);
  return squares.map((sum, c) => Math.sqrt(sum / count) / (deviation[c] || Math.abs(mean[c]) || 1));
}

function overall(errors: readonly number[]): number {
  return Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);
}

/** The error of a prediction that needs no model: each output stays at its last known value. */
export async function holdingError(study: Study): Promise<number | undefined> {
  const { past, horizon, outputKey } = study.problem;
  const errors = await errorsOf(study, past, async (_initial, _inputs, _forecast, { experiment, start }) => {
    const last = Array.from(rowsOf(experiment.y, past ? start - 1 : start, 1).data);
    return { status: 'solved', [outputKey]: new Array(horizon).fill(last) };
  });
  return errors && overall(errors);
}

export async function heldOutTrial(study: Study, setting: Setting): Promise<PredictionTrial> {
  const { problem, data, cut, options } = study;
  const { predictor, past, feedthrough, regularization: { l2 = 0, slack } = {} } = setting;
  const experiments = firstPart(problem, data, cut, past) ?? [];
  const controller = await createController(trialProblem(problem, experiments, setting), { ...options, ...SOLVING });
  try {
    const errors = await errorsOf(study, past, (initial, u, forecast) => controller.predict(initial, u, { forecast }));
    const pinned: Answer = (initial, u, forecast) =>
      controller.solve(initial, { bounds: { u: { min: u, max: u } }, forecast });
    const planned = errors && predictor === 'hankel' ? await errorsOf(study, past, pinned) : errors;
    return {
      predictor,
      ...(past > 0 && { past }),
      ...(feedthrough && { feedthrough }),
      l2,
      slack: slack ?? null,
      ...(errors && { error: overall(errors), errors }),
      ...(planned && { planError: overall(planned) }),
    };
  } finally {
    controller.dispose();
  }
}
