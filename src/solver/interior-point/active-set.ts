// Which limits hold at the optimum: a guess from the interior-point iterates, and its revision.
import { largestMagnitude, plus } from '../../linalg/dense.js';
import { ACTIVE_SET_MARGIN } from '../../tuning.js';
import type { Iterate } from '../newton/newton-system.js';
import type { PlanMetric } from '../plan-metric.js';
import type { Variables } from './barrier.js';
import type { Context } from './context.js';
import { type Limit, overshoot } from './limits.js';

/** A limit's multiplier is zero, holds its row at the limit, or stands at its ceiling. */
const INACTIVE = 0;
export const ACTIVE = 1;
const SATURATED = 2;

/** By limit. */
export interface ActiveSet {
  readonly states: Uint8Array;
  readonly multipliers: Float64Array;
}

function setOf(limits: readonly Limit[], states: Uint8Array, multipliers: Float64Array): ActiveSet {
  const given = (value: number, i: number): number => [0, value, limits[i].ceiling][states[i]];
  return { states, multipliers: multipliers.map(given) };
}

export function equalitiesOnly(
  limits: readonly Limit[],
  multipliers: Float64Array = new Float64Array(limits.length),
): ActiveSet {
  return setOf(
    limits,
    Uint8Array.from(limits, ({ isEquality }) => (isEquality ? ACTIVE : INACTIVE)),
    multipliers,
  );
}

/**
 * Of two complementary variables, the one that fell faster is going to zero: El-Bakry, Tapia and Zhang, "A study of
 * indicators for identifying zero variables in interior-point methods", SIAM Review 36 (1994), 45-72.
 */
export function guessActiveSet(limits: readonly Limit[], before: Variables, after: Variables): ActiveSet {
  const kept = (key: keyof Variables, i: number): number => after[key][i] / before[key][i];
  const states = Uint8Array.from(limits, ({ isEquality, ceiling }, i) => {
    if (ceiling < Infinity && kept('headroom', i) < kept('excess', i)) return SATURATED;
    return isEquality || kept('slack', i) < kept('multiplier', i) ? ACTIVE : INACTIVE;
  });
  return setOf(limits, states, after.multiplier);
}

/** Moves every limit whose condition fails by more than the given uncertainties in the trajectory and in the multipliers. */
export function revise(
  { limits, program, task, monitor }: Context<Iterate>,
  { states, multipliers }: ActiveSet,
  trajectory: Float64Array,
  metric: PlanMetric,
  uncertainty: { trajectory: number; multipliers: number },
): ActiveSet {
  const { stages, scaling } = program;
  const revised = states.map((state, i) => {
    const limit = limits[i];
    if (limit.isEquality) return state;
    const margin = ACTIVE_SET_MARGIN * monitor.target * metric.sizeOf(limit.row);
    if (state !== ACTIVE) {
      const beyond = overshoot(limit, trajectory, 0) * (state === INACTIVE ? 1 : -1);
      // An eased limit has its margin in its value already.
      const room = limit.value === task.terms.limit(limit.row, limit.side) ? task.terms.margin(limit.row) : 0;
      return beyond > Math.max(margin, room, uncertainty.trajectory) ? ACTIVE : state;
    }
    // Letting go moves a row by no more than its multiplier over its own weight.
    const stage = stages.at(Math.floor(limit.row / scaling.width));
    const weight = stage && !stage.full ? stage.diagonal[limit.row % scaling.width] : 0;
    const allowed = Math.max(margin * weight, uncertainty.multipliers);
    if (multipliers[i] < -allowed) return INACTIVE;
    return multipliers[i] > limit.ceiling + allowed ? SATURATED : state;
  });
  return setOf(limits, revised, multipliers);
}

/** Where the active limits cannot all hold, their multipliers drift along `growth`. The first to reach zero is not needed. */
export function releaseFirstToVanish(
  limits: readonly Limit[],
  { states, multipliers }: ActiveSet,
  growth: Float64Array,
): ActiveSet {
  const rounding = Math.sqrt(Number.EPSILON) * largestMagnitude(growth);
  const distances = growth.map((rate, i) =>
    rate < -rounding && !limits[i].isEquality ? Math.max(0, multipliers[i]) / -rate : Infinity,
  );
  const distance = distances.reduce((a, b) => Math.min(a, b), Infinity);
  if (distance === Infinity) return { states, multipliers };
  return setOf(limits, states.with(distances.indexOf(distance), INACTIVE), plus(multipliers, distance, growth));
}
