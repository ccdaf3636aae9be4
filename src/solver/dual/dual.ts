// A proximal method of multipliers (Rockafellar 1976) whose subproblems are solved through their duals.
import type { Task } from '../../problem/task.js';
import { farkasGap, mostAtFault, provesInfeasible } from '../certificate.js';
import type { IterativeParts } from '../iterative.js';
import { LimitReached, type Monitor, type Outcome, type Solver } from '../monitor.js';
import { NewtonSystem } from '../newton-system.js';
import { chooseRegularisation, initialRowVariance } from '../regularisation.js';
import { Yardstick } from '../yardstick.js';
import { Iterate, type Subproblem } from './iterate.js';
import { Minimiser } from './minimiser.js';
import { Penalties } from './penalties.js';
import { type Check, Schedule } from './schedule.js';
import { SideSearch } from './side-search.js';

/** Holds a shortfall to within about 1e-12, where only rounding is left. */
const SHORTFALL_WEIGHT = 1e5;
const MOST_SUBPROBLEMS = 200;
/** A task this many times larger or smaller than the last gains nothing from it. */
const WARM_RANGE = 64;

export class DualSolver implements Solver {
  private readonly parts: IterativeParts;
  private readonly yardstick: Yardstick;
  private readonly system: NewtonSystem;
  private readonly iterate: Iterate;
  private readonly minimiser: Minimiser;
  private readonly initialVariance: number;
  private readonly regularisations = new Map<boolean, Pick<Subproblem, 'regularisation' | 'understatement'>>();
  private readonly gap: Float64Array;
  private readonly growth: Float64Array;
  private readonly reach: Float64Array;
  private solved: Subproblem | undefined;

  constructor(parts: IterativeParts) {
    const { host, hankel, model, program } = parts;
    const { scaling } = program;
    this.parts = parts;
    this.yardstick = new Yardstick(scaling);
    this.system = new NewtonSystem(host, hankel, model, program);
    this.iterate = new Iterate(host, hankel, this.system, this.yardstick, scaling);
    this.minimiser = new Minimiser(parts, this.system, this.iterate, this.yardstick);
    this.initialVariance = initialRowVariance(host, model, program);
    this.gap = host.vector(scaling.rows);
    this.growth = host.vector(scaling.rows);
    this.reach = host.vector(scaling.columns);
  }

  async solve(task: Task, monitor: Monitor): Promise<Outcome> {
    const subproblem = await this.start(task, monitor);
    try {
      const outcome = await this.run(subproblem, monitor);
      if (outcome.status === 'solved') this.solved = subproblem;
      return outcome;
    } catch (error) {
      if (error instanceof LimitReached && monitor.iterations > 0) this.offerInterrupted(subproblem, monitor);
      throw error;
    }
  }

  private async start(task: Task, { checkpoint }: Monitor): Promise<Subproblem> {
    const last = this.solved;
    this.solved = undefined;
    const { host, program, backend } = this.parts;
    const bounded = task.boundedChannels.length > 0;
    let known = this.regularisations.get(bounded);
    if (!known) {
      const regularisation = chooseRegularisation(host, program, backend.precision, this.initialVariance, bounded);
      known = { regularisation, understatement: await this.system.understatement(regularisation, checkpoint) };
      this.regularisations.set(bounded, known);
    }
    const { regularisation, understatement } = known;
    const penalties = new Penalties(program, task, regularisation);
    const factor = last ? last.task.unit / task.unit : 0;
    // Where the cost leaves the plan open, as in a prediction, the answer must not depend on the one before.
    const warm =
      last?.regularisation === regularisation &&
      program.trackingWeight > 0 &&
      Math.max(factor, 1 / factor) <= WARM_RANGE;
    this.iterate.rescale(warm ? factor : 0);
    if (warm) penalties.shiftFrom(last.penalties, program.scaling.width, factor);
    return { task, regularisation, understatement, penalties };
  }

  private async run(subproblem: Subproblem, monitor: Monitor): Promise<Outcome> {
    const { iterate, gap } = this;
    const { program } = this.parts;
    const { task, penalties, regularisation } = subproblem;
    const search = new SideSearch(penalties, task);
    const schedule = new Schedule(penalties, monitor, regularisation.proximal > program.l2);
    for (let count = 0; count < MOST_SUBPROBLEMS; count++) {
      const progress = await this.minimiser.minimise(subproblem, search, schedule.accuracy, monitor);
      if (iterate.error <= monitor.target) iterate.refresh(subproblem);
      penalties.updateMultipliers(iterate.pull, gap);
      const check = this.check(subproblem, schedule.centred, monitor);
      const error = check.solveError + check.gapError + check.bias;
      // A search that was lost may have left multipliers of the wrong sign, which the check does not see.
      if (this.offer(task, progress === 'lost' || error === Infinity ? 1 : error, monitor)) return { status: 'solved' };

      schedule.observe(check);
      if (schedule.suspectsInfeasible && this.isCertificate(subproblem)) {
        return { status: 'infeasible', conflict: mostAtFault(this.growth, program.fixedRows) };
      }
      if (progress === 'lost' || error === Infinity || !schedule.carryOn(check, gap)) break;
      if (schedule.recentreIsDue(check)) iterate.recentre(subproblem);
    }
    return { status: 'stalled' };
  }

  private check(subproblem: Subproblem, centred: boolean, { target }: Monitor): Check {
    const { iterate, system, yardstick } = this;
    const { penalties, regularisation, task, understatement } = subproblem;
    const gapError =
      system.gapError(this.gap, yardstick) +
      iterate.leverage * penalties.largestHeld(this.gap) +
      SHORTFALL_WEIGHT * penalties.largestShortfall(this.gap);
    let bias = iterate.bias(subproblem);
    // From the first centre, the sheer size of z hides any direction along which it has yet to move.
    if (!centred) bias = Math.max(bias, 2 * target);
    const solveError = Math.max(iterate.error, iterate.leverage * iterate.heldError);
    if (solveError + gapError + bias <= target) bias = understatement * (bias || 1e-30);
    const fromCentre = this.norm(system.gradient) / regularisation.proximal;
    return {
      solveError,
      amplification: solveError / iterate.error || 1,
      gapError,
      gapSize: this.parts.host.largest(this.gap),
      bias,
      violation: yardstick.violation(iterate.predicted, task),
      z: { error: iterate.distance, fromCentre, norm: iterate.zNorm() },
    };
  }

  private offer(task: Task, dual: number, monitor: Monitor): boolean {
    const { trajectory, z } = this.iterate;
    const primal = this.yardstick.violation(trajectory, task);
    return monitor.offer(trajectory, { primal, dual }, this.parts.host.dot(z, z), () => z);
  }

  /** What a limit left is no worse for being unchecked, but must not pass for solved. */
  private offerInterrupted({ task }: Subproblem, monitor: Monitor): void {
    this.offer(task, Math.max(this.iterate.error, monitor.settings.tolerance), monitor);
  }

  private norm(vector: Float64Array): number {
    return Math.sqrt(this.parts.host.dot(vector, vector));
  }

  /** Where no plan exists, the multipliers grow without end along a direction that the data cannot reach. */
  private isCertificate({ task, penalties }: Subproblem): boolean {
    const { hankel, program } = this.parts;
    const { growth, reach } = this;
    penalties.growth(this.gap, growth);
    hankel.applyTranspose(growth, reach);
    return provesInfeasible(farkasGap(growth, task), this.norm(reach), program.scaling.rounding);
  }
}
