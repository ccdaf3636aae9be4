// The laws of large controllers, on small problems: the sizes at which a route changes are lowered.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { solve } from '../../src/index.js';
import { DualHessian } from '../../src/solver/parametric/dual-hessian.js';
import { denseSolve } from '../support/dense-solve.js';
import { expectFirstInput, openController, simulatedLoop, spyOn, watchGeneralSolvers } from '../support/loops.js';
import { planError } from '../support/plan-error.js';
import { outputProblem, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { expectOptimal, expectPlan, onTestDevice } from '../support/solving.js';
import { solveFormulation } from '../sweep/formulations/oracle.js';

const tuned = vi.hoisted(() => new Map());
vi.mock('../../src/tuning.js', async (original) => {
  const numbers = Object.entries(await original());
  const getters = numbers.map(([name, value]) => [name, { enumerable: true, get: () => tuned.get(name) ?? value }]);
  return Object.defineProperties({}, Object.fromEntries(getters));
});
afterEach(() => tuned.clear());

const BOUNDS = { u: { min: -0.3, max: 0.4 } };
const { problem: plain, ...plant } = outputProblem({ seed: 2, noise: 0.05, past: 2, horizon: 4, samples: 100 });
const problem = {
  ...plain,
  regularization: { l2: 2, slack: 100 },
  bounds: BOUNDS,
  weights: { deltaR: 0.2 },
  affine: true,
};

describe.each([
  ['by a Cholesky factor and the operator', { backend: 'cpu' }, {}, { route: 'condensed' }],
  ['by block iterations', { backend: 'cpu' }, { STREAMING_COST: 1e-9 }, { route: 'hankel', answeredBy: 'cpu' }],
  ['by block iterations on a device', { backend: 'webgpu' }, {}, { route: 'hankel', answeredBy: 'webgpu' }],
])('responses %s', (_, options, numbers, info) => {
  test('give optimal steps and plans', async () => {
    for (const entry of Object.entries({ DENSE_ROWS: 8, ...numbers })) tuned.set(...entry);
    const controller = await openController(problem, await onTestDevice(options));
    const general = watchGeneralSolvers();
    const loop = simulatedLoop({ ...plant, problem }, 0.05);
    for (let k = 0, input = [0, 0]; k < 4; k++) {
      const reference = { y: k < 2 ? 2 : -1 };
      const { sample, initial } = loop.apply(input);
      const step = await controller.step(sample, { reference, includePlan: k === 3 });
      expectFirstInput(step, denseSolve({ ...problem, reference, initial }));
      if (step.plan) expectOptimal(step.plan, { ...problem, reference, initial });
      if (step.plan) expect(step.plan.info).toMatchObject(info);
      ({ input } = step);
    }
    expect(general).not.toHaveBeenCalled();
  }, 120_000);
});

test('responses to bounds are found when first needed, and give way when memory is short', async () => {
  const { problem: states } = stateProblem({ seed: 4, states: 1, inputs: 1, horizon: 20, noise: 0.01 });
  const long = { ...states, regularization: { l2: 1 }, bounds: BOUNDS };
  // Room for 6 of the 20.
  tuned.set('RESPONSE_BYTES', 6 * 8 * (2 * 40 + 20));
  const learn = spyOn(DualHessian.prototype, 'learn');
  const controller = await openController(long);
  expect(learn).not.toHaveBeenCalled();
  const general = watchGeneralSolvers();
  const pulseAt = (step: number) => ({ x: Array.from({ length: 20 }, (_, k) => [k === step ? 4 : 0]) });
  const initial = { x: [0] };
  for (const reference of [3, 3, 8, 13, 18, 3].map(pulseAt))
    expectOptimal(await controller.solve(initial, { reference }), { ...long, initial, reference });
  expect(general).not.toHaveBeenCalled();
  expect(new Set(learn.mock.calls.flatMap(([columns]) => columns)).size).toBeGreaterThan(6);
  // More bounds push than there is room for.
  const far = { reference: { x: 50 } };
  expectOptimal(await controller.solve(initial, far), { ...long, ...far, initial });
  expect(general).toHaveBeenCalledOnce();
  expectOptimal(await controller.solve(long.initial), long);
});

describe('on the recursion of exact data', () => {
  const scene = outputProblem({ seed: 2, states: 3 });
  const exact = { ...scene.problem, bounds: { ...BOUNDS, y: { max: 3 } }, reference: { y: 2 } };
  const save = (rows: number[][]) => rows.map((row) => row.map((value) => Number(value.toPrecision(7))));
  const saved = ({ u, y }) => ({ u: save(u), y: save(y) });

  test.each([
    ['exact', (signals) => signals, {}],
    ['exact, with slack and an offset', (signals) => signals, { affine: true, regularization: { slack: 50 } }],
    ['saved with seven digits', saved, {}],
  ])('%s: a step has the plan of a single solve', async (_, convert, more) => {
    tuned.set('NEGLIGIBLE_COST', -Infinity);
    const posed = { ...exact, ...more, data: convert(exact.data), initial: convert(exact.initial) };
    const controller = await openController(posed);
    const loop = simulatedLoop({ ...scene, problem: exact });
    const general = watchGeneralSolvers();
    for (let k = 0, input = [0, 0]; k < 5; k++) {
      const initial = convert(loop.apply(input).initial);
      const step = await controller.step({ u: initial.u.at(-1), y: initial.y.at(-1) });
      const plan = await controller.solve(initial);
      expect([plan.info.route, general.mock.calls.length]).toEqual(['recursion', k]);
      const single = await solve({ ...posed, initial });
      expectFirstInput(step, single);
      expect(planError(plan, single).norm).toBeLessThan(1e-7);
      ({ input } = step);
    }
    const impossible = await controller.solve(posed.initial, { bounds: { y: { min: 1e3 } } });
    if (!more.affine) expect([impossible.status, general.mock.calls.length]).toEqual(['infeasible', 5]);
  });

  test('inputs that do not excite keep a plan to what the data has', async () => {
    tuned.set('NEGLIGIBLE_COST', -Infinity);
    const { plant: states, problem: rich } = stateProblem({ seed: 4 });
    const u = seededRandom(3)
      .vector(50)
      .map((value) => [value, -2 * value]);
    const poor = { ...rich, data: { u, x: simulate(states, [1, 0, -1], u).x } };
    expectOptimal(await (await openController(poor)).solve(poor.initial), poor);
  });
});

test.each(['subspace', 'recursive'])('a large %s predictor has a law too', async (predictor) => {
  tuned.set('DENSE_ROWS', 8);
  const fitted = { ...problem, predictor, regularization: undefined, reference: { y: 2 } };
  const controller = await openController(fitted);
  const general = watchGeneralSolvers();
  const plan = await controller.solve(fitted.initial);
  expectPlan(plan, solveFormulation(fitted));
  expect(plan.info.route).not.toBe('condensed');
  expect(general).not.toHaveBeenCalled();
});
