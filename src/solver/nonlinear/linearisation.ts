// The nonlinear predictor along a trajectory, and its derivatives by the planned inputs. The trajectory's outputs need not
// obey the predictor yet (multiple shooting), so an unstable plant is linearised near its plan and not where it falls.
import { type Dense, type Host, rowOf, submatrix } from '../../backend/host.js';
import { fillDerivedRows } from '../../data/compression.js';
import { Expansion } from '../../data/kernel/expansion.js';
import type { KernelModel } from '../../data/kernel/model.js';
import { dotProduct } from '../../linalg/dense.js';
import { rowsWhere } from '../../problem/channels.js';
import type { Program } from '../../problem/program.js';
import type { Task } from '../../problem/task.js';

/** One predicted stage. `window` is the rows of the basis that it is predicted from. */
interface Stage {
  readonly expansion: Expansion;
  readonly slopes: Dense;
  readonly window: Dense;
  /** D of `Expansion.writeCurvature`, over those rows. */
  readonly directions: Dense;
}

/** A trajectory here is in the task's units, and has every channel. */
export class Linearisation {
  /** The rows of the inputs that a plan chooses. */
  readonly inputRows: readonly number[];
  /** The trajectory's change with each of those. A last column has the change that would close the defects. */
  readonly basis: Dense;
  /** By predicted stage and output: the prediction less the trajectory's value. */
  readonly defects: Float64Array;
  private readonly host: Host;
  private readonly program: Program;
  private readonly model: KernelModel;
  private readonly stages: readonly Stage[];
  /** The trajectory's recorded channels in the model's units. */
  private readonly samples: Float64Array;
  /** For the Hessian: one stage's last row of D and its C, and then D and CD times the windows, for all stages. */
  private readonly direction: Float64Array;
  private readonly curvature: Dense;
  private readonly moved: Dense;
  private readonly bent: Dense;

  constructor(host: Host, program: Program, model: KernelModel) {
    const { scaling, fixedRows } = program;
    const { depth, width, recorded } = scaling;
    const { order, linear, projection } = model;
    const [outputs, size, fixed] = [linear.rows, order * recorded, new Set(fixedRows)];
    this.host = host;
    this.program = program;
    this.model = model;
    this.inputRows = rowsWhere(scaling, ({ role }) => role === 'input').filter((row) => !fixed.has(row));
    const columns = this.inputRows.length + 1;
    this.basis = host.matrix(scaling.rows, columns);
    this.defects = new Float64Array((depth - order) * outputs);
    this.samples = new Float64Array(depth * recorded);
    for (const [column, row] of this.inputRows.entries()) this.basis.data[row * columns + column] = 1;
    fillDerivedRows(host, this.basis, scaling);
    const rank = projection.rows + 1;
    this.stages = Expansion.several(host, model, depth - order).map((expansion, k) => ({
      expansion,
      slopes: host.matrix(outputs, size),
      window: submatrix(this.basis, k * width, 0, order * width, columns),
      directions: host.matrix(rank, order * width),
    }));
    this.direction = new Float64Array(size);
    for (const { directions } of this.stages)
      for (let i = 0; i < projection.rows; i++) this.spread(rowOf(projection, i), rowOf(directions, i));
    this.curvature = host.matrix(rank, rank);
    [this.moved, this.bent] = [0, 1].map(() => host.matrix(this.stages.length * rank, columns));
  }

  /**
   * Finds the defects, and writes the trajectory's derived channels. With `simulates`, the predictions take the place of
   * its outputs, which leaves no defects.
   */
  moveTo(trajectory: Float64Array, { unit, load }: Task, simulates: boolean): void {
    const { samples, defects, stages, model } = this;
    const { depth, width, recorded, first, scale, channels } = this.program.scaling;
    for (let k = 0; k < depth; k++)
      for (let c = 0; c < recorded; c++) samples[k * recorded + c] = unit * trajectory[k * width + c];
    for (let k = model.order, at = 0; k < depth; k++) {
      const { expansion } = stages[k - model.order];
      expansion.moveTo(samples, (k - model.order) * recorded);
      for (let c = first.y; c < recorded; c++, at++) {
        const predicted = expansion.outputs[c - first.y] + (load ? load[c - first.y] / scale[c] : 0);
        if (simulates) {
          samples[k * recorded + c] = predicted;
          trajectory[k * width + c] = predicted / unit;
        }
        defects[at] = predicted / unit - trajectory[k * width + c];
      }
    }
    for (let c = recorded; c < width; c++) {
      channels[c].sources.forEach(({ channel, lag, coefficient }, i) => {
        for (let k = 0, row = c; k < depth; k++, row += width)
          trajectory[row] =
            (i > 0 ? trajectory[row] : 0) + coefficient * trajectory[Math.max(0, k - lag) * width + channel];
      });
    }
  }

  /** Writes `basis`, for the last `moveTo`. */
  differentiate(): void {
    const { host, basis, defects, stages } = this;
    const { scaling } = this.program;
    for (let k = 0, at = 0; k < stages.length; k++) {
      const { expansion, slopes } = stages[k];
      expansion.writeSlopes(slopes);
      for (let c = 0; c < slopes.rows; c++) this.writeOutputRow(k, c, slopes.data, defects[at++]);
    }
    if (scaling.first.constraints !== undefined) fillDerivedRows(host, basis, scaling);
  }

  /** The chain rule, for an output of the stage whose window begins at `start`. */
  private writeOutputRow(start: number, output: number, slopes: Float64Array, defect: number): void {
    const { data, columns } = this.basis;
    const { order } = this.model;
    const { width, recorded, past, first } = this.program.scaling;
    const { d: inputs, y: firstOutput } = first;
    const to = ((start + order) * width + firstOutput + output) * columns;
    const last = columns - 1;
    for (let j = 0; j < last; j++) data[to + j] = 0;
    data[to + last] = defect;
    for (let stage = start, e = output * order * recorded; stage < start + order; stage++, e += recorded) {
      // Only the inputs before a stage move its outputs.
      const earlier = Math.min(last, (stage - past) * inputs);
      if (earlier >= 0 && earlier < last) for (let i = 0; i < inputs; i++) data[to + earlier + i] += slopes[e + i];
      for (let channel = firstOutput; stage >= order && channel < recorded; channel++) {
        const slope = slopes[e + channel];
        const from = (stage * width + channel) * columns;
        for (let j = 0; j < earlier; j++) data[to + j] += slope * data[from + j];
        data[to + last] += slope * data[from + last];
      }
    }
  }

  /** The defects' multipliers, where `force` is the gradient of the cost and the limits by row. */
  adjoints(force: Float64Array): Float64Array {
    const { depth, width, recorded, first, channels } = this.program.scaling;
    const [sums, adjoints] = [new Float64Array(depth * recorded), new Float64Array(this.defects.length)];
    for (let k = 0; k < depth; k++)
      for (let c = first.y; c < recorded; c++) sums[k * recorded + c] = force[k * width + c];
    for (let c = first.constraints ?? width; c < width; c++) {
      for (const { channel, coefficient } of channels[c].sources)
        for (let k = 0; k < depth; k++) sums[k * recorded + channel] += coefficient * force[k * width + c];
    }
    for (let k = this.stages.length - 1; k >= 0; k--) {
      const { data, rows, columns } = this.stages[k].slopes;
      for (let c = 0; c < rows; c++) {
        const adjoint = sums[k * recorded + columns + first.y + c];
        adjoints[k * rows + c] = adjoint;
        for (let e = 0; e < columns; e++) sums[k * recorded + e] += adjoint * data[c * columns + e];
      }
    }
    return adjoints;
  }

  /** Writes what the predictor's curvature gives the Lagrangian's Hessian, on the columns of the basis. */
  writeCurvature(hessian: Dense, adjoints: Float64Array, { unit }: Task): void {
    const { host, curvature, moved, bent } = this;
    const [rank, outputs] = [curvature.rows, this.model.linear.rows];
    for (const [k, { expansion, window, directions }] of this.stages.entries()) {
      const part = submatrix(moved, k * rank, 0, rank, moved.columns);
      expansion.writeCurvature(adjoints.subarray(k * outputs, (k + 1) * outputs), this.direction, curvature);
      this.spread(this.direction, rowOf(directions, rank - 1));
      host.multiply(part, directions, window);
      host.multiply(submatrix(bent, k * rank, 0, rank, bent.columns), curvature, part);
    }
    host.multiply(hessian, moved, bent, { transposeA: true, symmetric: true, scale: unit });
  }

  /** Adds that curvature's product with a subproblem's step to `force`. */
  addCurvatureForce(force: Float64Array, step: Float64Array, { unit }: Task): void {
    const { bent, inputRows, stages } = this;
    const move = Float64Array.from([...inputRows.map((row) => step[row]), 1]);
    stages.forEach(({ directions: { data, rows, columns } }, k) => {
      const start = k * this.program.scaling.width;
      for (let i = 0; i < rows; i++) {
        const amount = unit * dotProduct(rowOf(bent, k * rows + i), move);
        for (let e = 0; e < columns; e++) force[start + e] += amount * data[i * columns + e];
      }
    });
  }

  /** `entries` are over the newest recorded channels of a window, and a row of D is over all channels. */
  private spread(entries: Float64Array, row: Float64Array): void {
    const { width, recorded } = this.program.scaling;
    const start = row.length - (entries.length / recorded) * width;
    for (let e = 0; e < entries.length; e++)
      row[start + Math.floor(e / recorded) * width + (e % recorded)] = entries[e];
  }
}
