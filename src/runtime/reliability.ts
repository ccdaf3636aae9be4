// Whether a plan that is optimal for the data is true of the plant. The solvers cannot tell, so this is asked once, of
// whatever route gave the plan. It rests on the recursion's errors in predicting the record itself.

import type { Checkpoint } from '../backend/backend.js';
import type { Accuracy } from '../data/accuracy.js';
import { deviationsOf, extrapolation, isRounded } from '../data/accuracy.js';
import type { Recording } from '../data/recording.js';
import type { Recursion } from '../data/recursion.js';
import { largestMagnitude, plus, range } from '../linalg/dense.js';
import type { CheckedProblem } from '../problem/checked.js';
import { visibleExcess } from '../problem/precision.js';
import type { PredictionErrors, Program } from '../problem/program.js';
import { weighsColumns } from '../problem/scaling.js';
import type { Request, Task } from '../problem/task.js';
import { buildTask, weighTrajectory } from '../problem/task.js';
import { LimitReached } from '../solver/monitor.js';
import { weightedNorm } from '../solver/newton/cost.js';
import type { Outcome } from '../solver/solver.js';
import {
  FAINT_NOISE,
  GREATEST_SENSITIVITY,
  LIMIT_MARGIN,
  RELIABILITY_TRIALS,
  UNRELIABLE_ERROR,
  UNSTABLE_ERROR,
  WIDEST_MARGIN,
} from '../tuning.js';
import type { Warning } from '../types.js';
import { NOISY_WITHOUT_L2, roundedData, unreliablePlan, unstableFit } from './warnings.js';

interface Fit {
  readonly recursion: Recursion;
  readonly accuracy: Accuracy;
}

/** What is known of a record's predictions. */
export interface Reliability {
  readonly warnings: readonly Warning[];
  /** For the programs, where the record's rounding shows in its predictions. */
  readonly errors?: PredictionErrors | undefined;
  /** Where each plan must be tried with those errors. */
  readonly fit?: Fit;
  /** For the nonlinear predictor, which only knows the region that its record covers. */
  readonly aboutRegion?: (problem: CheckedProblem, task: Task, trajectory: Float64Array) => Warning | undefined;
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}

export async function assessRecord(recording: Recording, checkpoint: Checkpoint): Promise<Reliability> {
  const { formulation, scaling } = recording;
  const { predictor } = formulation;
  if (formulation.nonlinear) return (await import('./nonlinear.js')).assessKernelModel(recording, checkpoint);
  if (weighsColumns(formulation) || scaling.depth === 1) return { warnings: [] };
  const recursion = await recording.recursion(checkpoint);
  const { exactness, noise } = recursion;
  const isNoisy = exactness === 'none';
  if (isNoisy && predictor === 'hankel') return { warnings: [NOISY_WITHOUT_L2] };
  if (isNoisy && predictor === 'subspace' && noise > FAINT_NOISE.size) return { warnings: [] };
  const accuracy = await recording.accuracy(checkpoint);
  const { worst } = accuracy;
  // A record that was rounded and then converted to other units shows its precision only as a faint noise.
  const errors = isRounded(recursion, accuracy) || (isNoisy && noise <= FAINT_NOISE.size) ? accuracy : undefined;
  const warnings = exactness === 'rounded' && scaling.precision.digits ? [roundedData(scaling.precision.digits)] : [];
  const isUnstable = worst > UNSTABLE_ERROR;
  if (isUnstable && !(isNoisy && predictor === 'subspace')) warnings.push(unstableFit(worst));
  // A sensor's noise limits every prediction, and its user knows that.
  if (isNoisy && (isUnstable || (noise > FAINT_NOISE.size && noise > FAINT_NOISE.shareOfError * worst)))
    return { warnings };
  if (worst <= UNRELIABLE_ERROR) return { warnings, errors, fit: { recursion, accuracy } };
  const finding = `Its own outputs are predicted only to ${percent(worst)} of their deviation over the horizon`;
  return { warnings: [...warnings, unreliablePlan(finding, scaling)], errors };
}

/**
 * The forces that wrong gains put on the inputs, where the cost has `forces` on the outputs. `gainErrors` is laid out as
 * a plan, and has the outputs' errors in their response to a unit first input.
 */
function throughGains({ scaling }: Program, forces: Float64Array, gainErrors: Float64Array): Float64Array {
  const { rows, width, past, first, recorded } = scaling;
  const onInputs = new Float64Array(rows);
  for (let start = past * width; start < rows; start += width) {
    let sum = 0;
    for (let at = start, lag = past * width; at < rows; at += width, lag += width)
      for (let c = first.y; c < recorded; c++) sum += forces[at + c] * gainErrors[lag + c];
    onInputs.fill(sum, start, start + first.d);
  }
  return onInputs;
}

/**
 * A bound on how far errors of the outputs, and a `force` on the inputs, move an input. By convexity the errors' part is
 * at most their weighted norm over the root of the input's weight, unless a limit on an output is in play.
 */
function inputShift(
  program: Program,
  { terms, unit }: Task,
  trajectory: Float64Array,
  errors: Float64Array,
  force: number,
): number {
  const { scaling, stages } = program;
  const { first, depth, past } = scaling;
  const most = GREATEST_SENSITIVITY * largestMagnitude(errors);
  const { diagonal, full } = stages[depth - 1];
  // A change of one input needs increments whose squares add up to at least its own over the steps before it.
  const weightOf = (c: number): number =>
    diagonal[c] + (first.deltaU === undefined ? 0 : diagonal[first.deltaU + c] / (depth - past));
  const lightest = Math.min(...range(first.d).map(weightOf));
  const shift = weightedNorm(program, errors) / Math.sqrt(lightest) + force / lightest;
  const isNear = (row: number, lower: number, upper: number): boolean =>
    errors[row] > 0 &&
    Math.min(trajectory[row] - lower, upper - trajectory[row]) < UNRELIABLE_ERROR / Math.min(1, unit);
  const isLimited =
    terms.limitedRows.some((row) => isNear(row, terms.lower[row], terms.upper[row])) ||
    terms.soft.some(({ row, lower, upper }) => isNear(row, lower, upper));
  return isLimited || full || !(shift < most) ? most : shift;
}

interface SolvedTask {
  readonly program: Program;
  readonly request: Request;
  readonly task: Task;
  readonly trajectory: Float64Array;
}

/** Solves the plan's task again with errors that the record shows, unless a bound rules out that they matter. */
export async function assessPlan(
  { host, data }: Recording,
  { recursion, accuracy }: Fit,
  { program, request, task, trajectory }: SolvedTask,
  solve: (task: Task) => Promise<Outcome>,
): Promise<Warning | undefined> {
  const { scaling } = program;
  const { rows, width, recorded, past } = scaling;
  const whole = ({ unit, origin }: Task, w: Float64Array): Float64Array =>
    w.subarray(0, rows).map((value, row) => unit * value + (origin?.[row] ?? 0));
  const plan = whole(task, trajectory);
  // A plan that is larger than the record is measured against its own size.
  const size = Math.max(1, largestMagnitude(plan));
  const growth = extrapolation(
    host,
    recursion,
    scaling,
    plan.map((value) => value / size),
  );
  const deviations = deviationsOf(data, scaling);
  if (growth * accuracy.worst > UNRELIABLE_ERROR) {
    const finding = `The plan is so unlike the record that its outputs are known only to ${percent(growth * accuracy.worst)} of their deviation`;
    return unreliablePlan(finding, scaling);
  }
  const passesLimit = ({ terms, unit }: Task, w: Float64Array): boolean =>
    terms.limitedRows.some(
      (row) =>
        terms.margin(row) > 0 &&
        unit * Math.abs(w[row] - terms.project(row, w[row])) > size * visibleExcess(scaling.precision),
    );
  const openLimit = unreliablePlan(
    'It cannot tell whether an output that the inputs barely reach stays within its limit',
    scaling,
  );
  if (passesLimit(task, trajectory)) return openLimit;
  // Least squares leaves a gain about the error of a prediction, over the root of the samples.
  const perError = task.unit / Math.sqrt(recursion.samples);
  const forces = plus(weighTrajectory(program, trajectory), -1, task.linear).map((force) => perError * force);
  const force = largestMagnitude(throughGains(program, forces.map(Math.abs), accuracy.byRow)) / size;
  const shift = growth * inputShift(program, task, trajectory, accuracy.byRow, force);
  if (shift <= UNRELIABLE_ERROR * Math.min(...deviations.subarray(0, scaling.first.d))) return undefined;

  const { trials } = accuracy;
  for (let trial = 0, moved = 0; trial < RELIABILITY_TRIALS.count; trial++) {
    const drawn = plan.map((_, row) => trials.data[row * trials.stride + trial]);
    const moving = buildTask(program, request, plus(task.origin ?? new Float64Array(rows), size * growth, drawn));
    const shaken = { ...moving, linear: plus(moving.linear, 1 / moving.unit, throughGains(program, forces, drawn)) };
    const { status, plan: other } = await solve(shaken);
    if (status === 'time_limit') throw new LimitReached(status);
    if (status === 'infeasible') return openLimit;
    if (status !== 'solved' || !other) continue;
    if (passesLimit(shaken, other.trajectory)) return openLimit;
    whole(shaken, other.trajectory).forEach((value, row) => {
      if (row >= past * width && row % width < recorded)
        moved = Math.max(moved, Math.abs(value - plan[row]) / (size * deviations[row % width]));
    });
    if (moved > UNRELIABLE_ERROR)
      return unreliablePlan(
        `Errors of the size that its record shows move it by ${percent(moved)} of a deviation`,
        scaling,
      );
    if (moved < RELIABILITY_TRIALS.clear) break;
  }
  return undefined;
}

/** A certificate exceeds the limits' margins. Those are too narrow for a very coarse record, or a window unlike its own. */
export function assessConflict(
  { host }: Recording,
  { recursion }: Fit,
  { errors, scaling, fixedRows }: Program,
  { terms, unit }: Task,
): Warning | undefined {
  if (!errors) return undefined;
  const given = new Float64Array(scaling.rows);
  for (const row of fixedRows) given[row] = Math.min(1, unit) * terms.limit(row, 1);
  const growth = fixedRows.includes(scaling.first.y) ? extrapolation(host, recursion, scaling, given, 1) : 1;
  if (growth <= LIMIT_MARGIN && LIMIT_MARGIN * largestMagnitude(errors.byRow) <= WIDEST_MARGIN) return undefined;
  const cause =
    growth > LIMIT_MARGIN ? 'The initial condition is too unlike the record' : 'Its predictions are too coarse';
  return unreliablePlan(`${cause} to be sure that no plan meets the limits`, scaling);
}
