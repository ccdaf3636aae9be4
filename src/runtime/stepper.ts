import type { Checkpoint } from '../backend/backend.js';
import { Estimator, type ModelWithNoise } from '../data/estimator.js';
import { InputError } from '../errors.js';
import { shapeOf } from '../problem/channels.js';
import { checkInitial } from '../problem/check.js';
import type { CheckedGoal, CheckedInitial } from '../problem/checked.js';
import { requestOf } from '../problem/task.js';
import { Window } from '../problem/window.js';
import { LimitReached } from '../solver/monitor.js';
import type { FirstInput } from '../solver/parametric/first-input.js';
import type { Watch } from '../solver/parametric/watch.js';
import { STALE_SHARE } from '../tuning.js';
import type { Result, Step } from '../types.js';
import type { Call } from './call.js';
import { alwaysEstimates, isFittedAtSetUp, modelFor, withLoad } from './estimation.js';
import { createCheckpoint, turnIsDue } from './pace.js';
import type { Planner } from './planner.js';
import type { Attempted, Policy } from './policy.js';
import type { Question } from './question.js';

/**
 * `step`. Most steps end at once, in `tryAtOnce`. `finish` takes the others: a new goal, a long search, a whole plan, or
 * one that the law cannot verify. The window and the estimates move only when a step has its answer.
 */
export class Stepper {
  readonly window: Window;
  private readonly planner: Planner;
  private readonly threads: number | undefined;
  private readonly alwaysEstimates: boolean;
  private fitted: ModelWithNoise | undefined;
  private samplesSinceFit = 0;
  /** The estimates that go with the kept window, and with the proposed one if it `isEstimated`. */
  private kept: Estimator;
  private proposed: Estimator;
  private isEstimated = false;
  /** The search that `tryAtOnce` has left for `finish`. */
  private begun: Watch | undefined;

  constructor(planner: Planner, threads: number | undefined) {
    const { problem } = planner;
    this.planner = planner;
    this.threads = threads;
    this.alwaysEstimates = alwaysEstimates(problem);
    this.window = new Window(problem);
    [this.kept, this.proposed] = [0, 1].map(() => new Estimator(shapeOf(problem), problem));
  }

  /** Follows the planner's record, which has gained so many samples. */
  async learn(samples: number, checkpoint: Checkpoint): Promise<void> {
    const { problem, record, recording } = this.planner;
    this.samplesSinceFit += samples;
    if (!recording && this.samplesSinceFit < STALE_SHARE * record.lengths.reduce((a, b) => a + b)) return;
    this.fitted = undefined;
    if (isFittedAtSetUp(problem)) await this.fit(checkpoint);
  }

  /** Takes a problem's own `initial`. Only a step minds if that is unusable, since no other call reads it. */
  startFrom(initial: unknown): void {
    try {
      if (initial !== undefined) this.reset(checkInitial(this.planner.problem, initial));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.window.lack = error;
    }
  }

  reset(initial: CheckedInitial): void {
    const { problem } = this.planner;
    this.window.reset(initial);
    this.kept = new Estimator(shapeOf(problem), problem);
    this.kept.load.set(this.withLoad(initial).load ?? []);
  }

  withLoad(initial: CheckedInitial): CheckedInitial {
    return withLoad(this.planner.problem, initial, this.fitted);
  }

  /** If it gives nothing, `finish` must be the next call. */
  tryAtOnce(
    sample: Float64Array,
    { goal, weighting, settings: { signal }, needsPlan, target, maxIterations }: Question,
  ): Step | undefined {
    const firstInput = this.planner.policyAtHand(weighting)?.fast?.firstInput;
    if (!firstInput || needsPlan || (signal && (signal.aborted || turnIsDue()))) return undefined;
    if (!this.propose(sample, goal) || !(this.window.hasDisturbances || goal.forecast)) return undefined;
    const window = this.window.proposed;
    const watch = firstInput.begin(goal, window, target, this.load);
    if (watch?.searchBriefly(maxIterations - 1) === 'optimal' && firstInput.passes(watch, target))
      return this.commit(sample, { status: 'solved', input: firstInput.read(watch, goal, window) });
    this.begun = watch;
    return undefined;
  }

  async finish(sample: Float64Array, question: Question, policy: Policy, call: Call): Promise<Step> {
    const { planner, begun } = this;
    this.begun = undefined;
    // No plan exists without the estimates, so only the signal ends their fit.
    while (!this.propose(sample, question.goal)) await this.fit(createCheckpoint({ signal: question.settings.signal }));
    const window = this.window.proposed;
    const request = requestOf(planner.problem, question.goal, { ...this.window.initial(), load: this.load?.slice() });
    const step = question.needsPlan
      ? undefined
      : await policy.byLaw(() => this.byLaw(policy.fast?.firstInput, window, question, call, begun));
    if (typeof step === 'object') return this.commit(sample, step);
    return this.commit(sample, this.stepOf(await policy.plan(request, call, step), question));
  }

  private get load(): Float64Array | undefined {
    if (!(this.alwaysEstimates && this.planner.problem.integralGain)) return undefined;
    return (this.isEstimated ? this.proposed : this.kept).load;
  }

  private async fit(checkpoint: Checkpoint): Promise<void> {
    this.fitted = await modelFor(this.planner.record, this.planner.recording, this.threads, checkpoint);
    this.samplesSinceFit = 0;
  }

  /** False if that needs a model which has not been fitted yet. */
  private propose(sample: Float64Array, { forecast }: CheckedGoal): boolean {
    const { window, kept, proposed, fitted } = this;
    const samples = window.propose(sample, forecast);
    this.isEstimated = window.continues && (window.lacksReadings || kept.size > 0 || this.alwaysEstimates);
    if (!this.isEstimated) return true;
    if (!fitted) return false;
    proposed.copyFrom(kept);
    proposed.update(samples, 0, fitted);
    return true;
  }

  private commit(sample: Float64Array, step: Step): Step {
    const { proposed, isEstimated } = this;
    this.window.commit(step.input);
    if (isEstimated) {
      this.proposed = this.kept;
      this.kept = proposed;
    }
    if (this.window.lacksReadings || (isEstimated && proposed.size > 0)) this.nameEstimates(sample, step);
    return step;
  }

  private nameEstimates(sample: Float64Array, step: Step): void {
    const { inputs, disturbances, names } = this.planner.problem;
    for (let c = 0; c < sample.length - inputs; c++) {
      const output = c - disturbances;
      if (!(Number.isNaN(sample[inputs + c]) || (output >= 0 && this.isEstimated && this.kept.isEstimated[output])))
        continue;
      step.estimated ??= [];
      step.estimated.push(output < 0 ? names.d[c] : names.y[output]);
    }
  }

  private stepOf(plan: Result, { includePlan }: Question): Step {
    const known = new Set(this.planner.policy.warnings.map(({ message }) => message));
    const warnings = plan.warnings.filter(({ message }) => !known.has(message));
    return {
      status: plan.status,
      input: [...plan.u[0]],
      ...(warnings.length > 0 && { warnings }),
      ...(includePlan && { plan }),
    };
  }

  private async byLaw(
    firstInput: FirstInput | undefined,
    window: Float64Array,
    { goal, target }: Question,
    { monitor }: Call,
    begun: Watch | undefined,
  ): Promise<Step | Attempted> {
    if (!firstInput) return 'not';
    let watch = begun;
    try {
      await monitor.checkpoint();
      if (!watch) await firstInput.aimAt(goal, monitor.checkpoint);
      watch ??= firstInput.begin(goal, window, target, this.load);
      if (!watch) return 'not';
      if ((await watch.finish(monitor)) !== 'optimal') return 'searched';
      return firstInput.passes(watch, target)
        ? { status: 'solved', input: firstInput.read(watch, goal, window) }
        : 'searched';
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error;
      const input = watch && firstInput.read(watch, goal, window);
      return input?.every(Number.isFinite) ? { status: error.status, input } : 'not';
    }
  }
}
