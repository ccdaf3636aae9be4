import { describe, expect, onTestFinished, test } from 'vitest';
import { createController, solve } from '../../src/index.js';
import { outputProblem, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { DUAL_ROUTES, expectOptimal, expectPlan, onTestDevice, PRIMAL_ROUTES } from '../support/solving.js';

async function open({ initial: _, ...problem }, options = {}) {
  const controller = await createController(problem, await onTestDevice(options));
  onTestFinished(() => controller.dispose());
  return controller;
}

const { plant, problem: free } = stateProblem({ seed: 4 });
const problem = { ...free, bounds: { u: { min: -0.3, max: 0.3 } } };
const { initial } = problem;

describe.each(Object.entries(DUAL_ROUTES))('%s', (_, route) => {
  test('every step of a loop with changing references and bounds is optimal', async () => {
    const controller = await open(problem, route);
    let { x } = initial;
    for (let step = 0; step < 6; step++) {
      const changes = {
        reference: { x: step < 3 ? 2 : -1 },
        ...(step === 4 && { bounds: { u: { min: -0.05, max: 1 } } }),
      };
      const result = await controller.solve({ x }, changes);
      expectOptimal(result, { ...problem, ...changes, initial: { x } });
      expect(result.info.setupSeconds > 0).toBe(step === 0);
      x = simulate(plant, x, [result.u[0]]).next;
    }
  });

  test('the step after an infeasible, a refused or a cut-off one is sound', async () => {
    const controller = await open(problem, route);
    expectOptimal(await controller.solve(initial), problem);
    expect((await controller.solve(initial, { bounds: { x: { min: 50 } } })).status).toBe('infeasible');
    expectOptimal(await controller.solve(initial), problem);
    await expect(controller.solve({ x: [Number.NaN, 0, 0] })).rejects.toMatchObject({ code: 'non_finite' });
    expect((await controller.solve({ x: [9, -9, 9] }, { maxIterations: 1 })).status).toBe('iteration_limit');
    expectOptimal(await controller.solve(initial), problem);
  });
});

describe.each(Object.entries({ ...DUAL_ROUTES, ...PRIMAL_ROUTES }))('predict on %s', (_, route) => {
  const inputs = seededRandom(9).matrix(8, 2);

  test('gives the response of the states, whatever the weights', async () => {
    const forecast = await (await open({ ...free, weights: { Q: 50, deltaR: 1 } }, route)).predict(initial, inputs);
    expectPlan(forecast, { u: inputs, x: simulate(plant, initial.x, inputs).x });
    expect(forecast.u).toEqual(inputs);
  });

  test('gives the response of the outputs', async () => {
    const output = outputProblem({ seed: 2 });
    const forecast = await (await open(output.problem, route)).predict(output.problem.initial, inputs);
    expectPlan(forecast, { u: inputs, y: simulate(output.plant, output.state, inputs).y });
  });
});

test('predict ignores the bounds', async () => {
  const forecast = await (await open(problem)).predict(initial, 5);
  expectPlan(forecast, { u: Array(8).fill([5, 5]), x: simulate(plant, initial.x, Array(8).fill([5, 5])).x });
});

test('a warm start saves active-set changes', async () => {
  const saturated = { ...problem, reference: { x: 20 } };
  const controller = await open(saturated);
  const { u } = await controller.solve(initial);
  const next = { x: simulate(plant, initial.x, [u[0]]).next };
  const [warm, cold] = [await controller.solve(next), await solve({ ...saturated, initial: next })];
  expect(warm.info.iterations).toBeLessThan(cold.info.iterations / 2);
});

test('bounds may first appear in a step, but those on increments must be named at set-up', async () => {
  const controller = await open(free);
  expectOptimal(await controller.solve(initial, { bounds: problem.bounds }), problem);
  await expect(controller.solve(initial, { bounds: { deltaU: { max: 1 } } })).rejects.toMatchObject({
    code: 'unsupported_feature',
  });
});

test.each(['gram', 'autoregressive'])('a loop stays solved as it settles to zero (%s)', async (preconditioner) => {
  const output = outputProblem({ seed: 2 });
  const controller = await open({ ...output.problem, bounds: problem.bounds }, { preconditioner });
  let [state, window] = [output.state, output.problem.initial];
  for (let step = 0; step < 5000 && state.some((value) => Math.abs(value) > 1e-315); step++) {
    const { status, u } = await controller.solve(window);
    expect(status).toBe('solved');
    const { y, next } = simulate(output.plant, state, [u[0]]);
    [state, window] = [next, { u: [...window.u.slice(1), u[0]], y: [...window.y.slice(1), y[0]] }];
  }
  expect(Math.max(...state.map(Math.abs))).toBeLessThan(1e-310);
});

test('a loop of short steps lets an abort arrive', async () => {
  const controller = await open(problem);
  const signal = AbortSignal.timeout(1);
  const loop = async () => {
    for (let step = 0; step < 1e6; step++) await controller.solve(initial, { signal });
  };
  await expect(loop()).rejects.toMatchObject({ code: 'aborted' });
});

test("the caller's arrays are neither changed nor kept", async () => {
  const typed = (rows) => ({ data: Float64Array.from(rows.flat()), shape: [rows.length, rows[0].length] });
  const given = { ...problem, data: { u: typed(problem.data.u), x: typed(problem.data.x) }, weights: { Q: [1, 1, 1] } };
  const before = structuredClone(given);
  const controller = await open(given);
  expect(given).toEqual(before);
  for (const array of [given.data.u.data, given.data.x.data, given.weights.Q]) array.fill(Number.NaN);
  const x = [...initial.x];
  const pending = controller.solve({ x });
  x.fill(7);
  expectOptimal(await pending, problem);
});

describe.each(['cpu', 'webgpu'])('on %s', (backend) => {
  const starts = [1, 2, 3].map((seed) => ({ x: seededRandom(seed).vector(3) }));

  test('overlapping calls run in order, on one controller and on several', async () => {
    const controllers = await Promise.all([open(problem, { backend }), open(free, { backend })]);
    const order = [];
    const calls = controllers.map((controller, which) =>
      Promise.all(starts.map((start, i) => controller.solve(start).finally(() => which === 0 && order.push(i)))),
    );
    for (const [which, results] of (await Promise.all(calls)).entries()) {
      for (const [i, result] of results.entries())
        expectOptimal(result, { ...[problem, free][which], initial: starts[i] });
    }
    expect(order).toEqual([0, 1, 2]);
  });

  test('dispose ends the running, the waiting and all later calls, and leaves other controllers alone', async () => {
    const other = await open(problem, { backend });
    const controller = await open(free, { backend, preconditioner: 'autoregressive' });
    const calls = [controller.solve(initial, { onProgress: () => controller.dispose() }), controller.solve(initial)];
    const disposed = { status: 'rejected', reason: { name: 'AbortError', code: 'disposed' } };
    expect(await Promise.allSettled(calls)).toMatchObject([disposed, disposed]);
    expect(await Promise.allSettled([controller.solve(initial), controller.predict(initial, 0)])).toMatchObject([
      disposed,
      disposed,
    ]);
    controller.dispose();
    expectOptimal(await other.solve(initial), problem);
  });
});
