// A proximal method of multipliers (Rockafellar 1976) whose subproblems are solved through their duals.
import type { Task } from '../../problem/task.js';
import { farkasGap, mostAtFault, provesInfeasible } from '../certificate.js';
import { largestMagnitude } from '../dense.js';
import type { IterativeParts } from '../iterative.js';
import { LimitReached, type Monitor, type Outcome, Patience, type Solver } from '../monitor.js';
import { NewtonSystem } from '../newton-system.js';
import { chooseRegularisation, initialRowVariance, type Regularisation } from '../regularisation.js';
import { Yardstick } from '../yardstick.js';
import { DeviceSolve } from './device-solve.js';
import { Iterate, type Subproblem } from './iterate.js';
import { Penalties } from './penalties.js';
import { SideSearch } from './side-search.js';

/** What a linear solve gains before the outer method looks again. */
const SOLVE_REDUCTION = 1e-3;
/** A proof of infeasibility needs the subproblem solved nearly to rounding. */
const PROOF_ERROR = 1e-12;
/** The accuracy of z at which the bias is first looked at. */
const FIRST_LOOK = 3e-2;
/** The multipliers' direction only settles while the penalty stays as it is. */
const PROOF_ATTEMPTS = 5;
const MOST_SUBPROBLEMS = 500;
/** A task this many times larger or smaller than the last gains nothing from it. */
const WARM_RANGE = 64;

export class DualSolver implements Solver {
  private readonly parts: IterativeParts;
  private readonly yardstick: Yardstick;
  private readonly system: NewtonSystem;
  private readonly iterate: Iterate;
  private readonly device: DeviceSolve;
  private readonly initialVariance: number;
  private readonly regularisations = new Map<boolean, Regularisation>();
  private readonly gap: Float64Array;
  private readonly growth: Float64Array;
  private readonly reach: Float64Array;
  private solved: Subproblem | undefined;

  constructor(parts: IterativeParts) {
    const { host, hankel, model, program, backend, operator } = parts;
    const { scaling } = program;
    this.parts = parts;
    this.yardstick = new Yardstick(scaling);
    this.system = new NewtonSystem(host, hankel, model, program);
    this.iterate = new Iterate(host, hankel, this.system, this.yardstick, scaling);
    this.device = new DeviceSolve(backend, operator, scaling.rows, scaling.columns);
    this.initialVariance = initialRowVariance(host, model, program);
    this.gap = host.vector(scaling.rows);
    this.growth = host.vector(scaling.rows);
    this.reach = host.vector(scaling.columns);
  }

  async solve(task: Task, monitor: Monitor): Promise<Outcome> {
    const subproblem = this.start(task);
    try {
      const outcome = await this.run(subproblem, monitor);
      if (outcome.status === 'solved') this.solved = subproblem;
      return outcome;
    } catch (error) {
      if (error instanceof LimitReached && monitor.iterations > 0) this.offer(task, this.iterate.error, monitor);
      throw error;
    }
  }

  private start(task: Task): Subproblem {
    const { host, program, backend } = this.parts;
    const bounded = task.boundedChannels.length > 0;
    const regularisation =
      this.regularisations.get(bounded) ??
      chooseRegularisation(host, program, backend.precision, this.initialVariance, bounded);
    this.regularisations.set(bounded, regularisation);
    const penalties = new Penalties(program, task, regularisation);
    const last = this.solved;
    this.solved = undefined;
    const factor = last ? last.task.unit / task.unit : 0;
    // Where the cost leaves the plan open, as in a prediction, the answer must not depend on the one before.
    const warm =
      last?.regularisation === regularisation &&
      program.trackingWeight > 0 &&
      Math.max(factor, 1 / factor) <= WARM_RANGE;
    this.iterate.rescale(warm ? factor : 0);
    if (warm) penalties.shiftFrom(last.penalties, program.scaling.width, factor);
    return { task, regularisation, penalties };
  }

  private async run(subproblem: Subproblem, monitor: Monitor): Promise<Outcome> {
    const { iterate, system, yardstick, gap } = this;
    const { task, penalties } = subproblem;
    const { target } = monitor;
    const search = new SideSearch(penalties, task);
    let patience = new Patience(6);
    let lastGap = Infinity;
    let zAccuracy = subproblem.regularisation.proximal > this.parts.program.l2 ? FIRST_LOOK : 0;
    let suspect = false;
    let suspicions = 0;
    for (let count = 0; count < MOST_SUBPROBLEMS; count++) {
      const progress = await this.minimise(subproblem, search, suspect ? PROOF_ERROR : target / 2, zAccuracy, monitor);
      if (progress === 'sides changed') continue;

      if (iterate.error <= target) iterate.refresh(subproblem);
      penalties.updateMultipliers(iterate.pull, gap);
      const unsettled = iterate.error + system.gapError(gap, yardstick);
      const bias = iterate.bias(subproblem);
      if (this.offer(task, unsettled + bias, monitor)) return { status: 'solved' };

      const violation = yardstick.violation(iterate.predicted, task);
      const gapSize = largestMagnitude(gap);
      const gapLingers = gapSize > 0.1 * lastGap && Math.max(violation, unsettled - iterate.error) > target / 2;
      suspect = gapSize > 0.5 * lastGap && violation > monitor.settings.tolerance;
      lastGap = gapSize;
      if (suspect && this.isCertificate(subproblem))
        return { status: 'infeasible', conflict: mostAtFault(this.growth, this.parts.program.fixedRows) };
      if (progress === 'stuck' && !(iterate.error < target)) break;
      suspicions = suspect && penalties.isStiff ? suspicions + 1 : 0;
      if (gapLingers && suspicions % PROOF_ATTEMPTS === 0 && penalties.stiffen(gap)) patience = new Patience(6);
      else if (patience.exhaustedBy(unsettled + bias + violation)) break;

      // Moving the centre undoes the solve's accuracy, so it waits until the bias is what limits the answer.
      const fromCentre = this.norm(system.gradient) / subproblem.regularisation.proximal;
      const biasAfter = bias * (iterate.distance / fromCentre + unsettled - iterate.error);
      const due = bias > target / 2 && (unsettled < bias || biasAfter < target / 2);
      zAccuracy =
        bias > target / 2 && !due
          ? Math.min((0.2 * target) / bias, 0.1) *
            (fromCentre / this.norm(iterate.z)) *
            Number(iterate.distance > (0.3 * target * fromCentre) / bias)
          : 0;
      if (due) {
        iterate.recentre(subproblem);
        lastGap = Infinity;
      }
    }
    return { status: 'stalled' };
  }

  /** Works towards the subproblem's minimiser, until that shows a bound to be on the wrong side. */
  private async minimise(
    subproblem: Subproblem,
    search: SideSearch,
    finest: number,
    zAccuracy: number,
    monitor: Monitor,
  ): Promise<'sides changed' | 'done' | 'stuck'> {
    const { iterate, yardstick, parts } = this;
    const margin = (row: number): number => 0.1 * monitor.target * yardstick.sizes[row % parts.program.scaling.width];
    await this.system.factorise(subproblem.regularisation, subproblem.penalties.byRow(), monitor.checkpoint);
    iterate.assess(subproblem);
    if (search.trustsModel && search.step(iterate, 'model', margin)) {
      monitor.spendIteration();
      monitor.offer(
        iterate.predicted,
        { primal: yardstick.violation(iterate.predicted, subproblem.task), dual: 1 },
        0,
        () => iterate.z,
      );
      return 'sides changed';
    }
    if (parts.model.order > 0 && iterate.error > finest) iterate.removeUnreachable(subproblem);
    // Solving to the end is wasted where the sides, the multipliers or the centre are still to move.
    const rough = search.hasBounds && finest > PROOF_ERROR ? SOLVE_REDUCTION * Math.min(1, iterate.error) : 0;
    const enough = (): boolean => iterate.error <= rough || iterate.distance < zAccuracy * this.norm(iterate.z);
    const reached = await iterate.refine(subproblem, this.device, finest, enough, monitor);
    if ((reached || iterate.error < monitor.target) && search.step(iterate, 'data', margin)) return 'sides changed';
    return reached ? 'done' : 'stuck';
  }

  private offer(task: Task, dual: number, monitor: Monitor): boolean {
    const { trajectory, z } = this.iterate;
    const primal = this.yardstick.violation(trajectory, task);
    return monitor.offer(trajectory, { primal, dual }, this.parts.host.dot(z, z), () => z);
  }

  private norm(vector: Float64Array): number {
    return Math.sqrt(this.parts.host.dot(vector, vector));
  }

  /** Where no plan exists, the multipliers grow without end along a direction that the data cannot reach. */
  private isCertificate({ task, penalties }: Subproblem): boolean {
    const { host, hankel, program } = this.parts;
    const { growth, reach } = this;
    penalties.outwardGrowth(this.gap, growth);
    hankel.applyTranspose(growth, reach);
    return provesInfeasible(farkasGap(growth, task), this.norm(reach), program.scaling.rounding);
  }
}
