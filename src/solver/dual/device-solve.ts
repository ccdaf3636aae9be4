import type { Backend, Step } from '../../backend/backend.js';
import type { Host } from '../../backend/host.js';
import { type LinearMap, MapOnBackend } from '../../linalg/linear-map.js';
import type { IterativeParts } from '../iterative.js';
import { Lbfgs, type Minimum, type Quadratic } from '../lbfgs.js';
import type { Monitor } from '../monitor.js';
import type { NewtonSystem } from '../newton-system.js';

/** With exact line search a short history takes the steps of conjugate gradients; more only helps against rounding. */
const HISTORY = 2;
const ITERATIONS_A_ROUND = 512;
/** The range of what one round is asked to gain, and where it starts. */
const REDUCTION = { float32: { least: 1e-4, first: 2e-3 }, float64: { least: 1e-7, first: 1e-5 }, most: 0.1 };

/** The inner loop of the dual method: (HH' + D) a = r on the back end, by L-BFGS with the model's inverse. */
export class DeviceSolve {
  /** What a round can gain before the back end's rounding takes over. */
  reduction: number;
  private readonly host: Host;
  private readonly backend: Backend;
  private readonly lbfgs: Lbfgs;
  private readonly gram: readonly Step[];
  private readonly noise: MapOnBackend;
  private readonly inverse: MapOnBackend;
  private loaded: { inverse: LinearMap; quadratic: Quadratic } | undefined;

  constructor({ host, backend, operator, program }: IterativeParts) {
    const { rows, columns } = program.scaling;
    this.host = host;
    this.backend = backend;
    this.reduction = REDUCTION[backend.precision].first;
    this.lbfgs = new Lbfgs(backend, rows, HISTORY, true);
    const { direction, curvature, gradient, preconditioned } = this.lbfgs.state;
    const z = backend.vector(columns, "H'p");
    const image = backend.vector(rows, "HH'p");
    this.gram = [
      operator.applyTranspose(direction, z),
      operator.apply(z, image),
      backend.weigh({ input: image, output: curvature, accumulate: true }),
    ];
    this.noise = new MapOnBackend(backend, direction, curvature, 'noise');
    this.inverse = new MapOnBackend(backend, gradient, preconditioned, 'preconditioner');
  }

  async solve(
    system: NewtonSystem,
    residual: Float64Array,
    wanted: number,
    solution: Float64Array,
    monitor: Monitor,
  ): Promise<Minimum> {
    const quadratic = this.load(system);
    const reduction = Math.max(wanted, this.reduction);
    const size = this.host.largest(residual);
    this.host.setScaled(solution, -1 / size, residual);
    this.backend.write(this.lbfgs.state.gradient, solution);
    const minimum = await this.lbfgs.minimise(
      quadratic,
      { reduction, floor: 0, iterations: ITERATIONS_A_ROUND },
      [solution],
      monitor,
    );
    this.host.setScaled(solution, size, solution);
    return minimum;
  }

  /** Adapts to the reduction that a round truly `reached`, as float64 measured it. */
  learn(wanted: number, reached: number): void {
    if (wanted > this.reduction || !(reached > 0)) return;
    const next = reached > 2 * this.reduction ? Math.sqrt(this.reduction * reached) : this.reduction / 2;
    this.reduction = Math.min(REDUCTION.most, Math.max(REDUCTION[this.backend.precision].least, next));
  }

  private load({ noise, inverse }: NewtonSystem): Quadratic {
    if (this.loaded?.inverse !== inverse) {
      const hessian = [...this.noise.load(noise), ...this.gram];
      const results = [this.lbfgs.state.solution];
      this.loaded = {
        inverse,
        quadratic: { start: [], hessian, precondition: this.inverse.load(inverse), finish: [], results },
      };
    }
    return this.loaded.quadratic;
  }
}
