import { asRow, type Dense, type Host } from '../../backend/host.js';
import { type Derived, type ExactModel, lazily } from '../../data/recording.js';
import { initialStages } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { FIT_RIDGE, ORDINARY_WINDOW, WEAKEST_DIRECTION } from '../../tuning.js';
import { CondensedSolver } from '../active-set/condensed.js';
import { reduce } from '../active-set/reduction.js';
import { interiorPointSolver } from '../interior-point/interior-point.js';
import type { Monitor } from '../monitor.js';
import { InputSystem, suitsInputSystem } from '../newton/input-system.js';
import { RecursionSystem } from '../newton/recursion-system.js';
import { samplesOf } from '../newton/samples.js';
import { basisOfRecursion } from '../parametric/bases.js';
import type { Outcome, Solver } from '../solver.js';

/** Takes the fixed rows' values, divided by `unit`. */
export type WindowTest = (valueAt: (row: number) => number, unit: number) => boolean;

/** From the fixed rows' values to the first window, in coordinates where the record's windows have unit variance. */
export function windowWhitener(
  host: Host,
  { scaling, fixedRows }: Program,
  { recursion }: ExactModel,
): (valueAt: (row: number) => number) => Float64Array {
  const given = new Float64Array(scaling.rows);
  const samples = host.vector(scaling.depth * (scaling.recorded + 1));
  const size = initialStages(scaling) * (scaling.recorded + 1);
  const window = samples.subarray(0, size);
  return (valueAt) => {
    for (const row of fixedRows) given[row] = valueAt(row);
    samplesOf(scaling, given, samples);
    for (let one = scaling.recorded; one < size - 1; one += scaling.recorded + 1) window[one] = 0;
    host.solveRows({ ...recursion.factor, rows: size, columns: size }, asRow(window));
    return window;
  };
}

/** Tells whether the first window is given, and like the recorded ones. */
export function ordinaryWindows(host: Host, program: Program, model: ExactModel): WindowTest {
  if (!program.fixedRows.includes(program.scaling.first.y)) return () => false;
  const whiten = windowWhitener(host, program, model);
  return (valueAt, unit) => {
    const largest = host.largest(whiten(valueAt));
    // Saved digits round a small window as coarsely as a large one.
    if (model.recursion.exactness === 'rounded') return largest * Math.min(1, unit) <= ORDINARY_WINDOW;
    return FIT_RIDGE * largest <= WEAKEST_DIRECTION;
  };
}

/** The interior-point method on a recursion: on the inputs alone where that suits the task, else by Riccati steps. */
export function solverOfRecursion(host: Host, program: Program, coefficients: Dense, basis?: Dense): Solver {
  const riccati = lazily(host, async (scope) => new RecursionSystem(scope, program, coefficients, basis));
  const onInputs = lazily(host, async (scope, checkpoint) =>
    InputSystem.open(scope, program, await riccati(checkpoint), coefficients, checkpoint),
  );
  return {
    async solve(task: Task, monitor: Monitor): Promise<Outcome> {
      const system = !basis && suitsInputSystem(program, task) && (await onInputs(monitor.checkpoint));
      const outcome = system && (await interiorPointSolver(program, system).solve(task, monitor));
      if (outcome && outcome.status !== 'stalled') return outcome;
      return interiorPointSolver(program, await riccati(monitor.checkpoint)).solve(task, monitor);
    },
  };
}

/** Solves on the trajectories of an exact record's recursion. Its plans still need a witness. */
export class RecursionSolver implements Solver {
  /** Several routes may ask for one task's plan, each with its own search for z. */
  private readonly outcomes = new WeakMap<Task, Outcome>();
  private readonly needsRestricting: (task: Task) => boolean;
  private readonly iterative: Record<'free' | 'restricted', Solver>;
  private readonly direct: Record<'free' | 'restricted', Derived<Solver>> | undefined;

  /** With `isSmall`, the condensed solver is tried first. */
  constructor(host: Host, program: Program, model: ExactModel, isSmall: boolean) {
    const { recursion, range } = model;
    const isOrdinary = ordinaryWindows(host, program, model);
    const [free, restricted] = [undefined, range.basis].map((basis) =>
      solverOfRecursion(host, program, recursion.coefficients, basis),
    );
    // A window that is given, and like the recorded ones, is taken as it is: projecting it would only add rounding.
    this.needsRestricting = ({ terms, unit }) =>
      range.basis !== undefined && !isOrdinary((row) => terms.limit(row, 1), unit);
    this.iterative = { free, restricted };
    const condensed = (isRestricted: boolean): Derived<Solver> =>
      lazily(host, async (scope, checkpoint) => {
        const compression = basisOfRecursion(scope, model, program.scaling, isRestricted);
        const reduction = await reduce(scope, compression, program, checkpoint);
        return new CondensedSolver({ host: scope, program, compression, reduction });
      });
    this.direct = isSmall ? { free: condensed(false), restricted: condensed(true) } : undefined;
  }

  async solve(task: Task, monitor: Monitor): Promise<Outcome> {
    const outcome = this.outcomes.get(task) ?? (await this.solveAfresh(task, monitor));
    this.outcomes.set(task, outcome);
    return outcome;
  }

  private async solveAfresh(task: Task, monitor: Monitor): Promise<Outcome> {
    const windows = this.needsRestricting(task) ? 'restricted' : 'free';
    const outcome = await (await this.direct?.[windows](monitor.checkpoint))?.solve(task, monitor);
    return outcome && outcome.status !== 'stalled' ? outcome : this.iterative[windows].solve(task, monitor);
  }
}
