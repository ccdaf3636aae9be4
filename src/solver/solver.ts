import type { RowConflict } from '../problem/conflict.js';
import type { Task } from '../problem/task.js';
import type { Candidate } from './acceptance.js';
import type { Monitor } from './monitor.js';

export type Verdict =
  | { readonly status: 'solved' | 'stalled' | 'time_limit' | 'iteration_limit' }
  | { readonly status: 'infeasible'; readonly conflict: RowConflict };

/** `plan` is the best that the solver found; it has none if it ended too soon. */
export type Outcome = Verdict & { readonly plan?: Candidate | undefined };

export interface Solver {
  /** After anything but `solved`, the next call starts cold. */
  solve(task: Task, monitor: Monitor): Promise<Outcome>;
}
