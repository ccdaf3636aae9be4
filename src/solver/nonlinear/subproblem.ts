// One quadratic program of the sequence: the task on a linearisation, in the planned inputs, by the dual active-set method.
import type { Dense, Host } from '../../backend/host.js';
import { plus } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { SQP_ELASTIC_PRICE, WEAKEST_DIRECTION } from '../../tuning.js';
import { Constraints, watchedRows } from '../active-set/constraints.js';
import { GoldfarbIdnani } from '../active-set/goldfarb-idnani.js';
import { OrthogonalSet } from '../active-set/orthogonal-set.js';
import { mostAtFault } from '../certificate.js';
import type { Monitor } from '../monitor.js';
import { PlanMetric } from '../plan-metric.js';
import type { Verdict } from '../solver.js';
import { type HeldRow, type Hessian, largestPull } from './hessian.js';
import type { Linearisation } from './linearisation.js';
import { writeForce } from './merit.js';

/** Changes of the working set between two checkpoints. */
const CHANGES_A_TURN = 16;

export interface Solution {
  /** The change of the trajectory. */
  readonly step: Float64Array;
  /** The limits' multipliers, and the largest magnitude among the hard limits'. Absent if no limit is in play. */
  readonly forces?: { readonly byRow: Float64Array; readonly largestHard: number };
  /** The rows that it holds at a limit. */
  readonly held: readonly HeldRow[];
  /** Where it passes a hard limit, since the linearisation cannot meet that: the price that it pays. */
  readonly elasticPrice?: number | undefined;
}

function dependsOnOutputs({ scaling: { channels, width } }: Program, row: number): boolean {
  const { role, sources } = channels[row % width];
  return role === 'output' || sources.some(({ channel }) => channels[channel].role === 'output');
}

/** A hard limit that the outputs enter gets a high price in its place, since a linearisation may be unable to meet it. */
function elasticLimits(program: Program, task: Task): Constraints {
  const { terms } = task;
  const limits = new Constraints(watchedRows(program, terms), program, terms.soft.length > 0);
  limits.load(terms, 1);
  const price = terms.soft.reduce(
    (most, term) => Math.max(most, term.linear, term.quadratic),
    largestPull(program, task),
  );
  limits.watched.forEach((row, column) => {
    if (dependsOnOutputs(program, row)) limits.cap[column] = SQP_ELASTIC_PRICE * price;
  });
  return limits;
}

function meetsLimits({ terms }: Task, trajectory: Float64Array, step: Float64Array): boolean {
  const isWithin = (row: number, lower: number, upper: number): boolean =>
    trajectory[row] + step[row] >= lower && trajectory[row] + step[row] <= upper;
  return (
    terms.limitedRows.every((row) => isWithin(row, terms.lower[row], terms.upper[row])) &&
    terms.soft.every(({ row, lower, upper }) => isWithin(row, lower, upper))
  );
}

export class Subproblem {
  private readonly host: Host;
  private readonly program: Program;
  private readonly hessian: Hessian;
  private readonly basis: Dense;
  /** The basis without its last column. */
  private readonly inputs: Dense;
  private readonly step: Float64Array;
  private readonly force: Float64Array;
  private readonly gradient: Float64Array;
  private readonly whitened: Float64Array;
  /** Those of the last task that needed any; and by constraint, the side on which the last solution held it. */
  private limits: { readonly task: Task; readonly constraints: Constraints } | undefined;
  private sides = new Int8Array(0);

  constructor(host: Host, program: Program, { basis }: Linearisation, hessian: Hessian) {
    this.host = host;
    this.program = program;
    this.hessian = hessian;
    this.basis = basis;
    this.inputs = { ...basis, columns: basis.columns - 1 };
    [this.step, this.force] = [0, 1].map(() => host.vector(basis.rows));
    [this.gradient, this.whitened] = [0, 1].map(() => host.vector(basis.columns - 1));
  }

  /** On the present linearisation and Hessian. Gives a verdict where there is no solution. */
  async solve(trajectory: Float64Array, task: Task, monitor: Monitor): Promise<Solution | Verdict> {
    const { host, program, basis, inputs, step, force, gradient, whitened } = this;
    const { whitening, crossTerm, stiffened, stiffness } = this.hessian;
    for (let row = 0; row < basis.rows; row++) step[row] = basis.data[row * basis.stride + inputs.columns];
    writeForce(program, task, plus(trajectory, 1, step), force);
    for (const { row, limit } of stiffened) force[row] += stiffness * (trajectory[row] + step[row] - limit);
    host.multiplyVector(gradient, inputs, force, { transpose: true });
    if (crossTerm) host.addScaled(gradient, 1, crossTerm);
    host.multiplyVector(whitened, whitening, gradient, { lower: true, scale: -1 });
    this.advance(whitened);
    if (!Number.isFinite(host.largest(step))) return { status: 'stalled' };
    if (meetsLimits(task, trajectory, step)) return { step: step.slice(), held: [] };
    const scratch = host.scope();
    try {
      return await this.project(scratch, trajectory, task, monitor);
    } finally {
      scratch.dispose();
    }
  }

  /** Adds to the step a move in the coordinates that have the identity as their Hessian. */
  private advance(move: Float64Array): void {
    const { host, gradient: change } = this;
    host.multiplyVector(change, this.hessian.whitening, move, { transpose: true, lower: true });
    host.multiplyVector(this.step, this.inputs, change, { accumulate: true });
  }

  /** Finds the shortest such move that brings the step within the limits. */
  private async project(
    host: Host,
    trajectory: Float64Array,
    task: Task,
    monitor: Monitor,
  ): Promise<Solution | Verdict> {
    const {
      program,
      inputs,
      step,
      hessian: { whitening },
    } = this;
    if (this.limits?.task !== task) this.limits = { task, constraints: elasticLimits(program, task) };
    const limits = this.limits.constraints;
    const response = host.matrix(inputs.rows, inputs.columns);
    host.multiply(response, inputs, whitening, { transposeB: true, lowerB: true });
    const set = new OrthogonalSet(host, { response, whitening }, limits, WEAKEST_DIRECTION);
    const [method, metric] = [new GoldfarbIdnani(set), new PlanMetric(program.scaling, trajectory, task)];
    limits.watched.forEach((row, column) => {
      set.base[column] = trajectory[row] + step[row];
      method.sizes[column] = Math.max(metric.sizeOf(row), Math.abs(task.terms.project(row, 0)));
    });
    const guess = this.sides;
    this.sides = new Int8Array(limits.count);
    for (let i = 0; guess.length === limits.count && i < limits.count; i++)
      if (guess[i] !== 0 && set.project(i) > 0) set.hold(i, guess[i], 0);
    method.start(1, 1, monitor.target);
    for (;;) {
      const search = method.search(method.changes + CHANGES_A_TURN);
      if (search === 'optimal') break;
      if (search === 'blocked')
        return { status: 'infeasible', conflict: mostAtFault(limits.byRow(method.conflict()), program.fixedRows) };
      if (search !== 'paused') return { status: 'stalled' };
      await monitor.checkpoint();
    }
    this.advance(set.step);
    return this.solutionOf(set);
  }

  private solutionOf(set: OrthogonalSet): Solution {
    const { watched, columnOf, softness } = set.limits;
    const forces = { byRow: new Float64Array(this.step.length), largestHard: 0 };
    const held: HeldRow[] = [];
    let elasticPrice: number | undefined;
    for (let place = 0; place < set.active; place++) {
      const i = set.constraints[place];
      const [row, isHeld, isHard] = [watched[columnOf[i]], place < set.held, i < watched.length];
      const multiplier = isHeld ? set.work[place] : set.multipliers[place];
      forces.byRow[row] += multiplier;
      if (isHard) forces.largestHard = Math.max(forces.largestHard, Math.abs(multiplier));
      if (isHeld) this.sides[i] = set.side[i];
      if (isHeld && softness[i] === 0) held.push({ row, limit: set.limits.limit(i, set.side[i]) });
      if (isHard && !isHeld) elasticPrice = Math.abs(multiplier);
    }
    return { step: this.step.slice(), forces, held, elasticPrice };
  }
}
