import { sameValues } from '../backend/host.js';
import { channelOfRow, type Signal, stageOfRow } from './channels.js';
import type { CheckedBound, CheckedGoal, CheckedInitial, CheckedWeight } from './checked.js';
import type { CostTerm, Program } from './program.js';
import { RowTerms } from './row-terms.js';

/** One step's question, in the user's units. A prediction's inputs stand in `reference.u`. */
export interface Request extends CheckedGoal {
  readonly initial: CheckedInitial;
}

/** The part of a `Program` that changes from step to step. */
export interface Task {
  /** h */
  readonly linear: Float64Array;
  /** A fixed row has an equality. */
  readonly terms: RowTerms;
  /** The channels with a finite bound at some planned step. */
  readonly boundedChannels: readonly number[];
  /**
   * The power of two that the arrays were divided by, so that a loop which settles towards zero never squares its way
   * out of range. Zero where the whole task is, and the plan with it.
   */
  readonly unit: number;
}

/** Near the end of float64's range numbers lose their digits, and a past window then contradicts itself. */
const SMALLEST_TASK = 1e-280;

export function targetOf({ target, weight }: CostTerm, stage: number, past: number, request: Request): Float64Array {
  const size = weight.diagonal.length;
  if (target === 'zero') return new Float64Array(size);
  if (target === 'previousU') return request.initial.previousU;
  if (target === 'initial.y') return request.initial.y.subarray(stage * size, (stage + 1) * size);
  return request.reference[target === 'reference.u' ? 'u' : 'y'].subarray(
    (stage - past) * size,
    (stage - past + 1) * size,
  );
}

/** Entry i of the weight times `values`. */
export function weighEntry({ diagonal, full }: CheckedWeight, values: Float64Array, i: number): number {
  if (!full) return diagonal[i] * values[i];
  let sum = 0;
  for (let j = 0; j < diagonal.length; j++) sum += full[i * diagonal.length + j] * values[j];
  return sum;
}

/** h, and the size of the trajectory that the cost aims at. A stage like the one before is copied. */
function linearTerm({ scaling, costTerms, stages }: Program, request: Request): { linear: Float64Array; size: number } {
  const { rows, width, past, offset, scale } = scaling;
  const linear = new Float64Array(rows);
  const centred = new Float64Array(width);
  let size = 0;
  for (const [k, stageTerms] of costTerms.entries()) {
    const own = linear.subarray(k * width, (k + 1) * width);
    const repeats = (term: CostTerm): boolean =>
      sameValues(targetOf(term, k, past, request), targetOf(term, k - 1, past, request));
    if (stageTerms === costTerms[k - 1] && stageTerms.every(repeats)) {
      own.set(linear.subarray((k - 1) * width, k * width));
      continue;
    }
    for (const term of stageTerms) {
      if (term.target === 'zero') continue;
      const target = targetOf(term, k, past, request);
      for (let i = 0; i < target.length; i++) centred[i] = target[i] - offset[term.channel + i];
      for (let i = 0; i < target.length; i++)
        own[term.channel + i] += scale[term.channel + i] * weighEntry(term.weight, centred, i);
    }
    const { diagonal } = stages[k];
    for (let c = 0; c < width; c++) if (diagonal[c] > 0) size = Math.max(size, Math.abs(own[c]) / diagonal[c]);
  }
  return { linear, size };
}

function fixedValue({ scaling }: Program, { initial, reference }: Request, row: number): number {
  const { role, index } = channelOfRow(scaling, row);
  const stage = stageOfRow(scaling, row);
  const { past, depth } = scaling;
  const [inputs, outputs] = [reference.u, reference.y].map(({ length }) => length / (depth - past));
  if (role === 'constant') return 1;
  if (role === 'output') return initial.y[stage * outputs + index];
  return stage < past ? initial.u[stage * inputs + index] : reference.u[(stage - past) * inputs + index];
}

function rowTerms(program: Program, request: Request): Pick<Task, 'terms' | 'boundedChannels'> {
  const { rows, width, first, past, depth, offset, scale } = program.scaling;
  const terms = new RowTerms(rows);
  const bounded = new Set<number>();
  const narrow = (row: number, min: number, max: number): void => {
    const channel = row % width;
    terms.narrow(row, (min - offset[channel]) / scale[channel], (max - offset[channel]) / scale[channel]);
  };
  const impose = (signal: Signal, { min, max }: CheckedBound): void => {
    const [start, count] = [first[signal], min.length / (depth - past)];
    for (let k = past, at = 0; start !== undefined && k < depth; k++) {
      for (let c = 0; c < count; c++, at++) {
        if (min[at] === -Infinity && max[at] === Infinity) continue;
        // With no past window, the input before the first one is not part of the trajectory.
        const fromPrevious = k === 0 && signal === 'deltaU';
        const base = fromPrevious ? request.initial.previousU[c] : 0;
        const channel = (fromPrevious ? first.u : start) + c;
        narrow(k * width + channel, min[at] + base, max[at] + base);
        bounded.add(channel);
      }
    }
  };
  for (const signal of ['u', 'y', 'deltaU'] as const) impose(signal, request.bounds[signal]);
  for (const row of program.fixedRows) {
    const value = fixedValue(program, request, row);
    narrow(row, value, value);
  }
  return { terms, boundedChannels: [...bounded] };
}

export function buildTask(program: Program, request: Request): Task {
  const { linear, size: targetSize } = linearTerm(program, request);
  const { terms, boundedChannels } = rowTerms(program, request);
  const size = Math.max(targetSize, terms.reach());
  if (size < SMALLEST_TASK) return { linear, terms, boundedChannels, unit: 0 };
  const unit = 2 ** Math.floor(Math.log2(size));
  for (let row = 0; unit !== 1 && row < linear.length; row++) linear[row] /= unit;
  terms.divideBy(unit);
  return { linear, terms, boundedChannels, unit };
}
