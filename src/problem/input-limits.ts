import type { Request } from './task.js';

/** Where the bounds on an input and on its increments leave no value, whatever the plant. */
export interface InputGap {
  readonly step: number;
  readonly channel: number;
  /** The side of `bounds.u` that the increments cannot reach. */
  readonly side: 'min' | 'max';
}

const ROUNDING = 4 * Number.EPSILON;

export function findInputGap({ bounds: { u, deltaU }, initial: { previousU } }: Request): InputGap | undefined {
  const inputs = previousU.length;
  for (let channel = 0; channel < inputs; channel++) {
    let low = previousU[channel];
    let high = low;
    for (let at = channel, step = 0; at < u.min.length; at += inputs, step++) {
      low += deltaU.min[at] - ROUNDING * (Math.abs(low) + Math.abs(deltaU.min[at]));
      high += deltaU.max[at] + ROUNDING * (Math.abs(high) + Math.abs(deltaU.max[at]));
      if (high < u.min[at]) return { step, channel, side: 'min' };
      if (low > u.max[at]) return { step, channel, side: 'max' };
      low = Math.max(low, u.min[at]);
      high = Math.min(high, u.max[at]);
    }
  }
  return undefined;
}

function clamp(value: number, min: number, max: number): number {
  return Math.min(max, Math.max(min, value));
}

/** The value nearest `wanted` whose increment, as floating point subtracts it, lies within the limits. */
export function withinIncrement(wanted: number, previous: number, min: number, max: number): number {
  const value = clamp(wanted, previous + min, previous + max);
  const excess = value - previous > max ? 1 : value - previous < min ? -1 : 0;
  if (excess === 0 || min === max) return value;
  return value - excess * Number.EPSILON * Math.max(Math.abs(value), Math.abs(previous));
}

/** Moves the inputs exactly within their bounds. Where the two kinds of bound conflict, `bounds.u` wins. */
export function clipInputs(plan: number[][], { bounds: { u, deltaU }, initial: { previousU } }: Request): void {
  const inputs = previousU.length;
  const low = new Array<number>(plan.length);
  const high = new Array<number>(plan.length);
  for (let channel = 0; channel < inputs; channel++) {
    // Backwards first: the values from which every later bound can still be met.
    for (let k = plan.length - 1, nextLow = -Infinity, nextHigh = Infinity; k >= 0; k--) {
      const at = k * inputs + channel;
      low[k] = clamp(nextLow, u.min[at], u.max[at]);
      high[k] = clamp(nextHigh, u.min[at], u.max[at]);
      nextLow = low[k] - deltaU.max[at];
      nextHigh = high[k] - deltaU.min[at];
    }
    for (let k = 0, previous = previousU[channel]; k < plan.length; k++) {
      const at = k * inputs + channel;
      const reachable = withinIncrement(
        clamp(plan[k][channel], low[k], high[k]),
        previous,
        deltaU.min[at],
        deltaU.max[at],
      );
      previous = clamp(reachable, u.min[at], u.max[at]);
      plan[k][channel] = previous;
    }
  }
}
