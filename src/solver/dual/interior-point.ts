// Mehrotra's predictor-corrector method (1992), run on the model of the data alone.
import type { Task } from '../../problem/task.js';
import type { Penalties } from './penalties.js';

/** Linear forces on the trajectory's rows: `stiffness` times the row's value, plus `offset`. */
export interface Springs {
  readonly stiffness: Float64Array;
  readonly offset: Float64Array;
}

/** Minimises on the model with these springs added. The trajectory is valid until the next call. */
export type ModelSolve = (springs: Springs) => Promise<Float64Array>;

/** One finite side of a row: side · (w - limit) + slack = multiplier / penalty, which has a solution even where the bounds have none. */
interface Barrier {
  readonly row: number;
  readonly side: number;
  readonly limit: number;
  slack: number;
  multiplier: number;
  /** What slack times multiplier is aimed at. */
  aim: number;
  slackStep: number;
  multiplierStep: number;
}

const MOST_ITERATIONS = 40;
/** The fall in the mean of slack times multiplier after which the held rows are plain to see. */
const GAP_REDUCTION = 1e-17;
/** Multipliers fall much faster than they rise, so they start well above the cost's own forces. */
const FIRST_FORCE = 100;
/** A violation, against a task of size one, that the penalty does not leave on ordinary bounds. */
const STRAIN = 3e-3;
const TO_BOUNDARY = 0.995;

function startBarriers(
  penalties: Penalties,
  { terms: { lower, upper } }: Task,
  free: Float64Array,
  stiffness: number,
): Barrier[] {
  const sides = penalties.boundedRows
    .filter((row) => !penalties.isEquality(row))
    .flatMap((row) => [1, -1].map((side) => ({ row, side, limit: side > 0 ? upper[row] : lower[row] })))
    .filter(({ limit }) => Number.isFinite(limit));
  const violation = sides.reduce((most, { row, side, limit }) => Math.max(most, side * (free[row] - limit)), 1e-6);
  return sides.map(({ row, side, limit }) => {
    const slack = Math.max(side * (limit - free[row]), violation);
    return {
      row,
      side,
      limit,
      slack,
      multiplier: (FIRST_FORCE * stiffness * violation ** 2) / slack,
      aim: 0,
      slackStep: 0,
      multiplierStep: 0,
    };
  });
}

/** Sets each barrier's Newton step, and returns how far along them all stay positive. */
async function newtonStep(
  barriers: readonly Barrier[],
  rows: number,
  penalty: number,
  solve: ModelSolve,
): Promise<number> {
  const springs = { stiffness: new Float64Array(rows), offset: new Float64Array(rows) };
  const give = ({ slack, multiplier }: Barrier): number => slack + multiplier / penalty;
  for (const barrier of barriers) {
    const { row, side, limit, multiplier, aim } = barrier;
    springs.stiffness[row] += multiplier / give(barrier);
    springs.offset[row] +=
      side * multiplier + (side * (aim - multiplier ** 2 / penalty) - multiplier * limit) / give(barrier);
  }
  const trajectory = await solve(springs);
  let reach = Infinity;
  for (const barrier of barriers) {
    const excess = barrier.side * (trajectory[barrier.row] - barrier.limit) - barrier.multiplier / penalty;
    barrier.multiplierStep = (barrier.aim + barrier.multiplier * excess) / give(barrier);
    barrier.slackStep = barrier.multiplierStep / penalty - excess - barrier.slack;
    if (barrier.multiplierStep < 0) reach = Math.min(reach, -barrier.multiplier / barrier.multiplierStep);
    if (barrier.slackStep < 0) reach = Math.min(reach, -barrier.slack / barrier.slackStep);
  }
  return reach;
}

function meanGap(barriers: readonly Barrier[], t: number): number {
  return (
    barriers.reduce((sum, b) => sum + (b.slack + t * b.slackStep) * (b.multiplier + t * b.multiplierStep), 0) /
    barriers.length
  );
}

/**
 * Sets the sides and multipliers of all inequalities, in a number of factorisations that hardly depends on them.
 * Returns whether the bounds gave way so far that they may have no solution.
 */
export async function guessSides(
  penalties: Penalties,
  task: Task,
  stiffness: number,
  solve: ModelSolve,
): Promise<boolean> {
  const rows = task.terms.lower.length;
  penalties.releaseInequalities();
  const free = await solve({ stiffness: new Float64Array(rows), offset: new Float64Array(rows) });
  const barriers = startBarriers(penalties, task, free, stiffness);
  const first = meanGap(barriers, 0);
  for (let count = 0; count < MOST_ITERATIONS; count++) {
    const gap = meanGap(barriers, 0);
    if (!(gap > GAP_REDUCTION * first)) break;
    for (const barrier of barriers) barrier.aim = 0;
    const predictedReach = await newtonStep(barriers, rows, penalties.boundPenalty, solve);
    const centring = Math.min(1, meanGap(barriers, Math.min(1, predictedReach)) / gap) ** 3;
    for (const barrier of barriers) barrier.aim = centring * gap - barrier.slackStep * barrier.multiplierStep;
    const reach = await newtonStep(barriers, rows, penalties.boundPenalty, solve);
    const t = Math.min(1, TO_BOUNDARY * reach);
    if (!Number.isFinite(meanGap(barriers, t))) break;
    for (const barrier of barriers) {
      barrier.slack += t * barrier.slackStep;
      barrier.multiplier += t * barrier.multiplierStep;
    }
  }
  for (const { row, side, slack, multiplier, slackStep, multiplierStep } of barriers) {
    // Tapia's indicator needs no scale: a row is held where its slack vanishes faster than its multiplier.
    if (slackStep / slack >= multiplierStep / multiplier || multiplier < Math.abs(penalties.multipliers[row])) continue;
    penalties.sides[row] = side;
    penalties.multipliers[row] = side * multiplier;
  }
  return barriers.some(({ multiplier }) => multiplier > STRAIN * penalties.boundPenalty);
}
