// The least-squares predictors on held-out data, and the choice between them.
import type { Checkpoint } from '../../backend/backend.js';
import type { Host } from '../../backend/host.js';
import { findDelays, pastForDelay } from '../../data/delay.js';
import { choosePast } from '../../data/predictors/past.js';
import { recordedSignals } from '../../data/signals.js';
import { asRecursive } from '../../data/step-model.js';
import { leastPast } from '../../problem/check-formulation.js';
import type { CheckedProblem } from '../../problem/checked.js';
import { chooseScaling } from '../../problem/scaling.js';
import { inputsUnderFeedback } from './feedback.js';
import { type FittedPlant, fitPlant, spectralRadius } from './fitted-plant.js';
import { heldOutTrial, type Study } from './held-out-error.js';
import { canHoldOut } from './holdout.js';
import { nonlinearSetting } from './nonlinear.js';
import type { PredictionTrial } from './report.js';
import type { Setting } from './trial-problem.js';

export interface Candidate {
  readonly setting: Setting;
  readonly trial: PredictionTrial;
}

export interface Comparison {
  /** `recursive`, and then `subspace` where it was tried. */
  readonly candidates: readonly Candidate[];
  /** Among those. */
  readonly chosen: Candidate;
  /** Where it was tried, and whether it beats that choice. */
  readonly nonlinear: (Candidate & { readonly wins: boolean }) | undefined;
  /** The past that suits the predictors with whole windows. */
  readonly past: number;
  readonly plant: FittedPlant;
  readonly spectralRadius: number;
  readonly isUnstable: boolean;
  /** Inputs, counted from 0. */
  readonly feedback: readonly number[];
}

/** Held-out errors are random, so the plain recursion gives way only to an error this much smaller. */
const CLEARLY_SMALLER = 0.8;
/** No reason to prefer a predictor outweighs an error this much smaller. */
const FAR_SMALLER = 0.1;
/** An error that no other setting could improve on. */
export const EXACT = 1e-3;
/** Growth over one horizon that an integrator's fit does not reach. */
const UNSTABLE_GROWTH = 1.1;

function beats({ trial: { error = Infinity } }: Candidate, { trial }: Candidate, share: number): boolean {
  return (trial.error ?? Infinity) > EXACT && error < share * (trial.error ?? Infinity);
}

/** With `keepsPast` every candidate has the problem's own `past`. */
export async function comparePredictors(
  host: Host,
  study: Study,
  { triesSubspace, keepsPast = false }: { triesSubspace: boolean; keepsPast?: boolean },
  checkpoint: Checkpoint,
): Promise<Comparison> {
  const { problem, data, cut } = study;
  const variant = (changes: Partial<CheckedProblem>): CheckedProblem => ({
    ...problem,
    l2: 0,
    projection: 0,
    l1: 0,
    ...changes,
  });
  const settle = async (predictor: CheckedProblem['predictor'], feedthrough = false): Promise<Setting> => {
    if (problem.past === 0 || keepsPast) return { predictor, feedthrough, past: problem.past };
    const open = variant({ predictor, feedthrough, past: leastPast(problem.offsetFree) });
    const scaling = chooseScaling(open, data);
    const signals = recordedSignals(host, data, scaling);
    let past = await choosePast(host, signals, open, scaling, checkpoint);
    // "auto" stops at 40 rows, but a recommendation may go as far as a dead time needs.
    const search = { least: past, feedthrough: asRecursive(open).feedthrough };
    const delay = Math.max(...(await findDelays(host, signals, scaling, search, checkpoint)));
    if (delay > past - Number(problem.offsetFree)) past = pastForDelay(delay);
    while (past > problem.past && !canHoldOut(problem, data, cut, past)) past--;
    return { predictor, feedthrough, past };
  };
  const tryOut = async (setting: Setting): Promise<Candidate> => ({
    setting,
    trial: await heldOutTrial(study, setting),
  });
  // A trial loop has no load, so its plant has fixed offsets in place of free ones.
  const plantOf = ({ setting: { past, feedthrough } }: Candidate): Promise<FittedPlant> =>
    fitPlant(
      host,
      variant({ past, feedthrough, offsetFree: false, affine: problem.affine || problem.offsetFree }),
      data,
      checkpoint,
    );

  // The past is chosen by errors of one step, and the problem's own may do far better over the horizon.
  const orOwnPast = async (found: Candidate): Promise<Candidate> => {
    const { predictor, past, feedthrough = false } = found.setting;
    if (predictor !== problem.predictor || feedthrough !== problem.feedthrough || past === problem.past) return found;
    const own = await tryOut({ ...found.setting, past: problem.past });
    return beats(own, found, FAR_SMALLER) ? own : found;
  };

  let recursive = await orOwnPast(await tryOut(await settle('recursive')));
  let plant = await plantOf(recursive);
  const feedback = await inputsUnderFeedback(plant, checkpoint);
  // Under feedback a sample's input tells of its output's noise, which flatters any predictor that sees both.
  if (feedback.length === 0 && problem.past > 0) {
    const direct = await orOwnPast(await tryOut(await settle('recursive', true)));
    if (beats(direct, recursive, CLEARLY_SMALLER)) [recursive, plant] = [direct, await plantOf(direct)];
  }
  const radius = await spectralRadius(plant, checkpoint);
  const isUnstable = radius ** problem.horizon > UNSTABLE_GROWTH;
  const whole = await settle('subspace');
  const subspace = triesSubspace ? await orOwnPast(await tryOut(whole)) : undefined;
  const share = feedback.length > 0 ? FAR_SMALLER : isUnstable ? 1 : CLEARLY_SMALLER;
  const wins = subspace && beats(subspace, recursive, share);
  const chosen = wins ? subspace : recursive;
  // What is predicted exactly leaves nothing to gain.
  const looks = problem.nonlinear || (triesSubspace && (chosen.trial.error ?? Infinity) > EXACT);
  const bent = looks && (await nonlinearSetting(host, study, { past: recursive.setting.past, keepsPast }, checkpoint));
  const nonlinear = bent ? await tryOut(bent) : undefined;
  return {
    candidates: subspace ? [recursive, subspace] : [recursive],
    chosen,
    nonlinear: nonlinear && { ...nonlinear, wins: beats(nonlinear, chosen, CLEARLY_SMALLER) },
    past: whole.past,
    plant,
    spectralRadius: radius,
    isUnstable,
    feedback,
  };
}
