import { checkInitial, checkOptions, checkProblem } from '../problem/check.js';
import { requestOf } from '../problem/task.js';
import { Call } from '../runtime/call.js';
import { Session } from '../runtime/session.js';
import type { Options, Problem, Result } from '../types.js';

/** Solves one problem and frees everything it used. To solve every sample, use `createController`. */
export async function solve(problem: Problem, options?: Options): Promise<Result> {
  const settings = checkOptions(options);
  const call = new Call(settings);
  const checked = checkProblem(problem);
  const request = requestOf(checked.problem, checked.problem.goal, checkInitial(checked.problem, problem.initial));
  const session = await Session.open(checked, settings, 'once', call);
  try {
    call.endSetup();
    return await session.answer('plan', request, call);
  } finally {
    session.dispose();
  }
}
