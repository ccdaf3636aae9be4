// The dual method with the exact Gram matrix, in float64: its linear solves are direct, so a step never touches the data.

import { asRow, type Host, rowOf } from '../../backend/host.js';
import type { Compression } from '../../data/compression.js';
import { type ApplyMap, blockDiagonalMap, type LinearMap, mapsOnHost } from '../../linalg/linear-map.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { Random } from '../../random.js';
import { CONDENSED_PATIENCE, ROUNDING_ERROR_SHARE, ROUNDING_MARGIN, UPDATES_A_FACTORISATION } from '../../tuning.js';
import { type Acceptance, type Point, withAcceptance } from '../acceptance.js';
import { farkasGap, mostAtFault, provesInfeasible } from '../certificate.js';
import { type Monitor, Patience } from '../monitor.js';
import { PlanMetric } from '../plan-metric.js';
import type { Outcome, Solver, Verdict } from '../solver.js';
import { Constraints, watchedRows } from './constraints.js';
import type { Search } from './goldfarb-idnani.js';
import { GoldfarbIdnani } from './goldfarb-idnani.js';
import { Guess } from './guess.js';
import { OrthogonalSet } from './orthogonal-set.js';
import type { Reduction } from './reduction.js';

export interface CondensedParts {
  readonly host: Host;
  readonly program: Program;
  readonly compression: Compression;
  readonly reduction: Reduction;
}

interface Bounds {
  readonly memory: Host;
  readonly solver: GoldfarbIdnani<OrthogonalSet>;
  readonly guess: Guess;
}

export class CondensedSolver implements Solver {
  private readonly parts: CondensedParts;
  /** For the rows that have had limits so far. */
  private bounds: Bounds | undefined;
  private readonly weights: LinearMap;
  private readonly apply: ApplyMap;
  /** v, and its two parts. */
  private readonly coordinates: Float64Array;
  private readonly determined: Float64Array;
  private readonly free: Float64Array;
  private readonly trajectory: Float64Array;
  /** Its part that the fixed rows give. That is summed once, since it may lose many digits to cancellation. */
  private readonly given: Float64Array;
  private readonly change: Float64Array;
  private readonly base: Float64Array;
  private readonly gradient: Float64Array;
  private readonly step: Float64Array;
  private readonly weighed: Float64Array;
  private warm = false;

  constructor(parts: CondensedParts) {
    const { host, program, reduction } = parts;
    const { scaling } = program;
    this.parts = parts;
    this.weights = blockDiagonalMap(host, program.stages);
    this.apply = mapsOnHost(host, scaling.rows);
    this.coordinates = host.vector(reduction.basis.columns);
    this.determined = this.coordinates.subarray(0, reduction.pivotRows.length);
    this.free = this.coordinates.subarray(reduction.pivotRows.length);
    this.trajectory = host.vector(scaling.rows);
    this.given = host.vector(scaling.rows);
    this.change = host.vector(scaling.rows);
    this.base = host.vector(scaling.rows);
    this.gradient = host.vector(this.free.length);
    this.step = host.vector(this.free.length);
    this.weighed = host.vector(reduction.penalty?.whole.rows ?? 0);
  }

  solve(task: Task, monitor: Monitor): Promise<Outcome> {
    return withAcceptance(monitor, async (acceptance) => {
      // The last plan's working set may be nearly dependent, as none is that the method builds itself.
      const wasWarm = this.warm;
      const verdict = await this.iterate(task, monitor, acceptance);
      return verdict.status === 'stalled' && wasWarm ? this.iterate(task, monitor, acceptance) : verdict;
    });
  }

  /** Each round solves for the correction that the optimality conditions call for; the second is usually the check. */
  private async iterate(task: Task, monitor: Monitor, acceptance: Acceptance): Promise<Verdict> {
    const { host, reduction, program } = this.parts;
    const { trajectory, change, step, base } = this;
    const patience = new Patience(CONDENSED_PATIENCE.rounds, CONDENSED_PATIENCE.gain);
    const bounds = this.boundsFor(task);
    let metric: PlanMetric | undefined;
    this.warm = false;
    monitor.spendIteration();
    this.meetFixedRows(task);
    for (let round = 0; ; round++) {
      monitor.outerIterations++;
      this.stepWithoutBounds(task);
      if (!metric) {
        metric = new PlanMetric(program.scaling, base, task);
        const conflict = this.checkFixedRows(task, metric, monitor);
        if (conflict || bounds) this.noteUnbounded(metric, acceptance);
        if (conflict) return conflict;
      }
      if (bounds) {
        const search = await this.project(bounds, task, metric, monitor);
        if (search !== 'optimal') return search === 'blocked' ? this.judge(bounds, task) : { status: 'stalled' };
        host.addScaled(step, 1, bounds.set.step.subarray(0, step.length));
      }
      host.multiplyVector(this.free, reduction.whitening, step, { transpose: true, lower: true, accumulate: true });
      change.set(trajectory);
      trajectory.set(this.given);
      host.multiplyVector(trajectory, reduction.free, this.free, { accumulate: true });
      host.addScaled(change, -1, trajectory);
      metric = new PlanMetric(program.scaling, trajectory, task);
      if (round === 0) continue;
      const error = metric.error(change) + this.roundingError(metric) + this.leakError(task, metric, bounds?.set);
      this.warm = acceptance.passes(this.pointAt(trajectory), { primal: metric.violation(trajectory), dual: error });
      if (this.warm) return { status: 'solved' };
      if (patience.exhaustedBy(error)) return { status: 'stalled' };
    }
  }

  /** The method for a task's limits, started from the last plan's if that was solved. Nothing if it has none. */
  private boundsFor({ terms }: Task): Bounds['solver'] | undefined {
    const { host, program, reduction, compression } = this.parts;
    const fixed = program.fixedRows.length;
    if (terms.limitedRows.length + terms.soft.length === fixed) return undefined;
    const old = this.bounds?.solver.set.limits;
    if (!this.bounds || !old?.cover(terms, fixed) || (terms.soft.length > 0 && !old.hasSoft)) {
      const watched = watchedRows(program, terms, old?.watched);
      this.bounds?.memory.dispose();
      this.bounds = undefined;
      const [memory, limits] = [host.scope(), new Constraints(watched, program, terms.soft.length > 0)];
      const set = new OrthogonalSet(memory, reduction, limits, compression.threshold);
      this.bounds = { memory, solver: new GoldfarbIdnani(set), guess: new Guess(set) };
    }
    const { solver, guess } = this.bounds;
    const isStale = solver.set.limits.load(terms, 1) || solver.set.updates > UPDATES_A_FACTORISATION * this.step.length;
    if (this.warm && !isStale) guess.advance();
    else guess.forget();
    return solver;
  }

  /** Finds the shortest step in ξ that brings `base` within the limits. */
  private async project(
    solver: Bounds['solver'],
    { terms, unit }: Task,
    metric: PlanMetric,
    monitor: Monitor,
  ): Promise<Search> {
    for (const [column, row] of solver.set.limits.watched.entries()) {
      solver.set.base[column] = this.base[row];
      solver.sizes[column] = Math.max(metric.sizeOf(row), Math.abs(terms.project(row, 0)));
    }
    solver.start(1, 1 / unit, monitor.target);
    for (;;) {
      const before = solver.changes;
      const search = solver.search(before + Math.min(1, monitor.settings.maxIterations - monitor.iterations));
      monitor.iterations += solver.changes - before;
      if (search !== 'paused') return search;
      monitor.allowance();
      await monitor.checkpoint();
    }
  }

  private meetFixedRows({ terms }: Task): void {
    const { host, reduction } = this.parts;
    this.free.fill(0);
    reduction.pivotRows.forEach((row, i) => {
      this.determined[i] = terms.limit(row, 1);
    });
    host.solveRows(reduction.pivots, asRow(this.determined));
    host.multiplyVector(this.given, { ...reduction.basis, columns: this.determined.length }, this.determined);
    this.parts.compression.recursion?.complete(this.given);
    this.trajectory.set(this.given);
  }

  /** Sets `step` to the Newton step in ξ, and `base` to the trajectory that it leads to. */
  private stepWithoutBounds(task: Task): void {
    const { host, reduction, program } = this.parts;
    const { change: force, gradient, step, base } = this;
    this.writeCostGradient(task, force);
    host.multiplyVector(gradient, reduction.free, force, { transpose: true });
    if (reduction.penalty) {
      const { whole, free } = reduction.penalty;
      host.multiplyVector(this.weighed, whole, this.coordinates);
      host.multiplyVector(gradient, free, this.weighed, { transpose: true, scale: program.l2, accumulate: true });
    } else host.addScaled(gradient, program.l2, this.free);
    host.multiplyVector(step, reduction.whitening, gradient, { lower: true, scale: -1 });
    if (!task.isPriced) step.fill(0, reduction.curved);
    base.set(this.trajectory);
    host.multiplyVector(base, reduction.response, step, { accumulate: true });
  }

  /** The fixed rows that depend on the others must agree with them. */
  private checkFixedRows(task: Task, metric: PlanMetric, monitor: Monitor): Verdict | undefined {
    const { host, program, compression } = this.parts;
    const { base } = this;
    const violations = program.fixedRows.map((row) => metric.rowViolation(base, row));
    const worst = violations.reduce((a, b) => Math.max(a, b), 0);
    if (worst <= monitor.settings.tolerance) return undefined;
    const row = program.fixedRows[violations.indexOf(worst)];
    const explained = compression.threshold * Math.sqrt(host.dot(this.determined, this.determined));
    if (!(Math.abs(base[row] - task.terms.limit(row, 1)) > explained)) return { status: 'stalled' };
    return { status: 'infeasible', conflict: { row, side: 'max' } };
  }

  /** Confirms a Farkas direction on the data's own scale, where the cost plays no part. */
  private judge(solver: Bounds['solver'], { terms }: Task): Verdict {
    const { host, compression, reduction, program } = this.parts;
    const { change, gradient: reach } = this;
    const direction = solver.set.limits.byRow(solver.conflict());
    change.set(direction);
    host.multiplyVector(reach, reduction.free, change, { transpose: true });
    const gap = farkasGap(direction, terms) + host.dot(change, this.trajectory);
    const length = Math.sqrt(host.dot(reach, reach));
    // Where the limits themselves bound v, a smaller gap is proof.
    const longest = Math.sqrt(
      compression.coordinateRows?.reduce(
        (sum, row) => sum + Math.max(terms.limit(row, 1), -terms.limit(row, -1)) ** 2,
        0,
      ) ?? Infinity,
    );
    const unexplained = gap - (length + compression.threshold * Math.sqrt(host.dot(change, change))) * longest;
    if (!(unexplained > 0 || provesInfeasible(gap, length, program.scaling))) return { status: 'stalled' };
    return { status: 'infeasible', conflict: mostAtFault(direction, program.fixedRows) };
  }

  /** What rounding, and the directions that the compression dropped, can do to a plan with so large a z. */
  private roundingError(metric: PlanMetric): number {
    const { host, reduction } = this.parts;
    return (
      ROUNDING_ERROR_SHARE *
      reduction.rounding *
      Math.sqrt(host.dot(this.coordinates, this.coordinates)) *
      metric.errorPerUnit()
    );
  }

  /** What the forces on the rows do through the rounding in T, tried with one random rounding. */
  private leakError(task: Task, metric: PlanMetric, set: OrthogonalSet | undefined): number {
    const { host, reduction, program } = this.parts;
    const { change: force, gradient, step } = this;
    if (!reduction.isGraded) return 0;
    this.writeCostGradient(task, force);
    for (let place = 0; set && place < set.active; place++)
      force[set.limits.watched[set.slots[place]]] += set.multipliers[place];
    const random = new Random(1);
    gradient.fill(0);
    for (let row = 0; row < program.scaling.rows; row++) {
      const entries = rowOf(reduction.free, row);
      for (let j = 0; j < entries.length; j++) if (entries[j] !== 0) gradient[j] += force[row] * random.signed();
    }
    host.multiplyVector(step, reduction.whitening, gradient, { lower: true, scale: Number.EPSILON });
    step.fill(0, reduction.curved);
    if (set) {
      set.step.fill(0).set(step);
      // A row may be at its limit only because the rounding moves it there.
      const resistance = set.resistanceTo(set.step);
      for (let place = set.held - 1; place >= 0; place--) {
        const isSlight = Math.abs(set.multipliers[place]) < ROUNDING_MARGIN * resistance[place];
        if (isSlight && !set.limits.isEquality(set.constraints[place])) set.release(place);
      }
      set.keepHeld(set.step);
    }
    host.multiplyVector(force, reduction.response, set?.step ?? step);
    return metric.error(force);
  }

  private writeCostGradient({ linear }: Task, force: Float64Array): void {
    this.apply(this.weights, this.trajectory, force);
    for (let row = 0; row < force.length; row++) force[row] -= linear[row];
  }

  private pointAt(trajectory: Float64Array): Point {
    const { coordinates } = this;
    const { compression, reduction } = this.parts;
    return {
      trajectory,
      zNormSquared: reduction.zNormSquared(coordinates),
      z: () => compression.columnWeights(reduction.unrotate(coordinates)),
    };
  }

  private noteUnbounded(metric: PlanMetric, acceptance: Acceptance): void {
    const { host, reduction } = this.parts;
    host.multiplyVector(this.free, reduction.whitening, this.step, { transpose: true, lower: true });
    acceptance.note(this.pointAt(this.base), metric.violation(this.base));
    this.free.fill(0);
  }
}
