import { checkInitial, checkProblem, checkTable } from '../problem/check.js';
import type { CheckedBound } from '../problem/checked.js';
import type { Matrix, Problem, Result } from '../types.js';

/** One signal's part of a plan and of its problem. The arrays have one entry a planned step, but for `past`. */
export interface Channel {
  readonly signal: 'u' | 'x' | 'y' | 'deltaU';
  /** From 0. */
  readonly index: number;
  readonly name: string;
  /** The measurements before step 0, oldest first. */
  readonly past: readonly number[];
  readonly plan: readonly number[];
  /** Empty for a channel that has no weight, and so tracks nothing. */
  readonly reference: readonly number[];
  /** Infinite where there is no bound. */
  readonly min: readonly number[];
  readonly max: readonly number[];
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

function recordedRanges({ data }: Problem, signal: 'u' | 'x' | 'y', channels: number): Float64Array {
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
  const [group, signal] = conflict?.constraint.split('.') ?? [];
  if (!conflict || signal !== channel.signal || conflict.channel !== channel.index) return channel;
  return { ...channel, conflictStep: conflict.step - (group === 'initial' ? channel.past.length : 0) };
}

/** The outputs or states, then the inputs, then those inputs' increments that have a bound. */
export function channelsOf(given: Problem, result: Result): Channel[] {
  const { problem } = checkProblem(given);
  const initial = checkInitial(problem, given.initial);
  const { names, goal, weights, outputKey } = problem;
  const spreads = {
    u: recordedRanges(given, 'u', problem.inputs),
    y: recordedRanges(given, outputKey, problem.outputs),
  };
  const limits = ({ min, max }: CheckedBound, columns: number, index: number): Pick<Channel, 'min' | 'max'> => ({
    min: column(min, columns, index),
    max: column(max, columns, index),
  });
  const read = (key: 'u' | 'y', signal: 'u' | 'x' | 'y', isWeighted: (index: number) => boolean): Channel[] =>
    names[key].map((name, index, { length }) => ({
      signal,
      index,
      name,
      past: problem.past > 0 ? column(initial[key], length, index) : [],
      plan: (result[signal] ?? []).map((row) => row[index]),
      reference: isWeighted(index) ? column(goal.reference[key], length, index) : [],
      ...limits(goal.bounds[key], length, index),
      spread: spreads[key][index] || 1,
    }));
  const outputs = read('y', outputKey, (index) => weights.Q.diagonal[index] + weights.terminalQ.diagonal[index] > 0);
  const inputs = read('u', 'u', (index) => weights.R.diagonal[index] > 0);
  const increments = inputs
    .map(
      ({ index, name, plan, spread }): Channel => ({
        signal: 'deltaU',
        index,
        name: `Change of ${name}`,
        past: [],
        plan: plan.map((value, step) => value - (plan[step - 1] ?? initial.previousU[index])),
        reference: [],
        ...limits(goal.bounds.deltaU, inputs.length, index),
        spread,
      }),
    )
    .filter(({ min, max }) => [...min, ...max].some(Number.isFinite));
  return [...outputs, ...inputs, ...increments].map((channel) => markConflict(channel, result));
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
