// Newton steps on the data, through the dual system. With multipliers y for w = Hz, the optimality conditions are
//   Ww - h + force = y,   l2 z + H'y = 0,   w = Hz.
// Eliminating the steps in w and z leaves (HH' + D) a = r, with D = s (W + stiffness)⁻¹ and the step in y equal to s a.
// s is l2, or a proximal weight on the step in z where l2 is smaller. docs/method.md derives this.

import type { Precision } from '../../backend/backend.js';
import { type Host, sameValues } from '../../backend/host.js';
import { dotProduct, largestMagnitude, plus } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';
import { rowsWhere } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import {
  BLOCK_DAMPING,
  DERIVED_PROXIMAL_SHARE,
  DRIFT_REFRESH,
  GREATEST_NOISE,
  LEAST_NOISE,
  MOST_SHORTFALL,
  NOISE_HEADROOM,
  PROXIMAL_SHARE,
} from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { costGradient, dampingOf, type Gradient, lightestWeight } from './cost.js';
import { type Demands, demandsAt } from './demands.js';
import { DualSystem, type Operator } from './dual-system.js';
import type { Iterate, NewtonStep, NewtonSystem } from './newton-system.js';
import { noiseBlock } from './noise.js';
import type { Demand, Products } from './products.js';

export interface HankelIterate extends Iterate {
  readonly weights: Float64Array;
  /** y */
  readonly multipliers: Float64Array;
  /** (l2 z + H'y) / s, which only proximal steps leave. */
  readonly drift: Float64Array | undefined;
  /** The largest entry of y since the drift was last found from the data. */
  readonly peak: number;
  /** The sum of the errors that a device's products have left in z since then. */
  readonly deviceError: number;
}

/** The weight on z below which D is too small for a precision, where HH' is singular. */
export function leastWeightOnZ({ trackingWeight, slackWeight }: Program, precision: Precision): number {
  return Math.max(PROXIMAL_SHARE[precision] * trackingWeight, NOISE_HEADROOM * LEAST_NOISE[precision] * slackWeight);
}

/** A light proximal weight reaches directions that cost very little, but leaves the system close to singular. */
export type Proximal = 'usual' | 'light';

function hasDerivedRows({ scaling }: Program): boolean {
  return scaling.channels.some(({ role }) => role === 'derived');
}

/**
 * s: `l2`, or a proximal weight if that is more. Where noise makes HH' regular, the proximal weight can and must be
 * lighter than the cost of the weakest direction, or the steps along it would crawl.
 */
function weightOnZ(program: Program, { backend: { precision }, model }: Operator, proximal: Proximal): number {
  const usual = leastWeightOnZ(program, precision) / (proximal === 'light' ? MOST_SHORTFALL : 1);
  if (model.leastVariance < NOISE_HEADROOM * LEAST_NOISE[precision]) return Math.max(program.l2, usual) || 1;
  const light = (model.leastVariance * lightestWeight(program)) / MOST_SHORTFALL;
  // Derived rows stay singular.
  const least = hasDerivedRows(program)
    ? Math.min(usual, DERIVED_PROXIMAL_SHARE * leastWeightOnZ(program, precision))
    : 0;
  return Math.max(program.l2, least, Math.min(usual, light)) || 1;
}

export class HankelSystem implements NewtonSystem<HankelIterate> {
  readonly weight: number;
  readonly rigidity: number;
  readonly shortfall: number;
  private readonly s: number;
  private readonly host: Host;
  private readonly program: Program;
  private readonly products: Products;
  private readonly leastVariance: number;
  private readonly dual: DualSystem;
  private readonly gradientAt: Gradient;
  private readonly damping: Float64Array;
  private readonly onRows: readonly Float64Array[];
  private readonly onColumns: Float64Array;
  private stiffness: Float64Array | undefined;

  constructor(host: Host, program: Program, operator: Operator, proximal: Proximal = 'usual') {
    const { scaling, l2, trackingWeight } = program;
    const { precision } = operator.backend;
    this.host = host;
    this.program = program;
    this.products = operator.products;
    this.leastVariance = operator.model.leastVariance;
    this.s = weightOnZ(program, operator, proximal);
    this.weight = trackingWeight + this.s;
    this.rigidity =
      Math.max(this.s, hasDerivedRows(program) ? 0 : leastWeightOnZ(program, precision)) / LEAST_NOISE[precision];
    // `l2` alone bounds it. So does the lightest weight, along all but the data's weakest directions.
    this.shortfall = Math.max(
      Math.min(MOST_SHORTFALL, this.s / l2),
      this.s / (l2 + lightestWeight(program) / MOST_SHORTFALL),
    );
    this.damping = dampingOf(host, program, this.s / GREATEST_NOISE, BLOCK_DAMPING[precision]);
    // The first row of ones pins all the others, so firm damping on them slows nothing.
    for (const row of rowsWhere(scaling, ({ role }) => role === 'constant')) this.damping[row] = this.s;
    this.dual = new DualSystem(host, operator);
    this.gradientAt = costGradient(host, program);
    this.onRows = [0, 1, 2].map(() => host.vector(scaling.rows));
    this.onColumns = host.vector(scaling.columns + (operator.constants?.columns ?? 0));
  }

  origin(): HankelIterate {
    const zeros = new Float64Array(this.program.scaling.rows);
    return this.iterateOf(zeros, zeros, new Float64Array(this.onColumns.length), zeros, undefined, 0);
  }

  /** The iterate at given z and y, and at w = Hz unless another is given. */
  async adopt(
    z: Float64Array,
    multipliers: Float64Array,
    demands: Demands,
    trajectory?: Float64Array,
  ): Promise<HankelIterate> {
    const { l2, scaling } = this.program;
    const image = await this.image(z, demands.image);
    const allows = (error: number): boolean => demands.preimage.allows(error / this.s);
    const { preimage, error } = await this.preimage(multipliers, { ...demands.preimage, allows });
    const drift = preimage.map((value, j) => (value + (j < scaling.columns ? l2 * z[j] : 0)) / this.s);
    return this.iterateOf(trajectory ?? image, image, z.slice(), multipliers.slice(), drift, error / this.s);
  }

  async factorise(stiffness: Float64Array, monitor: Monitor): Promise<void> {
    if (this.stiffness && sameValues(this.stiffness, stiffness)) return;
    const { stages, scaling } = this.program;
    const added = plus(stiffness, 1, this.damping);
    this.stiffness = undefined;
    monitor.factorisations++;
    await this.dual.factorise(async (memory) => {
      const noise: Block[] = [];
      for (const [k, stage] of stages.entries()) {
        const own = added.subarray(k * scaling.width, (k + 1) * scaling.width);
        const repeats = stage === stages[k - 1] && sameValues(own, added.subarray((k - 1) * scaling.width));
        noise.push(repeats ? noise[k - 1] : noiseBlock(memory, stage, own, this.s));
        if (stage.full) await monitor.checkpoint();
      }
      return noise;
    }, monitor.checkpoint);
    this.stiffness = stiffness.slice();
  }

  async solve(
    start: HankelIterate,
    task: Task,
    force: Float64Array,
    reduction: number,
    monitor: Monitor,
  ): Promise<NewtonStep<HankelIterate>> {
    const { host, dual, program, s, leastVariance } = this;
    const demands = (trajectory: Float64Array): Demands =>
      demandsAt({ program, s, leastVariance }, trajectory, task, monitor);
    const here = demands(start.trajectory);
    // Errors add up, and one that was harmless beside an earlier plan may not be beside this one.
    const isSound = start.deviceError === 0 || here.preimage.allows(start.deviceError);
    const from = isSound ? start : await this.adopt(start.weights, start.multipliers, here, start.trajectory);
    const [, direct, work] = this.onRows;
    const gradient = this.gradientAt(from.trajectory, task, force);
    for (let row = 0; row < work.length; row++) work[row] = (from.multipliers[row] - gradient[row]) / s;
    // The step that w would take if y stayed as it is.
    dual.multiplyByNoise(work, direct);
    const image = from.drift ? plus(from.image, -1, await this.image(from.drift, here.image)) : from.image;
    for (let row = 0; row < work.length; row++) work[row] = image[row] - from.trajectory[row] - direct[row];

    const found = await dual.solve(work, reduction, monitor);
    const a = found.solution.slice();
    // A loose solve leaves large errors on the rows where D is large; the model's remainder takes them out.
    host.addScaled(found.remainder, 1, found.solution);
    dual.multiplyByNoise(found.remainder, work);
    const change = plus(direct, 1, work);
    const take = (length: number): Promise<HankelIterate> => {
      const trajectory = plus(from.trajectory, length, change);
      return this.move(from, trajectory, a, length, demands(trajectory));
    };
    return { change, inexactness: found.reduction, take };
  }

  async reach(direction: Float64Array, demand: Demand): Promise<number> {
    const { preimage } = await this.preimage(direction, demand);
    return Math.sqrt(this.host.dot(preimage, preimage));
  }

  private async move(
    from: HankelIterate,
    trajectory: Float64Array,
    a: Float64Array,
    length: number,
    demands: Demands,
  ): Promise<HankelIterate> {
    const { s } = this;
    const { l2, scaling } = this.program;
    // The free constants have no weight but the proximal one.
    const proximalShare = (j: number): number => (j < scaling.columns ? 1 - l2 / s : 1);
    const { preimage, error } = await this.preimage(a, demands.preimage);
    const retreat = from.drift ? plus(from.drift, 1, preimage) : preimage.slice();
    const z = plus(from.weights, -length, retreat);
    const multipliers = plus(from.multipliers, length * s, a);
    // Updates keep the rounding of the largest y so far, so once y has shrunk far below that, the drift is found afresh.
    const peak = Math.max(from.peak, largestMagnitude(multipliers));
    if (largestMagnitude(multipliers) < DRIFT_REFRESH * peak) return this.adopt(z, multipliers, demands, trajectory);
    const drift =
      proximalShare(z.length - 1) > 0 || from.drift
        ? retreat.map((value, j) => length * proximalShare(j) * value + (1 - length) * (from.drift?.[j] ?? 0))
        : undefined;
    const image = await this.image(z, demands.image);
    return { ...this.iterateOf(trajectory, image, z, multipliers, drift, from.deviceError + length * error), peak };
  }

  /** Hz */
  private async image(z: Float64Array, demand: Demand): Promise<Float64Array> {
    const [image] = this.onRows;
    this.onColumns.set(z);
    await this.products.apply(this.onColumns, image, demand);
    return image.slice();
  }

  /** H'v, valid until the next product. */
  private async preimage(v: Float64Array, demand: Demand): Promise<{ preimage: Float64Array; error: number }> {
    const [input] = this.onRows;
    input.set(v);
    return { preimage: this.onColumns, error: await this.products.applyTranspose(input, this.onColumns, demand) };
  }

  private iterateOf(
    trajectory: Float64Array,
    image: Float64Array,
    weights: Float64Array,
    multipliers: Float64Array,
    drift: Float64Array | undefined,
    deviceError: number,
  ): HankelIterate {
    const z = weights.subarray(0, this.program.scaling.columns);
    return {
      trajectory,
      image,
      weights,
      multipliers,
      drift,
      peak: largestMagnitude(multipliers),
      deviceError,
      zNormSquared: dotProduct(z, z),
      z: () => z,
    };
  }
}
