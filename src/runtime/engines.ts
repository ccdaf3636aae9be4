import type { Checkpoint } from '../backend/backend.js';
import type { CpuHost } from '../backend/cpu/index.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import type { ExactModel, Recording } from '../data/recording.js';
import { trajectorySignals } from '../data/signals.js';
import { LimitError } from '../errors.js';
import type { Program } from '../problem/program.js';
import { weighsColumns } from '../problem/scaling.js';
import type { Task } from '../problem/task.js';
import { betterOf, type Candidate } from '../solver/acceptance.js';
import { LimitReached, type Monitor } from '../solver/monitor.js';
import { leastWeightOnZ } from '../solver/newton/hankel-system.js';
import type { Outcome, Solver } from '../solver/solver.js';
import type { Options, Warning } from '../types.js';
import { findDevice, isDeviceFailure, type Loaded, loadBackend, type Place } from './backends.js';
import type { Workload } from './costs.js';
import { considerDevice, type DeviceShare, productsToCheck, timeAndJudge } from './device-choice.js';
import { estimateDeviceMemory } from './device-costs.js';
import { METHODS } from './methods.js';
import { chooseRoutes, type Route, UNEXAMINED } from './routes.js';
import type { Supplies } from './solvers.js';
import { deviceFailed } from './warnings.js';

/** The solvers of one recording. Each is built when first needed, and the next takes over when one stalls or fails. */
export class Engines {
  /** Only the first is ever on the device. */
  routes: readonly Route[] = [];
  /** The route that ran last. */
  latest: Route;
  device: DeviceHandle | undefined;
  readonly warnings: Warning[] = [];
  private readonly recording: Recording<CpuHost>;
  private readonly workload: Workload;
  private readonly options: Options;
  private findings = UNEXAMINED;
  /** The most that the device may take. Only a timing lowers it. */
  private share: DeviceShare = 'solves and products';
  private readonly backends = new Map<Place, Loaded>();
  private readonly solvers = new Map<Route, Map<Program, Solver>>();

  constructor(recording: Recording<CpuHost>, workload: Workload, options: Options, device: DeviceHandle | undefined) {
    this.recording = recording;
    this.options = options;
    this.device = device;
    this.workload = workload;
    this.latest = this.chooseRoutes();
  }

  async prepare(program: Program, exact: ExactModel | undefined, checkpoint: Checkpoint): Promise<void> {
    this.findings = {
      exactness: exact ? (exact.rounded ? 'rounded' : 'exact') : 'none',
      wellRegularised: program.l2 >= leastWeightOnZ(program, 'float32'),
    };
    this.latest = this.chooseRoutes();
    if (!this.device) await this.chooseDevice(checkpoint);
    await this.survivingTheDevice(() => this.solver(this.routes[0], program, checkpoint));
  }

  solve(program: Program, task: Task, monitor: Monitor): Promise<Outcome> {
    let plan: Candidate | undefined;
    return this.survivingTheDevice(async () => {
      for (const [index, route] of this.routes.entries()) {
        try {
          const solver = await this.solver(route, program, monitor.checkpoint);
          this.latest = route;
          const outcome = await solver.solve(task, monitor);
          plan = outcome.status === 'solved' ? outcome.plan : betterOf(plan, outcome.plan);
          if (outcome.status === 'stalled') continue;
          // Later steps would stall in the same way. A device that was asked for still gets each step first.
          if (outcome.status === 'solved' && !this.device)
            this.routes = [route, ...this.routes.filter((other) => other !== route)];
          return { ...outcome, plan };
        } catch (error) {
          if (error instanceof LimitReached) return { status: error.status, plan };
          if (index === 0 || !(error instanceof LimitError)) throw error;
        }
      }
      return { status: 'stalled', plan };
    });
  }

  /** The routes whose laws may serve. A lent device keeps the steps of a small problem, as it does a single solve. */
  routesForLaw(): readonly Route[] {
    const { workload, options, findings, routes } = this;
    if (routes[0].place !== 'webgpu') return routes;
    const [onHost] = chooseRoutes({ ...workload, use: 'once' }, options, { ...findings, onDevice: false });
    return onHost.name === 'condensed' ? routes.slice(0, 1) : routes;
  }

  /** Frees the device. The CPU back ends end with the host. */
  dispose(): void {
    this.backends.get('webgpu')?.backend.dispose();
    this.backends.delete('webgpu');
    this.device?.release();
    this.device = undefined;
  }

  private async chooseDevice(checkpoint: Checkpoint): Promise<void> {
    const { host } = this.recording;
    const judge = considerDevice(this.workload, this.options, this.findings, host.engine.pool.threads);
    if (judge === 'leave') return;
    this.device = await findDevice(this.options);
    this.share = judge === 'take' ? this.share : 'none';
    try {
      await this.survivingTheDevice(async () => {
        if (this.device && judge !== 'take') this.share = await timeAndJudge(judge, host, this.device, checkpoint);
      });
    } finally {
      if (this.share === 'none') this.dispose();
      this.latest = this.chooseRoutes();
    }
  }

  /** Returns the first. */
  private chooseRoutes(): Route {
    this.routes = chooseRoutes(this.workload, this.options, { ...this.findings, onDevice: this.device !== undefined });
    return this.routes[0];
  }

  private async survivingTheDevice<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (this.options.backend === 'webgpu' || !this.device || !isDeviceFailure(error)) throw error;
      this.warnings.push(deviceFailed(error));
      this.dispose();
      this.latest = this.chooseRoutes();
      return work();
    }
  }

  async solver(route: Route, program: Program, checkpoint: Checkpoint): Promise<Solver> {
    const built = this.solvers.get(route) ?? new Map<Program, Solver>();
    this.solvers.set(route, built);
    const solver = built.get(program) ?? (await this.build(route, program, checkpoint));
    built.set(program, solver);
    return solver;
  }

  get supplies(): Supplies {
    return {
      recording: this.recording,
      unregularised: !weighsColumns(this.workload.problem),
      paper: this.options.paper ?? {},
      use: this.workload.use,
      load: this.load.bind(this),
    };
  }

  private build(route: Route, program: Program, checkpoint: Checkpoint): Promise<Solver> {
    const hasFallback = route.place !== 'float64' && route !== this.routes.at(-1);
    return METHODS[route.name].solver(this.supplies, route, program, checkpoint, hasFallback);
  }

  private async load(place: Place, checkpoint: Checkpoint): Promise<Loaded> {
    const { host, hankel, layout, data, scaling } = this.recording;
    const where = place === 'webgpu' ? (this.device ?? 'float32') : place;
    const { workload, options, findings } = this;
    const [route] = this.routes;
    const source = {
      layout,
      hankel,
      checked: this.share === 'solves' ? undefined : productsToCheck(workload, route, findings),
      deviceBytes: estimateDeviceMemory(workload, route, options.paper?.history),
      signals: () => trajectorySignals(host, data, scaling),
    };
    const loaded = this.backends.get(place) ?? (await loadBackend(host, where, source, checkpoint));
    this.backends.set(place, loaded);
    return loaded;
  }
}
