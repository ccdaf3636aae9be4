// A proximal method of multipliers (Rockafellar 1976) whose subproblems are solved through their duals.
import type { Task } from '../../problem/task.js';
import { withAcceptance } from '../acceptance.js';
import type { IterativeParts } from '../iterative.js';
import { LimitReached, type Monitor } from '../monitor.js';
import { NewtonSystem } from '../newton-system.js';
import { type Probed, probe } from '../probe.js';
import { chooseRegularisation, initialRowVariance } from '../regularisation.js';
import type { Outcome, Solver } from '../solver.js';
import { WarmStart } from '../warm-start.js';
import { findConflict } from './infeasibility.js';
import { Iterate, type Subproblem } from './iterate.js';
import { Minimiser } from './minimiser.js';
import { Penalties } from './penalties.js';
import { type Check, Schedule } from './schedule.js';
import { SideSearch } from './side-search.js';

/** Holds a shortfall to within about 1e-12, where only rounding is left. */
const SHORTFALL_WEIGHT = 1e5;
/** Beyond this many steps for the probe, a finer precision gets there sooner. */
const SLOWEST_PROBE = 8;
const MOST_SUBPROBLEMS = 200;

export class DualSolver implements Solver {
  private readonly parts: IterativeParts;
  private readonly system: NewtonSystem;
  private readonly iterate: Iterate;
  private readonly minimiser: Minimiser;
  private readonly initialVariance: number;
  private readonly regularisations = new Map<boolean, Probed>();
  private readonly gap: Float64Array;
  private readonly warmStart = new WarmStart();
  private solved: Subproblem | undefined;

  constructor(parts: IterativeParts) {
    const { host, hankel, model, program } = parts;
    const { scaling } = program;
    this.parts = parts;
    this.system = new NewtonSystem(host, hankel, model, program);
    this.iterate = new Iterate(host, hankel, this.system, scaling);
    this.minimiser = new Minimiser(parts, this.system, this.iterate);
    this.initialVariance = initialRowVariance(host, model, program);
    this.gap = host.vector(scaling.rows);
  }

  solve(task: Task, monitor: Monitor): Promise<Outcome> {
    return withAcceptance(monitor, (acceptance) => {
      this.minimiser.acceptance = acceptance;
      return this.attempt(task, monitor);
    });
  }

  private async attempt(task: Task, monitor: Monitor): Promise<Outcome> {
    const subproblem = await this.start(task, monitor);
    if (this.parts.hasFallback && subproblem.understatement > SLOWEST_PROBE) return { status: 'stalled' };
    try {
      const outcome = await this.run(subproblem, monitor);
      if (outcome.status === 'solved') {
        this.solved = subproblem;
        this.warmStart.noteSolved(task.unit);
      }
      return outcome;
    } catch (error) {
      if (error instanceof LimitReached && monitor.iterations > 0) this.offerUnverified(monitor);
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
      known = await probe(this.parts, this.system, regularisation, checkpoint);
      this.regularisations.set(bounded, known);
    }
    const { regularisation, understatement } = known;
    const penalties = new Penalties(program, task, regularisation);
    // Where the cost leaves the plan open, as in a prediction, the answer must not depend on the one before.
    const comparable = last?.regularisation === regularisation && program.trackingWeight > 0;
    const factor = this.warmStart.carryOver(host, this.iterate.restart(), task.unit, comparable);
    if (last && factor > 0) penalties.shiftFrom(last.penalties, program.scaling.width, factor);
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
      if (progress === 'lost') this.offerUnverified(monitor);
      if (progress !== 'done' || schedule.proofIsDue) {
        const conflict = await findConflict(
          this.parts,
          iterate,
          subproblem,
          () => this.minimiser.solveExactly(subproblem, monitor),
          monitor,
        );
        if (conflict) return { status: 'infeasible', conflict };
        if (progress === 'lost') break;
        schedule.noteFailedProof();
        continue;
      }
      if (iterate.error <= monitor.target) iterate.refresh(subproblem);
      penalties.updateMultipliers(iterate.pull, gap);
      const check = this.check(subproblem, schedule.centred, monitor);
      const error = check.solveError + check.gapError + check.bias;
      if (this.offer(error === Infinity ? 1 : error)) return { status: 'solved' };

      schedule.observe(check);
      if (error === Infinity || !schedule.carryOn(check, gap)) break;
      if (schedule.recentreIsDue(check)) iterate.recentre(subproblem);
    }
    return { status: 'stalled' };
  }

  private check(subproblem: Subproblem, centred: boolean, { target }: Monitor): Check {
    const { iterate, system } = this;
    const { metric } = iterate;
    const { penalties, regularisation, understatement } = subproblem;
    const gapError =
      system.gapError(this.gap, metric) +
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
      violation: metric.violation(iterate.predicted),
      z: { error: iterate.distance, fromCentre, norm: iterate.zNorm() },
    };
  }

  private offer(dual: number): boolean {
    const { trajectory, z } = this.iterate;
    const primal = this.iterate.metric.violation(trajectory);
    return this.minimiser.acceptance.passes(
      { trajectory, zNormSquared: this.parts.host.dot(z, z), z: () => z },
      { primal, dual },
    );
  }

  /** What a limit or a lost search left may be the best plan there is, but must not pass for solved. */
  private offerUnverified(monitor: Monitor): void {
    this.offer(Math.max(this.iterate.error, monitor.settings.tolerance));
  }

  private norm(vector: Float64Array): number {
    return Math.sqrt(this.parts.host.dot(vector, vector));
  }
}
