import { checkInitial, checkOptions, checkProblem, checkSchedule } from '../problem/check.js';
import { predictionRequest, requestOf } from '../problem/task.js';
import { Call } from '../runtime/call.js';
import { modelFor, withLoad } from '../runtime/estimation.js';
import { createCheckpoint } from '../runtime/pace.js';
import { settlePast } from '../runtime/past.js';
import { Session } from '../runtime/session.js';
import type { Initial, NonlinearProblem, Options, Problem, Result, Schedule } from '../types.js';

type AnyProblem = Problem | (NonlinearProblem & { initial: Initial });

async function answerOnce(
  given: AnyProblem,
  inputs: Schedule | undefined,
  options: Options | undefined,
): Promise<Result> {
  const settings = checkOptions(options);
  const call = new Call(settings);
  const unsettled = checkProblem(given);
  // With the least past that "auto" can take, so that a bad initial condition is refused before any work.
  let initial = checkInitial(unsettled.problem, given.initial);
  const { horizon, inputs: channels } = unsettled.problem;
  const planned = inputs === undefined ? undefined : checkSchedule(inputs, horizon, channels, 'inputs');
  const checked = await settlePast(unsettled, settings);
  const { problem } = checked;
  if (problem.autoPast) initial = checkInitial(problem, given.initial);
  let request = requestOf(problem, problem.goal, initial);
  const session = await Session.open(checked, settings, 'once', call);
  try {
    if (initial.history) {
      const untimed = createCheckpoint({ signal: settings.signal });
      const fitted = await modelFor(checked, session.recording, settings.threads, untimed);
      request = { ...request, initial: withLoad(problem, initial, fitted) };
    }
    call.endSetup();
    return await (planned
      ? session.answer('predict', predictionRequest(request, planned), call)
      : session.answer('plan', request, call));
  } finally {
    session.dispose();
  }
}

/** Solves one problem and frees everything it used. To solve every sample, use `createController`. */
export function solve(problem: AnyProblem, options?: Options): Promise<Result> {
  return answerOnce(problem, undefined, options);
}

/** One response to given inputs, without the set-up that only a controller's many steps repay. */
export function predict(problem: AnyProblem, inputs: Schedule, options?: Options): Promise<Result> {
  return answerOnce(problem, inputs, options);
}
