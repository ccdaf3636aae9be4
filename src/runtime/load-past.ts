// `past: "auto"` with `integralGain`. A long record makes a long past predict best, because it averages the noise. But it
// averages a new load away too, so the errors that the estimate lives on come late.

import type { Checkpoint } from '../backend/backend.js';
import type { StepModel } from '../data/step-model.js';
import { dotProduct, plus, range } from '../linalg/dense.js';
import type { UnscannedProblem } from '../problem/check.js';
import type { CheckedProblem } from '../problem/checked.js';
import { LOAD_MISMATCH, LOAD_PASTS } from '../tuning.js';
import { modelFor } from './estimation.js';

/** The outputs over the horizon, with one input held at `size` from rest, each over its entry of `scales`. */
function respond(
  model: StepModel,
  problem: CheckedProblem,
  input: number,
  size: number,
  scales: Float64Array,
): Float64Array {
  const { inputs, disturbances, outputs, horizon } = problem;
  const recorded = inputs + disturbances + outputs;
  const [samples, response] = [(model.order + horizon) * recorded, horizon * outputs].map((n) => new Float64Array(n));
  for (let k = 0; k < horizon; k++) {
    const next = samples.subarray((model.order + k) * recorded, (model.order + k + 1) * recorded);
    next[input] = size;
    model.predict(samples, k * recorded, next.subarray(-outputs));
    for (let c = 0; c < outputs; c++) response[k * outputs + c] = next[recorded - outputs + c] / (scales[c] || 1);
  }
  return response;
}

/** The shortest past whose fit responds to each input as that of the problem's own does, if it is half as long or less. */
export async function shortenPast(
  record: UnscannedProblem,
  threads: number | undefined,
  checkpoint: Checkpoint,
): Promise<number> {
  const { problem } = record;
  const { u, y } = (await record.scanData(checkpoint)).statistics;
  const stepResponses = async (past: number): Promise<Float64Array[]> => {
    const { model } = await modelFor({ ...record, problem: { ...problem, past } }, undefined, threads, checkpoint);
    const atRest = respond(model, problem, 0, 0, y.deviation);
    return range(problem.inputs).map((c) => plus(respond(model, problem, c, u.deviation[c], y.deviation), -1, atRest));
  };
  let wanted: Float64Array[] | undefined;
  for (const past of LOAD_PASTS.filter((each) => 2 * each <= problem.past)) {
    wanted ??= await stepResponses(problem.past);
    const found = await stepResponses(past);
    const agrees = wanted.every((response, c) => {
      const error = plus(found[c], -1, response);
      return dotProduct(error, error) <= LOAD_MISMATCH ** 2 * dotProduct(response, response);
    });
    if (agrees) return past;
  }
  return problem.past;
}
