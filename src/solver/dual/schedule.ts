import { type Monitor, Patience } from '../monitor.js';
import { type Accuracy, FINEST_ERROR } from './iterate.js';
import type { Penalties } from './penalties.js';

/** What a check finds after a subproblem. The first four are relative errors of the plan. */
export interface Check {
  /** From the linear solve. */
  readonly solveError: number;
  /** From the penalised rows' distance to their limits. */
  readonly gapError: number;
  /** From the proximal terms. */
  readonly bias: number;
  readonly violation: number;
  /** The largest distance of a penalised row from its limit. */
  readonly gapSize: number;
  /** `solveError` over the error that the linear solve itself sees. */
  readonly amplification: number;
  /** Norms in z: of its error, of its distance from the proximal centre, and of itself. */
  readonly z: { readonly error: number; readonly fromCentre: number; readonly norm: number };
}

/** What a solve with bounds gains before the sides and multipliers are looked at again. */
const BOUNDED_REDUCTION = 1e-3;
/** The accuracy of z at which the bias is first looked at. */
const FIRST_LOOK = 3e-2;
/** Subproblems between two changes of a penalty whose gap has stopped shrinking, which leaves time for a jump. */
const STEADY_CHECKS = 5;
const CHECKS_WITHOUT_GAIN = 6;

/** Decides, between subproblems, how accurately to solve the next and when to raise a penalty or move the centre. */
export class Schedule {
  /** The gap has stopped shrinking while a constraint is broken, and no proof was tried at this penalty. */
  proofIsDue = false;
  /** The centre has been moved, or there is no proximal term on z. */
  centred: boolean;
  private readonly penalties: Penalties;
  private readonly monitor: Monitor;
  private patience = new Patience(CHECKS_WITHOUT_GAIN);
  private zShare: number;
  private lastGap = Infinity;
  private gapLingers = false;
  private steadyChecks = 0;
  private amplification = 1;
  private suspicions = 0;

  constructor(penalties: Penalties, monitor: Monitor, biased: boolean) {
    this.penalties = penalties;
    this.monitor = monitor;
    this.zShare = biased ? FIRST_LOOK : 0;
    this.centred = !biased;
  }

  noteFailedProof(): void {
    this.proofIsDue = false;
  }

  get accuracy(): Accuracy {
    const reduction = this.penalties.boundedRows.length > 0 ? BOUNDED_REDUCTION : 0;
    return {
      error: Math.max(FINEST_ERROR, this.monitor.target / (2 * this.amplification)),
      reduction,
      zShare: this.zShare,
    };
  }

  observe({ violation, gapError, amplification, gapSize: size }: Check): void {
    this.amplification = amplification;
    this.gapLingers = size > 0.1 * this.lastGap && Math.max(violation, gapError) > this.monitor.target / 2;
    const suspect = size > 0.5 * this.lastGap && violation > this.monitor.settings.tolerance;
    this.steadyChecks = this.gapLingers && Math.abs(size / this.lastGap - 1) < 1e-3 ? this.steadyChecks + 1 : 0;
    this.suspicions = suspect ? this.suspicions + 1 : 0;
    this.proofIsDue = this.suspicions % STEADY_CHECKS === 1;
    this.lastGap = size;
  }

  /** Raises a penalty if that is due. False once nothing gains any more. */
  carryOn({ solveError, gapError, bias, violation }: Check, gap: Float64Array): boolean {
    const stiffened = this.gapLingers && this.suspicions % STEADY_CHECKS === 0 && this.penalties.stiffen(gap);
    if (stiffened) this.patience = new Patience(CHECKS_WITHOUT_GAIN);
    else if (this.steadyChecks % STEADY_CHECKS === 3) this.penalties.extrapolate(gap);
    return !this.patience.exhaustedBy(solveError + gapError + bias + violation);
  }

  /**
   * Moving the centre undoes the solve's accuracy, and leaves a bias in proportion to the error that z had then. So
   * it is due as soon as that is small enough, or once the bias is the largest error.
   */
  recentreIsDue({ solveError, gapError, bias, z }: Check): boolean {
    const allowed = this.monitor.target / 2;
    const due =
      bias > allowed && (solveError + gapError < bias || bias * (z.error / z.fromCentre + gapError) < allowed);
    const wanted = (0.5 * allowed * z.fromCentre) / bias;
    this.zShare = bias > allowed && !due && z.error > wanted ? wanted / z.norm : 0;
    if (due) this.lastGap = Infinity;
    this.centred ||= due;
    return due;
  }
}
