import type { Checkpoint } from '../backend/backend.js';
import { type ExactHankel, type Host, sameValues } from '../backend/host.js';
import type { CovarianceModel } from '../data/covariance-model.js';
import { addToDiagonal, cloneMatrix } from '../linalg/dense.js';
import type { Block } from '../linalg/linear-map.js';
import { type ApplyMap, blockDiagonalMap, type LinearMap, mapsOnHost } from '../linalg/linear-map.js';
import type { Program } from '../problem/program.js';
import type { Task } from '../problem/task.js';
import type { PlanMetric } from './plan-metric.js';
import { invertModel } from './preconditioner.js';
import type { Regularisation } from './regularisation.js';

/** A violation this small is rounding. */
const NEGLIGIBLE_GAP = 1e-13;
/** With no proximal term, only the model's misfit makes a step fall short. */
const WORST_MODEL = 1e3;
const ROUNDING_GROWTH = 10;
const PROJECTIONS = 5;

/** s (W + diag(added))⁻¹ */
function noiseStage(host: Host, { diagonal, full }: Block, added: Float64Array, proximal: number): Block {
  if (!full) {
    const noise = host.vector(diagonal.length);
    for (let c = 0; c < noise.length; c++) noise[c] = proximal / (diagonal[c] + added[c]);
    return { diagonal: noise };
  }
  const noise = host.matrix(full.rows, full.rows);
  const scratch = host.scope();
  const root = cloneMatrix(scratch, full);
  addToDiagonal(root, added);
  host.cholesky(root);
  host.invertLower(root);
  host.multiply(noise, root, root, { transposeA: true, scale: proximal });
  scratch.dispose();
  return { diagonal, full: noise };
}

/**
 * The system (HH' + D) a = r in float64, with D = s (W + damping + penalties)⁻¹. A solve with the model in place of
 * HH' turns the residuals of the optimality conditions into the error in the plan that they stand for.
 */
export class NewtonSystem {
  /** H'y + l2 z, as the last `stationarityError` left it. */
  readonly gradient: Float64Array;
  noise: LinearMap = [];
  inverse: LinearMap = [];
  private readonly host: Host;
  private readonly hankel: ExactHankel;
  private readonly model: CovarianceModel;
  private readonly program: Program;
  private readonly weights: LinearMap;
  private readonly apply: ApplyMap;
  private readonly work: readonly Float64Array[];
  private factors: Host;
  private factored: { proximal: number; settled: number; added: Float64Array } | undefined;

  constructor(host: Host, hankel: ExactHankel, model: CovarianceModel, program: Program) {
    const { rows, columns } = program.scaling;
    this.host = host;
    this.hankel = hankel;
    this.model = model;
    this.program = program;
    this.weights = blockDiagonalMap(host, program.stages);
    this.apply = mapsOnHost(host, rows);
    this.gradient = host.vector(columns);
    this.work = [host.vector(rows), host.vector(rows), host.vector(rows)];
    this.factors = host.scope();
  }

  /** Does nothing if D is as before. */
  async factorise(
    { proximal, damping, settled }: Regularisation,
    penalties: Float64Array,
    checkpoint: Checkpoint,
  ): Promise<void> {
    const [added] = this.work;
    added.set(penalties);
    this.host.addScaled(added, 1, damping);
    if (
      this.factored?.proximal === proximal &&
      this.factored.settled === settled &&
      sameValues(this.factored.added, added)
    )
      return;
    this.factored = undefined;
    this.factors.dispose();
    this.factors = this.host.scope();
    const { stages, scaling } = this.program;
    const noise: Block[] = [];
    for (const [k, stage] of stages.entries()) {
      const own = added.subarray(k * scaling.width, (k + 1) * scaling.width);
      const repeats = stage === stages[k - 1] && sameValues(own, added.subarray((k - 1) * scaling.width));
      noise.push(repeats ? noise[k - 1] : noiseStage(this.factors, stage, own, proximal));
      if (stage.full) await checkpoint();
    }
    this.noise = blockDiagonalMap(this.factors, noise);
    this.inverse = await invertModel(this.factors, this.model, { stages: noise, settled }, checkpoint);
    this.factored = { proximal, settled, added: added.slice() };
  }

  /** Holds the fixed rows alone. */
  factoriseUnbounded(regularisation: Regularisation, checkpoint: Checkpoint): Promise<void> {
    const penalties = new Float64Array(this.program.scaling.rows);
    for (const row of this.program.fixedRows) penalties[row] = regularisation.fixedPenalty;
    return this.factorise(regularisation, penalties, checkpoint);
  }

  /** Ww - h */
  costGradient(trajectory: Float64Array, { linear }: Task, out: Float64Array): void {
    this.apply(this.weights, trajectory, out);
    const [copy] = this.work;
    copy.set(linear);
    this.host.addScaled(out, -1, copy);
  }

  multiplyByInverse(input: Float64Array, out: Float64Array): void {
    this.apply(this.inverse, input, out);
  }

  multiplyByNoise(input: Float64Array, out: Float64Array): void {
    this.apply(this.noise, input, out);
  }

  /** Solves the model's system for `step`. `change` = r - D step is what the step takes off the trajectory. */
  solveModel(residual: Float64Array, step: Float64Array, change: Float64Array): void {
    this.apply(this.inverse, residual, step);
    this.apply(this.noise, step, change);
    this.host.setScaled(change, -1, change);
    this.host.addScaled(change, 1, residual);
  }

  /**
   * Takes from `multipliers` the directions in which the model is small beside D. The factors are inexact, so it does
   * so again while that gains and more than about `enough` is left, in the norm of D.
   */
  keepReachable(multipliers: Float64Array, enough: number): void {
    const { host } = this;
    const [image, unreachable] = this.work;
    for (let pass = 0, before = 0; pass < PROJECTIONS; pass++) {
      this.apply(this.noise, multipliers, image);
      this.apply(this.inverse, image, unreachable);
      host.addScaled(multipliers, -1, unreachable);
      this.apply(this.noise, unreachable, image);
      const taken = Math.sqrt(host.dot(unreachable, image));
      if (pass > 0 && (taken > before / 4 || taken * (taken / before) <= enough)) return;
      before = taken;
    }
  }

  /** The plan's error due to `gap`, the distance of the penalised rows from their limits. */
  gapError(gap: Float64Array, metric: PlanMetric): number {
    if (this.host.largest(gap) <= NEGLIGIBLE_GAP) return 0;
    const [step, change] = this.work;
    this.solveModel(gap, step, change);
    // One step closes only a share of the gap where a row is hard to move.
    const share = this.host.dot(gap, change) / this.host.dot(gap, gap);
    return metric.error(change) / Math.min(1, Math.max(share, 1e-6));
  }

  /** The plan's error due to H'y + l2 z not being zero. */
  stationarityError(multipliers: Float64Array, z: Float64Array, metric: PlanMetric, proximal: number): number {
    const { host, gradient, program } = this;
    const [image, step, change] = this.work;
    this.hankel.applyTranspose(multipliers, gradient);
    host.addScaled(gradient, program.l2, z);
    const squared = host.dot(gradient, gradient);
    if (squared === 0) return 0;
    this.hankel.apply(gradient, image);
    this.apply(this.inverse, image, step);
    this.apply(this.noise, step, change);
    const error = metric.error(change) / proximal;
    // Where the data is weaker than the model or than the proximal term, the step falls short by this ratio. A
    // gradient that the data's rounding explains has no such direction.
    const rounding = ROUNDING_GROWTH * program.scaling.rounding;
    if (squared <= rounding ** 2 * host.dot(multipliers, multipliers)) return error;
    const shortfall = Math.max(1, squared / Math.abs(host.dot(image, step)));
    // The ratio is a mean over all directions, and the weakest may be a single one.
    const worst = shortfall * Math.min(shortfall, Math.sqrt(image.length));
    return error * (proximal === program.l2 ? Math.min(worst, WORST_MODEL) : worst);
  }
}
