import type { Checkpoint } from '../backend/backend.js';
import { type CpuHost, openHost } from '../backend/cpu/index.js';
import { layOutBlocks } from '../backend/spectra.js';
import { Recording } from '../data/recording.js';
import { InputError } from '../errors.js';
import { findUnevenness } from '../problem/balance.js';
import type { checkProblem } from '../problem/check.js';
import type { CheckedData, CheckedProblem } from '../problem/checked.js';
import { describeConflict, describeInputGap } from '../problem/conflict.js';
import { findInputGap } from '../problem/input-limits.js';
import { buildProgram, type Program } from '../problem/program.js';
import { chooseScaling, type Scaling, shapeOf } from '../problem/scaling.js';
import { buildTask, type Request, type Task } from '../problem/task.js';
import { LimitReached, type Monitor } from '../solver/monitor.js';
import type { Options, Result } from '../types.js';
import { findDevice, requireMemory, wantsDevice } from './backends.js';
import type { Call } from './call.js';
import { Engines } from './engines.js';
import { createCheckpoint } from './pace.js';
import { type Ending, writeResult } from './result.js';
import { chooseRoutes, estimateMemory, leastMemory, refuseBoundsForPrimal, type Workload } from './routes.js';

type Purpose = 'plan' | 'predict';

/** Where loud columns cannot be turned down, the quiet ones' share below which each verdict may rest on what was lost. */
const DROWNED = { infeasible: 1e-6, solved: 1e-10 };

/** Refuses what would not fit in memory. */
function admit(
  problem: CheckedProblem,
  lengths: readonly number[],
  use: Workload['use'],
  options: Options,
): Workload & { certainBytes: number } {
  const shape = shapeOf(problem);
  const layout = layOutBlocks({ channels: shape.width, lengths }, shape.depth, options.transform);
  const workload = { problem, shape, layout, use };
  const [route] = chooseRoutes(workload, options, wantsDevice(options, layout));
  requireMemory(
    estimateMemory(workload, route, options.paper?.history),
    'Use fewer samples, fewer channels or a shorter horizon.',
  );
  return { ...workload, certainBytes: leastMemory(workload, route) };
}

/** A problem's resources, from set-up to disposal: what `solve` and a controller share. */
export class Session {
  private readonly workload: Workload;
  private readonly host: CpuHost;
  private readonly scaling: Scaling;
  private readonly engines: Engines;
  private readonly programs = new Map<Purpose, Program>();
  /** Absent only where a time limit ended the set-up. */
  private recording: Recording | undefined;
  /** Kept only while a single solve may still want to examine the inputs. */
  private data: CheckedData | undefined;
  private quietShare = 1;

  private constructor(workload: Workload, host: CpuHost, scaling: Scaling, engines: Engines) {
    this.workload = workload;
    this.host = host;
    this.scaling = scaling;
    this.engines = engines;
  }

  static async open(
    checked: ReturnType<typeof checkProblem>,
    options: Options,
    use: Workload['use'],
    call: Call,
  ): Promise<Session> {
    const { problem, lengths } = checked;
    const plain = admit(problem, lengths, use, options);
    // Bad data is an error whatever the time limit, so only the signal ends the pass over it.
    const untimed = createCheckpoint({ signal: options.signal });
    await untimed();
    const host = await openHost({ threads: options.threads });
    let engines: Engines | undefined;
    try {
      host.expect(plain.certainBytes);
      const scanned = await checked.scanData(untimed);
      const uneven = findUnevenness(scanned, problem);
      const data = uneven && problem.l2 === 0 ? uneven.balance() : scanned;
      const pieces = data.experiments.map(({ u }) => u.rows);
      const workload = data === scanned ? plain : admit(problem, pieces, use, options);
      const device = wantsDevice(options, workload.layout) ? await findDevice(options) : undefined;
      engines = new Engines(workload, options, device);
      const session = new Session(workload, host, chooseScaling(problem, data), engines);
      if (uneven && data === scanned) session.quietShare = uneven.quiet;
      call.report();
      await session.setUp(data, call.monitor.checkpoint);
      return session;
    } catch (error) {
      engines?.dispose();
      host.dispose();
      throw error;
    }
  }

  async answer(purpose: Purpose, request: Request, call: Call): Promise<Result> {
    const { problem } = this.workload;
    if (purpose === 'plan' && this.engines.latest.method === 'primal') refuseBoundsForPrimal(request);
    const program = this.program(purpose);
    const task = buildTask(program, request);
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
        : await this.run(program, request, task, call.monitor);
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error;
      ending = { status: error.status };
    }
    const warnings = [...(this.recording?.warnings ?? []), ...this.engines.warnings];
    // A prediction returns its inputs as they were given.
    const given = { min: request.reference.u, max: request.reference.u };
    const asked = purpose === 'plan' ? request : { ...request, bounds: { ...request.bounds, u: given } };
    return writeResult({
      problem,
      program,
      request: asked,
      unit: task.unit,
      ending,
      engines: this.engines,
      warnings,
      call,
    });
  }

  dispose(): void {
    this.engines.dispose();
    this.host.dispose();
  }

  private async setUp(data: CheckedData, checkpoint: Checkpoint): Promise<void> {
    const { host, workload, scaling, engines } = this;
    if (workload.use === 'once') this.data = data;
    try {
      this.recording = await Recording.load(host, workload, data, scaling, engines.latest, checkpoint);
      await engines.prepare(this.recording, this.program('plan'), checkpoint);
    } catch (error) {
      // The deadline has passed, so `answer` will report it.
      if (!(error instanceof LimitReached)) throw error;
    }
  }

  private program(purpose: Purpose): Program {
    const program = this.programs.get(purpose) ?? buildProgram(this.host, this.workload.problem, this.scaling, purpose);
    this.programs.set(purpose, program);
    return program;
  }

  private async run(program: Program, request: Request, task: Task, monitor: Monitor): Promise<Ending> {
    const { recording, data } = this;
    if (!recording) return { status: 'time_limit' };
    if (task.unit === 0) {
      // No cost pulls away from zero and every constraint admits it, so z = 0 meets the optimality conditions exactly.
      monitor.offer(
        new Float64Array(this.scaling.rows),
        { primal: 0, dual: 0 },
        0,
        () => new Float64Array(this.scaling.columns),
      );
      return { status: 'solved' };
    }
    const first = this.engines.routes[0];
    const outcome = await this.engines.solve(recording, program, task, monitor).catch(async (error: unknown) => {
      const outOfIterations = error instanceof LimitReached && error.status === 'iteration_limit';
      if (data && outOfIterations) await recording.examineInputs(data, monitor.checkpoint);
      throw error;
    });
    const troubled = monitor.dataSurprised || outcome.status !== 'solved' || this.engines.latest !== first;
    if (data && troubled) await recording.examineInputs(data, monitor.checkpoint);
    if (outcome.status === 'stalled' || this.quietShare < DROWNED[outcome.status]) return { status: 'stalled' };
    if (outcome.status !== 'infeasible') return outcome;
    return {
      status: 'infeasible',
      conflict: describeConflict(this.workload.problem, program, request, outcome.conflict),
    };
  }
}
