import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createController, solve } from '../../src/index.js';
import { drawPaperProblem } from '../../src/plants/paper.js';
import { planError } from '../support/plan-error.js';
import { stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import { codesOf, DUAL_ROUTES, expectWithin, onTestDevice, PRIMAL_ROUTES } from '../support/solving.js';

const { plant, problem } = stateProblem({ states: 6, inputs: 3, horizon: 10 });
const bounded = { ...problem, reference: { x: 4 }, bounds: { u: { min: 0.1, max: 0.3 } } };
const withoutTimes = ({ info: { setupSeconds: _setup, solveSeconds: _solve, ...info }, ...result }) => ({
  ...result,
  info,
});

/** A clock that moves by `tick` milliseconds whenever it is read, and otherwise stands still. */
function fakeClock(tick: number) {
  const clock = { now: 0 };
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => {
    clock.now += tick;
    return clock.now;
  });
  onTestFinished(() => spy.mockRestore());
  return clock;
}

describe.each(Object.entries({ ...DUAL_ROUTES, ...PRIMAL_ROUTES }))('%s', (_, route) => {
  const given = route.method === 'primal' ? problem : bounded;
  const expectUsable = (result) => {
    expect([...result.u.flat(), ...result.x.flat(), result.cost].every(Number.isFinite)).toBe(true);
    if (given === bounded) expectWithin(result.u, 0.1, 0.3);
  };

  test('maxIterations is kept to, and leaves a usable plan', async () => {
    const result = await solve(given, await onTestDevice({ ...route, maxIterations: 3 }));
    expect(result).toMatchObject({ status: 'iteration_limit', info: { iterations: 3 } });
    expectUsable(result);
  });

  test('a time limit at any point leaves a usable plan', async () => {
    const options = await onTestDevice(route);
    const clock = fakeClock(1);
    await solve(given, options);
    const readings = clock.now;
    for (const share of [0.01, 0.2, 0.5, 0.7]) {
      const result = await solve(given, { ...options, timeLimit: (share * readings) / 1000 });
      expect(result.status).toBe('time_limit');
      expectUsable(result);
    }
  });

  test('the same input gives the same bits, whatever the clock does', async () => {
    const options = await onTestDevice(route);
    const first = await solve(given, options);
    fakeClock(30);
    expect(withoutTimes(await solve(given, options))).toEqual(withoutTimes(first));
  });

  test('a signal aborts the set-up', async () => {
    const abort = new AbortController();
    const options = await onTestDevice({ ...route, signal: abort.signal, onProgress: () => abort.abort('enough') });
    await expect(solve(given, options)).rejects.toMatchObject({ name: 'AbortError', code: 'aborted', cause: 'enough' });
  });
});

test('a limit during the set-up says that there is no plan', async () => {
  fakeClock(1);
  const result = await solve(bounded, { timeLimit: 0.001 });
  expect([result.status, ...codesOf(result)]).toEqual(['time_limit', 'no_plan']);
});

test('a later limit returns a better plan', async () => {
  const expected = riccatiPlan(plant, problem.initial.x, 10);
  const { info } = await solve(problem, { preconditioner: 'autoregressive' });
  const result = await solve(problem, { preconditioner: 'autoregressive', maxIterations: info.iterations - 5 });
  expect(result.status).toBe('iteration_limit');
  expect(planError(result, expected).norm).toBeLessThan(1e-2);
});

test('an abort that arrives through the event loop ends a solve, and the controller goes on', async () => {
  const { initial, ...rest } = problem;
  const controller = await createController(rest, { method: 'primal' });
  onTestFinished(() => controller.dispose());
  fakeClock(30);
  const abort = new AbortController();
  setImmediate(() => abort.abort());
  await expect(controller.solve(initial, { signal: abort.signal })).rejects.toMatchObject({ code: 'aborted' });
  expect((await controller.solve(initial)).status).toBe('solved');
});

test('progress is reported from the set-up to the last check', async () => {
  const events = [];
  const { info } = await solve(problem, {
    preconditioner: 'autoregressive',
    onProgress: (event) => events.push(event),
  });
  expect(events[0].phase).toBe('setup');
  expect(events.at(-1)).toMatchObject({ phase: 'solve', iterations: info.iterations, dualResidual: info.dualResidual });
});

test('one thread and two give the same bits', async () => {
  const large = (await drawPaperProblem({ states: 100, inputs: 50, horizon: 30, seed: 1 })).problem;
  const [one, two] = [await solve(large, { threads: 1 }), await solve(large, { threads: 2 })];
  expect(one.status).toBe('solved');
  expect(withoutTimes(two)).toEqual(withoutTimes(one));
});

test('a problem beyond memory is refused before its data is read, with both amounts', async () => {
  const signal = { data: new Float32Array(400_000).fill(Number.NaN), shape: [400_000, 1] };
  const huge = { data: { u: signal, x: signal }, horizon: 50_000, initial: { x: [1] } };
  await expect(solve(huge, { preconditioner: 'gram' })).rejects.toMatchObject({
    name: 'LimitError',
    code: 'memory_limit',
    message: expect.stringMatching(/needs about [\d.]+ GiB of memory, and [\d.]+ GiB is available/),
  });
});
