import type { Checkpoint } from '../backend/backend.js';
import type { CpuHost } from '../backend/cpu/host.js';
import { openHost } from '../backend/cpu/index.js';
import { layOutBlocks } from '../backend/spectra.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { respondToLoad } from '../data/loads.js';
import { openRecording, type Recording } from '../data/recording.js';
import { InputError } from '../errors.js';
import { findUnevenness } from '../problem/balance.js';
import { shapeOf } from '../problem/channels.js';
import type { checkProblem } from '../problem/check.js';
import type { CheckedProblem } from '../problem/checked.js';
import { describeInputGap } from '../problem/conflict.js';
import { findInputGap } from '../problem/input-limits.js';
import { buildProgram, type Program } from '../problem/program.js';
import { relax } from '../problem/relax.js';
import { chooseScaling, weighsColumns } from '../problem/scaling.js';
import { buildTask, type Request, type Task } from '../problem/task.js';
import { LimitReached, type Monitor, setUpMonitor } from '../solver/monitor.js';
import type { Outcome } from '../solver/solver.js';
import { FEW_INPUT_ROWS, LEAST_EARLY_SHARE } from '../tuning.js';
import type { Options, Result, Warning } from '../types.js';
import { requireMemory } from './backends.js';
import type { Call } from './call.js';
import { estimateMemory, leastMemory, type Workload } from './costs.js';
import { necessaryDevice } from './device-choice.js';
import { Engines } from './engines.js';
import { refuseForPrimal, refuseTooLarge } from './formulations.js';
import type { Law, LawParts } from './laws.js';
import { findLaw } from './methods.js';
import { createCheckpoint } from './pace.js';
import { withPrediction } from './prediction.js';
import { aboutRecord } from './record-warnings.js';
import type { Reliability } from './reliability.js';
import { assessConflict, assessPlan, assessRecord } from './reliability.js';
import { type Ending, endingOf, writeResult } from './result.js';
import { chooseRoutes, UNEXAMINED } from './routes.js';
import { NOT_EXCITING } from './warnings.js';

type Purpose = 'plan' | 'predict';

function workloadOf(
  problem: CheckedProblem,
  lengths: readonly number[],
  use: Workload['use'],
  options: Options,
): Workload {
  const shape = shapeOf(problem);
  const layout = layOutBlocks({ channels: shape.width, lengths }, shape.depth, options.transform);
  refuseTooLarge(problem, shape, layout.columns);
  return { problem, shape, layout, use };
}

/** Refuses what would not fit in memory. Returns the bytes that are certain to be used. */
function admit(workload: Workload, options: Options, onDevice: boolean): number {
  const [route] = chooseRoutes(workload, options, { ...UNEXAMINED, onDevice });
  requireMemory(
    estimateMemory(workload, route, options.paper?.history),
    'Use fewer samples, fewer channels or a shorter horizon.',
  );
  const [lightest] = weighsColumns(workload.problem)
    ? [route]
    : chooseRoutes(workload, options, { ...UNEXAMINED, exactness: 'exact', onDevice: route.place === 'webgpu' });
  return leastMemory(workload, lightest);
}

/** A problem's resources, from set-up to disposal: what `solve` and a controller share. */
export class Session {
  readonly workload: Workload;
  readonly recording: Recording<CpuHost>;
  readonly engines: Engines;
  private readonly programs = new Map<Purpose, Program>();
  private readonly warnings = new Set<Warning>();
  /** Where a record grows and cannot be balanced: the size of its early columns beside the late ones. */
  private earlyShare = 1;
  private reliability: Reliability = { warnings: [] };

  private constructor(workload: Workload, recording: Recording<CpuHost>, engines: Engines) {
    this.workload = workload;
    this.recording = recording;
    this.engines = engines;
  }

  static async open(
    checked: ReturnType<typeof checkProblem>,
    options: Options,
    use: Workload['use'],
    call: Call,
  ): Promise<Session> {
    const { problem, lengths } = checked;
    const plain = workloadOf(problem, lengths, use, options);
    // Bad data is an error whatever the time limit, so only the signal ends the pass over it.
    const untimed = createCheckpoint({ signal: options.signal });
    await untimed();
    const host = await openHost({ threads: options.threads });
    let device: DeviceHandle | undefined;
    let engines: Engines | undefined;
    try {
      device = await necessaryDevice(plain, options);
      host.expect(admit(plain, options, device !== undefined));
      const scanned = await checked.scanData(untimed);
      const uneven = findUnevenness(scanned, problem);
      const data = uneven && !weighsColumns(problem) ? uneven.balance() : scanned;
      const pieces = data.experiments.map(({ u }) => u.rows);
      const workload = data === scanned ? plain : workloadOf(problem, pieces, use, options);
      if (workload !== plain) admit(workload, options, device !== undefined);
      const recording = openRecording(host, data, chooseScaling(problem, data), workload.layout, problem);
      engines = new Engines(recording, workload, options, device);
      const session = new Session(workload, recording, engines);
      if (uneven && data === scanned) session.earlyShare = uneven.low;
      call.report();
      await session.setUp(call.monitor.checkpoint);
      return session;
    } catch (error) {
      if (engines) engines.dispose();
      else device?.release();
      host.dispose();
      throw error;
    }
  }

  /** A session for other weights, which shares all that is derived from the record. It must not outlive this one. */
  async reweigh(problem: CheckedProblem, options: Options, call: Call): Promise<Session> {
    const workload = { ...this.workload, problem };
    const device = await necessaryDevice(workload, options);
    const recording = { ...this.recording, host: this.recording.host.scope() };
    const session = new Session(workload, recording, new Engines(recording, workload, options, device));
    session.earlyShare = this.earlyShare;
    await session.setUp(call.monitor.checkpoint).catch((error: unknown) => {
      session.dispose();
      throw error;
    });
    return session;
  }

  async answer(purpose: Purpose, request: Request, call: Call): Promise<Result> {
    const { problem } = this.workload;
    if (purpose === 'plan' && this.engines.latest.method === 'primal') refuseForPrimal(problem, request);
    const program = this.program(purpose);
    const task = buildTask(program, request, await this.originOf(request));
    if (!Number.isFinite(task.unit)) {
      throw new InputError(
        'invalid_value',
        'The initial condition, a reference or a bound is too large beside the data and the weights.',
      );
    }
    const gap = findInputGap(request);
    let ending: Ending;
    try {
      await call.monitor.checkpoint();
      ending = gap
        ? { status: 'infeasible', conflict: describeInputGap(problem, gap) }
        : await this.run(program, request, task, call);
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error;
      ending = { status: error.status };
    }
    const warnings = this.warningsSoFar();
    // A prediction returns its inputs as they were given.
    const given = { min: request.reference.u, max: request.reference.u };
    const asked = purpose === 'plan' ? request : { ...request, bounds: { ...request.bounds, u: given } };
    const result = writeResult({
      problem,
      program,
      request: asked,
      task,
      ending,
      engines: this.engines,
      warnings,
      call,
    });
    return purpose === 'plan' && call.includePrediction ? this.addPrediction(request, result, call) : result;
  }

  /** The part of a plan that its load gives. */
  async originOf({ initial: { load } }: Request): Promise<Float64Array | undefined> {
    const { loads, scaling, formulation } = this.recording;
    if (formulation.nonlinear) return undefined;
    return load && respondToLoad(await loads(() => undefined), scaling, load);
  }

  addPrediction(request: Request, plan: Result, call: Call): Promise<Result> {
    const predict = (given: Request): Promise<Result> => this.answer('predict', given, call);
    return withPrediction(this.workload.problem, request, plan, this.recording.data, predict);
  }

  findLaw(options: Options, checkpoint: Checkpoint): Promise<Law | undefined> | undefined {
    const { engines } = this;
    const program = this.program('plan');
    const solverOf: LawParts['solverOf'] = (route, present) => engines.solver(route, program, present);
    const parts = { supplies: engines.supplies, program, wantsDevice: options.backend === 'webgpu', solverOf };
    return this.earlyShare < LEAST_EARLY_SHARE.solved
      ? undefined
      : findLaw(parts, engines.routesForLaw(), options, checkpoint);
  }

  /** The last word on a plan, whichever route or law gave it. */
  async judge(program: Program, request: Request, task: Task, outcome: Outcome, call: Call): Promise<Ending> {
    const {
      recording,
      reliability: { fit, aboutRegion },
    } = this;
    const { status, plan } = outcome;
    if ((status === 'solved' || status === 'infeasible') && this.earlyShare < LEAST_EARLY_SHARE[status])
      return { status: 'stalled', plan };
    const ending = endingOf(this.workload.problem, program, request, outcome);
    if (aboutRegion && plan) return { ...ending, warning: aboutRegion(this.workload.problem, task, plan.trajectory) };
    if (status === 'infeasible') return { ...ending, warning: fit && assessConflict(recording, fit, program, task) };
    if (status !== 'solved' || !plan || !fit) return ending;
    const solve = (shaken: Task): Promise<Outcome> =>
      this.solveAside(program, shaken, setUpMonitor(call.monitor.checkpoint));
    try {
      return {
        status,
        plan,
        warning: await assessPlan(recording, fit, { program, request, task, trajectory: plan.trajectory }, solve),
      };
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error;
      return { status: error.status, plan };
    }
  }

  /** Solves a task that was derived from the user's, and leaves the routes as that one had them. */
  private async solveAside(program: Program, task: Task, monitor: Monitor): Promise<Outcome> {
    const { engines } = this;
    const { latest, routes, device } = engines;
    try {
      return await engines.solve(program, task, monitor);
    } finally {
      if (engines.device === device) [engines.latest, engines.routes] = [latest, routes];
    }
  }

  warningsSoFar(): Warning[] {
    return [...this.warnings, ...this.engines.warnings];
  }

  dispose(): void {
    this.engines.dispose();
    this.recording.host.dispose();
  }

  private async setUp(checkpoint: Checkpoint): Promise<void> {
    const { workload, recording, engines } = this;
    const { problem, use } = workload;
    const { scaling } = recording;
    try {
      this.reliability = await assessRecord(recording, checkpoint);
      for (const warning of this.reliability.warnings) this.warnings.add(warning);
      const mayBeExact = problem.predictor !== 'recursive' && !weighsColumns(problem);
      const exact = mayBeExact ? await recording.exact(checkpoint) : undefined;
      for (const warning of await aboutRecord(recording, problem, checkpoint)) this.warnings.add(warning);
      await engines.prepare(this.program('plan'), exact, checkpoint);
      // Finding z for a recursion's plan shows that the inputs are exciting enough.
      const reveals = use === 'once' && exact && engines.latest.onRecursion;
      if (!reveals || problem.inputs * scaling.depth <= FEW_INPUT_ROWS) await this.examineInputs(checkpoint);
    } catch (error) {
      // The deadline has passed, so `answer` will report it.
      if (!(error instanceof LimitReached)) throw error;
    }
  }

  private async examineInputs(checkpoint: Checkpoint): Promise<void> {
    if (!(await this.recording.isExciting(checkpoint))) this.warnings.add(NOT_EXCITING);
  }

  program(purpose: Purpose): Program {
    const { host, scaling } = this.recording;
    const program =
      this.programs.get(purpose) ??
      buildProgram(host, this.workload.problem, scaling, purpose, this.reliability.errors);
    this.programs.set(purpose, program);
    return program;
  }

  private async run(program: Program, request: Request, task: Task, call: Call): Promise<Ending> {
    const { monitor } = call;
    if (task.unit === 0) {
      // No cost draws the plan away from zero and every constraint admits it, so z = 0 is exactly optimal.
      const { rows, columns } = this.recording.scaling;
      const z =
        monitor.settings.includeZ && this.workload.problem.predictor !== 'recursive'
          ? new Float64Array(columns)
          : undefined;
      return { status: 'solved', plan: { trajectory: new Float64Array(rows), z, zNormSquared: 0, primal: 0, dual: 0 } };
    }
    const first = this.engines.routes[0];
    const outcome = await this.engines.solve(program, task, monitor);
    const troubled = outcome.status !== 'solved' || this.engines.latest !== first;
    if (troubled && outcome.status !== 'time_limit') await this.examineInputs(monitor.checkpoint);
    const relaxed = outcome.status === 'infeasible' && relax(program, task);
    const { plan = outcome.plan } = relaxed ? await this.solveAside(program, relaxed, monitor) : outcome;
    return this.judge(program, request, task, { ...outcome, plan }, call);
  }
}
