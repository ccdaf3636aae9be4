import type { Acceptance } from '../acceptance.js';
import type { IterativeParts } from '../iterative.js';
import type { Monitor } from '../monitor.js';
import type { NewtonSystem } from '../newton-system.js';
import { DeviceSolve } from './device-solve.js';
import { guessSides, type ModelSolve } from './interior-point.js';
import { type Accuracy, FINEST_ERROR, type Iterate, type Subproblem } from './iterate.js';
import type { SideSearch } from './side-search.js';

/** The share of a step on the model that is its rounding. */
const MODEL_ROUNDING = 1e-5;
const MOST_STEPS = 300;

/** Minimises the augmented Lagrangian for given multipliers and centres. */
export class Minimiser {
  private readonly parts: IterativeParts;
  private readonly system: NewtonSystem;
  private readonly iterate: Iterate;
  acceptance!: Acceptance;
  private readonly device: DeviceSolve;

  constructor(parts: IterativeParts, system: NewtonSystem, iterate: Iterate) {
    this.parts = parts;
    this.system = system;
    this.iterate = iterate;
    this.device = new DeviceSolve(parts);
  }

  /** Finds the sides on the model, which needs no product with the data, then solves for them on the data. */
  async minimise(
    subproblem: Subproblem,
    search: SideSearch,
    accuracy: Accuracy,
    monitor: Monitor,
  ): Promise<'done' | 'strained' | 'lost'> {
    const { iterate } = this;
    const { task, regularisation, penalties } = subproblem;
    const margin = (row: number): number =>
      Math.max(0.1 * monitor.target * iterate.metric.sizeOf(row), MODEL_ROUNDING * iterate.rowError);
    while (search.steps < MOST_STEPS) {
      if (search.needsGuess) {
        search.needsGuess = false;
        if (await guessSides(penalties, task, regularisation.stiffness, this.modelSolve(subproblem, monitor)))
          return 'strained';
      }
      await this.system.factorise(regularisation, penalties.byRow(), monitor.checkpoint);
      iterate.assess(subproblem);
      if (search.trustsModel && search.step(iterate, 'model', margin)) {
        this.noteModelStep(monitor);
        continue;
      }
      if (this.parts.model.order > 0 && iterate.error > accuracy.error) iterate.removeUnreachable(subproblem);
      const reached = await iterate.refine(subproblem, this.device, accuracy, monitor);
      if (!reached && !(iterate.error < monitor.target)) return 'lost';
      if (!search.step(iterate, 'data', margin)) return 'done';
    }
    return 'lost';
  }

  /** Solves for the present sides, as nearly to rounding as the rounds get. */
  async solveExactly(subproblem: Subproblem, monitor: Monitor): Promise<void> {
    const { iterate } = this;
    await this.system.factorise(subproblem.regularisation, subproblem.penalties.byRow(), monitor.checkpoint);
    iterate.assess(subproblem);
    await iterate.refine(subproblem, this.device, { error: FINEST_ERROR, reduction: 0, zShare: 0 }, monitor);
  }

  private modelSolve(subproblem: Subproblem, monitor: Monitor): ModelSolve {
    return async (springs) => {
      const stiffness = subproblem.penalties.byRow().map((penalty, row) => penalty + springs.stiffness[row]);
      await this.system.factorise(subproblem.regularisation, stiffness, monitor.checkpoint);
      this.iterate.assess(subproblem, springs);
      this.noteModelStep(monitor);
      return this.iterate.predicted;
    };
  }

  /** The model's plan is the best there is until the data has been consulted. */
  private noteModelStep(monitor: Monitor): void {
    const { predicted, z } = this.iterate;
    this.acceptance.note(
      { trajectory: predicted, zNormSquared: this.parts.host.dot(z, z), z: () => z },
      this.iterate.metric.violation(predicted),
    );
    monitor.spendIteration();
  }
}
