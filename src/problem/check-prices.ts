import { InputError } from '../errors.js';
import type { CheckedBound, CheckedGoal, CheckedProblem } from './checked.js';

/** Refuses a price that nothing holds back, since the plan would follow it without end. */
export function requirePricesHeld(problem: CheckedProblem, { prices, bounds }: CheckedGoal): void {
  const { weights, constraints, horizon, outputKey, names } = problem;
  const limits = (bound: CheckedBound, at: number, side: 'min' | 'max'): boolean =>
    Number.isFinite((bound.soft ?? bound)[side][at]);
  for (const signal of prices ? (['u', 'y'] as const) : []) {
    const channels = names[signal].length;
    for (const [at, price] of prices?.[signal].entries() ?? []) {
      const [step, c] = [Math.floor(at / channels), at % channels];
      const own = signal === 'u' ? [weights.R, weights.deltaR] : [step === horizon - 1 ? weights.terminalQ : weights.Q];
      // The first state is given.
      if (
        price === 0 ||
        own.some(({ diagonal }) => diagonal[c] > 0) ||
        (signal === 'y' && outputKey === 'x' && step === 0)
      )
        continue;
      const sideFor = (sign: number): 'min' | 'max' => (sign * price > 0 ? 'min' : 'max');
      const isHeld =
        limits(bounds[signal], at, sideFor(1)) ||
        (signal === 'u' && limits(bounds.deltaU, at, sideFor(1))) ||
        constraints.some((each) => each[signal][c] !== 0 && limits(each.bound, step, sideFor(each[signal][c])));
      if (isHeld) continue;
      const key = signal === 'u' ? 'u' : outputKey;
      const fault = `prices.${key} is ${price} on ${JSON.stringify(names[signal][c])} at step ${step + 1}, counting from 1`;
      const remedy = `Give it a weight in ${signal === 'u' ? 'R' : 'Q'}, or bounds.${key}.${sideFor(1)}`;
      throw new InputError(
        'invalid_value',
        `${fault}, and nothing keeps that channel from ${price > 0 ? 'falling' : 'rising'}. ${remedy}.`,
      );
    }
  }
}
