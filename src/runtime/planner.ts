import type { Checkpoint } from '../backend/backend.js';
import { openHost } from '../backend/cpu/index.js';
import type { Host } from '../backend/host.js';
import { type Run, revise } from '../data/history.js';
import type { Recording } from '../data/recording.js';
import type { UnscannedProblem } from '../problem/check.js';
import { ownCopy } from '../problem/check-data.js';
import { withData } from '../problem/check-samples.js';
import type { CheckedGoal, CheckedProblem } from '../problem/checked.js';
import { findInputGap } from '../problem/input-limits.js';
import { relax } from '../problem/relax.js';
import { buildTask, type Request } from '../problem/task.js';
import { FirstInput } from '../solver/parametric/first-input.js';
import { CONDENSING_WORK, NEGLIGIBLE_COST, RELAXED_TOLERANCE } from '../tuning.js';
import type { AppendOptions, Options, Result, Warning } from '../types.js';
import { leavesOutReadings, markBadReadings, withoutBadReadings } from './bad-readings.js';
import type { Call } from './call.js';
import type { Law } from './laws.js';
import { endsLaw } from './methods.js';
import { endingOf, writeResult } from './result.js';
import { reviseLaw } from './revision.js';
import { Session } from './session.js';

/** What a controller derives from one record. */
interface Knowledge {
  readonly checked: UnscannedProblem;
  /** The general solvers. After an `append` they are only set up when a call needs them. */
  session: Session | undefined;
  fast: (Law & { firstInput: FirstInput }) | undefined;
  /** That of a revised law. */
  readonly memory?: Host;
}

/** All controllers of a process share their compiled code. */
let isRehearsed = false;

/** How far the law has come with the question at hand. */
export type Attempted = 'not' | 'searched';

/** Takes a law through its first goal, so that set-up pays for the constraints' responses. */
async function aimed(law: Law | undefined, goal: CheckedGoal, checkpoint: Checkpoint): Promise<Knowledge['fast']> {
  if (!law) return undefined;
  const firstInput = new FirstInput(law.law);
  try {
    await firstInput.aimAt(goal, checkpoint);
  } catch (error) {
    if (endsLaw(error)) return undefined;
    throw error;
  }
  return { ...law, firstInput };
}

async function setUp(checked: UnscannedProblem, options: Options, goal: CheckedGoal, call: Call): Promise<Knowledge> {
  const session = await Session.open(checked, options, 'repeatedly', call);
  try {
    const { checkpoint } = call.monitor;
    return { checked, session, fast: await aimed(await session.findLaw(options, checkpoint), goal, checkpoint) };
  } catch (error) {
    session.dispose();
    throw error;
  }
}

/** A controller's data and its solvers. The law answers what it can verify, and the general solvers all else. */
export class Planner {
  readonly problem: CheckedProblem;
  private readonly options: Options;
  private runs: readonly Run[];
  private known: Knowledge;
  /** Outlives the laws that are revised in it. */
  private host: Host | undefined;

  private constructor(options: Options, runs: readonly Run[], known: Knowledge) {
    this.problem = known.checked.problem;
    // A later set-up belongs to a later call, which has its own signal.
    this.options = { ...options, signal: undefined };
    this.runs = runs;
    this.known = known;
  }

  static async open({ problem, lengths, scanData }: UnscannedProblem, options: Options, call: Call): Promise<Planner> {
    let [runs, pieces]: (readonly Run[])[] = [[], []];
    const copying: UnscannedProblem['scanData'] = async (checkpoint) => {
      const data = ownCopy(await scanData(checkpoint));
      [runs, pieces] = [data.whole ?? data.experiments, data.experiments];
      return data;
    };
    const known = await setUp({ problem, lengths, scanData: copying }, options, problem.goal, call);
    if (!isRehearsed) known.fast?.firstInput.rehearse();
    isRehearsed ||= known.fast !== undefined;
    return new Planner(options, runs, { ...known, checked: withData(problem, pieces) });
  }

  /** The samples that are retained, with their problem. */
  get record(): UnscannedProblem {
    return this.known.checked;
  }

  /** What has been derived from them. Absent after an `append` that needed no more than their Gram matrix. */
  get recording(): Recording | undefined {
    return this.known.session?.recording;
  }

  get firstInput(): FirstInput | undefined {
    return this.known.fast?.firstInput;
  }

  /** Those about the data and the device. A law is only revised for data that gives no cause for any. */
  get warnings(): Warning[] {
    return this.known.session?.warningsSoFar() ?? [];
  }

  async plan(request: Request, call: Call, attempted: Attempted = 'not'): Promise<Result> {
    const { problem, known } = this;
    const { fast } = known;
    if (!fast || call.monitor.settings.includeZ) return this.answer('plan', request, call);
    const { law, route } = fast;
    const { program } = law;
    const task = buildTask(program, request, await known.session?.originOf(request));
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
      (await known.session?.judge(program, request, task, found, call)) ?? endingOf(problem, program, request, found);
    const engines = { latest: route, device: route.place === 'webgpu' ? known.session?.engines.device : undefined };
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
    return call.includePrediction ? (await this.session(call)).addPrediction(request, result, call) : result;
  }

  async answer(purpose: 'plan' | 'predict', request: Request, call: Call): Promise<Result> {
    const { known } = this;
    const session = await this.session(call);
    const result = await session.answer(purpose, request, call);
    if (known.fast?.route.place === 'webgpu' && !session.engines.device) known.fast = undefined;
    return result;
  }

  /** Gives up the law for good if it runs out of memory, or its device fails. */
  async byLaw<T>(work: () => Promise<T | undefined>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!endsLaw(error)) throw error;
      this.known.fast = undefined;
      return undefined;
    }
  }

  /** Nothing changes unless all succeeds. `goal` is the one that the next step is likely to have. */
  async append(samples: Run, options: AppendOptions, goal: CheckedGoal, call: Call): Promise<void> {
    const { problem, known: old } = this;
    const depth = problem.past + problem.horizon;
    const revision = revise(this.runs, samples, options, depth);
    const shortest = problem.predictor === 'recursive' ? Math.max(1, problem.past) + 1 : depth;
    const usable = revision.runs.filter(({ u }) => u.rows >= shortest);
    let checked = withData({ ...problem, badReadings: [] }, usable.length > 0 ? usable : revision.runs.slice(-1));
    const { checkpoint } = call.monitor;
    await checkpoint();
    // A search that nobody asked for would cost more than revising a law.
    if (problem.outliers || !old.fast?.gram)
      checked = await withoutBadReadings(await markBadReadings(checked, this.options, checkpoint), checkpoint);
    let known: Knowledge | undefined;
    if (old.fast?.gram && ![old.checked.problem, checked.problem].some(leavesOutReadings)) {
      // Work that nobody will miss is over before other threads have woken up.
      const isBrief = old.fast.gram.matrix.rows ** 3 * CONDENSING_WORK <= NEGLIGIBLE_COST;
      this.host ??= await openHost({ threads: isBrief ? 1 : this.options.threads });
      const memory = this.host.scope();
      try {
        const revised = await reviseLaw(memory, old.fast.gram, revision, checked, checkpoint);
        // The next append may come before any other response is needed, and finding one later is brief too.
        if (revised && isBrief) revised.law.firstRows = old.fast.law.watch?.likelyRows();
        const fast = await aimed(revised, goal, checkpoint);
        known = fast && { checked, session: undefined, fast, memory };
      } finally {
        if (!known) memory.dispose();
      }
    }
    known ??= await setUp(checked, this.options, goal, call);
    if (old.fast) known.fast?.law.continueFrom(old.fast.law);
    this.release();
    this.known = known;
    this.runs = revision.runs;
  }

  dispose(): void {
    this.release();
    this.host?.dispose();
  }

  private async session(call: Call): Promise<Session> {
    const { known } = this;
    known.session ??= await Session.open(known.checked, this.options, 'repeatedly', call);
    return known.session;
  }

  private release(): void {
    this.known.session?.dispose();
    this.known.memory?.dispose();
  }
}
