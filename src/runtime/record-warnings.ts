// What a record shows of itself, whatever is asked of it.

import type { Checkpoint } from '../backend/backend.js';
import { findDelays, pastForDelay } from '../data/delay.js';
import type { Recording } from '../data/recording.js';
import { recordedSignals } from '../data/signals.js';
import { asRecursive } from '../data/step-model.js';
import { withScratch } from '../linalg/dense.js';
import type { CheckedProblem } from '../problem/checked.js';
import type { Warning } from '../types.js';
import { aboutBadReadings } from './bad-readings.js';

async function aboutDelay(recording: Recording, problem: CheckedProblem, checkpoint: Checkpoint): Promise<Warning[]> {
  const { host, data, scaling } = recording;
  const { horizon, past, autoPast, offsetFree, names } = problem;
  const reach = past - Number(offsetFree);
  const search = { least: Math.min(horizon, reach + 1), feedthrough: asRecursive(problem).feedthrough };
  const delays = await withScratch(host, (scratch) =>
    findDelays(scratch, recordedSignals(scratch, data, scaling), scaling, search, checkpoint),
  );
  const delay = Math.max(...delays);
  const found = `In the record, ${JSON.stringify(names.u[delays.indexOf(delay)])} takes ${delay} samples to move an output`;
  const warnings: Warning[] = [];
  if (delay >= horizon) {
    const fault = `A horizon of ${horizon} ends before that, so a plan cannot see what this input does`;
    const remedy = `Make the horizon ${delay} plus the time that the response takes, or sample more slowly`;
    warnings.push({ code: 'horizon_too_short', message: `${found}. ${fault}. ${remedy}.` });
  }
  // Data that obeys a recursion over the past window needs no longer one, however faint the first response.
  if (delay > Math.max(0, reach) && !(await recording.exact(checkpoint))) {
    const window = past > 0 ? `A past of ${past}${autoPast ? ', which "auto" chose,' : ''}` : 'The state';
    const fault = `${window} does not hold the inputs that are still under way, so the predictions miss them`;
    const remedy = `${past > 0 ? 'Set' : 'Call the states y and set'} past to about ${pastForDelay(delay)}, or sample more slowly`;
    warnings.push({ code: 'past_too_short', message: `${found}. ${fault}. ${remedy}.` });
  }
  return warnings;
}

export async function aboutRecord(
  recording: Recording,
  problem: CheckedProblem,
  checkpoint: Checkpoint,
): Promise<Warning[]> {
  return [...aboutBadReadings(problem), ...(await aboutDelay(recording, problem, checkpoint))];
}
