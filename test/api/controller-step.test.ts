import { describe, expect, test } from 'vitest';
import { denseSolve } from '../support/dense-solve.js';
import { expectFirstInput, openController, simulatedLoop, watchGeneralSolvers } from '../support/loops.js';
import { outputProblem, stateProblem } from '../support/plants.js';
import { expectOptimal, expectPlan, expectWithin } from '../support/solving.js';

const SMALL = { horizon: 5, past: 2, samples: 60 };
const NOISY = { regularization: { l2: 0.5, slack: 1e3 } };
const BOX = { min: -0.3, max: 0.4 };
const RATE = { min: -0.1, max: 0.15 };
const FULL = {
  Q: [
    [2, 1],
    [1, 0.5],
  ],
  R: [
    [0.2, 0.1],
    [0.1, 0.3],
  ],
  deltaR: [
    [1, -0.5],
    [-0.5, 1],
  ],
};

function posed({ problem, ...rest }, more) {
  return { ...rest, problem: { ...problem, ...more } };
}

describe('every step of a loop is optimal, and needs no general solver', () => {
  const [exactStates, exactOutputs] = [stateProblem({ ...SMALL, seed: 4 }), outputProblem({ ...SMALL, seed: 2 })];
  const [noisyStates, noisyOutputs] = [
    stateProblem({ ...SMALL, seed: 4, noise: 0.01 }),
    outputProblem({ ...SMALL, seed: 2, noise: 0.01 }),
  ];
  test.each([
    ['exact states', posed(exactStates, {}), 0],
    [
      'exact states, rates',
      posed(exactStates, { bounds: { u: BOX, deltaU: RATE }, weights: { deltaR: FULL.deltaR } }),
      0,
    ],
    ['exact states, bounded', posed(exactStates, { bounds: { x: { max: 1.5 } }, weights: { R: 0.01 } }), 0],
    ['exact outputs', posed(exactOutputs, { bounds: { u: BOX, deltaU: RATE } }), 0],
    ['exact outputs with l2 and no slack', posed(exactOutputs, { bounds: { u: BOX }, regularization: { l2: 0.1 } }), 0],
    ['noisy states', posed(noisyStates, { ...NOISY, bounds: { deltaU: RATE }, weights: { Q: [1, 0, 2] } }), 0.01],
    ['noisy outputs', posed(noisyOutputs, { ...NOISY, bounds: { u: BOX, y: { max: 0.8 } }, affine: true }), 0.01],
    ['noisy outputs, full weights', posed(noisyOutputs, { ...NOISY, bounds: { u: BOX }, weights: FULL }), 0.01],
  ])('%s', async (_, scene, noise) => {
    const { problem } = scene;
    const [stepped, solved] = [await openController(problem), await openController(problem)];
    const general = watchGeneralSolvers();
    const loop = simulatedLoop(scene, noise);
    let input = [0, 0];
    for (let k = 0; k < 10; k++) {
      const options = { reference: { [problem.past ? 'y' : 'x']: k < 5 ? 2 : -1 } };
      const { sample, initial } = loop.apply(input);
      const step = await stepped.step(sample, options);
      const [plan, expected] = [await solved.solve(initial, options), denseSolve({ ...problem, ...options, initial })];
      expectFirstInput(step, expected);
      expectPlan(plan, expected);
      expect(plan.cost / expected.cost).toBeCloseTo(1, 6);
      if (problem.bounds?.u) expectWithin([step.input], BOX.min, BOX.max);
      if (problem.bounds?.deltaU) expectWithin([step.input.map((u, c) => u - input[c])], RATE.min, RATE.max);
      ({ input } = step);
    }
    expect(general).not.toHaveBeenCalled();
  });
});

const scene = posed(outputProblem({ ...SMALL, seed: 2, noise: 0.01 }), {
  ...NOISY,
  bounds: { u: BOX },
  reference: { y: 1 },
});
const { problem } = scene;
const { initial, ...bare } = problem;
const sample = { u: [0.1, -0.2], y: [0.3, 0.4] };
const after = (...samples) => ({
  u: [...initial.u, ...samples.map(({ u }) => u)].slice(-2),
  y: [...initial.y, ...samples.map(({ y }) => y)].slice(-2),
});
const optimum = (window, changes = {}) => denseSolve({ ...problem, ...changes, initial: window });

test('a step gives its status and input, and the whole plan if asked', async () => {
  const controller = await openController(problem);
  expect(Object.keys(await controller.step(sample))).toEqual(['status', 'input']);
  const { input, plan } = await controller.step(sample, { includePlan: true, includeZ: true });
  expectOptimal(plan, { ...problem, initial: after(sample, sample) });
  expect(input).toEqual(plan.u[0]);
  expect(plan.z).toHaveLength(54);
  await expect(controller.solve(initial, { includePlan: true })).rejects.toMatchObject({ code: 'unknown_key' });
});

test('a window must be given first, and solve leaves it alone', async () => {
  const controller = await openController(bare);
  await expect(controller.step(sample)).rejects.toMatchObject({
    code: 'missing_key',
    message: expect.stringMatching(/reset/),
  });
  expect(() => controller.reset({ u: initial.u, y: initial.y.slice(1) })).toThrow(/initial\.y/);
  controller.reset(initial);
  await controller.solve(after(sample, sample), { reference: { y: -3 } });
  expectFirstInput(await controller.step(sample), optimum(after(sample)));
  const misshapen = await openController({ ...bare, initial: { x: [1] } });
  await expect(misshapen.step(sample)).rejects.toMatchObject({ code: 'unknown_key' });
});

test.each([
  [{ u: [0, Number.NaN], y: [0, 0] }, {}, 'non_finite'],
  [{ u: [0, 0], y: [0, 1e200] }, {}, 'invalid_value'],
  [{ u: [0, 0], y: [0, '1'] }, {}, 'invalid_value'],
  [{ u: [0], y: [0, 0] }, {}, 'wrong_shape'],
  [{ y: [0, 0] }, {}, 'missing_key'],
  [{ ...sample, x: [0] }, {}, 'unknown_key'],
  [{ ...sample, d: [0] }, {}, 'unknown_key'],
  [{ ...sample, refrence: 1 }, {}, 'unknown_key'],
  [null, {}, 'invalid_value'],
  [sample, { reference: { y: [1, 2, 3] } }, 'wrong_shape'],
  [sample, { signal: AbortSignal.abort() }, 'aborted'],
])('%j with %j is refused, and leaves the window as it was', async (bad, options, code) => {
  const controller = await openController(problem);
  await expect(controller.step(bad, options)).rejects.toMatchObject({ code });
  expectFirstInput(await controller.step(sample), optimum(after(sample)));
});

test('options that are changed in place are read again', async () => {
  const controller = await openController(problem);
  const options = { reference: { y: Float64Array.of(0.1, 0.1) }, bounds: { u: { min: [-1, -1] } } };
  const changes = [
    () => options.reference.y.fill(-2),
    () => options.bounds.u.min.fill(0.1),
    () => delete options.bounds,
  ];
  for (const change of [() => undefined, ...changes]) {
    change();
    controller.reset(initial);
    const given = { ...options, reference: { y: [...options.reference.y] } };
    expectFirstInput(await controller.step(sample, options), optimum(after(sample), given));
  }
});

test('bounds on new rows may come and go', async () => {
  const controller = await openController({ ...problem, bounds: undefined });
  const atStep = (k: number, value: number) =>
    Array.from({ length: 5 }, (_, i) => (i === k ? [value, null] : [null, null]));
  const general = watchGeneralSolvers();
  for (const bounds of [
    { u: BOX },
    { y: { max: atStep(3, 0) } },
    { y: { min: atStep(4, 2), max: atStep(4, 2) } },
    {},
  ]) {
    controller.reset(initial);
    expectFirstInput(await controller.step(sample, { bounds }), optimum(after(sample), { bounds }));
  }
  expect(general).not.toHaveBeenCalled();
});

test('an infeasible or cut-off step gives an input within its bounds, and the next is sound', async () => {
  const exact = outputProblem({ ...SMALL, seed: 2, past: 3 });
  const bounded = { ...exact.problem, bounds: { u: BOX } };
  const controller = await openController(bounded);
  const loop = simulatedLoop(exact);
  for (const [options, status] of [
    [{ bounds: { y: { min: 50 } } }, 'infeasible'],
    [{ reference: { y: 20 }, maxIterations: 2 }, 'iteration_limit'],
    [{ timeLimit: 0 }, 'time_limit'],
  ]) {
    const step = await controller.step(loop.apply([0, 0]).sample, options);
    expect(step.status).toBe(status);
    expectWithin([step.input], BOX.min, BOX.max);
    const next = loop.apply(step.input);
    expectFirstInput(await controller.step(next.sample), denseSolve({ ...bounded, initial: next.initial }));
  }
  // No trajectory of exact data has this sample.
  expect((await controller.step({ u: [0, 0], y: [5, 5] })).status).toBe('infeasible');
});

test('with state data, previousU is the last input unless it is given', async () => {
  const states = { ...stateProblem({ ...SMALL, seed: 4 }).problem, weights: { deltaR: 5 } };
  const controller = await openController({ ...states, initial: undefined });
  const { x } = states.initial;
  const expectFrom = (step, previousU) => expectFirstInput(step, denseSolve({ ...states, initial: { x, previousU } }));
  const first = await controller.step({ x });
  expectFrom(first, [0, 0]);
  const returned = [...first.input];
  first.input.fill(9);
  expectFrom(await controller.step({ x }), returned);
  expectFrom(await controller.step({ x, previousU: [1, -1] }), [1, -1]);
  controller.reset({ x, previousU: [2, 3] });
  expectFrom(await controller.step({ x }), [2, 3]);
});

test('overlapping calls take effect in their order, with the samples as they were', async () => {
  const controller = await openController(problem);
  const reused = structuredClone(sample);
  const calls = [controller.step(reused, { includePlan: true })];
  reused.y.fill(-1);
  calls.push(controller.step(reused));
  controller.reset(initial);
  calls.push(controller.step(reused));
  const windows = [after(sample), after(sample, reused), after(reused)];
  for (const [i, step] of (await Promise.all(calls)).entries()) expectFirstInput(step, optimum(windows[i]));
  controller.dispose();
  await expect(controller.step(sample)).rejects.toMatchObject({ code: 'disposed' });
  expect(() => controller.reset(initial)).toThrow(/disposed/);
});

test('a loop of steps lets an abort arrive', async () => {
  const controller = await openController(problem);
  const options = { signal: AbortSignal.timeout(1) };
  const loop = async () => {
    for (let k = 0; k < 1e7; k++) await controller.step(sample, options);
  };
  await expect(loop()).rejects.toMatchObject({ code: 'aborted' });
});

test('a tolerance that the law cannot vouch for is not called solved by it', async () => {
  const controller = await openController(problem);
  const general = watchGeneralSolvers();
  expect((await controller.step(sample, { tolerance: 1e-17 })).status).toBe('stalled');
  expect(general).toHaveBeenCalledOnce();
});

test('the warnings about the data are there without a plan', async () => {
  expect((await openController(problem)).warnings).toEqual([]);
  expect((await openController({ ...problem, regularization: {} })).warnings).toMatchObject([
    { code: 'noise_without_l2' },
  ]);
});
