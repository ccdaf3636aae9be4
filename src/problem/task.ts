import { sameValues } from '../backend/host.js';
import type { CheckedBound, CheckedGoal, CheckedInitial, CheckedWeight } from './checked.js';
import type { Program, Term } from './program.js';

/** One step's question, in the user's units. A prediction's inputs stand in `reference.u`. */
export interface Request extends CheckedGoal {
  readonly initial: CheckedInitial;
}

/** The part of a `Program` that changes from step to step. Each array has an entry for every row of H. */
export interface Task {
  /** h */
  readonly linear: Float64Array;
  /** Both hold its value on a fixed row. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The rows that are fixed or have a finite bound. */
  readonly limitedRows: readonly number[];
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

export function targetOf({ target, weight }: Term, stage: number, past: number, request: Request): Float64Array {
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

/** h, and the size of the trajectory that it pulls towards. A stage like the one before is copied. */
function linearTerm({ scaling, terms, stages }: Program, request: Request): { linear: Float64Array; size: number } {
  const { rows, width, past, offset, scale } = scaling;
  const linear = new Float64Array(rows);
  const centred = new Float64Array(width);
  let size = 0;
  for (const [k, stageTerms] of terms.entries()) {
    const own = linear.subarray(k * width, (k + 1) * width);
    const repeats = (term: Term): boolean =>
      sameValues(targetOf(term, k, past, request), targetOf(term, k - 1, past, request));
    if (stageTerms === terms[k - 1] && stageTerms.every(repeats)) {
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
  const { width, inputs, outputs, past, constant } = scaling;
  const stage = Math.floor(row / width);
  const channel = row % width;
  if (channel === constant) return 1;
  if (channel >= inputs) return initial.y[stage * outputs + channel - inputs];
  return stage < past ? initial.u[stage * inputs + channel] : reference.u[(stage - past) * inputs + channel];
}

function rowLimits(program: Program, request: Request): Omit<Task, 'linear' | 'unit'> {
  const { rows, width, inputs, outputs, past, depth, increments, offset, scale } = program.scaling;
  const lower = new Float64Array(rows).fill(-Infinity);
  const upper = new Float64Array(rows).fill(Infinity);
  const bounded = new Set<number>();
  const limitedRows: number[] = [];
  const narrow = (row: number, min: number, max: number): void => {
    const channel = row % width;
    if (lower[row] === -Infinity && upper[row] === Infinity) limitedRows.push(row);
    upper[row] = Math.min(upper[row], (max - offset[channel]) / scale[channel]);
    // Two input bounds that meet may cross by a rounding error; a true gap is refused before this.
    lower[row] = Math.min(upper[row], Math.max(lower[row], (min - offset[channel]) / scale[channel]));
  };
  const impose = ({ min, max }: CheckedBound, first: number, count: number): void => {
    for (let k = past, at = 0; k < depth; k++) {
      for (let c = 0; c < count; c++, at++) {
        if (min[at] === -Infinity && max[at] === Infinity) continue;
        const fromPrevious = k === 0 && first === increments;
        const base = fromPrevious ? request.initial.previousU[c] : 0;
        const channel = fromPrevious ? c : first + c;
        narrow(k * width + channel, min[at] + base, max[at] + base);
        bounded.add(channel);
      }
    }
  };
  impose(request.bounds.u, 0, inputs);
  impose(request.bounds.y, inputs, outputs);
  if (increments !== undefined) impose(request.bounds.deltaU, increments, inputs);
  for (const row of program.fixedRows) {
    const value = fixedValue(program, request, row);
    narrow(row, value, value);
  }
  return { lower, upper, limitedRows, boundedChannels: [...bounded] };
}

export function buildTask(program: Program, request: Request): Task {
  const { linear, size: pull } = linearTerm(program, request);
  const limits = rowLimits(program, request);
  const { lower, upper, limitedRows } = limits;
  const size = limitedRows.reduce((most, row) => Math.max(most, lower[row], -upper[row]), pull);
  if (size < SMALLEST_TASK) return { linear, ...limits, unit: 0 };
  const unit = 2 ** Math.floor(Math.log2(size));
  for (let row = 0; unit !== 1 && row < linear.length; row++) linear[row] /= unit;
  for (const row of limitedRows) {
    lower[row] /= unit;
    upper[row] /= unit;
  }
  return { linear, ...limits, unit };
}
