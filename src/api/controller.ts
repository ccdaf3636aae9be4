import {
  checkGoal,
  checkInitial,
  checkOptions,
  checkPredictionOptions,
  checkProblem,
  checkSchedule,
} from '../problem/check.js';
import { checkAppendOptions } from '../problem/check-options.js';
import { checkSamples } from '../problem/check-samples.js';
import { predictionRequest, type Request, requestOf } from '../problem/task.js';
import { Call } from '../runtime/call.js';
import { CallQueue } from '../runtime/call-queue.js';
import { createCheckpoint } from '../runtime/pace.js';
import { settlePast } from '../runtime/past.js';
import { Planner } from '../runtime/planner.js';
import type { Policy } from '../runtime/policy.js';
import { type Question, Questions } from '../runtime/question.js';
import { Stepper } from '../runtime/stepper.js';
import type {
  ControllerProblem,
  LoopController,
  NonlinearProblem,
  Options,
  Problem,
  Result,
  Step,
  StepOptions,
  Warning,
} from '../types.js';

/** Built apart from `createController`, so that its closures cannot hold on to the caller's data. */
function controllerOf(planner: Planner, stepper: Stepper, defaults: Options, setupSeconds: number): LoopController {
  const { problem } = planner;
  const queue = new CallQueue('controller', () => planner.dispose());
  const questions = new Questions(problem, defaults);
  const isDisposed = (): boolean => queue.disposed;
  let unreportedSetup = setupSeconds;

  function timed(settings: StepOptions): Call {
    const call = new Call(settings, isDisposed);
    call.endSetup();
    return call;
  }

  function inTurn<T>(question: Question, work: (policy: Policy, call: Call) => Promise<T>): Promise<T> {
    return queue.run(async () => work(await planner.policyFor(question, isDisposed), timed(question.settings)));
  }

  function withSetup(result: Result): Result {
    result.info.setupSeconds = unreportedSetup;
    unreportedSetup = 0;
    return result;
  }

  function loaded(request: Request): Request {
    return { ...request, initial: stepper.withLoad(request.initial) };
  }

  function finishStep(sample: Float64Array, question: Question): Promise<Step> {
    return inTurn(question, async (policy, call) => {
      const step = await stepper.finish(sample, question, policy, call);
      if (step.plan) withSetup(step.plan);
      return step;
    });
  }

  return {
    past: problem.past,
    get warnings(): Warning[] {
      return planner.policy.warnings.map((warning) => ({ ...warning }));
    },
    async solve(initial, options): Promise<Result> {
      queue.throwIfDisposed();
      const question = questions.read('solve', options);
      const request = requestOf(problem, question.goal, checkInitial(problem, initial));
      return inTurn(question, (policy, call) => policy.plan(loaded(request), call).then(withSetup));
    },
    async predict(initial, inputs, options): Promise<Result> {
      queue.throwIfDisposed();
      const given = checkSchedule(inputs, problem.horizon, problem.inputs, 'inputs');
      const goal = checkGoal(problem, checkPredictionOptions(options));
      const request = predictionRequest(requestOf(problem, goal, checkInitial(problem, initial)), given);
      const { settings } = questions.complete({});
      return queue.run(() => planner.policy.answer('predict', loaded(request), timed(settings)).then(withSetup));
    },
    reset(initial): void {
      queue.throwIfDisposed();
      const window = checkInitial(problem, initial);
      if (queue.idle) stepper.reset(window);
      // Only `dispose` can make this fail, and the calls before it report that.
      else queue.run(async () => stepper.reset(window)).catch(() => undefined);
    },
    async step(sample, options): Promise<Step> {
      queue.throwIfDisposed();
      const question = questions.read('step', options);
      const newest = stepper.window.read(sample);
      return (queue.idle ? stepper.tryAtOnce(newest, question) : undefined) ?? finishStep(newest.slice(), question);
    },
    async append(samples, options): Promise<void> {
      queue.throwIfDisposed();
      const [run, settings] = [checkSamples(problem, samples), checkAppendOptions(options)];
      return queue.run(async () => {
        const call = new Call({ signal: settings.signal ?? defaults.signal }, isDisposed);
        const { goal, weighting } = questions.last;
        await planner.append(run, settings, weighting ? problem.goal : goal, call);
        // The record has changed, so nothing may stop the estimator from following it.
        await stepper.learn(run.u.rows, createCheckpoint({}));
        unreportedSetup = call.seconds().setupSeconds;
      });
    },
    dispose: () => queue.dispose(),
  };
}

/** Sets a problem up once for many steps. `options` are each step's defaults; `timeLimit` applies to steps alone. */
export async function createController(
  problem: ControllerProblem | NonlinearProblem,
  options?: Options,
): Promise<LoopController> {
  const settings = { ...checkOptions(options) };
  const call = new Call({ ...settings, timeLimit: undefined });
  const checked = await settlePast(checkProblem(problem), settings);
  const planner = await Planner.open(checked, settings, call);
  const stepper = new Stepper(planner, settings.threads);
  try {
    await stepper.learn(0, call.monitor.checkpoint);
  } catch (error) {
    planner.dispose();
    throw error;
  }
  stepper.startFrom((problem as Partial<Problem>).initial);
  return controllerOf(planner, stepper, settings, call.seconds().setupSeconds);
}
