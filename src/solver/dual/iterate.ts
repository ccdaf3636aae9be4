import type { ExactHankel, Host } from '../../backend/host.js';
import type { Scaling } from '../../problem/scaling.js';
import type { Task } from '../../problem/task.js';
import { type Monitor, Patience } from '../monitor.js';
import type { NewtonSystem } from '../newton-system.js';
import { PlanMetric } from '../plan-metric.js';
import type { Probed } from '../probe.js';
import type { Regularisation } from '../regularisation.js';
import type { DeviceSolve } from './device-solve.js';
import type { Springs } from './interior-point.js';
import type { Penalties } from './penalties.js';

/** The quadratic that one linear solve minimises. */
export interface Subproblem extends Probed {
  readonly task: Task;
  readonly penalties: Penalties;
}

/** A subproblem is solved until the plan's error is within `error`, or sooner by either of the others. */
export interface Accuracy {
  readonly error: number;
  /** A share of the error that the solve starts from. */
  readonly reduction: number;
  /** The error of z, over z. */
  readonly zShare: number;
}

export const FINEST_ERROR = 1e-12;
/** A solution this much larger than the model predicts means that the data lacks a direction the model has. */
const SURPRISE = 1e3;
const ORDINARY_MISFIT = 3;
/** However large z is, its error matters once it moves the plan by this much. */
const ROUGH_PLAN = 0.1;
const ORDINARY_LEVERAGE = 10;

/**
 * The float64 state of the dual method, and its iterative refinement. Every update keeps H'y + l2 z + (s - l2)(z - c)
 * at zero, which defines the proximal centre c. What is left to reach is that y is the cost's gradient at w = Hz.
 */
export class Iterate {
  readonly z: Float64Array;
  /** w */
  readonly trajectory: Float64Array;
  /** The model's prediction of the subproblem's minimiser. */
  readonly predicted: Float64Array;
  /** There, the part of y that the penalties supply. */
  readonly pull: Float64Array;
  /** The plan's distance from that minimiser. */
  error = 0;
  /** The same distance in the subproblem's own norm, which is about that of z. */
  distance = 0;
  /**
   * Near the edge of feasibility the multipliers dwarf the cost's own forces, and moving a held row moves the plan by
   * as many times more. This is the plan's error for a unit of such a move; zero away from that edge.
   */
  leverage = 0;
  /** How far the held rows are from the minimiser. */
  heldError = 0;
  /** How far any row is. */
  rowError = 0;
  /** The most by which a solve on the data outgrew the model's. */
  private misfit = 1;
  private readonly multipliers: Float64Array;
  /** Where the damping pulls w. */
  private readonly centre: Float64Array;
  private readonly residual: Float64Array;
  private readonly step: Float64Array;
  private readonly work: Float64Array;
  private readonly offset: Float64Array;
  private readonly zStep: Float64Array;
  private readonly host: Host;
  private readonly hankel: ExactHankel;
  private readonly system: NewtonSystem;
  metric!: PlanMetric;
  private readonly scaling: Scaling;

  constructor(host: Host, hankel: ExactHankel, system: NewtonSystem, scaling: Scaling) {
    const { rows, columns } = scaling;
    this.host = host;
    this.hankel = hankel;
    this.system = system;
    this.scaling = scaling;
    this.z = host.vector(columns);
    this.zStep = host.vector(columns);
    this.trajectory = host.vector(rows);
    this.predicted = host.vector(rows);
    this.pull = host.vector(rows);
    this.multipliers = host.vector(rows);
    this.centre = host.vector(rows);
    this.residual = host.vector(rows);
    this.step = host.vector(rows);
    this.offset = host.vector(rows);
    this.work = host.vector(rows);
  }

  zNorm(): number {
    return Math.sqrt(this.host.dot(this.z, this.z));
  }

  /** Begins a new task. Returns the vectors that hold the state, to be rescaled or zeroed together. */
  restart(): Float64Array[] {
    this.misfit = 1;
    return [this.z, this.trajectory, this.multipliers, this.centre];
  }

  /** Brings `predicted`, `pull`, `error` and `distance` up to date. */
  assess(subproblem: Subproblem, springs?: Springs): void {
    const { task, regularisation, penalties } = subproblem;
    const { host, trajectory, multipliers, predicted, pull, residual, step, work, system } = this;
    const { proximal } = regularisation;
    this.findResidual(subproblem, springs);
    system.solveModel(residual, step, work);
    predicted.set(trajectory);
    host.addScaled(predicted, -1, work);
    this.metric = new PlanMetric(this.scaling, predicted, task);
    this.error = Math.max(this.metric.error(work), this.metric.errorAtLimits(work) / 4);
    this.distance = Math.sqrt(host.dot(residual, step));
    this.smoothGradient(predicted, task, regularisation, pull);
    const costForce = Math.max(host.largest(pull), proximal * this.zNorm());
    host.setScaled(pull, -1, pull);
    host.addScaled(pull, 1, multipliers);
    host.addScaled(pull, proximal, step);
    const leverage = Math.max(costForce && penalties.largestHeld(pull) / costForce, penalties.provenLeverage);
    this.leverage = leverage > ORDINARY_LEVERAGE ? leverage * this.metric.errorPerUnit() : 0;
    this.rowError = host.largest(work);
    this.heldError = penalties.largestHeld(work);
  }

  /** Solves on the back end, in rounds, to the given accuracy. False if the rounds stop gaining before that. */
  async refine(subproblem: Subproblem, device: DeviceSolve, accuracy: Accuracy, monitor: Monitor): Promise<boolean> {
    const { host, residual, work } = this;
    const patience = new Patience(2, 0.7);
    const enough = Math.max(accuracy.error, accuracy.reduction * Math.min(1, this.error));
    while (!(this.error <= enough || (this.error < ROUGH_PLAN && this.distance < accuracy.zShare * this.zNorm()))) {
      const before = this.distance;
      if (!Number.isFinite(before) || patience.exhaustedBy(before)) return false;
      const wanted =
        0.2 *
        Math.max(
          accuracy.error / this.error,
          Math.min(ROUGH_PLAN / this.error, (accuracy.zShare * Math.max(before, this.zNorm())) / before),
        );
      const { interruption } = await device.solve(this.system, residual, wanted, work, monitor);
      const gained = host.dot(residual, work);
      if (!Number.isFinite(gained)) return false;
      this.misfit = Math.max(this.misfit, gained / before ** 2);
      monitor.dataSurprised ||= this.misfit > SURPRISE;
      monitor.outerIterations++;
      this.advance(work, subproblem);
      device.learn(wanted, this.distance / before);
      if (interruption) throw interruption;
    }
    return true;
  }

  /**
   * Where the residual lies almost wholly outside the data's range, the model's step removes it in float64. On a
   * float32 back end its rounding would swamp the rest.
   */
  removeUnreachable(subproblem: Subproblem): void {
    const { host, step, work } = this;
    this.system.multiplyByNoise(step, work);
    if (host.dot(step, work) > (1 - 1e-4) * this.distance ** 2) this.advance(step, subproblem);
  }

  /** Sets w = Hz afresh. Within a solve w is only updated, since each product with a large z brings new rounding. */
  refresh(subproblem: Subproblem): void {
    this.hankel.apply(this.z, this.trajectory);
    this.assess(subproblem);
  }

  /** The plan's error due to the proximal terms and to drift, from a fresh product with the data. */
  bias({ regularisation: { damping, proximal } }: Subproblem): number {
    const { work } = this;
    work.set(this.multipliers);
    this.addDamping(work, -1, damping, this.trajectory);
    const error = this.system.stationarityError(work, this.z, this.metric, proximal);
    return error * Math.max(1, this.misfit / ORDINARY_MISFIT);
  }

  /** Moves the proximal centres to the iterate. Call it straight after `bias`, whose gradient it uses. */
  recentre(subproblem: Subproblem): void {
    const { damping, proximal } = subproblem.regularisation;
    const { multipliers, trajectory, centre } = this;
    this.addDamping(multipliers, -1, damping, trajectory);
    centre.set(trajectory);
    this.host.addScaled(this.z, -1 / proximal, this.system.gradient);
    this.hankel.apply(this.z, trajectory);
    this.takeBackOvershoot(subproblem);
  }

  /**
   * The part of y that moved z from the old centre moves it as far again from the new one. That is the part within the
   * data's range, which the model can tell; an exact line search along it cannot do harm where the model is wrong.
   */
  private takeBackOvershoot(subproblem: Subproblem): void {
    const { host, system, step, work, residual, zStep } = this;
    step.set(this.multipliers);
    system.keepReachable(step, subproblem.regularisation.proximal * this.distance);
    this.findResidual(subproblem);
    this.hankel.applyTranspose(step, zStep);
    system.multiplyByNoise(step, work);
    const length = host.dot(residual, step) / (host.dot(zStep, zStep) + host.dot(step, work));
    if (Number.isFinite(length)) this.move(step, length, subproblem);
  }

  private findResidual({ task, regularisation, penalties }: Subproblem, springs?: Springs): void {
    const { host, trajectory, multipliers, residual, work, system } = this;
    this.smoothGradient(trajectory, task, regularisation, work);
    penalties.addGradient(trajectory, work);
    for (let row = 0; springs && row < work.length; row++)
      work[row] += springs.stiffness[row] * trajectory[row] + springs.offset[row];
    host.addScaled(work, -1, multipliers);
    host.setScaled(work, 1 / regularisation.proximal, work);
    system.multiplyByNoise(work, residual);
  }

  private advance(step: Float64Array, subproblem: Subproblem): void {
    this.hankel.applyTranspose(step, this.zStep);
    this.move(step, 1, subproblem);
    this.assess(subproblem);
  }

  /** Takes `length` times a step whose product with H' is in `zStep`. */
  private move(step: Float64Array, length: number, { regularisation }: Subproblem): void {
    const { host, zStep, work } = this;
    host.addScaled(this.multipliers, length * regularisation.proximal, step);
    host.addScaled(this.z, -length, zStep);
    this.hankel.apply(zStep, work);
    host.addScaled(this.trajectory, -length, work);
  }

  private smoothGradient(at: Float64Array, task: Task, { damping }: Regularisation, out: Float64Array): void {
    this.system.costGradient(at, task, out);
    this.addDamping(out, 1, damping, at);
  }

  private addDamping(out: Float64Array, scale: number, damping: Float64Array, at: Float64Array): void {
    const { host, offset } = this;
    offset.set(at);
    host.addScaled(offset, -1, this.centre);
    host.weigh(out, damping, offset, { scale, accumulate: true });
  }
}
