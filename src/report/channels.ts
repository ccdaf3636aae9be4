import { bySignal } from '../problem/channels.js';
import { checkInitial, checkProblem, checkTable } from '../problem/check.js';
import type { CheckedBound } from '../problem/checked.js';
import { constrainedValues } from '../problem/excess.js';
import type { Matrix, Problem, Result } from '../types.js';

/** One signal's part of a plan and of its problem. The arrays have one entry a planned step, but for `past`. */
export interface Channel {
  readonly signal: 'u' | 'd' | 'x' | 'y' | 'deltaU' | 'constraints';
  /** From 0. */
  readonly index: number;
  readonly name: string;
  /** The measurements before step 0, oldest first. */
  readonly past: readonly number[];
  readonly plan: readonly number[];
  /** What the data predicts for the planned inputs. Empty where that is unknown, or is the plan itself. */
  readonly predicted: readonly number[];
  /** Empty for a channel that has no weight, and so tracks nothing. */
  readonly reference: readonly number[];
  /** Infinite where there is no bound. */
  readonly min: readonly number[];
  readonly max: readonly number[];
  /** Whether the plan may pass the bounds at a price. */
  readonly isSoft: boolean;
  /** The recorded signal's range, from least to greatest, or 1 if it is constant. */
  readonly spread: number;
  /** The step of the conflict, if it is on this channel. Negative in the past window. */
  readonly conflictStep?: number;
}

/** Relative to a channel's spread; the accuracy of a solved plan. */
const AT_BOUND = 1e-5;

function column(values: ArrayLike<number>, columns: number, index: number): number[] {
  return Array.from({ length: values.length / columns }, (_, row) => values[row * columns + index]);
}

function recordedRanges({ data }: Problem, signal: 'u' | 'd' | 'x' | 'y', channels: number): Float64Array {
  if (channels === 0) return new Float64Array(0);
  const [least, greatest] = [Infinity, -Infinity].map((start) => new Float64Array(channels).fill(start));
  for (const experiment of [data].flat() as Partial<Record<typeof signal, Matrix>>[]) {
    const samples = checkTable(experiment[signal], `data.${signal}`).data;
    for (let start = 0; start < samples.length; start += channels) {
      for (let c = 0; c < channels; c++) {
        least[c] = Math.min(least[c], samples[start + c]);
        greatest[c] = Math.max(greatest[c], samples[start + c]);
      }
    }
  }
  return greatest.map((value, c) => value - least[c]);
}

function markConflict(channel: Channel, { conflict }: Result): Channel {
  if (!conflict) return channel;
  const [group, signal] = conflict.constraint.split('.');
  const isOwn =
    channel.signal === 'constraints'
      ? group === channel.name
      : signal === channel.signal && conflict.channel === channel.index;
  return isOwn
    ? { ...channel, conflictStep: conflict.step - (group === 'initial' ? channel.past.length : 0) }
    : channel;
}

function limitsOf(bound: CheckedBound, columns: number, index: number): Pick<Channel, 'min' | 'max' | 'isSoft'> {
  const { min, max } = bound.soft ?? bound;
  return { min: column(min, columns, index), max: column(max, columns, index), isSoft: !!bound.soft };
}

const BARE = { past: [], predicted: [], reference: [], min: [], max: [], isSoft: false };

/** The outputs or states, the inputs, the disturbances, those inputs' increments that have a bound, and the constraints. */
export function channelsOf(given: Problem, result: Result): Channel[] {
  const checked = checkProblem(given).problem;
  const problem = { ...checked, past: result.info.past ?? checked.past };
  const initial = checkInitial(problem, given.initial);
  const { names, goal, weights, outputKey, predictor } = problem;
  const spreads = bySignal((key) => recordedRanges(given, key === 'y' ? outputKey : key, names[key].length));
  const predicted = predictor === 'hankel' ? result.predicted : undefined;
  const recorded = (key: 'u' | 'd' | 'y', index: number, plan: readonly number[]): Channel => ({
    ...BARE,
    signal: key === 'y' ? outputKey : key,
    index,
    name: names[key][index],
    past: problem.past > 0 ? column(initial[key], names[key].length, index) : [],
    plan,
    spread: spreads[key][index] || 1,
  });
  const planned = (key: 'u' | 'y', rows: number[][], isWeighted: (index: number) => boolean): Channel[] =>
    names[key].map((_, index, { length }) => ({
      ...recorded(
        key,
        index,
        rows.map((row) => row[index]),
      ),
      predicted: (key === 'y' && predicted?.map((row) => row[index])) || [],
      reference: isWeighted(index) ? column(goal.reference[key], length, index) : [],
      ...limitsOf(goal.bounds[key], length, index),
    }));
  const y = result[outputKey] ?? [];
  const outputs = planned('y', y, (index) => weights.Q.diagonal[index] + weights.terminalQ.diagonal[index] > 0);
  const inputs = planned('u', result.u, (index) => weights.R.diagonal[index] > 0);
  const disturbances = names.d.map((_, index, { length }) => {
    const held = result.u.map(() => initial.d[initial.d.length - length + index]);
    return recorded('d', index, goal.forecast ? column(goal.forecast, length, index) : held);
  });
  const increments = inputs
    .map(
      ({ index, name, plan, spread }): Channel => ({
        ...BARE,
        signal: 'deltaU',
        index,
        name: `Change of ${name}`,
        plan: plan.map((value, step) => value - (plan[step - 1] ?? initial.previousU[index])),
        ...limitsOf(goal.bounds.deltaU, inputs.length, index),
        spread,
      }),
    )
    .filter(({ min, max }) => [...min, ...max].some(Number.isFinite));
  const constraints = problem.constraints.map((constraint, index): Channel => {
    const parts = (['u', 'y'] as const).flatMap((key) => [
      ...constraint[key].map((weight, c) => weight * spreads[key][c]),
    ]);
    return {
      ...BARE,
      signal: 'constraints',
      index,
      name: `constraints[${index}]`,
      plan: constrainedValues(constraint, result.u, y).flat(),
      predicted:
        predicted && constraint.y.some(Boolean) ? constrainedValues(constraint, result.u, predicted).flat() : [],
      ...limitsOf(constraint.bound, 1, 0),
      spread: Math.hypot(...parts) || 1,
    };
  });
  return [...outputs, ...inputs, ...disturbances, ...increments, ...constraints].map((channel) =>
    markConflict(channel, result),
  );
}

/** At how many steps the plan touches a bound, and at how many it passes one. */
export function boundContacts({ plan, min, max, spread }: Channel): { at: number; beyond: number } {
  const excess = plan.map((value, step) => Math.max(min[step] - value, value - max[step]) / spread);
  return {
    at: excess.filter((amount) => Math.abs(amount) <= AT_BOUND).length,
    beyond: excess.filter((amount) => amount > AT_BOUND).length,
  };
}

/** The plan less its reference, or less its first value if it has none, in units of the channel's spread. */
export function departure({ plan, reference, spread }: Channel): number[] {
  return plan.map((value, step) => (value - (reference[step] ?? plan[0])) / spread);
}
