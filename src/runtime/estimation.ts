// The model that the estimator works with, and the load that an initial condition shows.
import type { Checkpoint } from '../backend/backend.js';
import { openHost } from '../backend/cpu/index.js';
import { Estimator, type ModelWithNoise } from '../data/estimator.js';
import { slice } from '../data/history.js';
import type { Recording } from '../data/recording.js';
import { spreadPieces } from '../data/signals.js';
import { errorDeviations } from '../data/step-errors.js';
import { asRecursive, fitStepModel, LinearStepModel, type StepModel } from '../data/step-model.js';
import type { BalancedData } from '../problem/balance.js';
import { shapeOf } from '../problem/channels.js';
import type { UnscannedProblem } from '../problem/check.js';
import type { CheckedInitial, CheckedProblem } from '../problem/checked.js';

/** A long record is sampled for the fit: as much as this many multiply-adds allow, and at least so many windows a regressor. */
const FIT = { work: 2 ** 26, windows: 10, runs: 32 };
/** Multiply-adds of a fit that set-up makes in case a reading is lost, and from which threads help. */
const SPARE_WORK = { most: 2 ** 30, threaded: 2 ** 27 };
/** Windows that give the one-step error's deviation to a few percent, in so many runs. */
const ERRORS = { windows: 512, runs: 8 };

function regressorsOf({ past, inputs, disturbances, outputs }: CheckedProblem): number {
  return Math.max(1, past) * (inputs + disturbances + outputs);
}

function leastWork(problem: CheckedProblem): number {
  return FIT.windows * regressorsOf(problem) ** 3;
}

/** Whether every step goes through the estimator, and not only one that lacks readings. */
export function alwaysEstimates({ integralGain, outliers }: CheckedProblem): boolean {
  return Boolean(integralGain || outliers);
}

/** Where this is false, the first lost reading waits for the fit. */
export function isFittedAtSetUp(problem: CheckedProblem): boolean {
  return alwaysEstimates(problem) || leastWork(problem) <= SPARE_WORK.most;
}

function sampleOf(
  data: BalancedData,
  depth: number,
  { windows, runs }: { windows: number; runs: number },
): BalancedData {
  const { experiments, statistics, gains } = data;
  const lengths = experiments.map(({ u }) => u.rows);
  const pieces = spreadPieces(lengths, depth, windows, runs);
  return {
    experiments: pieces.map(({ experiment, start, length }) => slice(experiments[experiment], start, start + length)),
    statistics,
    ...(gains && { gains: pieces.map(({ experiment }) => gains[experiment]) }),
  };
}

/** `recursive` has its own one-step model. The other predictors get that fit to their record, with feedthrough. */
export async function modelFor(
  { problem, scanData }: UnscannedProblem,
  recording: Recording | undefined,
  threads: number | undefined,
  checkpoint: Checkpoint,
): Promise<ModelWithNoise> {
  const data = recording?.data ?? (await scanData(checkpoint));
  const [depth, regressors] = [Math.max(1, problem.past) + 1, regressorsOf(problem)];
  let model: StepModel;
  if (recording && problem.nonlinear) {
    model = await (await import('./nonlinear.js')).kernelStepModel(recording, checkpoint);
  } else if (recording && problem.predictor === 'recursive') {
    model = new LinearStepModel(await recording.oneStep(checkpoint), recording.scaling);
  } else {
    const windows = Math.max(FIT.windows * regressors, Math.floor(FIT.work / regressors ** 2));
    const host = await openHost({ threads: leastWork(problem) < SPARE_WORK.threaded ? 1 : threads });
    const fitting = fitStepModel(host, sampleOf(data, depth, { ...FIT, windows }), asRecursive(problem), checkpoint);
    model = await fitting.finally(() => host.dispose());
  }
  return { model, deviations: await errorDeviations(model, sampleOf(data, depth, ERRORS), checkpoint) };
}

/** With the load that steps through its earlier rows would have found. */
export function withLoad(problem: CheckedProblem, initial: CheckedInitial, fitted?: ModelWithNoise): CheckedInitial {
  if (!(initial.history && fitted)) return initial;
  const shape = shapeOf(problem);
  const [estimator, samples] = [new Estimator(shape, problem), initial.history.slice()];
  for (let start = 0; start + shape.past * shape.recorded < samples.length; start += shape.recorded)
    estimator.update(samples, start, fitted);
  return { ...initial, load: estimator.load };
}
