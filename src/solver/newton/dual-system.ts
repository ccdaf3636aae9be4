import type { Backend, Checkpoint, HankelSteps, Step } from '../../backend/backend.js';
import type { Dense, Host } from '../../backend/host.js';
import type { BlockLayout } from '../../backend/spectra.js';
import type { CovarianceModel } from '../../data/covariance-model.js';
import {
  type ApplyMap,
  type Block,
  blockDiagonalMap,
  type LinearMap,
  MapOnBackend,
  mapsOnHost,
} from '../../linalg/linear-map.js';
import { LBFGS_HISTORY, ROUND_ITERATIONS, ROUND_REDUCTION } from '../../tuning.js';
import { Lbfgs, type Quadratic } from '../lbfgs.js';
import type { Monitor } from '../monitor.js';
import { chunksRepay } from './chunks.js';
import { gramOfConstants } from './constants.js';
import { DevicePreconditioner } from './device-preconditioner.js';
import { invertModel } from './preconditioner.js';
import type { Products } from './products.js';

/** H on a back end and between its solves, and a model of HH'. */
export interface Operator {
  readonly layout: BlockLayout;
  readonly backend: Backend;
  readonly steps: HankelSteps;
  /** With the columns of `constants`. */
  readonly products: Products;
  readonly model: CovarianceModel;
  /** With `offsetFree`: one stage of the columns that H has besides the data's. The model covers them. */
  readonly constants?: Dense;
}

/** Its vectors are valid until the next solve. */
export interface DualSolution {
  /** a */
  readonly solution: Float64Array;
  /** The model's estimate of what a still lacks. */
  readonly remainder: Float64Array;
  /** The share of the residual that is left; 1 if the iteration did not converge. */
  readonly reduction: number;
}

interface Factored {
  readonly blocks: readonly Block[];
  readonly noise: LinearMap;
  readonly quadratic: Quadratic;
}

/** (HH' + D) a = r with block-diagonal D, by L-BFGS on the back end, preconditioned by (model + D)⁻¹. */
export class DualSystem {
  private readonly host: Host;
  private readonly operator: Operator;
  private readonly lbfgs: Lbfgs;
  private readonly gram: readonly Step[];
  private readonly noiseOnBackend: MapOnBackend;
  private readonly inverseOnBackend: MapOnBackend;
  private readonly apply: ApplyMap;
  private readonly found: readonly Float64Array[];
  private factors: Host;
  private factored: Factored | undefined;
  /** Given up for good once its float32 has failed. */
  private onDevice: DevicePreconditioner | undefined;

  constructor(host: Host, operator: Operator) {
    const { backend, steps, layout, model, constants } = operator;
    const { channels, depth, columns } = layout;
    const rows = channels * depth;
    this.host = host;
    this.operator = operator;
    this.lbfgs = new Lbfgs(backend, rows, LBFGS_HISTORY, true);
    const { direction, curvature, gradient, preconditioned } = this.lbfgs.state;
    const [z, image] = [backend.vector(columns, "H'p"), backend.vector(rows, "HH'p")];
    this.gram = [
      steps.applyTranspose(direction, z),
      steps.apply(z, image),
      ...(constants
        ? new MapOnBackend(backend, direction, image, 'constants').load(gramOfConstants(host, constants, depth))
        : []),
      backend.weigh({ input: image, output: curvature, accumulate: true }),
    ];
    this.noiseOnBackend = new MapOnBackend(backend, direction, curvature, 'noise');
    this.inverseOnBackend = new MapOnBackend(backend, gradient, preconditioned, 'preconditioner');
    this.apply = mapsOnHost(host, rows);
    this.found = [host.vector(rows), host.vector(rows)];
    this.factors = host.scope();
    const { offload } = backend;
    if (offload && chunksRepay(model))
      this.onDevice = new DevicePreconditioner(host, backend, offload, model, gradient, preconditioned);
  }

  /** `blocksOf` gives D by stage, in memory that lasts until the next call. */
  async factorise(blocksOf: (memory: Host) => Block[] | Promise<Block[]>, checkpoint: Checkpoint): Promise<void> {
    this.factored = undefined;
    this.factors.dispose();
    this.factors = this.host.scope();
    const blocks = await blocksOf(this.factors);
    const noise = blockDiagonalMap(this.factors, blocks);
    const precondition =
      (await this.onDevice?.factorise(blocks, checkpoint)) ?? (await this.invertOnHost(blocks, checkpoint));
    const { solution, preconditioned } = this.lbfgs.state;
    const quadratic = {
      start: [],
      hessian: [...this.noiseOnBackend.load(noise), ...this.gram],
      precondition,
      finish: [],
      results: [solution, preconditioned],
    };
    this.factored = { blocks, noise, quadratic };
  }

  /** output = D · input, in float64. */
  multiplyByNoise(input: Float64Array, output: Float64Array): void {
    this.apply(this.current().noise, input, output);
  }

  /** A limit ends the iteration early; the next checkpoint or solve reports it. */
  async solve(residual: Float64Array, wanted: number, monitor: Monitor): Promise<DualSolution> {
    const { host, lbfgs } = this;
    const { backend } = this.operator;
    const [solution, remainder] = this.found;
    const reduction = Math.max(wanted, ROUND_REDUCTION[backend.precision]);
    const size = host.largest(residual) || 1;
    host.setScaled(solution, -1 / size, residual);
    backend.write(lbfgs.state.gradient, solution);
    const stopping = { reduction, floor: 0, iterations: ROUND_ITERATIONS };
    const { converged, interruption } = await lbfgs.minimise(this.current().quadratic, stopping, this.found, monitor);
    if (!converged && !interruption && this.onDevice && monitor.iterations < monitor.settings.maxIterations) {
      const { blocks, noise, quadratic } = this.current();
      const precondition = await this.invertOnHost(blocks, monitor.checkpoint);
      this.factored = { blocks, noise, quadratic: { ...quadratic, precondition } };
      return this.solve(residual, wanted, monitor);
    }
    host.setScaled(solution, size, solution);
    host.setScaled(remainder, -size, remainder);
    return { solution, remainder, reduction: converged ? reduction : 1 };
  }

  private async invertOnHost(blocks: readonly Block[], checkpoint: Checkpoint): Promise<Step[]> {
    const steps = await this.inverseOnBackend.build((keep) =>
      invertModel(this.factors, this.operator.model, blocks, checkpoint, keep),
    );
    this.onDevice = undefined;
    return steps;
  }

  private current(): Factored {
    if (!this.factored) throw new TypeError('The system has not been factorised.');
    return this.factored;
  }
}
