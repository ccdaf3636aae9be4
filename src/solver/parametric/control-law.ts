// A controller's program as a parametric one. Its solution is a sum of responses that were checked against the data
// once: those of the parameters, and those of the active constraints. So a step never touches the data.

import type { Checkpoint } from '../../backend/backend.js';
import { indexVector } from '../../backend/bound-kernels.js';
import type { Dense } from '../../backend/host.js';
import { type Host, rowOf } from '../../backend/host.js';
import { largestMagnitude, range } from '../../linalg/dense.js';
import type { Program } from '../../problem/program.js';
import { weightOfRow } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { ADEQUATE_LAW, PIVOT_MARGIN, RESPONSE_BYTES } from '../../tuning.js';
import { type Point, withAcceptance } from '../acceptance.js';
import { watchedRows } from '../active-set/constraints.js';
import type { WindowTest } from '../exact/recursion-solver.js';
import { LimitReached, type Monitor } from '../monitor.js';
import { PlanMetric } from '../plan-metric.js';
import type { Outcome } from '../solver.js';
import { refute } from './refutation.js';
import type { Responder } from './responder.js';
import { ResponseTable, sourceOf } from './response-table.js';
import { parameterRows } from './rows.js';
import { Watch, type WatchParts } from './watch.js';

export class ControlLaw {
  readonly program: Program;
  readonly rows: readonly number[];
  /** The causes on those rows. Then comes the size of the goal, which is the forces on all other rows, and then any loads. */
  readonly parameters: Float64Array;
  watch: Watch | undefined;
  /** Counts the calls of `load`, so that a user can tell whether its task is still the one in place. */
  loads = 0;
  /** Whether the law holds at the present parameters, for a task of this size. */
  admits: (size: number) => boolean = () => true;
  /** Whether `restrict` has been called. */
  isRestricted = false;
  /** The rows whose responses the first task finds in advance, if not all. A new goal then brings the others. */
  firstRows: ReadonlySet<number> | undefined;
  private readonly host: Host;
  private readonly parts: WatchParts & { dependent: { parameter: number; row: number }[] };
  private readonly bytes: number;
  /** The goal over its size, and room for the next. */
  private readonly goal: Float64Array;
  private readonly nextGoal: Float64Array;
  /** Where the goal's response is known. */
  private goalKnown: 'nowhere' | 'watched' | 'whole' = 'nowhere';
  private readonly response: Float64Array;
  private readonly addParameters: (count: number) => void;

  private constructor(host: Host, program: Program, responder: Responder, bytes: number, loads: number) {
    const source = sourceOf(responder, program);
    this.host = host;
    this.program = program;
    this.bytes = bytes;
    this.rows = parameterRows(program);
    this.parameters = host.vector(this.rows.length + 1 + loads);
    const table = new ResponseTable(host, source, this.parameters.length);
    this.goal = host.vector(source.rows);
    this.nextGoal = new Float64Array(source.rows);
    this.response = host.vector(source.length);
    this.parts = { program, source, table, parameters: this.parameters, response: this.response, dependent: [] };
    const picks = indexVector(host, this.parameters.length);
    picks.set(range(picks.length));
    const [start, weights] = [host.vector(source.length), this.parameters];
    this.addParameters = host.bindCombination({
      output: this.response,
      start,
      scale: 1,
      table: table.whole,
      picks,
      weights,
    });
  }

  /** Nothing if the responses are too inexact to be of use. The constraints' responses may take `bytes`. */
  static async build(
    host: Host,
    program: Program,
    responder: Responder,
    checkpoint: Checkpoint,
    { bytes = RESPONSE_BYTES, loads }: { bytes?: number; loads?: Dense | undefined } = {},
  ): Promise<ControlLaw | undefined> {
    const law = new ControlLaw(host, program, responder, bytes, loads?.rows ?? 0);
    const { table, dependent } = law.parts;
    const { fixedRows, stages } = program;
    await table.fillUnits(range(law.rows.length), law.rows, checkpoint);
    if (loads) await table.fillOrigins(law.rows.length + 1, loads, stages, checkpoint);
    let squares = 0;
    law.rows.forEach((row, j) => {
      const isFixed = j < fixedRows.length;
      const usual = isFixed ? 1 : weightOfRow(program, row);
      squares += (usual * table.errors[j]) ** 2;
      const misfit = Math.abs(rowOf(table.whole, j)[row] - 1);
      if (isFixed && misfit > PIVOT_MARGIN * (table.errors[j] + Number.EPSILON)) dependent.push({ parameter: j, row });
    });
    return Math.sqrt(squares) <= ADEQUATE_LAW ? law : undefined;
  }

  /** Puts a task's parameters and limits in place, undivided by its unit. With `whole`, a whole plan is to follow. */
  async load(task: Task, whole: boolean, checkpoint: Checkpoint): Promise<Watch> {
    const { parameters, rows, goal, program } = this;
    const { terms, linear } = task;
    const unit = task.unit || 1;
    this.loads++;
    const fixed = program.fixedRows.length;
    const watch = this.watch?.search.limits.cover(terms, fixed) ? this.watch : await this.widenWatch(task, checkpoint);
    watch.load(task);
    for (let j = 0; j < fixed; j++) parameters[j] = unit * terms.upper[rows[j]];
    parameters.fill(0, rows.length + 1);
    this.loadForces(linear, unit);
    if (parameters[rows.length] === 0) return watch;
    if (this.goalKnown === 'nowhere' && this.loads > 1) await watch.learnAll(checkpoint);
    if (!whole) this.findGoalBySymmetry(watch);
    if (this.goalKnown === 'nowhere' || (whole && this.goalKnown === 'watched')) {
      const { table } = this.parts;
      await table.fill([rows.length], (_, causes) => causes.set(goal), checkpoint);
      table.gather(rows.length, watch.hessian.watched, watch.gain);
      this.goalKnown = 'whole';
    }
    return watch;
  }

  /** Changes the forces alone, if that takes no solve. */
  retarget(watch: Watch, linear: Float64Array): boolean {
    if (!watch.hessian.isComplete) return false;
    this.parameters.fill(0, this.rows.length + 1);
    this.loadForces(linear, 1);
    this.findGoalBySymmetry(watch);
    return true;
  }

  /** Keeps the law to the windows that pass a test. */
  restrict(test: WindowTest): void {
    const places = new Map(this.rows.map((row, j) => [row, j]));
    this.isRestricted = true;
    this.admits = (size) => test((row) => this.parameters[places.get(row) ?? 0] / size, size);
  }

  /** Starts the next step from the constraints that were active in another law's last. */
  continueFrom({ watch: old }: ControlLaw): void {
    const { watch } = this;
    if (!old || watch?.search.limits.count !== old.search.limits.count) return;
    if (watch.hessian.watched.every((row, i) => row === old.hessian.watched[i]))
      watch.search.guess.continueFrom(old.search.guess);
  }

  /** With `again`, the search goes on from where it is. `stalled` leaves the task to another solver. */
  solve(task: Task, monitor: Monitor, again: boolean): Promise<Outcome> {
    return withAcceptance(monitor, async (acceptance) => {
      await monitor.checkpoint();
      const watch = await this.load(task, true, monitor.checkpoint);
      if (!this.admits(task.unit)) return { status: 'stalled' };
      watch.begin(task.unit, monitor.target, again);
      const measure = (): [Point, PlanMetric] => {
        const point = this.point(watch, task.unit);
        return [point, new PlanMetric(this.program.scaling, point.trajectory, task)];
      };
      try {
        const search = await watch.finish(monitor);
        if (search !== 'optimal') return search === 'blocked' ? refute(this.parts, watch, task) : { status: 'stalled' };
      } catch (error) {
        if (error instanceof LimitReached) {
          const [point, metric] = measure();
          acceptance.note(point, metric.violation(point.trajectory));
        }
        throw error;
      }
      monitor.outerIterations++;
      const [point, metric] = measure();
      const growth = 1 + watch.search.sensitivities.whole.estimate();
      const dual = (watch.error(task.unit) / task.unit) * growth * metric.errorPerUnit();
      return {
        status: acceptance.passes(point, { primal: metric.violation(point.trajectory), dual }) ? 'solved' : 'stalled',
      };
    });
  }

  private point({ search }: Watch, unit: number): Point {
    const { response } = this;
    const { responder, rows } = this.parts.source;
    this.addParameters(this.parameters.length);
    search.addConstraints(search.solver.set.active);
    this.host.setScaled(response, 1 / unit, response);
    const trajectory = response.subarray(0, rows);
    const zNormSquared = response.length > rows ? responder.zNormSquared(trajectory, response.subarray(rows)) : 0;
    return { trajectory, zNormSquared, z: () => undefined };
  }

  private loadForces(linear: Float64Array, unit: number): void {
    const { parameters, rows, goal, nextGoal } = this;
    nextGoal.set(linear);
    for (let j = 0; j < rows.length; j++) {
      if (j >= this.program.fixedRows.length) parameters[j] = unit * linear[rows[j]];
      nextGoal[rows[j]] = 0;
    }
    const size = largestMagnitude(nextGoal);
    parameters[rows.length] = unit * size;
    for (let row = 0; size > 0 && row < goal.length; row++) {
      const share = nextGoal[row] / size;
      if (share !== goal[row]) this.goalKnown = 'nowhere';
      goal[row] = share;
    }
  }

  /** K is symmetric, so a watched row's own response also tells what any force does to that row. */
  private findGoalBySymmetry({ hessian: { slotOf, isComplete, table }, gain }: Watch): void {
    if (this.goalKnown !== 'nowhere' || !isComplete) return;
    const { host, goal, rows, response: bySlot } = this;
    host.multiplyVector(bySlot, { ...table.whole, columns: goal.length }, goal);
    for (let column = 0; column < slotOf.length; column++)
      gain.data[rows.length * gain.stride + column] = bySlot[slotOf[column]];
    this.parts.table.errors[rows.length] = Math.sqrt(host.dot(goal, goal)) * largestMagnitude(table.errors);
    this.goalKnown = 'watched';
  }

  private async widenWatch(task: Task, checkpoint: Checkpoint): Promise<Watch> {
    const { host, parts, program, watch: old } = this;
    const watched = watchedRows(program, task.terms, old?.hessian.watched);
    this.watch = undefined;
    old?.host.dispose();
    if (this.goalKnown === 'watched') this.goalKnown = 'nowhere';
    const watch = new Watch(host.scope(), parts, watched, task, this.bytes);
    this.watch = watch;
    if (!old && this.firstRows) await watch.learnRows(this.firstRows, checkpoint);
    else await watch.learnAll(checkpoint);
    return watch;
  }
}
