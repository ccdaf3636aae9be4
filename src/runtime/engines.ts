import type { Checkpoint } from '../backend/backend.js';
import type { CpuHost } from '../backend/cpu/index.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { lazily, type Recording } from '../data/recording.js';
import { LimitError } from '../errors.js';
import type { Program } from '../problem/program.js';
import type { Task } from '../problem/task.js';
import { betterOf, type Candidate } from '../solver/acceptance.js';
import { CondensedSolver } from '../solver/active-set/condensed.js';
import { reduce } from '../solver/active-set/reduction.js';
import { DualSolver } from '../solver/dual/dual.js';
import { LimitReached, type Monitor } from '../solver/monitor.js';
import { PrimalSolver } from '../solver/primal/primal.js';
import type { Outcome, Solver } from '../solver/solver.js';
import type { Options, Warning } from '../types.js';
import { isDeviceFailure, type Loaded, loadBackend, type Place } from './backends.js';
import { chooseRoutes, isCondensed, type Route, type Workload } from './routes.js';
import { deviceFailed } from './warnings.js';

/** The solvers of one recording. Each is built when first needed, and the next takes over when one stalls or fails. */
export class Engines {
  /** Only the first is ever on the device. */
  routes: readonly Route[];
  /** The route that ran last. */
  latest: Route;
  device: DeviceHandle | undefined;
  readonly warnings: Warning[] = [];
  private readonly recording: Recording<CpuHost>;
  private readonly options: Options;
  private readonly backends = new Map<Place, Loaded>();
  private readonly solvers = new Map<Route, Map<Program, Solver>>();

  constructor(recording: Recording<CpuHost>, workload: Workload, options: Options, device: DeviceHandle | undefined) {
    this.recording = recording;
    this.options = options;
    this.device = device;
    this.routes = chooseRoutes(workload, options, device !== undefined);
    this.latest = this.routes[0];
  }

  async prepare(program: Program, checkpoint: Checkpoint): Promise<void> {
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
          if (outcome.status === 'solved' && !this.device) this.routes = this.routes.slice(index);
          return { ...outcome, plan };
        } catch (error) {
          if (error instanceof LimitReached) return { status: error.status, plan };
          if (index === 0 || !(error instanceof LimitError)) throw error;
        }
      }
      return { status: 'stalled', plan };
    });
  }

  /** Frees the device. The CPU back ends end with the host. */
  dispose(): void {
    this.backends.get('webgpu')?.backend.dispose();
    this.backends.delete('webgpu');
    this.device?.release();
    this.device = undefined;
  }

  private async survivingTheDevice<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (this.options.backend === 'webgpu' || !this.device || !isDeviceFailure(error)) throw error;
      this.warnings.push(deviceFailed(error));
      this.dispose();
      const [first, ...others] = this.routes;
      const exact = first.preconditioner === 'gram' && others.length > 0;
      this.routes = exact ? others : [{ ...first, place: 'float32' }, ...others];
      this.latest = this.routes[0];
      return work();
    }
  }

  private async solver(route: Route, program: Program, checkpoint: Checkpoint): Promise<Solver> {
    const built = this.solvers.get(route) ?? new Map<Program, Solver>();
    this.solvers.set(route, built);
    const solver = built.get(program) ?? (await this.build(route, program, checkpoint));
    built.set(program, solver);
    return solver;
  }

  private async build(route: Route, program: Program, checkpoint: Checkpoint): Promise<Solver> {
    const { recording } = this;
    const { host } = recording;
    if (isCondensed(route)) {
      const compression = await recording.compression(checkpoint);
      const reduction = await lazily(host, (scope) => reduce(scope, compression, program, checkpoint))(checkpoint);
      return new CondensedSolver({ host, program, compression, reduction });
    }
    // The fit comes first, so that the spectra reuse the memory it frees.
    const model = await (route.preconditioner === 'gram' ? recording.gram : recording.autoregression)(checkpoint);
    const hankel = await recording.hankel(checkpoint);
    const place = route.place === 'webgpu' ? (this.device ?? 'float32') : route.place;
    const loaded = this.backends.get(route.place) ?? (await loadBackend(host, place, hankel.spectra, checkpoint));
    this.backends.set(route.place, loaded);
    const parts = {
      host,
      hankel,
      model,
      program,
      ...loaded,
      hasFallback: route.place !== 'float64' && route !== this.routes.at(-1),
    };
    return route.method === 'dual' ? new DualSolver(parts) : new PrimalSolver(parts, this.options.paper ?? {});
  }
}
