import type { Checkpoint } from '../backend/backend.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { keepIfBuilt, type Recording } from '../data/recording.js';
import { LimitError } from '../errors.js';
import type { Program } from '../problem/program.js';
import type { Task } from '../problem/task.js';
import { CondensedSolver } from '../solver/active-set/condensed.js';
import { reduce } from '../solver/active-set/reduction.js';
import { DualSolver } from '../solver/dual/dual.js';
import type { Monitor, Outcome, Solver } from '../solver/monitor.js';
import { PrimalSolver } from '../solver/primal/primal.js';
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
  private readonly options: Options;
  private readonly backends = new Map<Place, Loaded>();
  private readonly solvers = new Map<Route, Map<Program, Solver>>();

  constructor(workload: Workload, options: Options, device: DeviceHandle | undefined) {
    this.options = options;
    this.device = device;
    this.routes = chooseRoutes(workload, options, device !== undefined);
    this.latest = this.routes[0];
  }

  async prepare(recording: Recording, program: Program, checkpoint: Checkpoint): Promise<void> {
    await this.survivingTheDevice(() => this.solver(recording, this.routes[0], program, checkpoint));
  }

  solve(recording: Recording, program: Program, task: Task, monitor: Monitor): Promise<Outcome> {
    return this.survivingTheDevice(async () => {
      for (const [index, route] of this.routes.entries()) {
        try {
          const solver = await this.solver(recording, route, program, monitor.checkpoint);
          this.latest = route;
          const outcome = await solver.solve(task, monitor);
          if (outcome.status === 'stalled') continue;
          // Later steps would stall in the same way. A device that was asked for still gets each step first.
          if (outcome.status === 'solved' && !this.device) this.routes = this.routes.slice(index);
          return outcome;
        } catch (error) {
          if (index === 0 || !(error instanceof LimitError)) throw error;
        }
      }
      return { status: 'stalled' };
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
      // The preconditioner stays, since the data that another would be fitted to is gone.
      const exact = first.preconditioner === 'gram' && others.length > 0;
      this.routes = exact ? others : [{ ...first, place: 'float32' }, ...others];
      this.latest = this.routes[0];
      return work();
    }
  }

  private async solver(recording: Recording, route: Route, program: Program, checkpoint: Checkpoint): Promise<Solver> {
    const built = this.solvers.get(route) ?? new Map<Program, Solver>();
    this.solvers.set(route, built);
    const solver = built.get(program) ?? (await this.build(recording, route, program, checkpoint));
    built.set(program, solver);
    return solver;
  }

  private async build(recording: Recording, route: Route, program: Program, checkpoint: Checkpoint): Promise<Solver> {
    const { host, hankel } = recording;
    if (isCondensed(route)) {
      const compression = await recording.compression(checkpoint);
      const reduction = await keepIfBuilt(host, (scope) => reduce(scope, compression, program, checkpoint));
      return new CondensedSolver({ host, hankel, program, compression, reduction });
    }
    const model = await recording.model(route, checkpoint);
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
