import { openHost } from '../backend/cpu/index.js';
import type { Host } from '../backend/host.js';
import { type Run, revise } from '../data/history.js';
import type { Recording } from '../data/recording.js';
import type { UnscannedProblem } from '../problem/check.js';
import { ownCopy } from '../problem/check-data.js';
import { withData } from '../problem/check-samples.js';
import type { CheckedGoal, CheckedProblem } from '../problem/checked.js';
import { CONDENSING_WORK, KEPT_WEIGHTS, NEGLIGIBLE_COST } from '../tuning.js';
import type { AppendOptions, Options } from '../types.js';
import { aboutBadReadings, leavesOutReadings, markBadReadings, withoutBadReadings } from './bad-readings.js';
import { Call } from './call.js';
import { Policy } from './policy.js';
import type { Question, Weighting } from './question.js';
import { reviseLaw } from './revision.js';
import { Session } from './session.js';

/** Warnings about the plant, which more samples do not change. A law is only revised for data that gives cause for no other. */
const LASTING_WARNINGS = ['horizon_too_short', 'past_too_short'];

/** A controller's data, with a policy for the problem's weights and for the last few that steps have asked for. */
export class Planner {
  readonly problem: CheckedProblem;
  /** For the problem's own weights. */
  policy: Policy;
  private readonly options: Options;
  private runs: readonly Run[];
  /** By their weights' key, the most recently used last. */
  private readonly others = new Map<string, Policy>();
  private latest: Weighting | undefined;
  /** Outlives the laws that are revised in it. */
  private host: Host | undefined;

  private constructor(options: Options, runs: readonly Run[], policy: Policy) {
    this.problem = policy.checked.problem;
    this.options = options;
    this.runs = runs;
    this.policy = policy;
  }

  static async open({ problem, lengths, scanData }: UnscannedProblem, given: Options, call: Call): Promise<Planner> {
    let [runs, pieces]: (readonly Run[])[] = [[], []];
    const copying: UnscannedProblem['scanData'] = async (checkpoint) => {
      const data = ownCopy(await scanData(checkpoint));
      [runs, pieces] = [data.whole ?? data.experiments, data.experiments];
      return data;
    };
    // A loop with a time limit cannot wait for its law.
    const eager = given.eager ?? given.timeLimit !== undefined;
    const session = await Session.open(
      { problem, lengths, scanData: copying },
      { ...given, eager },
      'repeatedly',
      call,
    );
    // A later set-up belongs to a later call, which has its own signal.
    const options = { ...given, eager, signal: undefined };
    const policy = await Policy.open(
      withData(problem, pieces),
      options,
      session,
      options.eager,
      problem.goal,
      call.monitor.checkpoint,
    );
    return new Planner(options, runs, policy);
  }

  /** The samples that are retained, with their problem. */
  get record(): UnscannedProblem {
    return this.policy.checked;
  }

  /** What has been derived from them. Absent after an `append` that needed no more than their Gram matrix. */
  get recording(): Recording | undefined {
    return this.policy.session?.recording;
  }

  /** Nothing where these weights have yet to be set up. */
  policyAtHand(weighting: Weighting | undefined): Policy | undefined {
    if (!weighting) return this.policy;
    const policy = this.others.get(weighting.key);
    if (policy && weighting !== this.latest) {
      this.others.delete(weighting.key);
      this.others.set(weighting.key, policy);
      this.latest = weighting;
    }
    return policy;
  }

  /** Does the set-up that a question still needs, which no time limit covers. */
  async policyFor(
    { weighting, goal, settings: { signal, timeLimit } }: Question,
    isDisposed: () => boolean,
  ): Promise<Policy> {
    const policy = this.policyAtHand(weighting);
    if (policy && policy.plansUntilLaw === undefined) return policy;
    const call = new Call({ signal }, isDisposed);
    const ready = policy ?? (await this.reweigh(weighting as Weighting, goal, call));
    await ready.prepare(goal, timeLimit !== undefined && timeLimit > 0, call.monitor.checkpoint);
    return ready;
  }

  /** Nothing changes unless all succeeds. `goal` is the one that the next step is likely to have. */
  async append(samples: Run, options: AppendOptions, goal: CheckedGoal, call: Call): Promise<void> {
    const { problem, options: settings, policy: old } = this;
    const depth = problem.past + problem.horizon;
    const revision = revise(this.runs, samples, options, depth);
    const shortest = problem.predictor === 'recursive' ? Math.max(1, problem.past) + 1 : depth;
    const usable = revision.runs.filter(({ u }) => u.rows >= shortest);
    let checked = withData({ ...problem, badReadings: [] }, usable.length > 0 ? usable : revision.runs.slice(-1));
    const { checkpoint } = call.monitor;
    await checkpoint();
    // Without cause, a search would cost more than revising a law.
    const hadOutliers = old.warnings.some(({ code }) => code === 'outliers');
    if (problem.outliers || hadOutliers || !old.fast?.gram)
      checked = await withoutBadReadings(await markBadReadings(checked, this.options, checkpoint), checkpoint);
    let policy: Policy | undefined;
    if (old.fast?.gram && ![old.checked.problem, checked.problem].some(leavesOutReadings)) {
      // Work that nobody will miss is over before other threads have woken up.
      const isBrief = old.fast.gram.matrix.rows ** 3 * CONDENSING_WORK <= NEGLIGIBLE_COST;
      this.host ??= await openHost({ threads: isBrief ? 1 : this.options.threads });
      const memory = this.host.scope();
      try {
        const revised = await reviseLaw(memory, old.fast.gram, revision, checked, checkpoint);
        // The next append may come before any other response is needed, and finding one later is brief too.
        if (revised && isBrief) revised.law.firstRows = old.fast.law.watch?.likelyRows();
        const lasting = old.warnings.filter(({ code }) => LASTING_WARNINGS.includes(code));
        const warnings = [...aboutBadReadings(checked.problem), ...lasting];
        policy = revised && (await Policy.revised(checked, settings, revised, { memory, warnings }, goal, checkpoint));
      } finally {
        if (!policy) memory.dispose();
      }
    }
    if (!policy) {
      const session = await Session.open(checked, settings, 'repeatedly', call);
      policy = await Policy.open(checked, settings, session, !!settings.eager, goal, checkpoint);
    }
    if (old.fast) policy.fast?.law.continueFrom(old.fast.law);
    this.release();
    this.policy = policy;
    this.runs = revision.runs;
  }

  dispose(): void {
    this.release();
    this.host?.dispose();
  }

  private async reweigh({ key, ...weights }: Weighting, goal: CheckedGoal, call: Call): Promise<Policy> {
    const { options, others, policy: own } = this;
    for (const [oldest, policy] of [...others].slice(0, Math.max(0, others.size + 1 - KEPT_WEIGHTS))) {
      policy.dispose();
      others.delete(oldest);
    }
    const checked = { ...own.checked, problem: { ...own.checked.problem, ...weights } };
    // The increments are rows of H, so a first weight on them needs a recording of its own.
    const shared = weights.usesIncrements === this.problem.usesIncrements ? own.session : undefined;
    const session = await (shared
      ? shared.reweigh(checked.problem, options, call)
      : Session.open(checked, options, 'repeatedly', call));
    const policy = await Policy.open(checked, options, session, !!options.eager, goal, call.monitor.checkpoint);
    others.set(key, policy);
    return policy;
  }

  private release(): void {
    for (const policy of [...this.others.values(), this.policy]) policy.dispose();
    this.others.clear();
  }
}
