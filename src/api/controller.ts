import {
  checkGoal,
  checkInitial,
  checkOptions,
  checkPredictionOptions,
  checkProblem,
  checkSchedule,
  checkStepOptions,
} from '../problem/check.js';
import type { CheckedProblem } from '../problem/checked.js';
import { predictionRequest, type Request, requestOf } from '../problem/task.js';
import { Call } from '../runtime/call.js';
import { CallQueue } from '../runtime/call-queue.js';
import { Session } from '../runtime/session.js';
import type { Controller, ControllerProblem, Options, Result, StepOptions } from '../types.js';

/** Built apart from `createController`, so that its closures cannot hold on to the caller's data. */
function controllerOf(session: Session, problem: CheckedProblem, defaults: Options, setupSeconds: number): Controller {
  const queue = new CallQueue('controller', () => session.dispose());
  let unreportedSetup = setupSeconds;

  function answer(purpose: 'plan' | 'predict', request: Request, step: StepOptions): Promise<Result> {
    const {
      tolerance = defaults.tolerance,
      maxIterations = defaults.maxIterations,
      timeLimit = defaults.timeLimit,
      signal = defaults.signal,
      onProgress = defaults.onProgress,
      includeZ = defaults.includeZ,
    } = step;
    return queue.run(async () => {
      const call = new Call(
        { tolerance, maxIterations, timeLimit, signal, onProgress, includeZ },
        () => queue.disposed,
      );
      call.endSetup();
      const result = await session.answer(purpose, request, call);
      result.info.setupSeconds = unreportedSetup;
      unreportedSetup = 0;
      return result;
    });
  }

  return {
    async solve(initial, options): Promise<Result> {
      queue.throwIfDisposed();
      const step = checkStepOptions(options);
      return answer('plan', requestOf(problem, checkGoal(problem, step), checkInitial(problem, initial)), step);
    },
    async predict(initial, inputs, options): Promise<Result> {
      queue.throwIfDisposed();
      const given = checkSchedule(inputs, problem.horizon, problem.inputs, 'inputs');
      const goal = checkGoal(problem, checkPredictionOptions(options));
      return answer('predict', predictionRequest(requestOf(problem, goal, checkInitial(problem, initial)), given), {});
    },
    dispose: () => queue.dispose(),
  };
}

/** Sets a problem up once for many steps. `options` are each step's defaults; `timeLimit` applies to steps alone. */
export async function createController(problem: ControllerProblem, options?: Options): Promise<Controller> {
  const settings = { ...checkOptions(options) };
  const call = new Call({ ...settings, timeLimit: undefined });
  const checked = checkProblem(problem);
  const session = await Session.open(checked, settings, 'repeatedly', call);
  return controllerOf(session, checked.problem, settings, call.seconds().setupSeconds);
}
