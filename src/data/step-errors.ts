// A model's one-step errors along a record.

import type { Checkpoint } from '../backend/backend.js';
import { dotProduct } from '../linalg/dense.js';
import { interleave } from '../problem/check-data.js';
import type { CheckedData, Table } from '../problem/checked.js';
import { LEAST_STEP_ERROR } from '../tuning.js';
import { Gate } from './gate.js';
import type { Run } from './history.js';
import type { StepModel } from './step-model.js';

/** Samples between two checkpoints. */
const SLICE = 1024;

export interface Filtered {
  /** The recorded channels, with predictions in place of the rejected readings. */
  readonly samples: Float64Array;
  readonly recorded: number;
  /** A row a sample, from the model's order on. */
  readonly errors: Table;
  /** Places among the errors. */
  readonly rejected: ReadonlySet<number>;
}

/** Without `gating`, every reading is believed. */
export async function filter(
  model: StepModel,
  run: Run,
  checkpoint: Checkpoint,
  gating?: { threshold: number; deviations: Float64Array },
): Promise<Filtered> {
  const { rows, columns: outputs } = run.y;
  const recorded = run.u.columns + run.d.columns + outputs;
  const samples = interleave({ u: run.u.data, d: run.d.data, y: run.y.data }, rows);
  const count = Math.max(0, rows - model.order);
  const [data, predicted] = [new Float64Array(count * outputs), new Float64Array(outputs)];
  const [steps, rejected] = [new Int32Array(outputs).fill(1), new Set<number>()];
  const gates = gating ? Array.from(gating.deviations, () => new Gate(gating.threshold)) : [];
  for (let k = 0; k < count; k++) {
    model.predict(samples, k * recorded, predicted);
    for (let c = 0, at = (k + model.order + 1) * recorded - outputs; c < outputs; c++, at++) {
      data[k * outputs + c] = samples[at] - predicted[c];
      if (!gating || gates[c].believes(data[k * outputs + c], gating.deviations[c] * Math.sqrt(steps[c]))) steps[c] = 1;
      else {
        steps[c]++;
        samples[at] = predicted[c];
        rejected.add(k * outputs + c);
      }
    }
    if (k % SLICE === SLICE - 1) await checkpoint();
  }
  return { samples, recorded, errors: { data, rows: count, columns: outputs }, rejected };
}

export async function errorsOf(model: StepModel, runs: readonly Run[], checkpoint: Checkpoint): Promise<Table[]> {
  const tables: Table[] = [];
  for (const run of runs) tables.push((await filter(model, run, checkpoint)).errors);
  return tables;
}

export function columnOf(tables: readonly Table[], channel: number): Float64Array {
  const values = new Float64Array(tables.reduce((sum, { rows }) => sum + rows, 0));
  let at = 0;
  for (const { data, rows, columns } of tables)
    for (let k = 0; k < rows; k++) values[at++] = data[k * columns + channel];
  return values;
}

/** By output, the deviation that its resolution gives. A coarse sensor at rest has no other, and may still flicker. */
export function leastDeviations({ experiments, statistics }: CheckedData): Float64Array {
  return statistics.y.deviation.map((deviation, c) => {
    let resolution = Infinity;
    for (const { data, columns } of experiments.map(({ y }) => y)) {
      for (let i = columns + c; i < data.length; i += columns)
        resolution = Math.min(resolution, Math.abs(data[i] - data[i - columns]) || Infinity);
    }
    const arithmetic = LEAST_STEP_ERROR.deviation * deviation + LEAST_STEP_ERROR.mean * Math.abs(statistics.y.mean[c]);
    return Math.max(arithmetic, resolution < Infinity ? resolution / Math.sqrt(12) : 0);
  });
}

/** By output, the deviation of a model's one-step error on data that has no outliers. One for an output that is always zero. */
export async function errorDeviations(
  model: StepModel,
  data: CheckedData,
  checkpoint: Checkpoint,
): Promise<Float64Array> {
  const errors = await errorsOf(model, data.experiments, checkpoint);
  return leastDeviations(data).map((least, c) => {
    const column = columnOf(errors, c);
    return Math.max(least, Math.sqrt(dotProduct(column, column) / column.length)) || 1;
  });
}
