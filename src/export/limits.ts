// A problem's limits, in the one form that the exported solver knows (c/tables.c).
import { initialStages } from '../problem/channels.js';
import type { CheckedGoal } from '../problem/checked.js';
import type { Program } from '../problem/program.js';
import { mayPass } from '../problem/relax.js';
import type { Task } from '../problem/task.js';

/** A row of the trajectory, less an entry of the window where its limits move with that. */
export interface LimitedRow {
  readonly row: number;
  readonly entry?: number;
}

export interface Limit {
  readonly on: LimitedRow;
  readonly kind: 'hard' | 'linear' | 'quadratic';
  readonly lower: number;
  readonly upper: number;
  readonly price: number;
  /** Whether an infeasible step may pass it. */
  readonly mayPass: boolean;
}

/** With state data, a task merges the hard limits on the first increments into those on the first inputs. */
export function withoutFirstIncrements({ scaling }: Program, goal: CheckedGoal): CheckedGoal {
  if (scaling.past > 0) return goal;
  const { deltaU } = goal.bounds;
  const min = deltaU.min.slice().fill(-Infinity, 0, scaling.first.d);
  const max = deltaU.max.slice().fill(Infinity, 0, scaling.first.d);
  return { ...goal, bounds: { ...goal.bounds, deltaU: { ...deltaU, min, max } } };
}

/** `task` is for the goal `withoutFirstIncrements`, and a window at its offsets. The first inputs' bounds come first. */
export function limitsOf(program: Program, goal: CheckedGoal, task: Task, watched: readonly number[]): Limit[] {
  const { scaling } = program;
  const { past, width, recorded, first, scale } = scaling;
  const [terms, unit] = [task.terms, task.unit || 1];
  const rows = new Map<string, LimitedRow>();
  const limits: Limit[] = [];
  const add = (row: number, moves: boolean, kind: Limit['kind'], lower: number, upper: number, price = 0): void => {
    const key = `${row} ${moves}`;
    const on = rows.get(key) ?? { row, ...(moves && { entry: Math.floor(row / width) * recorded + (row % width) }) };
    rows.set(key, on);
    limits.push({ on, kind, lower, upper, price, mayPass: kind === 'hard' && mayPass(program, row) });
  };
  for (const [column, row] of watched.entries()) {
    if (column < first.d || terms.lower[row] > -Infinity || terms.upper[row] < Infinity)
      add(row, false, 'hard', unit * terms.lower[row], unit * terms.upper[row]);
  }
  for (let c = 0; past === 0 && c < first.d; c++) {
    const [min, max] = [goal.bounds.deltaU.min[c], goal.bounds.deltaU.max[c]];
    if (min > -Infinity || max < Infinity) add(c, true, 'hard', min / scale[c], max / scale[c]);
  }
  for (const { row, lower, upper, linear, quadratic } of terms.soft) {
    // A price on a row of the window is that of `slackL1`, or of the first increment of state data.
    const moves = row < initialStages(scaling) * width && row % width < recorded;
    if (quadratic > 0) add(row, moves, 'quadratic', unit * lower, unit * upper, quadratic);
    if (linear > 0) add(row, moves, 'linear', unit * lower, unit * upper, unit * linear);
  }
  return limits;
}

/** For each limit, the place of the same one a stage on; its own where there is none. */
export function laterLimits({ scaling }: Program, limits: readonly Limit[]): number[] {
  const keyOf = ({ on, kind }: Limit, shift: number): string => `${on.row + shift} ${kind} ${on.entry === undefined}`;
  const places = new Map(limits.map((limit, i) => [keyOf(limit, 0), i]));
  return limits.map((limit, i) => places.get(keyOf(limit, scaling.width)) ?? i);
}
