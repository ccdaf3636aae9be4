import { checkGoal, checkLoopOptions, checkStepOptions, checkStepWeights } from '../problem/check.js';
import { requirePricesHeld } from '../problem/check-prices.js';
import type { CheckedGoal, CheckedProblem } from '../problem/checked.js';
import { matches, snapshot } from '../problem/snapshot.js';
import { DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE, targetFor } from '../solver/monitor.js';
import type { LoopOptions, Options, StepOptions } from '../types.js';

export interface Weighting extends Pick<CheckedProblem, 'weights' | 'usesIncrements'> {
  readonly key: string;
}

function keyOf({ weights }: CheckedProblem): string {
  return Object.values(weights)
    .map(({ diagonal, full }) => (full ?? diagonal).join())
    .join(';');
}

/** A call's options, checked and with the controller's defaults. */
export interface Question {
  readonly goal: CheckedGoal;
  /** The step's own weights, where they are not the problem's. */
  readonly weighting: Weighting | undefined;
  readonly settings: StepOptions;
  readonly includePlan: boolean;
  /** Whether a step has to go the way of `solve`. */
  readonly needsPlan: boolean;
  readonly target: number;
  readonly maxIterations: number;
}

/** Reads the options of `solve` and `step`, and remembers the last, which the next usually repeat. */
export class Questions {
  last: Question;
  private readonly problem: CheckedProblem;
  private readonly defaults: Options;
  private lastGiven: unknown;
  private lastMethod: 'solve' | 'step' = 'solve';

  constructor(problem: CheckedProblem, defaults: Options) {
    this.problem = problem;
    this.defaults = defaults;
    this.last = this.complete({});
  }

  read(method: 'solve' | 'step', options: unknown): Question {
    // `step` takes all that `solve` does.
    if ((method === 'step' || this.lastMethod === 'solve') && matches(this.lastGiven, options)) return this.last;
    this.last = this.complete(method === 'step' ? checkLoopOptions(options) : checkStepOptions(options));
    this.lastGiven = snapshot(options);
    this.lastMethod = method;
    return this.last;
  }

  complete(given: LoopOptions): Question {
    const { problem, defaults } = this;
    const {
      tolerance = defaults.tolerance,
      maxIterations = defaults.maxIterations,
      timeLimit = defaults.timeLimit,
      signal = defaults.signal,
      onProgress = defaults.onProgress,
      includeZ = defaults.includeZ,
      includePrediction = defaults.includePrediction,
      includePlan = false,
    } = given;
    const hasOwnGoal =
      given.reference !== undefined ||
      given.bounds !== undefined ||
      given.forecast !== undefined ||
      given.prices !== undefined;
    const weighted = given.weights === undefined ? problem : checkStepWeights(problem, given.weights);
    const goal = hasOwnGoal ? checkGoal(weighted, given) : problem.goal;
    if (goal.prices) requirePricesHeld(weighted, goal);
    const key = weighted === problem ? undefined : keyOf(weighted);
    const { weights, usesIncrements } = weighted;
    return {
      goal,
      weighting: key && key !== keyOf(problem) ? { key, weights, usesIncrements } : undefined,
      settings: { tolerance, maxIterations, timeLimit, signal, onProgress, includeZ, includePrediction },
      includePlan,
      needsPlan: includePlan || onProgress !== undefined || timeLimit === 0,
      target: targetFor(tolerance ?? DEFAULT_TOLERANCE),
      maxIterations: maxIterations ?? DEFAULT_MAX_ITERATIONS,
    };
  }
}
