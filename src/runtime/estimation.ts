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
import { ESTIMATOR_ERRORS, ESTIMATOR_FIT, ESTIMATOR_WORK } from '../tuning.js';

function regressorsOf({ past, inputs, disturbances, outputs }: CheckedProblem): number {
  return Math.max(1, past) * (inputs + disturbances + outputs);
}

function leastWork(problem: CheckedProblem): number {
  return ESTIMATOR_FIT.windows * regressorsOf(problem) ** 3;
}

/** Whether every step goes through the estimator, and not only one that lacks readings. */
export function alwaysEstimates({ integralGain, outliers }: CheckedProblem): boolean {
  return Boolean(integralGain || outliers);
}

/** Where this is false, the first lost reading waits for the fit. */
export function isFittedAtSetUp(problem: CheckedProblem): boolean {
  return alwaysEstimates(problem) || leastWork(problem) <= ESTIMATOR_WORK.most;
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
    const windows = Math.max(ESTIMATOR_FIT.windows * regressors, Math.floor(ESTIMATOR_FIT.work / regressors ** 2));
    const host = await openHost({ threads: leastWork(problem) < ESTIMATOR_WORK.threaded ? 1 : threads });
    const fitting = fitStepModel(
      host,
      sampleOf(data, depth, { ...ESTIMATOR_FIT, windows }),
      asRecursive(problem),
      checkpoint,
    );
    model = await fitting.finally(() => host.dispose());
  }
  return { model, deviations: await errorDeviations(model, sampleOf(data, depth, ESTIMATOR_ERRORS), checkpoint) };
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
