import type { DenseAnswer } from '../support/dense-solve.js';
import { previousInputOf, scheduleOf } from '../support/formulation.js';
import { largest } from '../support/linear-algebra.js';
import { channelFloors, channelsOf, planError } from '../support/plan-error.js';

const PROMISED = { norm: 1e-6, channel: 1e-5 };

export interface Expected extends DenseAnswer {
  /** For data saved with few digits, whose answer is the true plant's: the error in norm that its digits allow. */
  roundedTo?: number;
}

export interface Verdict {
  /** `unanswered` is an honest status other than the right one; `undecided`, a claim that the oracle cannot judge. */
  outcome: 'right' | 'wrong' | 'falsely infeasible' | 'unanswered' | 'undecided';
  detail?: string;
}

/** Inputs must lie exactly within their bounds; the rest may be off by a channel's promised error. */
function brokenBound(problem, result, keys: string[]) {
  const { u } = result;
  const [horizon, inputs] = [u.length, u[0].length];
  const floors = channelFloors(problem, result);
  const sizes = channelsOf(result).map((channel, c) => Math.max(largest(channel), floors[c]));
  const previous = previousInputOf(problem, inputs);
  const signals = { ...result, deltaU: u.map((row, k) => row.map((value, c) => value - (u[k - 1] ?? previous)[c])) };
  for (const key of keys.filter((name) => problem.bounds?.[name] && !problem.bounds[name].soft)) {
    const rows: number[][] = signals[key];
    const min = scheduleOf(problem.bounds[key].min, horizon, rows[0].length, -Infinity);
    const max = scheduleOf(problem.bounds[key].max, horizon, rows[0].length, Infinity);
    for (let k = key === 'x' ? 1 : 0; k < horizon; k++) {
      for (const [c, value] of rows[k].entries()) {
        const excess = Math.max(min[k][c] - value, value - max[k][c]);
        const allowed = key === 'u' ? 0 : PROMISED.channel * sizes[key === 'deltaU' ? c : inputs + c];
        if (excess > allowed) return `bounds.${key}[${k}][${c}] broken by ${excess.toExponential(1)}`;
      }
    }
  }
  return undefined;
}

/** The cost may be off by its own share and by what a plan within the promise does to it. */
function wrongCost(cost: number, expected: Expected) {
  const shift = (expected.roundedTo ?? PROMISED.norm) * Math.sqrt(expected.costScale);
  const allowed = PROMISED.channel * expected.cost + shift * (2 * Math.sqrt(expected.cost) + shift);
  return Math.abs(cost - expected.cost) > allowed + 1e-20 ? `cost ${cost}, expected ${expected.cost}` : undefined;
}

function wrongPlan(result, expected: Expected) {
  const { norm, channel } = planError(result, expected);
  const close = expected.roundedTo ? norm <= expected.roundedTo : norm <= PROMISED.norm && channel <= PROMISED.channel;
  if (close) return undefined;
  return `off by ${norm.toExponential(1)} in norm and ${channel.toExponential(1)} in a channel`;
}

export function judge(problem, result, expected: Expected): Verdict {
  const solved = result.status === 'solved';
  const numbers = [...channelsOf(result).map(largest), result.cost];
  const fault = numbers.every(Number.isFinite)
    ? brokenBound(problem, result, solved ? ['u', 'x', 'y', 'deltaU'] : ['u'])
    : 'numbers that are not finite';
  if (fault) return { outcome: 'wrong', detail: `${result.status} with ${fault}` };
  if (!solved && result.status !== 'infeasible') return { outcome: 'unanswered', detail: result.status };
  if (!expected.statusCertain) return { outcome: 'undecided' };
  if (result.status !== expected.status) {
    return solved
      ? { outcome: 'wrong', detail: 'solved, but infeasible' }
      : { outcome: 'falsely infeasible', detail: result.conflict?.constraint };
  }
  if (!solved) return { outcome: 'right' };
  if (!expected.costCertain) return { outcome: 'undecided' };
  const detail = (expected.wellPosed && wrongPlan(result, expected)) || wrongCost(result.cost, expected);
  return detail ? { outcome: 'wrong', detail } : { outcome: 'right' };
}
