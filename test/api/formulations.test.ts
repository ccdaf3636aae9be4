import { expect, test } from 'vitest';
import { createController, solve } from '../../src/index.js';
import { dot, table } from '../support/linear-algebra.js';
import { outputProblem, randomPlant, seededRandom, simulate, withNoise } from '../support/plants.js';
import { codesOf, denseHankel } from '../support/solving.js';

const near = (rows: number[][], digits = 6) => rows.map((row) => row.map((value) => expect.closeTo(value, digits)));

/** y+ = 0.8 y + 0.4 u */
const LAG = { A: [[0.8]], B: [[0.4]], C: [[1]] };

function lagData(noise: number) {
  const random = seededRandom(2);
  const u = random.matrix(300, 1);
  return { u, y: withNoise(random, simulate(LAG, [0], u).y, noise) };
}

test.each([
  ['hankel', false, 3],
  ['subspace', false, 3],
  ['recursive', false, 3],
  ['recursive', true, 4],
])('on exact data past "auto" is the lag, for %s with offsetFree %s', async (predictor, offsetFree, lag) => {
  const { problem, plant, state } = outputProblem({ states: 6, past: 10 });
  const auto = { ...problem, predictor, offsetFree, past: 'auto' };
  const plan = await solve(auto);
  expect(plan).toMatchObject({ status: 'solved', warnings: [], info: { past: lag } });
  expect(plan.y).toEqual(near(simulate(plant, state, plan.u).y));

  const controller = await createController(auto);
  expect(controller.past).toBe(lag);
  const last = (rows: number) => ({ u: problem.initial.u.slice(-rows), y: problem.initial.y.slice(-rows) });
  expect((await controller.solve(last(lag))).u).toEqual(near(plan.u));
  await expect(controller.solve(last(lag - 1))).rejects.toThrow(`Give at least ${lag} rows`);
  controller.dispose();
});

test('past "auto" reaches back over a dead time', async () => {
  const random = seededRandom(1);
  const u = random.matrix(600, 1);
  const y = withNoise(
    random,
    table(600, 1, (t) => u[t - 17]?.[0] ?? 0),
    0.1,
  );
  const controller = await createController({ data: { u, y }, predictor: 'recursive', past: 'auto', horizon: 20 });
  expect(controller.past).toBeGreaterThanOrEqual(17);
  expect(controller.past).toBeLessThan(22);
  controller.dispose();
});

test.each([{ predictor: 'recursive' }, { predictor: 'subspace' }, { regularization: { l2: 1 } }])(
  'with %j a load leaves an offset, and with offsetFree none',
  async (formulation) => {
    const settle = async (offsetFree: boolean) => {
      const weights = { R: 0, deltaR: 0.1 };
      const controller = await createController({
        ...formulation,
        data: lagData(1e-3),
        past: 3,
        horizon: 10,
        offsetFree,
        weights,
      });
      const [u, y] = [table(3, 1, () => 0), table(3, 1, () => 0)];
      let level = 0;
      for (let step = 0; step < 80; step++) {
        const plan = await controller.solve({ u: u.slice(-3), y: y.slice(-3) }, { reference: { y: 1 } });
        u.push(plan.u[0]);
        y.push([level]);
        level = 0.8 * level + 0.4 * (plan.u[0][0] - 0.3);
      }
      controller.dispose();
      return Math.abs(level - 1);
    };
    expect(await settle(false)).toBeGreaterThan(0.1);
    expect(await settle(true)).toBeLessThan(1e-6);
  },
);

test.each(['hankel', 'subspace', 'recursive'])(
  "%s takes a step's forecast, and holds the last disturbance without one",
  async (predictor) => {
    const random = seededRandom(4);
    const plant = randomPlant(random, { states: 2, inputs: 2, outputs: 1 });
    const split = (rows: number[][]) => ({ u: rows.map(([u]) => [u]), d: rows.map(([, d]) => [d]) });
    const [recorded, before, ahead] = [80, 2, 5].map((rows) => random.matrix(rows, 2));
    const data = { ...split(recorded), y: simulate(plant, [0, 0], recorded).y };
    const { y, next } = simulate(plant, [1, -1], before);
    const initial = { ...split(before), y };
    const controller = await createController({ data, predictor, past: 2, horizon: 5 });
    const { u, d } = split(ahead);
    expect((await controller.predict(initial, u, { forecast: { d } })).y).toEqual(near(simulate(plant, next, ahead).y));
    for (const [forecast, felt] of [
      [{ d }, d],
      [undefined, d.map(() => initial.d[1])],
    ]) {
      const plan = await controller.solve(initial, { forecast });
      expect(plan.y).toEqual(
        near(
          simulate(
            plant,
            next,
            plan.u.map((row, k) => [...row, ...felt[k]]),
          ).y,
        ),
      );
    }
    controller.dispose();
  },
);

test('a bound that the plant cannot meet is told by the prediction, or is infeasible, or is paid for', async () => {
  const start = { u: table(3, 1, () => 0.5), y: table(3, 1, () => 1) };
  const bounds = { u: { min: -0.1, max: 0.5 }, y: { max: 0.5 } };
  const problem = { data: lagData(0.05), past: 3, horizon: 6, initial: start, bounds };
  const plan = await solve({ ...problem, regularization: { l2: 1 } }, { includePrediction: true });
  expect(plan.y[0][0]).toBeLessThanOrEqual(0.5);
  expect(plan.predicted).toEqual(near(simulate(LAG, [1], plan.u).y, 1));
  expect(codesOf(plan)).toEqual(['plan_differs_from_prediction', 'prediction_breaks_bound']);
  expect(await solve({ ...problem, regularization: { l2: 1 } })).not.toHaveProperty('predicted');

  const controller = await createController({ ...problem, predictor: 'recursive' }, { includePrediction: true });
  expect((await controller.solve(start)).conflict).toMatchObject({ constraint: 'bounds.y.max' });
  const paid = await controller.solve(start, { bounds: { y: { max: 0.5, soft: { l1: 100 } } } });
  expect(paid).toMatchObject({ status: 'solved', warnings: [], predicted: paid.y });
  expect(paid.u.slice(0, 2)).toEqual(near([[-0.1], [-0.1]]));
  controller.dispose();
});

test('a repeated output and a constant disturbance leave the recursive fit as it is', async () => {
  const { u, y } = lagData(0.05);
  const problem = { predictor: 'recursive', affine: true, past: 2, horizon: 5, reference: { y: 1 } };
  const plain = await solve({ ...problem, data: { u, y }, initial: { u: [0, 1], y: [2, 1] } });
  const twice = (rows: number[][]) => rows.map(([value]) => [value, value]);
  // The two copies of the initial outputs differ, and the least coefficients take their mean.
  const initial = {
    u: [0, 1],
    d: [3, 3],
    y: [
      [1.9, 2.1],
      [1.3, 0.7],
    ],
  };
  const repeated = await solve({
    ...problem,
    data: { u, d: u.map(() => [3]), y: twice(y) },
    initial,
    weights: { Q: 0.5 },
  });
  expect(repeated).toMatchObject({ status: 'solved', u: near(plain.u), y: near(twice(plain.y)) });
});

test('an infeasible constraint is named', async () => {
  const constraints = [
    { u: [1, 0], max: 9 },
    { u: [1, 1], min: [0, 0, 3, 0, 0, 0, 0, 0] },
  ];
  const { conflict } = await solve({ ...outputProblem().problem, bounds: { u: { max: 1 } }, constraints });
  expect(conflict.step).toBe(2);
  expect(conflict.constraint).toMatch(/^(constraints\[1\]\.min|bounds\.u\.max)$/);
});

test.each([
  [{ predictor: 'subspace' }, {}],
  [{ predictor: 'subspace', offsetFree: true }, { preconditioner: 'autoregressive' }],
  [{ regularization: { projection: 10, l2: 1 } }, {}],
  [{ regularization: { l1: 0.1 } }, {}],
  [{ regularization: { l2: 1 }, offsetFree: true }, {}],
  [{ regularization: { l2: 1 }, offsetFree: true }, { preconditioner: 'autoregressive' }],
])('with %j and %j, z gives the plan', async (formulation, options) => {
  const { problem } = outputProblem({ noise: 0.05, samples: 100 });
  const { u, y, z } = await solve({ ...problem, ...formulation }, { ...options, includeZ: true });
  const H = denseHankel([problem.data.u.map((row, t) => [...row, ...problem.data.y[t]])], 12);
  const image = table(12, 4, (k, c) => dot(H[4 * k + c], z));
  const constants = [...problem.initial.u[3], ...problem.initial.y[3]].map((value, c) =>
    formulation.offsetFree ? value - image[3][c] : 0,
  );
  expect(z).toHaveLength(89);
  expect(image.slice(4).map((row) => row.map((value, c) => value + constants[c]))).toEqual(
    near(
      u.map((row, k) => [...row, ...y[k]]),
      5,
    ),
  );
});

test('on a larger exact plant, offsetFree plans on the recursion of the increments and finds z for it', async () => {
  const { problem, plant, state } = outputProblem({
    states: 30,
    inputs: 6,
    outputs: 10,
    past: 5,
    horizon: 30,
    samples: 900,
  });
  const shifted = (rows: number[][]) => rows.map((row) => row.map((value, c) => value + c));
  const loaded = { ...problem, initial: { ...problem.initial, y: shifted(problem.initial.y) }, offsetFree: true };
  const plan = await solve({ ...loaded, weights: { R: 0, deltaR: 0.1 }, bounds: { u: { min: -1, max: 1 } } });
  expect(plan).toMatchObject({ status: 'solved', warnings: [], info: { route: 'recursion' } });
  expect(plan.y).toEqual(near(shifted(simulate(plant, state, plan.u).y)));
});
