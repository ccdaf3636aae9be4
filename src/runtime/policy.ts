import type { Checkpoint } from '../backend/backend.js';
import type { Host } from '../backend/host.js';
import type { UnscannedProblem } from '../problem/check.js';
import type { CheckedGoal } from '../problem/checked.js';
import { findInputGap } from '../problem/input-limits.js';
import { relax } from '../problem/relax.js';
import { buildTask, type Request } from '../problem/task.js';
import { FirstInput } from '../solver/parametric/first-input.js';
import { RELAXED_TOLERANCE } from '../tuning.js';
import type { Options, Result, Warning } from '../types.js';
import type { Call } from './call.js';
import type { Law } from './laws.js';
import { plansThatPayForLaw } from './laws.js';
import { endsLaw } from './methods.js';
import { endingOf, writeResult } from './result.js';
import { Session } from './session.js';

/** How far the law has come with the question at hand. */
export type Attempted = 'not' | 'searched';

/** All controllers of a process share their compiled code. */
let isRehearsed = false;

/** The solvers for one record and one set of weights. The law answers what it can verify, and the general solvers all else. */
export class Policy {
  readonly checked: UnscannedProblem;
  /** The general solvers. After an `append` they are only set up when a call needs them. */
  session: Session | undefined;
  fast: (Law & { firstInput: FirstInput }) | undefined;
  /** The plans that the general solvers will still make before the law is built. */
  plansUntilLaw: number | undefined;
  private readonly options: Options;
  /** For a revised law: its memory, and the warnings that still hold. */
  private revision: { memory: Host; warnings: Warning[] } | undefined;

  private constructor(checked: UnscannedProblem, options: Options, session?: Session) {
    this.checked = checked;
    this.options = options;
    this.session = session;
  }

  /** Takes over the session. A law that is dear waits until the plans made without it have cost as much, unless `isEager`. */
  static async open(
    checked: UnscannedProblem,
    options: Options,
    session: Session,
    isEager: boolean,
    goal: CheckedGoal,
    checkpoint: Checkpoint,
  ): Promise<Policy> {
    const policy = new Policy(checked, options, session);
    try {
      policy.plansUntilLaw = isEager
        ? 0
        : plansThatPayForLaw(session.workload, session.engines.routes[0], session.program('plan'));
      await policy.prepare(goal, false, checkpoint);
      return policy;
    } catch (error) {
      session.dispose();
      throw error;
    }
  }

  /** Takes over `memory`, which holds the law. Nothing if the law cannot take the goal. */
  static async revised(
    checked: UnscannedProblem,
    options: Options,
    law: Law,
    revision: NonNullable<Policy['revision']>,
    goal: CheckedGoal,
    checkpoint: Checkpoint,
  ): Promise<Policy | undefined> {
    const policy = new Policy(checked, options);
    policy.revision = revision;
    await policy.adopt(law, goal, checkpoint);
    return policy.fast && policy;
  }

  /** Those about the data and the device. */
  get warnings(): Warning[] {
    return this.session?.warningsSoFar() ?? this.revision?.warnings ?? [];
  }

  /** Builds the law once it is due, or `isUrgent`. */
  async prepare(goal: CheckedGoal, isUrgent: boolean, checkpoint: Checkpoint): Promise<void> {
    if (this.plansUntilLaw === undefined || (this.plansUntilLaw > 0 && !isUrgent)) return;
    const law = await this.session?.findLaw(this.options, checkpoint);
    this.plansUntilLaw = undefined;
    if (law) await this.adopt(law, goal, checkpoint);
    if (!isRehearsed) this.fast?.firstInput.rehearse();
    isRehearsed ||= this.fast !== undefined;
  }

  async plan(request: Request, call: Call, attempted: Attempted = 'not'): Promise<Result> {
    const {
      fast,
      checked: { problem },
    } = this;
    if (this.plansUntilLaw) this.plansUntilLaw--;
    if (!fast || call.monitor.settings.includeZ) return this.answer('plan', request, call);
    const { law, route } = fast;
    const { program } = law;
    const task = buildTask(program, request, await this.session?.originOf(request));
    if (!(task.unit > 0 && task.unit < Infinity) || findInputGap(request)) return this.answer('plan', request, call);
    const { monitor } = call;
    const outcome = await this.byLaw(() => law.solve(task, monitor, attempted === 'searched'));
    if (!outcome || outcome.status === 'stalled') return this.answer('plan', request, call);
    const relaxed = outcome.status === 'infeasible' && relax(program, task);
    const { plan } = (relaxed ? await this.byLaw(() => law.solve(relaxed, monitor, false)) : outcome) ?? {};
    if (outcome.status === 'infeasible' && !(plan && plan.primal + plan.dual <= RELAXED_TOLERANCE))
      return this.answer('plan', request, call);
    const found = { ...outcome, plan };
    const ending =
      (await this.session?.judge(program, request, task, found, call)) ?? endingOf(problem, program, request, found);
    const engines = { latest: route, device: route.place === 'webgpu' ? this.session?.engines.device : undefined };
    const result = writeResult({
      problem,
      program,
      request,
      task,
      ending,
      engines,
      warnings: this.warnings,
      call,
    });
    return call.includePrediction ? (await this.openSession(call)).addPrediction(request, result, call) : result;
  }

  async answer(purpose: 'plan' | 'predict', request: Request, call: Call): Promise<Result> {
    const session = await this.openSession(call);
    const result = await session.answer(purpose, request, call);
    if (this.fast?.route.place === 'webgpu' && !session.engines.device) this.fast = undefined;
    return result;
  }

  /** Gives up the law for good if it runs out of memory, or its device fails. */
  async byLaw<T>(work: () => Promise<T | undefined>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!endsLaw(error)) throw error;
      this.fast = undefined;
      return undefined;
    }
  }

  dispose(): void {
    this.session?.dispose();
    this.revision?.memory.dispose();
  }

  /** Takes a law through its first goal, so that set-up pays for the constraints' responses. */
  private async adopt(law: Law, goal: CheckedGoal, checkpoint: Checkpoint): Promise<void> {
    const firstInput = new FirstInput(law.law);
    this.fast = { ...law, firstInput };
    await this.byLaw(() => firstInput.aimAt(goal, checkpoint));
  }

  private async openSession(call: Call): Promise<Session> {
    this.session ??= await Session.open(this.checked, this.options, 'repeatedly', call);
    return this.session;
  }
}
