import type { Scaling } from '../problem/scaling.js';
import { ROUNDING_MARGIN, WEAKEST_DIRECTION } from '../tuning.js';

/** The rank rule of every route: a direction of H that is weaker than this is rounding, and no part of its range. */
export function rankThreshold({ rounding }: Pick<Scaling, 'rounding'>): number {
  return Math.max(WEAKEST_DIRECTION, ROUNDING_MARGIN * rounding);
}
