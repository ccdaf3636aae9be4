// The study behind `check`: each predictor's error on held-out data, and its cost in a loop on the fitted plant.
import type { Checkpoint } from '../../backend/backend.js';
import { openHost } from '../../backend/cpu/index.js';
import type { Host } from '../../backend/host.js';
import { checkProblem } from '../../problem/check.js';
import { OUTLIER_THRESHOLD } from '../../problem/check-formulation.js';
import type { CheckedData, CheckedProblem, Outlier } from '../../problem/checked.js';
import { LARGEST } from '../../problem/limits.js';
import { markBadReadings, withoutBadReadings } from '../../runtime/bad-readings.js';
import { createCheckpoint } from '../../runtime/pace.js';
import type { ControllerProblem, NonlinearProblem, Options } from '../../types.js';
import { createController } from '../controller.js';
import { heldOutTrial, holdingError, type Study } from './held-out-error.js';
import { canHoldOut, chooseCut, countSamples, windowsAfter } from './holdout.js';
import { type Candidate, type Comparison, comparePredictors, EXACT } from './predictors.js';
import { searchRegularisation, usualRegularisation } from './regularisation.js';
import type { PredictionReport, PredictionTrial, Recommendation } from './report.js';
import { drawScenario, loopCosts } from './trial-loop.js';
import { loopProblem, ownSetting, type Setting, SOLVING } from './trial-problem.js';

/**
 * The work falls as the Hankel matrix's rows, and the numbers in the data, grow. Past the last there is none. `steps`
 * is the most that a trial loop spends on one change of setpoint, and `pasts` how many past windows its search tries.
 */
const BUDGETS = [
  { rows: 160, numbers: 2 ** 16, windows: 24, steps: 60, pasts: 3 },
  { rows: 400, numbers: 2 ** 18, windows: 24, steps: 45, pasts: 2 },
  { rows: 1000, numbers: 2 ** 20, windows: 12, steps: 30, pasts: 1 },
  { rows: 3000, numbers: 2 ** 21, windows: 4, steps: 0, pasts: 1 },
  { rows: 20_000, numbers: 2 ** 23, windows: 2, steps: 0, pasts: 0 },
] as const;
type Budget = (typeof BUDGETS)[number];

/** Times the recursive predictor's cost at which a loop counts as lost. */
const LOST = 1000;
const NEARLY_AS_GOOD = 1.1;
/** An `l1` plan has an unknown for each sample, and is not warm-started. */
const L1_BUDGET = { samples: 1000, windows: 4 };

/** The study, or the words that say why there can be none. */
function planStudy(
  problem: CheckedProblem,
  data: CheckedData,
  options: Options,
): (Study & { budget: Budget }) | string {
  const { past, horizon, l1 } = problem;
  const [width, samples] = [problem.inputs + problem.disturbances + problem.outputs, countSamples(data)];
  const budget = BUDGETS.find(({ rows, numbers }) => (past + horizon) * width <= rows && samples * width <= numbers);
  if (!budget || (l1 > 0 && samples > L1_BUDGET.samples)) return 'the problem is too large to solve repeatedly here';
  if (past + horizon === 1) return 'a horizon of 1 predicts no state';
  const cut = chooseCut(problem, data, samples);
  if (cut === undefined) return 'the record is too short to hold a part out';
  const most = l1 > 0 ? Math.min(L1_BUDGET.windows, budget.windows) : budget.windows;
  return { problem, data, cut, windows: (each) => windowsAfter(data, cut, each, horizon, most), options, budget };
}

/** A setting's cost in the trial loop, over that of the recursive predictor. Nothing where there is no loop to run. */
async function openLoops(
  { problem, data, options, budget }: Study & { budget: Budget },
  { plant, candidates: [recursive] }: Comparison,
): Promise<((setting: Setting) => Promise<number>) | undefined> {
  if (budget.steps === 0 || plant.isExact) return undefined;
  const scenario = drawScenario(problem, data, plant, Math.min(budget.steps, Math.max(30, 3 * problem.horizon)));
  const run = async (setting: Setting, most: number): Promise<Float64Array | undefined> => {
    const controller = await createController(loopProblem(problem, data, setting), { ...options, ...SOLVING });
    return loopCosts(problem, scenario, controller, most).finally(controller.dispose);
  };
  const best = await run(recursive.setting, LARGEST);
  if (!best?.every((cost) => cost > 0)) return undefined;
  const ratios = new Map([[JSON.stringify(recursive.setting), 1]]);
  return async (setting) => {
    const key = JSON.stringify(setting);
    if (!ratios.has(key)) {
      // Each change counts alike, so that a setpoint which no controller can reach does not hide the others.
      const costs = await run(setting, LOST * best.reduce((a, b) => a + b));
      ratios.set(key, costs?.reduce((mean, cost, i) => mean + cost / best[i] / best.length, 0) ?? Infinity);
    }
    return ratios.get(key) ?? Infinity;
  };
}

function recommend({ setting }: Candidate): Recommendation {
  const { predictor, past, feedthrough } = setting;
  return { predictor, ...(past > 0 && { past }), ...(feedthrough && { feedthrough }) };
}

async function report(
  host: Host,
  study: Study & { budget: Budget },
  checkpoint: Checkpoint,
): Promise<PredictionReport> {
  const { problem, data, cut, budget } = study;
  const comparison = await comparePredictors(host, study, { triesSubspace: budget.pasts > 0 }, checkpoint);
  const { plant, past, nonlinear } = comparison;
  const costOf = await openLoops(study, comparison);
  const complete = async (setting: Setting, known?: PredictionTrial): Promise<PredictionTrial> => {
    const trial = known ?? (await heldOutTrial(study, setting));
    // The loop's plant is linear, so it is no judge of the nonlinear predictor.
    const cost = setting.regularization?.l1 || setting.predictor === 'nonlinear' ? undefined : await costOf?.(setting);
    return cost === undefined ? trial : { ...trial, loopCost: Math.min(cost, LOST) };
  };

  const own = await complete(ownSetting(problem), problem.nonlinear ? nonlinear?.trial : undefined);
  const trials = [own];
  let suggested = own.predictor === 'hankel' && (own.planError ?? Infinity) <= EXACT && !costOf ? own : undefined;
  if (!suggested && budget.pasts > 0) {
    const pasts = [...new Set([past, problem.past, 2 * past])].filter((each) => canHoldOut(problem, data, cut, each));
    const { best, neighbours } = costOf
      ? await searchRegularisation(problem, plant, pasts.slice(0, budget.pasts), costOf)
      : { best: usualRegularisation(problem, plant, past), neighbours: [] };
    const found = await complete(best);
    const ownServes = own.predictor === 'hankel' && (own.loopCost ?? Infinity) < NEARLY_AS_GOOD * (found.loopCost ?? 0);
    suggested = ownServes ? own : found;
    for (const trial of [found, ...(await inTurn(neighbours, complete))]) {
      if (JSON.stringify(trial) !== JSON.stringify(own)) trials.push(trial);
    }
  }
  trials.sort((a, b) => (a.past ?? 0) - (b.past ?? 0) || a.l2 - b.l2);
  return {
    heldOut: countSamples(data) - cut,
    windows: study.windows(problem.past).length,
    channels: [...problem.names.y],
    own,
    holdingError: await holdingError(study),
    trials,
    ...(suggested?.planError !== undefined && { suggested }),
    predictors: await inTurn(comparison.candidates, ({ setting, trial }) => complete(setting, trial)),
    recommended: recommend(comparison.chosen),
    ...(nonlinear && { nonlinear: { trial: nonlinear.trial, isRecommended: nonlinear.wins } }),
    recursion: { spectralRadius: comparison.spectralRadius, unstable: comparison.isUnstable },
    feedback: comparison.feedback.map((input) => problem.names.u[input]),
  };
}

async function inTurn<Item, Value>(items: readonly Item[], work: (item: Item) => Promise<Value>): Promise<Value[]> {
  const values: Value[] = [];
  for (const item of items) values.push(await work(item));
  return values;
}

async function withHost<Value>(
  { threads, signal }: Options,
  work: (host: Host, checkpoint: Checkpoint) => Promise<Value>,
): Promise<Value> {
  const host = await openHost({ threads });
  return work(host, createCheckpoint({ signal })).finally(() => host.dispose());
}

/** The report, or the words that say why there is none. */
export async function studyPrediction(
  problem: CheckedProblem,
  data: CheckedData,
  options: Options,
): Promise<PredictionReport | string> {
  const study = planStudy(problem, data, options);
  return typeof study === 'string' ? study : withHost(options, (host, checkpoint) => report(host, study, checkpoint));
}

export interface FirstAdvice {
  badReadings: readonly Outlier[];
  /** These are absent where no data can be held out. */
  recommended?: Recommendation;
  error?: number;
  holdingError?: number;
}

/** The readings that `solve` would warn of, and what `check` would recommend without them, but not the rest of its work. */
export async function adviseFirst(
  given: ControllerProblem | NonlinearProblem,
  keepsPast: boolean,
  options: Options,
): Promise<FirstAdvice> {
  const checkpoint = createCheckpoint(options);
  const marked = await markBadReadings(checkProblem(given, { mayBeShort: true }), options, checkpoint);
  const { badReadings = [] } = marked.problem;
  const cleaned = { ...marked, problem: { ...marked.problem, outliers: OUTLIER_THRESHOLD } };
  const { problem, scanData } = await withoutBadReadings(cleaned, checkpoint);
  const study = planStudy(problem, await scanData(checkpoint), options);
  if (typeof study === 'string') return { badReadings };
  const choices = { triesSubspace: study.budget.pasts > 0, keepsPast };
  const comparison = await withHost(options, (host) => comparePredictors(host, study, choices, checkpoint));
  const best = comparison.nonlinear?.wins ? comparison.nonlinear : comparison.chosen;
  return {
    badReadings,
    recommended: recommend(best),
    error: best.trial.error,
    holdingError: await holdingError(study),
  };
}
