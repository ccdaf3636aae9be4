import type { Task } from '../../problem/task.js';
import type { Point } from '../acceptance.js';
import type { Monitor } from '../monitor.js';
import type { Demand } from './products.js';

/** A trajectory w, with whatever else its system needs to go on from there. It never changes. */
export interface Iterate extends Point {
  /** The trajectory that z gives. It differs from w by what inexact solves have left. */
  readonly image: Float64Array;
}

export interface NewtonStep<State extends Iterate> {
  /** The change of the trajectory. */
  readonly change: Float64Array;
  /** About the share of the true step that the solve may have missed; 1 if it did not converge. */
  readonly inexactness: number;
  take(length: number): State | Promise<State>;
}

/**
 * The linear algebra of the interior-point method. It owns the quadratic cost and the set of trajectories, and knows
 * nothing of bounds: those reach it as a stiffness and a force on each row.
 */
export interface NewtonSystem<State extends Iterate = Iterate> {
  /** The cost's own stiffness. */
  readonly weight: number;
  /** The stiffness that stands for an equality, whose multiplier makes up the rest. */
  readonly rigidity: number;
  /** How many times proximal terms can make a step fall short of the distance that is left. */
  readonly shortfall: number;
  /** Whether rounding passes a little of every row's force to all others, as in a dense basis. */
  readonly mixesRows?: boolean;
  /** z = 0 */
  origin(): State;
  /** Prepares for steps that minimise the cost plus, on each row, stiffness · change² / 2 + force · change. */
  factorise(stiffness: Float64Array, monitor: Monitor): Promise<void>;
  /** An iterative solve stops once its residual has fallen to the share `reduction`, or as far as its precision goes. */
  solve(from: State, task: Task, force: Float64Array, reduction: number, monitor: Monitor): Promise<NewtonStep<State>>;
  /** The most that direction'w can change for a unit change of z. */
  reach(direction: Float64Array, demand: Demand): number | Promise<number>;
}
