// Whether the nonlinear predictor is worth a trial, and its place in the report.
import type { Checkpoint } from '../../backend/backend.js';
import type { Host } from '../../backend/host.js';
import { recordedSignals } from '../../data/signals.js';
import { NONLINEAR_LIMITS } from '../../problem/limits.js';
import { chooseScaling } from '../../problem/scaling.js';
import type { Study } from './held-out-error.js';
import { canHoldOut, countSamples } from './holdout.js';
import type { PredictionReport } from './report.js';
import type { Setting } from './trial-problem.js';

/** Numbers in a past window beyond which a look for a kernel term would slow the check of a linear plant too much. */
const LARGEST_WINDOW = 256;

/** Nothing where a first look finds no kernel term, since it would then be `recursive`. `past` is that predictor's. */
export async function nonlinearSetting(
  host: Host,
  { problem, data, cut }: Study,
  { past, keepsPast }: { past: number; keepsPast: boolean },
  checkpoint: Checkpoint,
): Promise<Setting | undefined> {
  if (problem.nonlinear) return { predictor: 'nonlinear', past: problem.past };
  const scaling = chooseScaling({ ...problem, affine: true }, data);
  const { recorded } = scaling;
  const isLarge = recorded * past > LARGEST_WINDOW || countSamples(data) > NONLINEAR_LIMITS.samples;
  if (
    isLarge ||
    recorded > NONLINEAR_LIMITS.channels ||
    problem.inputs * problem.horizon > NONLINEAR_LIMITS.plannedInputs
  )
    return undefined;
  const { bends, pastForKernel } = await import('../../runtime/nonlinear.js');
  const signals = recordedSignals(host, data, scaling);
  const longer = past === 0 || keepsPast ? past : pastForKernel(signals, scaling, past);
  const tried = canHoldOut(problem, data, cut, longer) ? longer : past;
  const isBent = await bends(host, signals, scaling, Math.max(1, tried), checkpoint);
  return isBent ? { predictor: 'nonlinear', past: tried } : undefined;
}

/** The report with the nonlinear predictor among the others, for readers who know that name. */
export function includingNonlinear(report: PredictionReport): PredictionReport {
  if (!report.nonlinear) return report;
  const { trial, isRecommended } = report.nonlinear;
  const { predictor, past } = trial;
  return {
    ...report,
    predictors: [...report.predictors.filter((other) => other.predictor !== predictor), trial],
    recommended: isRecommended ? { predictor, ...(past && { past }) } : report.recommended,
  };
}
