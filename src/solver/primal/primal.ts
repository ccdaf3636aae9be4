// Algorithm 1 of Schmitz, Schaller, Voigt and Worthmann: an augmented Lagrangian around L-BFGS on z. Each round is
// posed for the correction to z and λ, from float64 residuals, so that a float32 back end reaches a float64 answer.
import type { Task } from '../../problem/task.js';
import type { PaperOptions } from '../../types.js';
import { type Acceptance, withAcceptance } from '../acceptance.js';
import type { IterativeParts } from '../iterative.js';
import { type Monitor, Patience } from '../monitor.js';
import { NewtonSystem } from '../newton-system.js';
import { PlanMetric } from '../plan-metric.js';
import { probe } from '../probe.js';
import { chooseRegularisation, initialRowVariance, type Regularisation } from '../regularisation.js';
import type { Outcome, Solver, Verdict } from '../solver.js';
import { WarmStart } from '../warm-start.js';
import { PrimalRound } from './round.js';

const ROUND_REDUCTION = { float32: 1e-3, float64: 1e-5 };
/** The Hessian is singular, so iterations that go on to the level of rounding diverge. */
const LEAST_REDUCTION = { float32: 1e-4, float64: 1e-12 };
const ITERATIONS_A_ROUND = 8192;

export class PrimalSolver implements Solver {
  private readonly parts: IterativeParts;
  private readonly paper: PaperOptions;
  private readonly round: PrimalRound;
  /** Only judges the answer; the iterations are not preconditioned. */
  private readonly system: NewtonSystem;
  private regularisation: Regularisation;
  private readonly z: Float64Array;
  private readonly trajectory: Float64Array;
  /** -P'λ */
  private readonly pull: Float64Array;
  /** The Lagrangian's gradient in the trajectory. */
  private readonly force: Float64Array;
  /** P'(Pz - b) */
  private readonly gap: Float64Array;
  private readonly warmStart = new WarmStart();
  private understatement: number | undefined;

  constructor(parts: IterativeParts, paper: PaperOptions) {
    const { host, hankel, model, program } = parts;
    const { rows, columns } = program.scaling;
    this.parts = parts;
    this.paper = paper;
    this.round = new PrimalRound(parts, paper);
    this.system = new NewtonSystem(host, hankel, model, program);
    this.regularisation = chooseRegularisation(
      host,
      program,
      'float64',
      initialRowVariance(host, model, program),
      true,
    );
    this.z = host.vector(columns);
    this.trajectory = host.vector(rows);
    this.pull = host.vector(rows);
    this.force = host.vector(rows);
    this.gap = host.vector(rows);
  }

  solve(task: Task, monitor: Monitor): Promise<Outcome> {
    return withAcceptance(monitor, (acceptance) => this.iterate(task, monitor, acceptance));
  }

  private async iterate(task: Task, monitor: Monitor, acceptance: Acceptance): Promise<Verdict> {
    const { paper, round, system } = this;
    const { precision } = this.parts.backend;
    const patience = new Patience(8);
    const paperFloor = paper.gradientTolerance === undefined ? undefined : paper.gradientTolerance / task.unit;
    await this.start(task, monitor);

    for (let finished = false, diverged = Infinity; ; monitor.outerIterations++) {
      const error = this.check(task, monitor, acceptance);
      if (error === 0) {
        this.warmStart.noteSolved(task.unit);
        return { status: 'solved' };
      }
      if (finished || error > diverged || !Number.isFinite(error) || patience.exhaustedBy(error))
        return { status: 'stalled' };

      const reduction = Math.max(ROUND_REDUCTION[precision], Math.min(0.1, (0.1 * monitor.target) / error));
      const stopping = {
        reduction: paperFloor === undefined ? reduction : LEAST_REDUCTION[precision],
        floor: paperFloor ?? 0,
        iterations: paper.innerIterations ?? ITERATIONS_A_ROUND,
      };
      const { converged, interruption } = await round.run(
        system.gradient,
        this.gap,
        stopping,
        this.z,
        this.pull,
        monitor,
      );
      if (interruption) {
        this.check(task, monitor, acceptance);
        throw interruption;
      }
      // A round that neither converges nor gains has met the precision's rounding.
      diverged = converged || !this.parts.hasFallback ? Infinity : error;
      finished = monitor.iterations < monitor.settings.maxIterations && this.meetsPaperTolerance(task);
    }
  }

  private async start(task: Task, monitor: Monitor): Promise<void> {
    const { host, program } = this.parts;
    this.warmStart.carryOver(host, [this.z, this.pull], task.unit, program.trackingWeight > 0);
    this.round.resetPenalty();
    if (this.understatement === undefined) {
      const probed = await probe(this.parts, this.system, this.regularisation, monitor.checkpoint);
      ({ regularisation: this.regularisation, understatement: this.understatement } = probed);
    }
    await this.system.factoriseUnbounded(this.regularisation, monitor.checkpoint);
  }

  private measureGap({ terms: { upper } }: Task): void {
    this.parts.hankel.apply(this.z, this.trajectory);
    for (const row of this.parts.program.fixedRows) this.gap[row] = this.trajectory[row] - upper[row];
  }

  /** The float64 optimality conditions. Returns the plan's error, or zero if it passes. */
  private check(task: Task, monitor: Monitor, acceptance: Acceptance): number {
    const { system, trajectory, force, z } = this;
    const { host } = this.parts;
    this.measureGap(task);
    system.costGradient(trajectory, task, force);
    host.addScaled(force, 1, this.pull);
    const metric = new PlanMetric(this.parts.program.scaling, trajectory, task);
    const primal = metric.violation(trajectory);
    const gapError = system.gapError(this.gap, metric);
    let dual = gapError + system.stationarityError(force, z, metric, this.regularisation.proximal);
    if (dual <= monitor.target) dual = (this.understatement ?? 1) * (dual || 1e-30);
    const residuals = { primal, dual: dual === Infinity ? 1 : dual };
    return acceptance.passes({ trajectory, zNormSquared: host.dot(z, z), z: () => z }, residuals)
      ? 0
      : Math.max(primal, dual);
  }

  private meetsPaperTolerance(task: Task): boolean {
    const { feasibilityTolerance } = this.paper;
    if (feasibilityTolerance === undefined) return false;
    const { fixedRows, scaling } = this.parts.program;
    this.measureGap(task);
    const squares = fixedRows.reduce(
      (sum, row) => sum + (this.gap[row] * task.unit * scaling.scale[row % scaling.width]) ** 2,
      0,
    );
    return squares <= feasibilityTolerance ** 2 * fixedRows.length;
  }
}
