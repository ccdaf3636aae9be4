// How well the data predicts a part of the record that it has not seen, for several `past` and `l2`.

import type { CheckedData, CheckedProblem, CheckedWeight, Table } from '../../problem/checked.js';
import type { ControllerProblem, Initial, Matrix, Options, Result, Weight } from '../../types.js';
import { createController } from '../controller.js';
import { chooseCut, firstPart, rowsOf, type Window, windowsAfter } from './holdout.js';
import type { PredictionReport, PredictionTrial } from './report.js';

interface Setting {
  readonly past: number;
  readonly l2: number;
}

interface Study {
  readonly problem: CheckedProblem;
  readonly data: CheckedData;
  readonly cut: number;
  readonly windows: readonly Window[];
  readonly options: Options;
}

/** The work falls as the Hankel matrix's rows, and the numbers in the data, grow. Past the last there is none. */
const BUDGETS = [
  { rows: 160, numbers: 2 ** 16, windows: 24, grid: 'full' },
  { rows: 400, numbers: 2 ** 18, windows: 24, grid: 'cross' },
  { rows: 1000, numbers: 2 ** 20, windows: 12, grid: 'cross' },
  { rows: 3000, numbers: 2 ** 21, windows: 4, grid: 'cross' },
  { rows: 20_000, numbers: 2 ** 23, windows: 2, grid: 'none' },
] as const;
const SOLVING = { backend: 'cpu', tolerance: 1e-4, maxIterations: 3000 } as const;
/** An error that no other setting could improve on. */
const EXACT = 1e-3;
const NEARLY_AS_GOOD = 1.1;

function matrixOf({ data, rows, columns }: Table): Matrix {
  return { data, shape: [rows, columns] };
}

function weightOf({ diagonal, full }: CheckedWeight): Weight {
  return full ? { data: full, shape: [diagonal.length, diagonal.length] } : diagonal;
}

/** The user's problem on the first part of the data. With the inputs given, their costs and all bounds play no part. */
function trialProblem({ problem, data, cut }: Study, { past, l2 }: Setting): ControllerProblem {
  const { outputKey, horizon, inputs, outputs, weights, goal, slack, affine } = problem;
  const experiments = firstPart(problem, data, cut, past) ?? [];
  return {
    data: experiments.map(({ u, y }) =>
      past ? { u: matrixOf(u), y: matrixOf(y) } : { u: matrixOf(u), x: matrixOf(y) },
    ),
    horizon,
    past: past || undefined,
    weights: { Q: weightOf(weights.Q), terminalQ: weightOf(weights.terminalQ), R: weightOf(weights.R) },
    reference: {
      u: { data: goal.reference.u, shape: [horizon, inputs] },
      [outputKey]: { data: goal.reference.y, shape: [horizon, outputs] },
    },
    regularization: { l2, slack },
    affine,
  };
}

function initialOf({ experiment: { u, y }, start }: Window, past: number): Initial {
  if (past === 0) return { x: rowsOf(y, start, 1).data };
  return { u: matrixOf(rowsOf(u, start - past, past)), y: matrixOf(rowsOf(y, start - past, past)) };
}

/** Each output's error over all windows, or nothing if one is not solved. */
async function errorsOf(
  { problem, data, windows }: Study,
  past: number,
  answer: (initial: Initial, inputs: Matrix) => Promise<Result>,
): Promise<number[] | undefined> {
  const { horizon, outputs, outputKey } = problem;
  // The first state is given, not predicted.
  const first = past ? 0 : 1;
  const squares = new Array<number>(outputs).fill(0);
  for (const window of windows) {
    const { experiment, start } = window;
    const result = await answer(initialOf(window, past), matrixOf(rowsOf(experiment.u, start, horizon)));
    const predicted = result[outputKey];
    if (result.status !== 'solved' || !predicted) return undefined;
    const recorded = rowsOf(experiment.y, start, horizon).data;
    for (let k = first; k < horizon; k++) {
      for (let c = 0; c < outputs; c++) squares[c] += (predicted[k][c] - recorded[k * outputs + c]) ** 2;
    }
  }
  const { mean, deviation } = data.statistics.y;
  const count = windows.length * (horizon - first);
  return squares.map((sum, c) => Math.sqrt(sum / count) / (deviation[c] || Math.abs(mean[c]) || 1));
}

function overall(errors: readonly number[]): number {
  return Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);
}

async function runTrial(study: Study, setting: Setting): Promise<PredictionTrial> {
  const { past, l2 } = setting;
  const controller = await createController(trialProblem(study, setting), study.options);
  try {
    const errors = await errorsOf(study, past, controller.predict);
    const planned =
      errors &&
      (await errorsOf(study, past, (initial, u) => controller.solve(initial, { bounds: { u: { min: u, max: u } } })));
    return {
      ...(past > 0 && { past }),
      l2,
      ...(errors && { error: overall(errors), errors }),
      ...(planned && { planError: overall(planned) }),
    };
  } finally {
    controller.dispose();
  }
}

/** Powers of ten about the value at which |z|², for a typical trajectory, costs a hundredth of its outputs. */
function l2Choices({ weights }: CheckedProblem, { statistics }: CheckedData, samples: number): number[] {
  const costs = statistics.y.deviation.map((deviation, c) => weights.Q.diagonal[c] * deviation ** 2);
  const typical = (samples * costs.reduce((a, b) => a + b)) / costs.length || 1;
  const exponent = Math.max(-100, Math.min(100, Math.round(Math.log10(typical / 100))));
  return [-3, -2, -1, 0, 1, 2].map((step) => Number(`1e${exponent + step}`));
}

function suggest(own: PredictionTrial, trials: readonly PredictionTrial[]): PredictionTrial | undefined {
  const enough = Math.max(EXACT, NEARLY_AS_GOOD * Math.min(...trials.map(({ planError = Infinity }) => planError)));
  return [own, ...trials].find(({ planError }) => planError !== undefined && planError <= enough);
}

/** The report, or the words that say why there is none. */
export async function studyPrediction(
  problem: CheckedProblem,
  data: CheckedData,
  options: Options,
): Promise<PredictionReport | string> {
  const { past, horizon, l2 } = problem;
  const width = problem.inputs + problem.outputs;
  const samples = data.experiments.reduce((sum, { u }) => sum + u.rows, 0);
  const budget = BUDGETS.find(({ rows, numbers }) => (past + horizon) * width <= rows && samples * width <= numbers);
  if (!budget) return 'the problem is too large to solve repeatedly here';
  if (past + horizon === 1) return 'a horizon of 1 predicts no state';
  const cut = chooseCut(problem, data, samples);
  if (cut === undefined) return 'the record is too short to hold a part out';

  const usable = (each: number): boolean =>
    !!firstPart(problem, data, cut, each) && windowsAfter(data, cut, each, horizon, 1).length > 0;
  const pasts = [...new Set([Math.ceil(past / 2), past, 2 * past, (budget.grid === 'full' ? 4 : 1) * past])].filter(
    usable,
  );
  // All trials predict the same windows.
  const windows = windowsAfter(data, cut, Math.max(...pasts), horizon, budget.windows);
  const study = { problem, data, cut, windows, options: { ...options, ...SOLVING } };
  const own = await runTrial(study, { past, l2 });
  const trials = [own];
  if (budget.grid !== 'none' && (own.planError ?? Infinity) > EXACT) {
    const grid = pasts.flatMap((each) =>
      [...new Set([l2, ...l2Choices(problem, data, cut)])].map((weight) => ({ past: each, l2: weight })),
    );
    for (const setting of grid) {
      const changes = Number(setting.past !== past) + Number(setting.l2 !== l2);
      if (changes === 1 || (changes === 2 && budget.grid === 'full')) trials.push(await runTrial(study, setting));
    }
  }
  trials.sort((a, b) => (a.past ?? 0) - (b.past ?? 0) || a.l2 - b.l2);
  const suggested = suggest(own, trials);
  return {
    heldOut: samples - cut,
    windows: windows.length,
    channels: [...problem.names.y],
    own,
    trials,
    ...(suggested && { suggested }),
  };
}
