// Newton steps on a recursion's trajectories, with the planned inputs as the only unknowns. Where they are few beside
// the first window, one dense Cholesky factor is much cheaper than a Riccati recursion on that window.

import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, rowOf, sameValues } from '../../backend/host.js';
import { diagonalOf, factorHessian, largestMagnitude, plus, range, transferLower } from '../../linalg/dense.js';
import { channelOfRow, regressorRows, type Shape, stageOfRow } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { ACCURATE_PIVOT, DENSE_ROWS, USUAL_COUNTS, WEAKEST_DIRECTION } from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { costGradient, type Gradient } from './cost.js';
import { formInputHessian, impulseResponse } from './input-hessian.js';
import type { Iterate, NewtonStep, NewtonSystem } from './newton-system.js';
import { type RecursionSystem, recursionStep } from './recursion-system.js';
import { riccatiCost } from './riccati.js';
import { type Share, sharesOf } from './samples.js';

/** The regressors that are not planned inputs. */
function windowRows(shape: Shape): number[] {
  const { past, width, first } = shape;
  return regressorRows(shape).filter((row) => row < past * width || row % width >= first.y);
}

function involvesOutputs(shape: Shape, row: number): boolean {
  const { role, sources } = channelOfRow(shape, row);
  return role === 'output' || sources.some(({ channel }) => channel >= shape.first.y);
}

/** The multiply-adds of the Hessian and its factorisations. */
export function inputSystemCost({ past, depth, width, first }: Shape, factorisations: number): number {
  const size = (depth - past) * first.y;
  return size <= DENSE_ROWS ? size ** 2 * (width + (factorisations * size) / 6) : Infinity;
}

/** Whether the first window is given, no limit involves a later output, and the dense factor is the cheaper one. */
export function suitsInputSystem({ scaling, constraints }: Program, { terms }: Task): boolean {
  const { past, depth, width } = scaling;
  const window = new Set(windowRows(scaling));
  const limited = [...terms.limitedRows.filter((row) => !window.has(row)), ...terms.soft.map(({ row }) => row)];
  const planned = limited.filter((row) => row >= past * width);
  const factorisations = planned.some((row) => !terms.isEquality(row)) ? USUAL_COUNTS.factorisations : 1;
  const settledShare = planned.length > 0 ? 1 : Math.min(1, (USUAL_COUNTS.settlingStages + 2 * past) / (depth - past));
  // With constraints, rates can conflict with the last past input, and the proof of that needs the window's multipliers.
  const limitsRates = planned.some((row) => channelOfRow(scaling, row).signal === 'deltaU');
  return (
    inputSystemCost(scaling, factorisations) < factorisations * settledShare * riccatiCost(scaling) &&
    [...window].every((row) => terms.isEquality(row)) &&
    !planned.some((row) => involvesOutputs(scaling, row)) &&
    !(limitsRates && constraints.length > 0)
  );
}

/** Takes the tasks of `suitsInputSystem`. The first window goes straight to its values, and gets no multipliers. */
export class InputSystem implements NewtonSystem {
  readonly weight: number;
  readonly rigidity: number;
  readonly shortfall = 1;
  private readonly host: Host;
  private readonly shape: Shape;
  private readonly recursion: RecursionSystem;
  private readonly gradientAt: Gradient;
  private readonly windowRows: readonly number[];
  private readonly hessian: Dense;
  private readonly factor: Dense;
  private readonly response: Dense;
  /** The planned inputs after a horizon of zeros, less one stage. Row k of `history` has those up to stage k. */
  private readonly padded: Float64Array;
  private readonly history: Dense;
  /** By planned stage: the gradient in its row of `history`, and its part of a step. */
  private readonly byStage: Dense;
  private readonly motion: Dense;
  /** That of the factor. */
  private stiffness: Float64Array;

  private constructor(host: Host, program: Program, recursion: RecursionSystem, [response, hessian, factor]: Dense[]) {
    const { past, depth, width, first } = program.scaling;
    this.weight = recursion.weight;
    this.rigidity = recursion.rigidity;
    this.host = host;
    this.shape = program.scaling;
    this.recursion = recursion;
    this.gradientAt = costGradient(host, program);
    this.windowRows = windowRows(program.scaling);
    this.hessian = hessian;
    this.factor = factor;
    this.response = response;
    this.padded = host.vector(2 * hessian.rows - first.y);
    this.history = { data: this.padded, rows: depth - past, columns: hessian.rows, stride: first.y };
    this.byStage = host.matrix(depth - past, hessian.rows);
    this.motion = host.matrix(depth - past, width);
    this.stiffness = new Float64Array(program.scaling.rows);
  }

  /** Nothing, with `host` freed, if the Hessian is ill conditioned, as an unstable plant or far-apart weights make it. */
  static async open(
    host: Host,
    program: Program,
    recursion: RecursionSystem,
    coefficients: Dense,
    checkpoint: Checkpoint,
  ): Promise<InputSystem | undefined> {
    const { past, first } = program.scaling;
    const inputs = first.y;
    // The first state is given, so with feedthrough the first input's response would not be that of the others.
    const direct = (output: number): number => host.largest(rowOf(coefficients, output).subarray(-inputs));
    if (past === 0 && range(coefficients.rows).some((output) => direct(output) > WEAKEST_DIRECTION)) return undefined;
    const response = impulseResponse(host, coefficients, program.scaling);
    const hessian = await formInputHessian(host, program, response, checkpoint);
    const factor = host.matrix(hessian.rows, hessian.rows);
    transferLower(host, factor, hessian);
    // An entry was summed from those of later stages, so it has the rounding of its input's largest.
    const largest = new Float64Array(inputs);
    diagonalOf(hessian).forEach((entry, i) => {
      largest[i % inputs] = Math.max(largest[i % inputs], entry);
    });
    const isAccurate = (pivot: number, i: number): boolean => pivot ** 2 > ACCURATE_PIVOT * largest[i % inputs];
    if (host.cholesky(factor) && diagonalOf(factor).every(isAccurate))
      return new InputSystem(host, program, recursion, [response, hessian, factor]);
    host.dispose();
    return undefined;
  }

  origin(): Iterate {
    return this.recursion.origin();
  }

  async factorise(stiffness: Float64Array, monitor: Monitor): Promise<void> {
    const { host, shape, hessian } = this;
    const planned = shape.past * shape.width;
    monitor.factorisations++;
    if (!sameValues(stiffness.subarray(planned), this.stiffness.subarray(planned))) {
      await monitor.checkpoint();
      // Taking the springs off again would leave their rounding, so the entries are put back instead.
      const before = new Map<number, number>();
      for (let row = planned; row < shape.rows; row++) {
        const shares = stiffness[row] > 0 ? this.plannedShares(row) : [];
        for (const a of shares) {
          for (const b of shares.filter(({ entry }) => entry <= a.entry)) {
            const at = a.entry * hessian.stride + b.entry;
            if (!before.has(at)) before.set(at, hessian.data[at]);
            hessian.data[at] += stiffness[row] * a.coefficient * b.coefficient;
          }
        }
      }
      factorHessian(host, this.factor, hessian);
      for (const [at, entry] of before) hessian.data[at] = entry;
    }
    this.stiffness = stiffness.slice();
  }

  async solve(
    from: Iterate,
    task: Task,
    force: Float64Array,
    _: number,
    monitor: Monitor,
  ): Promise<NewtonStep<Iterate>> {
    const { host, recursion, stiffness, factor, response, padded, history, byStage, motion } = this;
    const planned = this.shape.past * this.shape.width;
    monitor.spendIteration();
    const given = new Float64Array(force.length);
    for (const row of this.windowRows) given[row] = -force[row] / stiffness[row];
    const drift = largestMagnitude(given) > 0 ? recursion.adopt(given).trajectory : given;
    const pull = drift === given ? force : force.map((value, row) => value + stiffness[row] * drift[row]);
    const gradient = this.gradientAt(plus(from.trajectory, 1, drift), task, pull);
    host.multiply(byStage, { ...motion, data: gradient.subarray(planned) }, response, { transposeB: true });
    padded.fill(0);
    for (let k = 0; k < history.rows; k++) host.addScaled(rowOf(history, k), -1, rowOf(byStage, k));
    const inputs = asRow(padded.fill(0, 0, -factor.rows).subarray(-factor.rows));
    host.solveRows(factor, inputs);
    host.solveRows(factor, inputs, true);
    host.multiply(motion, history, response);
    for (let i = 0; i < motion.data.length; i++) drift[planned + i] += motion.data[i];
    return recursionStep(from, drift);
  }

  reach(direction: Float64Array): number {
    return this.recursion.reach(direction);
  }

  /** The planned inputs that a row is made of, by their place in the Hessian. */
  private plannedShares(row: number): Share[] {
    const { width, recorded, past, first } = this.shape;
    return sharesOf(this.shape, stageOfRow(this.shape, row), row % width).flatMap(({ entry, coefficient }) => {
      const [stage, channel] = [Math.floor(entry / (recorded + 1)) - past, entry % (recorded + 1)];
      return stage >= 0 && channel < first.y ? [{ entry: stage * first.y + channel, coefficient }] : [];
    });
  }
}
