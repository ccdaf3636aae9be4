import { expect, onTestFinished, test } from 'vitest';
import { createController, createHankelOperator, solve } from 'webdeepc';
import { record } from '../../cli/command.js';
import { expectToCompile, near, STRING } from '../support.js';
import { INFO } from './support.js';

const rows = record(60);
const [u, x] = [rows.map(([input]) => [input]), rows.map(([, state]) => [state])];
/** For x' = x / 2 + u, each minimises (4² + u² + (2 + u)²) / 2, so u = -1. */
const states = { data: { u, x }, horizon: 2, initial: { x: [4] } };
const outputs = { data: { u, y: x }, past: 2, horizon: 2, initial: { u: [[2], [3]], y: [[0], [2]] } };
const solved = (input: number) => near({ status: 'solved', input: [input] });

/** x' = x / 2 + u + d */
function disturbed() {
  const d = u.map((_, k) => [Math.cos(k ** 3)]);
  const x = [[0]];
  for (let k = 1; k < u.length; k++) x.push([x[k - 1][0] / 2 + u[k - 1][0] + d[k - 1][0]]);
  return { u, d, x };
}

async function open(problem, options?) {
  const controller = await createController(problem, options);
  onTestFinished(() => controller.dispose());
  return controller;
}

test('a typed program compiles', () => expectToCompile('ccf932f/typed.ts'));

test.each([
  [{ predictor: 'hankel' }, -1],
  [{ predictor: 'subspace' }, -1],
  [{ predictor: 'recursive', feedthrough: true }, -1],
  [{ predictor: 'recursive', past: 'auto' }, -1],
  // This window shows a load of 1, so the outputs are 6 and 4 + u.
  [{ offsetFree: true, initial: { u: [[2], [3]], y: [[2], [4]] } }, -2],
  [{ regularization: { projection: 1 } }, -1],
  // With y = 2 + u, the excess is -u, which adds -u to the sum, and then 2u².
  [{ bounds: { y: { min: [[null], [2]], soft: { l1: 1 } } } }, -0.75],
  [{ bounds: { y: { min: [[null], [2]], soft: { l2: [2] } } } }, -0.5],
  [{ constraints: [{ u: [1], y: [1], min: [3.75, -9] }] }, -0.25],
])('a problem takes %j', async (keys, input) => {
  const result = await solve({ ...outputs, ...keys });
  expect(result).toMatchObject({ status: 'solved', info: { ...INFO, past: expect.any(Number) } });
  expect(result.u[0]).toEqual(near([input]));
});

test('includePrediction adds the response, and warns where the plan differs', async () => {
  expect(await solve(states, { includePrediction: true })).toMatchObject(near({ predicted: [[4], [1]], warnings: [] }));
  const noisy = { u, x: x.map(([value], k) => [value + 0.1 * Math.cos(k ** 3)]) };
  const hopeful = { ...states, data: noisy, regularization: { l2: 1e-3 }, bounds: { x: { max: 0.5 } } };
  const { warnings } = await solve(hopeful, { includePrediction: true });
  for (const code of ['plan_differs_from_prediction', 'prediction_breaks_bound']) {
    expect(warnings).toContainEqual(expect.objectContaining({ code, message: STRING }));
  }
});

test('a controller warns of rounded data', async () => {
  const saved = (signal) => signal.map(([value]) => [Number(value.toPrecision(8))]);
  const { warnings } = await open({ ...states, data: { u: saved(u), x: saved(x) } });
  expect(warnings).toContainEqual(expect.objectContaining({ code: 'rounded_data', message: STRING }));
});

test('a controller keeps a window of outputs, and a refused sample leaves it as it was', async () => {
  const controller = await open(outputs);
  expect(controller).toMatchObject({ past: 2, warnings: [] });
  expect(await controller.step({ u: [2], y: [4] })).toMatchObject(solved(-1));
  expect(controller.reset({ u: [[0], [2]], y: [[0], [0]] })).toBeUndefined();
  await expect(controller.step({ u: [0], y: [Number.NaN] })).rejects.toMatchObject({ code: 'non_finite' });
  const step = await controller.step(
    { u: 3, y: 2 },
    { includePlan: true, includePrediction: true, reference: { y: 1 } },
  );
  expect(step).toMatchObject({
    ...solved(-0.5),
    plan: { ...near({ y: [[4], [1.5]], predicted: [[4], [1.5]] }), info: INFO },
  });
});

test('a step on states remembers its last input', async () => {
  const controller = await open({ ...states, bounds: { deltaU: { min: -0.25 } } });
  expect(controller.past).toBe(0);
  expect(await controller.step({ x: [4], previousU: [1] })).toMatchObject(solved(0.75));
  expect(await controller.step({ x: 4 }, { timeLimit: 100 })).toMatchObject(solved(0.5));
  expect(await controller.step({ x: 4 }, { bounds: { u: { max: -1 } } })).toMatchObject({ status: 'infeasible' });
});

test('disturbances come from a forecast or from a sample', async () => {
  const problem = { ...states, data: disturbed(), names: { d: ['Load'] } };
  expect((await solve({ ...problem, forecast: { d: 2 } })).u[0]).toEqual(near([-2]));
  const controller = await open(problem);
  expect(await controller.step({ x: [4], d: [1] })).toMatchObject(solved(-1.5));
  expect(await controller.step({ x: [4] }, { forecast: { d: [[4], [0]] } })).toMatchObject(solved(-3));
  expect(await controller.predict({ x: [4] }, 0, { forecast: { d: [1] } })).toMatchObject(near({ x: [[4], [3]] }));
});

test('append takes one sample, or an experiment that replaces the record', async () => {
  const controller = await open({ ...states, data: { u: u.slice(0, -1), x: x.slice(0, -1) } });
  await controller.append({ u: u.at(-1), x: x.at(-1) });
  expect(await controller.step({ x: [4] })).toMatchObject(solved(-1));
  const reversed = { u: u.map(([value]) => [-value]), x };
  await controller.append(reversed, { newExperiment: true, keep: 60, signal: new AbortController().signal });
  expect(await controller.step({ x: [4] })).toMatchObject(solved(1));
  await expect(controller.append(reversed, { keep: 2 })).rejects.toMatchObject({ code: 'too_few_samples' });
});

test('the operator takes many vectors', async () => {
  const operator = await createHankelOperator([[1], [2], [3], [4]], 2);
  const products = [
    ...(await operator.applyMany([[1, 0, 1], Float32Array.of(0, 1, 0)])),
    ...(await operator.applyTransposeMany([Float64Array.of(1, 1)])),
  ];
  operator.dispose();
  expect(products).toEqual(products.map(() => expect.any(Float64Array)));
  expect(products.flatMap((product) => [...product])).toEqual(near([4, 6, 2, 3, 3, 5, 7]));
});
