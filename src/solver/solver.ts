import type { RowConflict } from '../problem/conflict.js';
import type { Task } from '../problem/task.js';
import type { Candidate } from './acceptance.js';
import type { Monitor } from './monitor.js';

/** What a method that proves no infeasibility can end with. */
export interface Unproven {
  readonly status: 'solved' | 'stalled' | 'time_limit' | 'iteration_limit';
}

export type Verdict = Unproven | { readonly status: 'infeasible'; readonly conflict: RowConflict };

/** `plan` is the best that the solver found; it has none if it ended too soon. */
export type Outcome<Ending = Verdict> = Ending & { readonly plan?: Candidate | undefined };

export interface Solver {
  /** After anything but `solved`, the next call starts cold. */
  solve(task: Task, monitor: Monitor): Promise<Outcome>;
}
