import { requestOf } from '../problem/task.js';
import { Window } from '../problem/window.js';
import { LimitReached } from '../solver/monitor.js';
import type { Watch } from '../solver/parametric/watch.js';
import type { Step } from '../types.js';
import type { Call } from './call.js';
import { turnIsDue } from './pace.js';
import type { Attempted, Planner } from './planner.js';
import type { Question } from './question.js';

/**
 * `step`. Most steps end at once, in `tryAtOnce`. `finish` takes the others: a new goal, a long search, a whole plan, or
 * one that the law cannot verify. The window moves only when a step has its answer.
 */
export class Stepper {
  readonly window: Window;
  private readonly planner: Planner;
  /** The search that `tryAtOnce` has left for `finish`. */
  private begun: Watch | undefined;

  constructor(planner: Planner) {
    this.planner = planner;
    this.window = new Window(planner.problem);
  }

  /** If it gives nothing, `finish` must be the next call. */
  tryAtOnce(
    sample: Float64Array,
    { goal, settings: { signal }, needsPlan, target, maxIterations }: Question,
  ): Step | undefined {
    const { firstInput } = this.planner;
    if (!firstInput || needsPlan || (signal && (signal.aborted || turnIsDue()))) return undefined;
    const window = this.window.propose(sample);
    if (!(this.window.hasDisturbances || goal.forecast)) return undefined;
    const watch = firstInput.begin(goal, window, target);
    if (watch?.searchBriefly(maxIterations - 1) === 'optimal' && firstInput.passes(watch, target)) {
      const input = firstInput.read(watch, goal, window);
      this.window.commit(input);
      return { status: 'solved', input };
    }
    this.begun = watch;
    return undefined;
  }

  async finish(sample: Float64Array, question: Question, call: Call): Promise<Step> {
    const { planner, begun } = this;
    this.begun = undefined;
    const window = this.window.propose(sample);
    const request = requestOf(planner.problem, question.goal, this.window.initial());
    let step = question.needsPlan ? undefined : await planner.byLaw(() => this.byLaw(window, question, call, begun));
    if (typeof step !== 'object') {
      const plan = await planner.plan(request, call, step);
      step = { status: plan.status, input: [...plan.u[0]], ...(question.includePlan && { plan }) };
    }
    this.window.commit(step.input);
    return step;
  }

  private async byLaw(
    window: Float64Array,
    { goal, target }: Question,
    { monitor }: Call,
    begun: Watch | undefined,
  ): Promise<Step | Attempted> {
    const { firstInput } = this.planner;
    if (!firstInput) return 'not';
    let watch = begun;
    try {
      await monitor.checkpoint();
      if (!watch) await firstInput.aimAt(goal, monitor.checkpoint);
      watch ??= firstInput.begin(goal, window, target);
      if (!watch) return 'not';
      if (!(await watch.finish(monitor))) return 'failed';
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
