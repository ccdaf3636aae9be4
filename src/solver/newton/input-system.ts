// Newton steps on a recursion's trajectories, with the planned inputs as the only unknowns. Where they are few beside
// the first window, one dense Cholesky factor is much cheaper than a Riccati recursion on that window.

import type { Checkpoint } from '../../backend/backend.js';
import { asRow, type Dense, type Host, sameValues } from '../../backend/host.js';
import { diagonalOf, factorHessian, plus, transferLower } from '../../linalg/dense.js';
import { channelOfRow, regressorRows, type Shape, stageOfRow } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';
import { ACCURATE_PIVOT, DENSE_ROWS, USUAL_COUNTS } from '../../tuning.js';
import type { Monitor } from '../monitor.js';
import { costGradient, type Gradient } from './cost.js';
import { formInputHessian } from './input-hessian.js';
import type { Iterate, NewtonStep, NewtonSystem } from './newton-system.js';
import { type RecursionSystem, recursionStep } from './recursion-system.js';
import { riccatiCost } from './riccati.js';
import { type Share, sharesOf } from './samples.js';

function windowRows(shape: Shape): number[] {
  return regressorRows(shape).filter((row) => row < shape.past * shape.width);
}

function involvesOutputs(shape: Shape, row: number): boolean {
  const { role, sources } = channelOfRow(shape, row);
  return role === 'output' || sources.some(({ channel }) => channel >= shape.first.y);
}

/** Whether the first window is given, no limit involves a later output, and the dense factor is the cheaper one. */
export function suitsInputSystem({ scaling, constraints }: Program, { terms }: Task): boolean {
  const { past, depth, width, first } = scaling;
  const size = (depth - past) * first.y;
  const planned = [...terms.limitedRows, ...terms.soft.map(({ row }) => row)].filter((row) => row >= past * width);
  const factorisations = planned.some((row) => !terms.isEquality(row)) ? USUAL_COUNTS.factorisations : 1;
  const settledShare = planned.length > 0 ? 1 : Math.min(1, (USUAL_COUNTS.settlingStages + 2 * past) / (depth - past));
  // With constraints, rates can conflict with the last past input, and the proof of that needs the window's multipliers.
  const limitsRates = planned.some((row) => channelOfRow(scaling, row).signal === 'deltaU');
  return (
    past > 0 &&
    size <= DENSE_ROWS &&
    size ** 2 * (width + (factorisations * size) / 6) < factorisations * settledShare * riccatiCost(scaling) &&
    windowRows(scaling).every((row) => terms.isEquality(row)) &&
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
  private readonly inputs: Float64Array;
  /** That of the factor. */
  private stiffness: Float64Array;

  private constructor(host: Host, program: Program, recursion: RecursionSystem, hessian: Dense, factor: Dense) {
    this.weight = recursion.weight;
    this.rigidity = recursion.rigidity;
    this.host = host;
    this.shape = program.scaling;
    this.recursion = recursion;
    this.gradientAt = costGradient(host, program);
    this.windowRows = windowRows(program.scaling);
    this.hessian = hessian;
    this.factor = factor;
    this.inputs = host.vector(hessian.rows);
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
    const inputs = program.scaling.first.y;
    const hessian = await formInputHessian(host, program, coefficients, checkpoint);
    const factor = host.matrix(hessian.rows, hessian.rows);
    transferLower(host, factor, hessian);
    // An entry was summed from those of later stages, so it has the rounding of its input's largest.
    const largest = new Float64Array(inputs);
    diagonalOf(hessian).forEach((entry, i) => {
      largest[i % inputs] = Math.max(largest[i % inputs], entry);
    });
    const isAccurate = (pivot: number, i: number): boolean => pivot ** 2 > ACCURATE_PIVOT * largest[i % inputs];
    if (host.cholesky(factor) && diagonalOf(factor).every(isAccurate))
      return new InputSystem(host, program, recursion, hessian, factor);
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
    const { host, recursion, stiffness, factor, inputs } = this;
    const { past, depth, width, first } = this.shape;
    monitor.spendIteration();
    const given = new Float64Array(force.length);
    for (const row of this.windowRows) given[row] = -force[row] / stiffness[row];
    const drift = recursion.adopt(given).trajectory;
    const pull = force.map((value, row) => value + stiffness[row] * drift[row]);
    const gradient = this.gradientAt(plus(from.trajectory, 1, drift), task, pull);
    for (const [k, stage] of recursion.pullBack(gradient).entries())
      host.setScaled(inputs.subarray(k * first.y), -1, stage);
    host.solveRows(factor, asRow(inputs));
    host.solveRows(factor, asRow(inputs), true);
    for (let k = past; k < depth; k++)
      given.set(inputs.subarray((k - past) * first.y, (k + 1 - past) * first.y), k * width);
    return recursionStep(from, recursion.adopt(given).trajectory);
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
