import { describe, expect, test } from 'vitest';
import { largest } from '../support/linear-algebra.js';
import { expectFirstInput, openController, simulatedLoop } from '../support/loops.js';
import { outputProblem, record, seededRandom, simulate, stateProblem, withNoise } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';

const BOUNDS = { u: { min: -0.3, max: 0.4 } };

/** Two slow lags. The predictions of its exact recursion diverge if only every fifth is replaced by a reading. */
const LAGS = {
  A: [
    [0.8, 0],
    [0.1, 0.9],
  ],
  B: [[0.2], [0]],
  C: [[0, 1]],
};

function lagProblem(noise: number, { past = 4, ...keys } = {}) {
  const initial = { u: Array(past).fill(0), y: Array(past).fill(0) };
  const random = seededRandom(1);
  const u = random.matrix(80, 1).flatMap((level) => Array(5).fill(level));
  const data = { u, y: withNoise(random, simulate(LAGS, [0, 0], u).y, noise) };
  const goal = { weights: { R: 0, deltaR: 0.1 }, reference: { y: 0.5 }, bounds: { u: { min: -1, max: 1 } } };
  return { data, predictor: 'recursive', past, horizon: 15, initial, ...goal, ...keys };
}

async function runLags(problem, { noise = 0, steps = 150, load = (_) => 0, reading = (_, y) => y } = {}) {
  const [controller, random] = [await openController(problem), seededRandom(2)];
  const [outputs, answers] = [[], []];
  for (let k = 0, x = [0, 0], u = [0]; k < steps; k++) {
    const { y, next } = simulate(LAGS, x, [[u[0] + load(k)]]);
    const answer = await controller.step({ u, y: [reading(k, y[0][0] + noise * random.normal())] });
    [x, u] = [next, answer.input];
    outputs.push(y[0][0]);
    answers.push(answer);
  }
  return { outputs, answers, estimatedAt: answers.flatMap(({ estimated }, k) => (estimated ? [k] : [])) };
}

describe('on exact data, a loop that loses readings is the loop that has them', () => {
  const [states, outputs] = [stateProblem({ horizon: 5 }), outputProblem({ horizon: 5, past: 3 })];
  const direct = {
    ...outputs.plant,
    D: [
      [0.5, 0],
      [0.2, -1],
    ],
  };
  const start = simulate(direct, [1, 0, -1, 0], outputs.problem.initial.u);
  const withFeedthrough = {
    plant: direct,
    state: start.next,
    problem: {
      ...outputs.problem,
      data: record(seededRandom(3), direct, 200),
      initial: { ...outputs.problem.initial, y: start.y },
    },
  };
  test.each([
    ['states', states, {}],
    ['states, recursive', states, { predictor: 'recursive', affine: true }],
    ['outputs', outputs, {}],
    ['outputs, general solvers', outputs, {}, { method: 'dual', preconditioner: 'gram' }],
    ['outputs, subspace', outputs, { predictor: 'subspace' }],
    ['outputs, offsetFree', outputs, { predictor: 'recursive', offsetFree: true }],
    ['feedthrough', withFeedthrough, {}],
  ])('%s', async (_, scene, keys, options?) => {
    const key = scene.plant.C ? 'y' : 'x';
    const problem = { ...scene.problem, ...keys, bounds: BOUNDS, reference: { [key]: 1 } };
    const [whole, lossy] = [await openController(problem), await openController(problem, options)];
    const loop = simulatedLoop(scene);
    for (let k = 0, input = [0, 0]; k < 12; k++) {
      const sample = { ...loop.apply(input).sample, ...(key === 'x' && { previousU: input }) };
      const lost = [[], [1], [0, 1]][k % 3];
      const expected = await whole.step(sample);
      const step = await lossy.step({ ...sample, [key]: sample[key].map((v, c) => (lost.includes(c) ? null : v)) });
      expectFirstInput(step, { ...expected, u: [expected.input] }, 1e-5);
      expect(step.estimated).toEqual(lost.length > 0 ? lost.map((c) => `${key}${c + 1}`) : undefined);
      // The plant gets another input than the one returned.
      input = expected.input.map((value) => value + 0.1);
    }
  });
});

test.each([0, 1e-4, 5e-3])('a slow sensor and a load leave no offset, at a noise of %d', async (noise) => {
  for (const keys of [{ integralGain: 0.3, past: 2 }, { integralGain: 1 }, { offsetFree: true, past: 8 }]) {
    const given = { noise, steps: 400, load: (k) => (k < 50 ? 0 : 0.2), reading: (k, y) => (k % 5 ? null : y) };
    const { outputs } = await runLags(lagProblem(noise, keys), given);
    const errors = outputs.slice(-100).map((y) => y - 0.5);
    expect(Math.abs(errors.reduce((a, b) => a + b) / errors.length)).toBeLessThan(1e-3 + noise);
    expect(largest(errors)).toBeLessThan(1e-3 + 10 * noise);
  }
});

test.each([0.3, 1])('slow sensors on coupled outputs find a load, with a gain of %d', async (integralGain) => {
  for (let seed = 1; seed <= 4; seed++) {
    const { plant, problem, state } = outputProblem({ seed, past: 3, horizon: 12 });
    const weights = { R: 0, deltaR: 0.1 };
    const controller = await openController({ ...problem, predictor: 'recursive', integralGain, weights });
    let [x, u, y] = [state, [0, 0], []];
    for (let k = 0; k < 300; k++) {
      const response = simulate(plant, x, [u.map((value) => value + 0.1)]);
      [x, y] = [response.next, response.y[0]];
      u = (await controller.step({ u, y: k % 5 ? null : y })).input;
    }
    expect(largest(y)).toBeLessThan(1e-3);
  }
});

test('a sensor that is lost for long leaves finite inputs, and is believed when it returns', async () => {
  const given = { steps: 3100, load: (k) => (k < 100 ? 0 : 0.2), reading: (k, y) => (k > 50 && k < 3000 ? null : y) };
  const { outputs, answers } = await runLags(lagProblem(1e-3, { offsetFree: true, outliers: true }), given);
  expect(answers.every(({ status }) => status === 'solved')).toBe(true);
  expect(outputs[2999]).toBeCloseTo(0.7, 1);
  expect(outputs.at(-1)).toBeCloseTo(0.5, 3);
});

test('a missing disturbance holds its last value', async () => {
  const { problem } = outputProblem({ noise: 0.01 });
  const split = ({ u, y }) => ({ u: u.map(([first]) => [first]), d: u.map(([, second]) => [second]), y });
  const given = { ...problem, predictor: 'recursive', data: split(problem.data), initial: split(problem.initial) };
  const [held, lost] = [await openController(given), await openController(given)];
  for (const controller of [held, lost]) await controller.step({ u: 1, d: 0.7, y: [1, 2] });
  const expected = await held.step({ u: 1, d: 0.7, y: null });
  expect(await lost.step({ u: 1, d: [null], y: [null, null] })).toEqual({ ...expected, estimated: ['d1', 'y1', 'y2'] });
});

test('the first state cannot be missing, unless a reset has given it', async () => {
  const { initial, ...problem } = stateProblem().problem;
  const controller = await openController(problem);
  await expect(controller.step({ x: [0, null, 0] })).rejects.toThrow('sample.x[1] is null, and no earlier reading');
  controller.reset(initial);
  expectFirstInput(await controller.step({ x: null }), await controller.solve(initial));
});

test('the estimates follow an append', async () => {
  const { problem } = stateProblem({ seed: 1 });
  const other = stateProblem({ seed: 2 });
  const controller = await openController({ ...problem, regularization: { l2: 1e-3 } });
  await controller.append(other.problem.data, { newExperiment: true, keep: other.problem.data.u.length });
  const { input } = await controller.step({ x: [1, 2, 3] });
  const x = simulate(other.plant, [1, 2, 3], [input]).next;
  expectFirstInput(await controller.step({ x: null }), await controller.solve({ x }));
});

describe('outliers', () => {
  const problem = lagProblem(0.005, { offsetFree: true, outliers: true });
  test('one or two wild readings count as missing', async () => {
    const places = [30, 60, 61];
    const run = (wild) => runLags(problem, { noise: 0.005, reading: (k, y) => (places.includes(k) ? wild : y) });
    const [spiked, lost] = [await run(1e30), await run(null)];
    expect(spiked.estimatedAt).toEqual(places);
    expect(spiked.outputs).toEqual(lost.outputs);
  });

  test.each([0, 0.005])('a change that lasts is believed at its third sample, at a noise of %d', async (noise) => {
    const shifted = { noise, reading: (k, y) => y + (k < 40 ? 0 : 0.3) + (k === 120 ? 5 : 0) };
    const { outputs, estimatedAt } = await runLags(lagProblem(noise, { offsetFree: true, outliers: true }), shifted);
    expect(estimatedAt).toEqual([40, 41, 120]);
    expect(outputs.at(-1)).toBeCloseTo(0.2, 1);
  });
});

test('a record that is shifted by a sample gives the input for now, as the true state does', async () => {
  const { plant, problem } = stateProblem({ horizon: 6 });
  const { u, x } = problem.data;
  const shifted = { data: { u: u.slice(0, -1), y: x.slice(1) }, predictor: 'recursive', feedthrough: true };
  const controller = await openController({ ...shifted, past: 1, horizon: 5, initial: { u: u[0], y: x[1] } });
  const expected = riccatiPlan(plant, x[2], 6);
  expectFirstInput(await controller.step({ u: u[1], y: x[2] }), { status: 'solved', ...expected });
});

test('a step has the warnings of its plan that the controller lacks', async () => {
  const controller = await openController(lagProblem(0.005));
  const sample = { u: 0, y: 0 };
  expect(await controller.step(sample, { includePlan: true })).not.toHaveProperty('warnings');
  expect((await controller.step(sample, { timeLimit: 0 })).warnings).toMatchObject([{ code: 'no_plan' }]);
});
