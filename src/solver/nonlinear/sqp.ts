// Sequential quadratic programming with a line search on the l1 merit function: Nocedal and Wright, Numerical Optimization
// (2006), Algorithm 18.3. The step that a subproblem calls for is the plan's error, which the acceptance test judges.
import type { Host } from '../../backend/host.js';
import type { KernelModel } from '../../data/kernel/model.js';
import { largestMagnitude, plus } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { SQP_LEAST_PROGRESS, SQP_LINE_SEARCH, SQP_PATIENCE, SQP_PENALTY, SQP_QUICK } from '../../tuning.js';
import type { Acceptance } from '../acceptance.js';
import { mostAtFault } from '../certificate.js';
import type { Monitor } from '../monitor.js';
import { PlanMetric } from '../plan-metric.js';
import type { Verdict } from '../solver.js';
import { type HeldRow, Hessian } from './hessian.js';
import { Linearisation } from './linearisation.js';
import { type Merit, meritOf } from './merit.js';
import { Subproblem } from './subproblem.js';

export interface Iterate extends Merit {
  readonly trajectory: Float64Array;
  readonly defects: Float64Array;
}

/** What the merit function charges for a unit of violation, and for a unit of each defect. */
interface Penalties {
  readonly violation: number;
  readonly defects: Float64Array;
}

/** Powell's rule, by which a penalty follows its multiplier up at once and down slowly. */
function raised(penalty: number, multiplier: number): number {
  const least = SQP_PENALTY.margin * Math.abs(multiplier);
  return Math.max(least, least + SQP_PENALTY.memory * (penalty - least));
}

/** By row: how far it is above its upper limit, or less how far it is below its lower one. */
function excessesOf(trajectory: Float64Array, { terms }: Task): Float64Array {
  return trajectory.map((value, row) => value - terms.project(row, value));
}

export class Sqp {
  readonly linearisation: Linearisation;
  private readonly program: Program;
  private readonly hessian: Hessian;
  private readonly subproblem: Subproblem;
  private readonly isCurved: boolean;
  private readonly force: Float64Array;

  constructor(host: Host, program: Program, model: KernelModel) {
    this.program = program;
    this.linearisation = new Linearisation(host, program, model);
    this.hessian = new Hessian(host, program, this.linearisation);
    this.subproblem = new Subproblem(host, program, this.linearisation, this.hessian);
    this.force = new Float64Array(program.scaling.rows);
    this.isCurved = model.centres.rows > 0;
  }

  /** It keeps the trajectory. With `simulates`, its outputs become the response to its inputs. */
  evaluate(trajectory: Float64Array, task: Task, simulates: boolean): Iterate {
    const { linearisation } = this;
    linearisation.moveTo(trajectory, task, simulates);
    const { cost, size, violation } = meritOf(this.program, task, trajectory, this.force);
    return { cost, size, violation, trajectory, defects: linearisation.defects.slice() };
  }

  /** To the local optimum that `start` leads to. */
  async descend(start: Float64Array, task: Task, monitor: Monitor, acceptance: Acceptance): Promise<Verdict> {
    const { program, linearisation, hessian, subproblem } = this;
    let present = this.evaluate(start, task, linearisation.inputRows.length === 0);
    let adjoints: Float64Array = new Float64Array(present.defects.length);
    let penalties: Penalties = { violation: 0, defects: adjoints };
    let held: readonly HeldRow[] = [];
    let lastError = Infinity;
    let next: 'kept' | 'gaussNewton' | 'exact' = 'gaussNewton';
    for (let iteration = 0; iteration < SQP_PATIENCE.iterations; iteration++) {
      monitor.spendIteration();
      monitor.outerIterations++;
      linearisation.differentiate();
      if (next !== 'kept') hessian.factorise(task, next === 'exact' ? adjoints : undefined, held);
      const solution = await subproblem.solve(present.trajectory, task, monitor);
      if ('status' in solution) return solution;
      const { step, forces } = solution;
      const trajectory = plus(present.trajectory, 1, step);
      const metric = new PlanMetric(program.scaling, present.trajectory, task);
      const error = metric.error(step);
      const isDamped =
        hessian.isShifted || hessian.stiffened.some(({ row }) => !solution.held.some((each) => each.row === row));
      const residuals = { primal: metric.violation(trajectory), dual: isDamped ? Math.max(1, error) : error };
      if (acceptance.passes({ trajectory, zNormSquared: 0, z: () => undefined }, residuals))
        return { status: 'solved' };

      const promised = meritOf(program, task, trajectory, this.force);
      // The promise allows for the defects to first order.
      const progress = largestMagnitude(present.defects) ** 2 + Math.abs(present.violation - promised.violation);
      const isStuck = solution.elasticPrice !== undefined && progress <= SQP_LEAST_PROGRESS * present.violation;
      if (isStuck && residuals.primal > monitor.settings.tolerance)
        return { status: 'infeasible', conflict: mostAtFault(excessesOf(trajectory, task), program.fixedRows) };
      if (hessian.isExact) linearisation.addCurvatureForce(this.force, step, task);
      const multipliers = linearisation.adjoints(forces ? plus(this.force, 1, forces.byRow) : this.force);
      penalties = {
        // The step is only sure to descend at the price that it was found with.
        violation: solution.elasticPrice ?? raised(penalties.violation, forces?.largestHard ?? 0),
        defects: penalties.defects.map((penalty, i) => raised(penalty, multipliers[i])),
      };
      const { iterate, length } = this.searchLine(present, step, promised, penalties, task);
      if (next === 'gaussNewton' && (length === 0 || (isDamped && error <= monitor.target))) break;
      present = iterate;
      adjoints = next === 'exact' && length < 1 ? plus(adjoints, length, plus(multipliers, -1, adjoints)) : multipliers;
      held = solution.held.filter(({ row }) => length === 1 || Math.abs(step[row]) <= monitor.target);

      // The Gauss-Newton step is sure to descend, and only rounding damps it, so it settles what the exact one cannot.
      // The curvature and a new factorisation cost more than the rest, so they wait until the error falls slowly.
      const isQuick: boolean = next !== 'exact' && length === 1 && error <= SQP_QUICK.ratio * lastError;
      if (length === 0 || error <= monitor.target) next = 'gaussNewton';
      else if (isQuick) next = task.unit * largestMagnitude(step) <= SQP_QUICK.step ? 'kept' : 'gaussNewton';
      else next = this.isCurved ? 'exact' : 'gaussNewton';
      lastError = error;
      await monitor.checkpoint();
    }
    return { status: 'stalled' };
  }

  /**
   * Backtracks, and gives a length of zero if that fails. Each length is also tried with the outputs that its inputs give,
   * as a second-order correction. The linearisation is left at the iterate that is returned.
   */
  private searchLine(
    present: Iterate,
    step: Float64Array,
    promised: Merit,
    penalties: Penalties,
    task: Task,
  ): { iterate: Iterate; length: number } {
    const penalised = ({ cost, violation }: Merit, defects?: Float64Array): number => {
      let value = cost + penalties.violation * violation;
      for (let i = 0; defects && i < defects.length; i++) value += penalties.defects[i] * Math.abs(defects[i]);
      return value;
    };
    const before = penalised(present, present.defects);
    const decrease = Math.max(0, before - penalised(promised));
    const rounding =
      SQP_LINE_SEARCH.rounding * (present.size + penalties.violation + largestMagnitude(penalties.defects));
    for (let halvings = 0, length = 1; halvings <= SQP_PATIENCE.halvings; halvings++, length /= 2) {
      for (const simulates of [false, true]) {
        const iterate = this.evaluate(plus(present.trajectory, length, step), task, simulates);
        const change = penalised(iterate, iterate.defects) - before;
        if (change <= rounding - SQP_LINE_SEARCH.decrease * length * decrease) return { iterate, length };
      }
    }
    return { iterate: this.evaluate(present.trajectory, task, false), length: 0 };
  }
}
