import { asRow, type Host } from '../../backend/host.js';
import type { ExactModel } from '../../data/recording.js';
import { RIDGE } from '../../data/recursion.js';
import { initialStages } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { WEAKEST_DIRECTION } from '../../tuning.js';
import { interiorPointSolver } from '../interior-point/interior-point.js';
import type { Monitor } from '../monitor.js';
import { RecursionSystem } from '../newton/recursion-system.js';
import { samplesOf } from '../newton/samples.js';
import type { Outcome, Solver } from '../solver.js';

/** Takes the fixed rows' values, divided by `unit`. */
export type WindowTest = (valueAt: (row: number) => number, unit: number) => boolean;

/** Tells whether the first window is given, and like the recorded ones. */
export function ordinaryWindows(
  host: Host,
  { scaling, fixedRows }: Program,
  { recursion, rounded }: ExactModel,
): WindowTest {
  if (!fixedRows.includes(scaling.first.y)) return () => false;
  const given = new Float64Array(scaling.rows);
  const samples = host.vector(scaling.depth * (scaling.recorded + 1));
  const size = initialStages(scaling) * (scaling.recorded + 1);
  const window = samples.subarray(0, size);
  return (valueAt, unit) => {
    for (const row of fixedRows) given[row] = valueAt(row);
    samplesOf(scaling, given, samples);
    for (let one = scaling.recorded; one < size - 1; one += scaling.recorded + 1) window[one] = 0;
    host.solveRows({ ...recursion.factor, rows: size, columns: size }, asRow(window));
    // Saved digits round a small window as coarsely as a large one.
    return RIDGE * host.largest(window) * (rounded ? Math.min(1, unit) : 1) <= WEAKEST_DIRECTION;
  };
}

/** Solves on the trajectories of an exact record's recursion. Its plans still need a witness. */
export class RecursionSolver implements Solver {
  private readonly host: Host;
  private readonly program: Program;
  private readonly model: ExactModel;
  /** By whether the first window is restricted to the data's range. */
  private readonly solvers = new Map<boolean, Solver>();
  /** Several routes may ask for one task's plan, each with its own search for z. */
  private readonly outcomes = new WeakMap<Task, Outcome>();
  private readonly isOrdinary: WindowTest;

  constructor(host: Host, program: Program, model: ExactModel) {
    this.host = host;
    this.program = program;
    this.model = model;
    this.isOrdinary = ordinaryWindows(host, program, model);
  }

  async solve(task: Task, monitor: Monitor): Promise<Outcome> {
    const outcome = this.outcomes.get(task) ?? (await this.solverFor(task).solve(task, monitor));
    this.outcomes.set(task, outcome);
    return outcome;
  }

  /** A window that is given, and like the recorded ones, is taken as it is: projecting it would only add rounding. */
  private solverFor(task: Task): Solver {
    const { host, program } = this;
    const { recursion, range } = this.model;
    const restricted = range.basis !== undefined && !this.isOrdinary((row) => task.terms.limit(row, 1), task.unit);
    const solver =
      this.solvers.get(restricted) ??
      interiorPointSolver(
        program,
        new RecursionSystem(host, program, recursion.coefficients, restricted ? range.basis : undefined),
      );
    this.solvers.set(restricted, solver);
    return solver;
  }
}
