// Where the descents of a nonlinear plan start. A local optimum can be a poor one: where the fitted gain has the wrong sign,
// as it may at the record's edge, an input would stay on its bound for good.
import type { Host } from '../../backend/host.js';
import type { KernelModel } from '../../data/kernel/model.js';
import { range } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { SQP_LINE_SEARCH, SQP_RESTARTS } from '../../tuning.js';
import { withAcceptance } from '../acceptance.js';
import type { Monitor } from '../monitor.js';
import type { Outcome, Solver } from '../solver.js';
import { type Merit, meritOf } from './merit.js';
import { type Iterate, Sqp } from './sqp.js';

/** Whether another start might still give a plan. */
function isOpen({ status }: Outcome): boolean {
  return status === 'stalled' || status === 'infeasible';
}

export class NonlinearSolver implements Solver {
  private readonly program: Program;
  private readonly model: KernelModel;
  private readonly sqp: Sqp;
  /** The last plan, undivided by its task's unit, if it was solved. */
  private last: Float64Array | undefined;
  /** Its trajectory, if it was infeasible. */
  private refuted: Float64Array | undefined;

  constructor(host: Host, program: Program, model: KernelModel) {
    this.program = program;
    this.model = model;
    this.sqp = new Sqp(host, program, model);
  }

  async solve(task: Task, monitor: Monitor): Promise<Outcome> {
    const { last, refuted } = this;
    const from = (start: Float64Array): Promise<Outcome> =>
      withAcceptance(monitor, (acceptance) => this.sqp.descend(start, task, monitor, acceptance));
    [this.last, this.refuted] = [undefined, undefined];
    // The starts have just been compared, for the task that a relaxed one stands in for.
    const known = task.isRelaxed ? refuted : undefined;
    let outcome = await from(known ?? this.startOf(task, last));
    if (!known && this.sqp.linearisation.inputRows.length > 0) {
      if (last && isOpen(outcome)) outcome = this.betterOf(outcome, await from(this.startOf(task)), task);
      for (const start of this.otherStarts(outcome, task, monitor)) {
        outcome = this.betterOf(outcome, await from(start), task);
        if (!isOpen(outcome)) break;
      }
    }
    if (outcome.status === 'solved') this.last = outcome.plan?.trajectory.map((value) => task.unit * value);
    if (outcome.status === 'infeasible') this.refuted = outcome.plan?.trajectory.slice();
    return outcome;
  }

  /** The last plan, one sample on. Without one, each channel holds its last measured value. */
  private startOf({ terms, unit }: Task, last?: Float64Array): Float64Array {
    const { rows, width } = this.program.scaling;
    const start = new Float64Array(rows);
    for (let row = 0; row < rows; row++) {
      const guess = last ? last[row + width < rows ? row + width : row] / unit : row < width ? 0 : start[row - width];
      start[row] = terms.project(row, guess);
    }
    return start;
  }

  private judge({ plan }: Outcome, task: Task): (Merit & { force: Float64Array }) | undefined {
    const force = new Float64Array(this.program.scaling.rows);
    return plan && { ...meritOf(this.program, task, plan.trajectory, force), force };
  }

  /** A limit on time or iterations only counts while there is no solved plan. */
  private betterOf(first: Outcome, second: Outcome, task: Task): Outcome {
    const [a, b] = [this.judge(first, task), this.judge(second, task)];
    if (first.status === 'solved') return second.status === 'solved' && a && b && b.cost < a.cost ? second : first;
    if (first.status === 'infeasible' && second.status === 'stalled') return first;
    if (first.status === 'infeasible' && second.status === 'infeasible')
      return a && b && b.violation < a.violation ? second : first;
    return { ...second, plan: second.plan ?? first.plan };
  }

  /**
   * Copies of a plan that hold one input at a level, best first. Those of a solved plan must be cheaper as they stand, and
   * one that ends on its reference has none.
   */
  private otherStarts(outcome: Outcome, task: Task, monitor: Monitor): Float64Array[] {
    const solved = outcome.status === 'solved' ? this.judge(outcome, task) : undefined;
    const isSettled = solved ? this.endsOnReference(solved.force, outcome, task) : !isOpen(outcome);
    if (isSettled || this.model.centres.rows === 0) return [];
    const plan = outcome.plan?.trajectory ?? this.startOf(task);
    const trials: Iterate[] = [];
    for (let input = 0; input < this.program.scaling.first.d; input++) {
      for (const level of range(SQP_RESTARTS.levels))
        trials.push(this.sqp.evaluate(this.holding(plan, input, level / (SQP_RESTARTS.levels - 1), task), task, true));
    }
    const excess = ({ violation }: Merit): number => Math.max(0, violation - monitor.settings.tolerance);
    const isBetter = (trial: Merit): boolean =>
      solved
        ? excess(trial) === 0 && trial.cost < solved.cost - SQP_LINE_SEARCH.rounding * solved.size
        : trial.cost < Infinity;
    trials.sort((a, b) => excess(a) - excess(b) || a.cost - b.cost);
    return trials
      .filter(isBetter)
      .slice(0, SQP_RESTARTS.most)
      .map(({ trajectory }) => trajectory);
  }

  private endsOnReference(force: Float64Array, { plan }: Outcome, { terms, unit }: Task): boolean {
    const { stages, scaling } = this.program;
    const { rows, width, recorded, first } = scaling;
    const { diagonal } = stages[stages.length - 1];
    const near = SQP_RESTARTS.miss / unit;
    for (let c = first.y; c < recorded; c++) if (Math.abs(force[rows - width + c]) > near * diagonal[c]) return false;
    const w = plan?.trajectory ?? force;
    return terms.soft.every(
      ({ row, lower, upper }) => row < rows - width || Math.max(lower - w[row], w[row] - upper) <= near,
    );
  }

  /** The input moves as fast as it may to a share of the way between its bounds, or else across its recorded range. */
  private holding(plan: Float64Array, input: number, share: number, { terms, unit }: Task): Float64Array {
    const { rows, width, past, first } = this.program.scaling;
    const [trajectory, { lowest, highest }] = [plan.slice(), this.model.region];
    for (let row = past * width + input; row < rows; row += width) {
      const low = Number.isFinite(terms.lower[row]) ? terms.lower[row] : lowest[input] / unit;
      const high = Number.isFinite(terms.upper[row]) ? terms.upper[row] : highest[input] / unit;
      let level = low + share * (high - low);
      if (first.deltaU !== undefined && row >= width)
        level = trajectory[row - width] + terms.project(row + first.deltaU, level - trajectory[row - width]);
      trajectory[row] = terms.project(row, level);
    }
    return trajectory;
  }
}
