// The one-step prediction in the user's units, which is all that the estimator and the search for outliers know of a plant.
import type { Checkpoint } from '../backend/backend.js';
import { type Dense, type Host, rowOf } from '../backend/host.js';
import { withScratch } from '../linalg/dense.js';
import { initialStages } from '../problem/channels.js';
import type { CheckedData, CheckedProblem } from '../problem/checked.js';
import type { Scaling } from '../problem/scaling.js';
import { recordingFor } from './recording.js';

export interface StepModel {
  /** The samples that a prediction looks back on. */
  readonly order: number;
  /** The last prediction's derivatives, or near enough: a row for each output, over the entries that it read. */
  readonly slopes: Float64Array;
  /**
   * Writes the outputs of the sample that follows `order` others. From `start` on, `samples` has the recorded channels of
   * those, oldest first, and then the inputs and disturbances of that sample.
   */
  predict(samples: Float64Array, start: number, outputs: Float64Array): void;
}

export class LinearStepModel implements StepModel {
  readonly order: number;
  readonly slopes: Float64Array;
  readonly constants: Float64Array;

  /** `fitted` is in the solver's units, as `Recording.oneStep` gives it. */
  constructor(fitted: Dense, scaling: Scaling) {
    const { recorded, first, offset, scale } = scaling;
    this.order = initialStages(scaling);
    this.slopes = new Float64Array(fitted.rows * (this.order * recorded + first.y));
    this.constants = offset.slice(first.y, recorded);
    for (let output = 0, at = 0; output < fitted.rows; output++) {
      const row = rowOf(fitted, output);
      for (let entry = 0; entry < row.length; entry++) {
        const [c, coefficient] = [entry % (recorded + 1), row[entry] * scale[first.y + output]];
        if (c < recorded) this.slopes[at++] = coefficient / scale[c];
        this.constants[output] += c < recorded ? (-coefficient * offset[c]) / scale[c] : coefficient;
      }
    }
  }

  predict(samples: Float64Array, start: number, outputs: Float64Array): void {
    const { slopes, constants } = this;
    const end = start + slopes.length / constants.length;
    for (let output = 0, at = 0; output < constants.length; output++) {
      let sum = constants[output];
      for (let i = start; i < end; i++) sum += slopes[at++] * samples[i];
      outputs[output] = sum;
    }
  }
}

/** The problem whose `recursive` predictor is the one-step model of another, or a variant of that. */
export function asRecursive(problem: CheckedProblem, changes?: Partial<CheckedProblem>): CheckedProblem {
  const feedthrough = problem.predictor === 'recursive' ? problem.feedthrough : problem.past > 0;
  return { ...problem, predictor: 'recursive', feedthrough, l2: 0, projection: 0, l1: 0, ...changes };
}

/** `problem` has the `recursive` predictor. */
export function fitStepModel(
  host: Host,
  data: CheckedData,
  problem: CheckedProblem,
  checkpoint: Checkpoint,
): Promise<LinearStepModel> {
  return withScratch(host, async (scratch) => {
    const { oneStep, scaling } = recordingFor(scratch, data, problem);
    return new LinearStepModel(await oneStep(checkpoint), scaling);
  });
}
