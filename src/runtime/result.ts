import type { CheckedProblem } from '../problem/checked.js';
import { describeConflict } from '../problem/conflict.js';
import { readPlan } from '../problem/plan.js';
import type { Program } from '../problem/program.js';
import type { Request, Task } from '../problem/task.js';
import type { Candidate } from '../solver/acceptance.js';
import type { Outcome } from '../solver/solver.js';
import type { Conflict, Result, Status, Warning } from '../types.js';
import type { Call } from './call.js';
import type { Engines } from './engines.js';
import { iterates } from './formulations.js';
import { FINISHED_IN_FLOAT64, NO_PLAN_YET, SOLVED_ON_CPU, STALLED } from './warnings.js';

export interface Ending {
  readonly status: Status;
  readonly conflict?: Conflict;
  readonly plan?: Candidate | undefined;
  /** About this plan alone. */
  readonly warning?: Warning | undefined;
}

export function endingOf(problem: CheckedProblem, program: Program, request: Request, outcome: Outcome): Ending {
  const { status, plan } = outcome;
  return outcome.status === 'infeasible'
    ? { status, plan, conflict: describeConflict(problem, program, request, outcome.conflict) }
    : { status, plan };
}

interface Findings {
  readonly problem: CheckedProblem;
  readonly program: Program;
  readonly request: Request;
  readonly task: Task;
  readonly ending: Ending;
  readonly engines: Pick<Engines, 'latest' | 'device'>;
  readonly warnings: readonly Warning[];
  readonly call: Call;
}

function allFinite(rows: number[][]): boolean {
  return rows.every((row) => row.every(Number.isFinite));
}

export function writeResult({ problem, program, request, task, ending, engines, warnings, call }: Findings): Result {
  const { iterations, iterationsOn, outerIterations, factorisations } = call.monitor;
  const { latest, device } = engines;
  const { unit } = task;
  const root = Math.sqrt(program.scaling.columns);
  const weight = problem.l2 + problem.projection;
  let { status, plan: best } = ending;
  let plan = readPlan(program, request, best?.trajectory, task);
  let cost = plan.cost + (best && weight > 0 ? (weight * best.zNormSquared * (unit / root) ** 2) / 2 : 0);
  if (!(Number.isFinite(cost) && allFinite(plan.u) && allFinite(plan.y))) {
    best = undefined;
    plan = readPlan(program, request, undefined, task);
    cost = Number.isFinite(plan.cost) ? plan.cost : Number.MAX_VALUE;
    if (status === 'solved') status = 'stalled';
  }

  // There is then no z for a back end to find.
  const refutedOnRecursion = latest.onRecursion && status === 'infeasible';
  const notes = ending.warning ? [...warnings, ending.warning] : [...warnings];
  if (device && latest.place !== 'webgpu') notes.push(iterates(problem) ? FINISHED_IN_FLOAT64 : SOLVED_ON_CPU);
  if (status === 'stalled') notes.push(STALLED);
  if (!best) notes.push(NO_PLAN_YET);
  return {
    status,
    u: plan.u,
    [problem.outputKey]: plan.y,
    cost,
    warnings: notes.map((warning) => ({ ...warning })),
    ...(ending.conflict && { conflict: ending.conflict }),
    ...(best?.z && {
      z: Array.from(best.z, (entry, j) => (entry * unit * (program.scaling.columnGains?.[j] ?? 1)) / root),
    }),
    info: {
      backend: device ? 'webgpu' : 'cpu',
      ...(device && { adapter: device.adapter }),
      answeredBy: latest.place === 'webgpu' && !refutedOnRecursion ? 'webgpu' : 'cpu',
      route: refutedOnRecursion || latest.name === 'nonlinear' ? 'recursion' : latest.name,
      method: latest.method,
      ...(latest.method === 'dual' && { preconditioner: latest.preconditioner }),
      ...(problem.past > 0 && { past: problem.past }),
      iterations,
      deviceIterations: iterationsOn.webgpu,
      outerIterations,
      factorisations,
      primalResidual: best?.primal ?? 1,
      dualResidual: best?.dual ?? 1,
      ...call.seconds(),
    },
  };
}
