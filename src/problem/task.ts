import { InputError } from '../errors.js';
import { largestMagnitude, plus } from '../linalg/dense.js';
import { channelOfRow, initialStages, stageOfRow } from './channels.js';
import type { CheckedBound, CheckedGoal, CheckedInitial, CheckedProblem, CheckedWeight } from './checked.js';
import type { CostTerm, Program } from './program.js';
import { marginOf, weightOfRow } from './program.js';
import { RowTerms } from './row-terms.js';

/** One step's question, in the user's units. A prediction's inputs stand in `reference.u`. */
export interface Request extends CheckedGoal {
  readonly initial: CheckedInitial;
}

/** Refuses disturbances that nothing tells of. */
export function requestOf({ disturbances }: CheckedProblem, goal: CheckedGoal, initial: CheckedInitial): Request {
  if (disturbances === 0 || goal.forecast || initial.d.length > 0) return { ...goal, initial };
  const advice = 'Give forecast.d in the problem or with the step: a number, one value a channel, or one row a step';
  throw new InputError('missing_key', `forecast.d is required with state data that has disturbances. ${advice}.`);
}

/** The same start with the inputs given, and no bounds. */
export function predictionRequest(request: Request, inputs: Float64Array): Request {
  const [u, y, deltaU] = [request.bounds.u, request.bounds.y, request.bounds.deltaU].map(({ min }) => ({
    min: min.map(() => -Infinity),
    max: min.map(() => Infinity),
  }));
  return { ...request, prices: undefined, reference: { ...request.reference, u: inputs }, bounds: { u, y, deltaU } };
}

/** The part of a `Program` that changes from step to step. */
export interface Task {
  /** h */
  readonly linear: Float64Array;
  /** A fixed row has an equality. */
  readonly terms: RowTerms;
  /**
   * The power of two that the arrays were divided by, so that a loop which settles towards zero never squares its way
   * out of range. Zero where the whole task is, and the plan with it.
   */
  readonly unit: number;
  /** Whether h has prices, which also act where the cost has no curvature. */
  readonly isPriced?: boolean;
  /** Whether it stands in for an infeasible task, whose limits it puts a price on. */
  readonly isRelaxed?: boolean;
  /** A known part of the plan, undivided by `unit`. The task is stated for the rest. */
  readonly origin?: Float64Array | undefined;
  /** The initial condition's, for the nonlinear predictor. A linear one has its response in `origin`. */
  readonly load?: Float64Array | undefined;
}

/** Near the end of float64's range numbers lose their digits, and a past window then contradicts itself. */
const SMALLEST_TASK = 1e-280;

/** Writes what a term aims at in a stage to the head of `out`. */
export function readTarget(
  { target, weight }: CostTerm,
  stage: number,
  past: number,
  request: Request,
  out: Float64Array,
): void {
  const size = weight.diagonal.length;
  const { initial, reference } = request;
  const isMeasured = target === 'initial.y';
  const source =
    target === 'reference.u'
      ? reference.u
      : target === 'reference.y'
        ? reference.y
        : isMeasured
          ? initial.y
          : initial.previousU;
  const start = target === 'previousU' ? 0 : (isMeasured ? stage : stage - past) * size;
  for (let i = 0; i < size; i++) out[i] = target === 'zero' ? 0 : source[start + i];
}

/** Entry i of the weight times `values`. */
export function weighEntry({ diagonal, full }: CheckedWeight, values: Float64Array, i: number): number {
  if (!full) return diagonal[i] * values[i];
  let sum = 0;
  for (let j = 0; j < diagonal.length; j++) sum += full[i * diagonal.length + j] * values[j];
  return sum;
}

/** Whether a planned step has the references of the one before. */
function repeatsReference({ u, y }: Request['reference'], step: number, steps: number): boolean {
  const [inputs, outputs] = [u.length / steps, y.length / steps];
  for (let i = step * inputs; i < (step + 1) * inputs; i++) if (u[i] !== u[i - inputs]) return false;
  for (let i = step * outputs; i < (step + 1) * outputs; i++) if (y[i] !== y[i - outputs]) return false;
  return true;
}

/** Takes half of each price off h. Returns how far that draws the trajectory, up to the record's own size. */
function addPrices(program: Program, { prices }: Request, linear: Float64Array): number {
  const { width, past, depth, first, scale } = program.scaling;
  let size = 0;
  for (const signal of prices ? (['u', 'y'] as const) : []) {
    prices?.[signal].forEach((price, at, all) => {
      const channels = all.length / (depth - past);
      const c = first[signal] + (at % channels);
      const [row, force] = [(past + Math.floor(at / channels)) * width + c, (price * scale[c]) / 2];
      linear[row] -= force;
      if (price !== 0) size = Math.max(size, Math.min(1, Math.abs(force) / weightOfRow(program, row)));
    });
  }
  return size;
}

/** Writes h. Returns the size of the trajectory that the cost aims at. A stage like the one before is copied. */
export function writeLinearTerm(program: Program, request: Request, linear: Float64Array): number {
  const { scaling, costTerms, stages } = program;
  const { width, past, depth, offset, scale } = scaling;
  const centred = new Float64Array(width);
  let size = 0;
  for (let k = 0, start = 0; k < depth; k++, start += width) {
    const repeats =
      k > past && costTerms[k] === costTerms[k - 1] && repeatsReference(request.reference, k - past, depth - past);
    for (let row = start; row < start + width; row++) linear[row] = repeats ? linear[row - width] : 0;
    if (repeats) continue;
    let farthest = 0;
    for (const term of costTerms[k]) {
      const { target, weight, channel } = term;
      if (target === 'zero') continue;
      readTarget(term, k, past, request, centred);
      for (let i = 0; i < weight.diagonal.length; i++) {
        centred[i] -= offset[channel + i];
        if (weight.diagonal[i] > 0) farthest = Math.max(farthest, Math.abs(centred[i]) / scale[channel + i]);
      }
      for (let i = 0; i < weight.diagonal.length; i++)
        linear[start + channel + i] += scale[channel + i] * weighEntry(weight, centred, i);
    }
    const { diagonal } = stages[k];
    for (let c = 0; c < width; c++) {
      const pull = diagonal[c] > 0 ? Math.abs(linear[start + c]) / diagonal[c] : 0;
      // A full weight can pull on a light channel far harder than any target lies away, and small errors would then pass.
      size = Math.max(size, Number.isFinite(pull) ? Math.min(pull, farthest) : pull);
    }
  }
  return request.prices ? Math.max(size, addPrices(program, request, linear)) : size;
}

/** In the user's units. */
export function fixedValue({ scaling }: Program, { initial, reference, forecast }: Request, row: number): number {
  const { role, index } = channelOfRow(scaling, row);
  const stage = stageOfRow(scaling, row);
  const { past, first, recorded } = scaling;
  const [inputs, disturbances, outputs] = [first.d, first.y - first.d, recorded - first.y];
  if (role === 'constant') return 1;
  if (role === 'output') return initial.y[stage * outputs + index];
  if (role === 'input')
    return stage < past ? initial.u[stage * inputs + index] : reference.u[(stage - past) * inputs + index];
  if (stage < past) return initial.d[stage * disturbances + index];
  return forecast?.[(stage - past) * disturbances + index] ?? initial.d[initial.d.length - disturbances + index];
}

function rowTerms(program: Program, request: Request): RowTerms {
  const { scaling, constraints, slackL1, l1 } = program;
  const { rows, width, first, recorded, past, depth, offset, scale } = scaling;
  const terms = new RowTerms(rows + (l1 > 0 ? scaling.columns : 0));
  const scaled = (row: number, value: number): number => (value - offset[row % width]) / scale[row % width];
  const price = (row: number, min: number, max: number, linear: number, quadratic: number): void => {
    const size = scale[row % width];
    const [lower, upper] = [scaled(row, min), scaled(row, max)];
    if (linear > 0 || quadratic > 0)
      terms.soft.push({ row, lower, upper, linear: (linear * size) / 2, quadratic: quadratic * size ** 2 });
  };
  const impose = (start: number, bound: CheckedBound): void => {
    const { soft } = bound;
    const { min, max } = soft ?? bound;
    const count = min.length / (depth - past);
    for (let k = past, at = 0; k < depth; k++) {
      for (let c = 0; c < count; c++, at++) {
        if (min[at] === -Infinity && max[at] === Infinity) continue;
        // With no past window, the input before the first one is not part of the trajectory.
        const fromPrevious = k === 0 && start === first.deltaU;
        const base = fromPrevious ? request.initial.previousU[c] : 0;
        const row = k * width + (fromPrevious ? first.u : start) + c;
        if (soft) price(row, min[at] + base, max[at] + base, soft.l1[c], soft.l2[c]);
        else terms.narrow(row, scaled(row, min[at] + base), scaled(row, max[at] + base));
      }
    }
  };
  for (const signal of ['u', 'y', 'deltaU'] as const) {
    if (first[signal] !== undefined) impose(first[signal], request.bounds[signal]);
  }
  for (const [i, { bound }] of constraints.entries()) impose((first.constraints ?? 0) + i, bound);
  for (const row of program.fixedRows) {
    const value = scaled(row, fixedValue(program, request, row));
    terms.narrow(row, value, value);
  }
  for (let k = 0; slackL1 > 0 && k < initialStages(scaling); k++) {
    for (let row = k * width + first.y; row < k * width + recorded; row++) {
      const measured = fixedValue(program, request, row);
      price(row, measured, measured, slackL1, 0);
    }
  }
  for (let row = rows; row < terms.lower.length; row++)
    terms.soft.push({ row, lower: 0, upper: 0, linear: l1, quadratic: 0 });
  return terms;
}

/** W times a trajectory. */
export function weighTrajectory({ stages, scaling: { width } }: Program, trajectory: Float64Array): Float64Array {
  const forces = new Float64Array(trajectory.length);
  for (const [k, { diagonal, full }] of stages.entries()) {
    const [weight, stage] = [{ diagonal, full: full?.data }, trajectory.subarray(k * width)];
    for (let c = 0; c < width; c++) forces[k * width + c] = weighEntry(weight, stage, c);
  }
  return forces;
}

export function buildTask(program: Program, request: Request, origin?: Float64Array): Task {
  const linear = new Float64Array(program.scaling.rows);
  const targetSize = writeLinearTerm(program, request, linear);
  const terms = rowTerms(program, request);
  if (origin) {
    linear.set(plus(linear, -1, weighTrajectory(program, origin)));
    terms.subtract(origin);
  }
  const size = Math.max(targetSize, terms.reach(), origin ? largestMagnitude(origin) : 0);
  if (size < SMALLEST_TASK) return { linear, terms, unit: 0 };
  const unit = 2 ** Math.floor(Math.log2(size));
  for (let row = 0; unit !== 1 && row < linear.length; row++) linear[row] /= unit;
  terms.divideBy(unit);
  // A linear program has no weight to set the scale of its cost, so its prices do.
  const dearest = program.trackingWeight + program.slackWeight + program.l2 === 0 ? largestMagnitude(linear) : 0;
  if (dearest > 0) {
    linear.set(linear.map((force) => force / dearest));
    terms.dividePricesBy(dearest);
  }
  // Saved digits round a small window as coarsely as a large one.
  terms.margins = program.errors?.byRow.map((_, row) => marginOf(program, row) / Math.min(1, unit));
  return { linear, terms, unit, origin, isPriced: request.prices !== undefined, load: request.initial.load };
}
