// Algorithm 1 of Schmitz, Schaller, Voigt and Worthmann: an augmented Lagrangian around L-BFGS on z. Each round is
// posed for the correction to z and λ, from float64 residuals, so that a float32 back end reaches a float64 answer.
// Schmitz, Schaller, Voigt and Worthmann, "Fast and memory-efficient optimization for large-scale data-driven predictive control".

import type { Task } from '../../problem/task.js';
import { DEEPEST_REDUCTION, PRIMAL_ROUND_ITERATIONS, ROUND_REDUCTION, STEPS_WITHOUT_GAIN } from '../../tuning.js';
import type { PaperOptions } from '../../types.js';
import { type Acceptance, withAcceptance } from '../acceptance.js';
import type { Minimum } from '../lbfgs.js';
import { type Monitor, Patience, reductionFor } from '../monitor.js';
import { costGradient, type Gradient } from '../newton/cost.js';
import { PlanMetric } from '../plan-metric.js';
import type { Outcome, Solver, Verdict } from '../solver.js';
import type { ErrorOf, PrimalIterate } from './error.js';
import { PrimalRound, type RoundParts } from './round.js';
import { WarmStart } from './warm-start.js';

export interface PrimalParts extends RoundParts {
  readonly errorOf: ErrorOf;
  /** Whether a finer precision will take over from a stall. */
  readonly hasFallback: boolean;
}

export class PrimalSolver implements Solver {
  private readonly parts: PrimalParts;
  private readonly paper: PaperOptions;
  private readonly round: PrimalRound;
  private readonly gradientAt: Gradient;
  private readonly z: Float64Array;
  /** -P'λ */
  private readonly multipliers: Float64Array;
  private readonly trajectory: Float64Array;
  /** The Lagrangian's gradient in z. */
  private readonly gradient: Float64Array;
  /** P'(Pz - b) */
  private readonly gap: Float64Array;
  private readonly warmStart = new WarmStart();

  constructor(parts: PrimalParts, paper: PaperOptions) {
    const { host, program } = parts;
    const { rows, columns } = program.scaling;
    this.parts = parts;
    this.paper = paper;
    this.round = new PrimalRound(parts, paper);
    this.gradientAt = costGradient(host, program);
    this.z = host.vector(columns);
    this.gradient = host.vector(columns);
    this.trajectory = host.vector(rows);
    this.multipliers = host.vector(rows);
    this.gap = host.vector(rows);
  }

  solve(task: Task, monitor: Monitor): Promise<Outcome> {
    return withAcceptance(monitor, (acceptance) => this.iterate(task, monitor, acceptance));
  }

  private async iterate(task: Task, monitor: Monitor, acceptance: Acceptance): Promise<Verdict> {
    const { paper, round, z, multipliers } = this;
    const { host, program, backend, hasFallback } = this.parts;
    const patience = new Patience(2 * STEPS_WITHOUT_GAIN);
    const paperFloor = paper.gradientTolerance === undefined ? undefined : paper.gradientTolerance / task.unit;
    this.warmStart.carryOver(host, [z, multipliers], task.unit, program.trackingWeight > 0);
    round.resetPenalty();

    for (let last: Minimum | undefined, before = Infinity; ; monitor.outerIterations++) {
      const { iterate, gradient, gap } = this.residuals(task);
      const error = await this.check(iterate, task, monitor, acceptance);
      if (last?.interruption) throw last.interruption;
      if (error === 0) {
        this.warmStart.noteSolved(task.unit);
        return { status: 'solved' };
      }
      const finished =
        last && monitor.iterations < monitor.settings.maxIterations && this.meetsPaperTolerance(gap, task);
      // A round that neither converges nor gains has met the precision's rounding.
      const diverged = hasFallback && !last?.converged && error > before;
      if (finished || diverged || !Number.isFinite(error) || patience.exhaustedBy(error)) return { status: 'stalled' };

      const wanted = reductionFor(error, monitor.target);
      const stopping = {
        reduction:
          paperFloor === undefined
            ? Math.max(ROUND_REDUCTION[backend.precision], wanted)
            : DEEPEST_REDUCTION[backend.precision],
        floor: paperFloor ?? 0,
        // With no preconditioner, a round takes many times the iterations of the dual system's.
        iterations: paper.innerIterations ?? PRIMAL_ROUND_ITERATIONS,
      };
      last = await round.run(gradient, gap, stopping, z, multipliers, monitor);
      before = error;
    }
  }

  /** The optimality conditions in float64. The arrays are valid until the next call. */
  private residuals(task: Task): { iterate: PrimalIterate; gradient: Float64Array; gap: Float64Array } {
    const { z, multipliers, trajectory, gradient, gap } = this;
    const { host, hankel, program } = this.parts;
    hankel.apply(z, trajectory);
    for (const row of program.fixedRows) gap[row] = trajectory[row] - task.terms.limit(row, 1);
    const onRows = this.gradientAt(trajectory, task, multipliers);
    hankel.applyTranspose(onRows, gradient);
    host.addScaled(gradient, program.l2, z);
    return { iterate: { z, zNormSquared: host.dot(z, z), trajectory, multipliers, gradient: onRows }, gradient, gap };
  }

  /** The plan's error, or zero if it passes. */
  private async check(iterate: PrimalIterate, task: Task, monitor: Monitor, acceptance: Acceptance): Promise<number> {
    const { program, errorOf } = this.parts;
    const metric = new PlanMetric(program.scaling, iterate.trajectory, task);
    const [primal, dual] = [metric.violation(iterate.trajectory), await errorOf(iterate, task, metric, monitor)];
    return acceptance.passes({ ...iterate, z: () => iterate.z }, { primal, dual }) ? 0 : Math.max(primal, dual);
  }

  private meetsPaperTolerance(gap: Float64Array, { unit }: Task): boolean {
    const { feasibilityTolerance } = this.paper;
    if (feasibilityTolerance === undefined) return false;
    const { fixedRows, scaling } = this.parts.program;
    const squares = fixedRows.reduce(
      (sum, row) => sum + (gap[row] * unit * scaling.scale[row % scaling.width]) ** 2,
      0,
    );
    return squares <= feasibilityTolerance ** 2 * fixedRows.length;
  }
}
