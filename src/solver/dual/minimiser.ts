import type { IterativeParts } from '../iterative.js';
import type { Monitor } from '../monitor.js';
import type { NewtonSystem } from '../newton-system.js';
import type { Yardstick } from '../yardstick.js';
import { DeviceSolve } from './device-solve.js';
import { guessSides, type ModelSolve } from './interior-point.js';
import type { Iterate, Subproblem } from './iterate.js';
import type { SideSearch } from './side-search.js';

/** A subproblem is solved until the plan's error is within `error`, or sooner by either of the others. */
export interface Accuracy {
  readonly error: number;
  /** A share of the error that the solve starts from. */
  readonly reduction: number;
  /** The error of z, over z. */
  readonly zShare: number;
}

const MOST_STEPS = 300;

/** Minimises the augmented Lagrangian for given multipliers and centres. */
export class Minimiser {
  private readonly parts: IterativeParts;
  private readonly system: NewtonSystem;
  private readonly iterate: Iterate;
  private readonly yardstick: Yardstick;
  private readonly device: DeviceSolve;

  constructor(parts: IterativeParts, system: NewtonSystem, iterate: Iterate, yardstick: Yardstick) {
    const { backend, operator, program } = parts;
    this.parts = parts;
    this.system = system;
    this.iterate = iterate;
    this.yardstick = yardstick;
    this.device = new DeviceSolve(backend, operator, program.scaling.rows, program.scaling.columns);
  }

  /** Finds the sides on the model, which needs no product with the data, then solves for them on the data. */
  async minimise(
    subproblem: Subproblem,
    search: SideSearch,
    accuracy: Accuracy,
    monitor: Monitor,
  ): Promise<'done' | 'stuck' | 'lost'> {
    const { iterate, yardstick } = this;
    const { task, regularisation, penalties } = subproblem;
    const margin = (row: number): number => 0.1 * monitor.target * yardstick.sizes[row % yardstick.sizes.length];
    while (search.steps < MOST_STEPS) {
      if (search.needsGuess) {
        await guessSides(penalties, task, regularisation.stiffness, this.modelSolve(subproblem, monitor));
        search.needsGuess = false;
      }
      await this.system.factorise(regularisation, penalties.byRow(), monitor.checkpoint);
      iterate.assess(subproblem);
      if (search.trustsModel && search.step(iterate, 'model', margin)) {
        this.noteModelStep(subproblem, monitor);
        continue;
      }
      const reached = await this.solveOnData(subproblem, accuracy, monitor);
      if (!reached && !(iterate.error < monitor.target)) return 'lost';
      if (!search.step(iterate, 'data', margin)) return reached ? 'done' : 'stuck';
    }
    return 'lost';
  }

  private solveOnData(
    subproblem: Subproblem,
    { error, reduction, zShare }: Accuracy,
    monitor: Monitor,
  ): Promise<boolean> {
    const { iterate, parts } = this;
    if (parts.model.order > 0 && iterate.error > error) iterate.removeUnreachable(subproblem);
    const rough = reduction * Math.min(1, iterate.error);
    const enough = (): boolean =>
      iterate.error <= rough || iterate.distance < zShare * Math.sqrt(parts.host.dot(iterate.z, iterate.z));
    return iterate.refine(subproblem, this.device, error, enough, monitor);
  }

  private modelSolve(subproblem: Subproblem, monitor: Monitor): ModelSolve {
    return async (springs) => {
      const stiffness = subproblem.penalties.byRow().map((penalty, row) => penalty + springs.stiffness[row]);
      await this.system.factorise(subproblem.regularisation, stiffness, monitor.checkpoint);
      this.iterate.assess(subproblem, springs);
      this.noteModelStep(subproblem, monitor);
      return this.iterate.predicted;
    };
  }

  /** The model's plan is the best there is until the data has been consulted. */
  private noteModelStep({ task }: Subproblem, monitor: Monitor): void {
    const { predicted, z } = this.iterate;
    monitor.offerUnchecked(predicted, this.yardstick.violation(predicted, task), this.parts.host.dot(z, z), () => z);
    monitor.spendIteration();
  }
}
