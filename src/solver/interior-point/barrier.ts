// The slacks and multipliers of the interior-point method, which stay strictly inside their ranges.
import { dotProduct, plus } from '../../linalg/dense.js';
import { FIRST_FORCE } from '../../tuning.js';
import { type Limit, overshoot, sumByRow } from './limits.js';

/** By limit. The excess and the headroom under the ceiling are zero for a limit without one. */
export interface Variables {
  readonly slack: Float64Array;
  readonly multiplier: Float64Array;
  readonly excess: Float64Array;
  readonly headroom: Float64Array;
}

/** By limit: what slack · multiplier and excess · headroom are aimed at. */
export interface Aim {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

function zeros(count: number): Variables {
  const [slack, multiplier, excess, headroom] = [0, 1, 2, 3].map(() => new Float64Array(count));
  return { slack, multiplier, excess, headroom };
}

export class Barrier {
  readonly variables: Variables;
  private readonly limits: readonly Limit[];
  private readonly trajectory: Float64Array;
  private readonly rigidity: number;
  /** By limit: how far its row gives way for a unit of force. */
  private readonly give: Float64Array;
  private readonly pairs: number;

  constructor(limits: readonly Limit[], variables: Variables, trajectory: Float64Array, rigidity: number) {
    const { slack, multiplier, excess, headroom } = variables;
    this.limits = limits;
    this.variables = variables;
    this.trajectory = trajectory;
    this.rigidity = rigidity;
    this.give = new Float64Array(limits.length);
    this.pairs = 0;
    for (let i = 0; i < limits.length; i++) {
      const { isEquality, softness, ceiling } = limits[i];
      this.give[i] = 1 / rigidity + softness;
      if (!isEquality) this.give[i] += slack[i] / multiplier[i];
      if (ceiling < Infinity) this.give[i] += excess[i] / headroom[i];
      this.pairs += Number(!isEquality) + Number(ceiling < Infinity);
    }
  }

  /** A well-centred point for a trajectory, with no slack below `distance`. `multipliers` are those of the equalities. */
  static around(
    limits: readonly Limit[],
    trajectory: Float64Array,
    multipliers: Float64Array,
    { weight, rigidity, distance }: { weight: number; rigidity: number; distance: number },
  ): Barrier {
    const beyond = limits.map((limit) => (limit.isEquality ? 0 : overshoot(limit, trajectory, 0)));
    const worst = beyond.reduce((a, b) => Math.max(a, b), distance);
    const product = FIRST_FORCE * weight * worst ** 2;
    const variables = zeros(limits.length);
    const { slack, multiplier, excess, headroom } = variables;
    limits.forEach(({ isEquality, ceiling }, i) => {
      slack[i] = isEquality ? 0 : Math.max(-beyond[i], worst);
      multiplier[i] = isEquality ? multipliers[i] : Math.min(product / slack[i], ceiling / 2);
      if (ceiling === Infinity) return;
      headroom[i] = ceiling - multiplier[i];
      excess[i] = product / headroom[i];
      slack[i] = product / multiplier[i];
    });
    return new Barrier(limits, variables, trajectory, rigidity);
  }

  /** μ, the mean of the complementary products, after `length` times a step if one is given. */
  complementarity(step = this.variables, length = 0): number {
    const { slack, multiplier, excess, headroom } = this.moved(step, length);
    return (dotProduct(slack, multiplier) + dotProduct(excess, headroom)) / this.pairs;
  }

  stiffness(): Float64Array {
    return sumByRow(this.limits, this.trajectory.length, (i) => 1 / this.give[i]);
  }

  /** Aims every product at `target`, less `share` of the second-order term of a predictor step. */
  aim(target: number, predictor = zeros(this.limits.length), share = 1): Aim {
    return {
      lower: predictor.slack.map((slack, i) => target - share * slack * predictor.multiplier[i]),
      upper: predictor.excess.map((excess, i) => target - share * excess * predictor.headroom[i]),
    };
  }

  force(aim: Aim): Float64Array {
    const { limits, variables, trajectory } = this;
    return sumByRow(
      limits,
      trajectory.length,
      (i) => limits[i].side * (variables.multiplier[i] + this.multiplierStep(i, aim, 0)),
    );
  }

  /** The step in the variables that goes with a change of the trajectory. */
  stepFor(change: Float64Array, aim: Aim): Variables {
    const { slack, multiplier, excess, headroom } = this.variables;
    const step = zeros(this.limits.length);
    this.limits.forEach(({ row, side, isEquality, ceiling }, i) => {
      const growth = this.multiplierStep(i, aim, side * change[row]);
      step.multiplier[i] = growth;
      if (!isEquality) step.slack[i] = (aim.lower[i] - slack[i] * growth) / multiplier[i] - slack[i];
      if (ceiling === Infinity) return;
      step.headroom[i] = -growth;
      step.excess[i] = (aim.upper[i] + excess[i] * growth) / headroom[i] - excess[i];
    });
    return step;
  }

  /** How far along a step the first variable reaches zero. */
  distanceToBoundary(step: Variables): number {
    let distance = Infinity;
    for (const key of ['slack', 'multiplier', 'excess', 'headroom'] as const) {
      const [values, changes] = [this.variables[key], step[key]];
      for (let i = 0; i < values.length; i++) {
        if (changes[i] < 0 && !this.limits[i].isEquality) distance = Math.min(distance, -values[i] / changes[i]);
      }
    }
    return distance;
  }

  take(step: Variables, length: number, trajectory: Float64Array): Barrier {
    return new Barrier(this.limits, this.moved(step, length), trajectory, this.rigidity);
  }

  private moved(step: Variables, length: number): Variables {
    const along = (key: keyof Variables): Float64Array => plus(this.variables[key], length, step[key]);
    return {
      slack: along('slack'),
      multiplier: along('multiplier'),
      excess: along('excess'),
      headroom: along('headroom'),
    };
  }

  private multiplierStep(i: number, aim: Aim, advance: number): number {
    const limit = this.limits[i];
    const { multiplier, headroom } = this.variables;
    let gap = advance + overshoot(limit, this.trajectory, multiplier[i]);
    if (!limit.isEquality) gap += aim.lower[i] / multiplier[i];
    if (limit.ceiling < Infinity) gap -= aim.upper[i] / headroom[i];
    return gap / this.give[i];
  }
}
