// Problems with too many rows for the dense fallback, judged by the true plant.
import { expect, test } from 'vitest';
import { createController, solve } from '../../src/index.js';
import { regulatorGain } from '../support/family-plants.js';
import { dot, table } from '../support/linear-algebra.js';
import { plantPlan, regularisedPlantPlan } from '../support/optimal-plans.js';
import { planError } from '../support/plan-error.js';
import { outputProblem, record, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import { expectPlan } from '../support/solving.js';

const single = (rows) => ({ data: Float32Array.from(rows.flat()), shape: [rows.length, rows[0].length] });
const exact = outputProblem({ states: 12, inputs: 5, outputs: 25, horizon: 140, samples: 5000 });
const recorded = { u: exact.problem.data.u, ...simulate(exact.plant, exact.state, exact.problem.data.u) };
const inFloat32 = { u: single(recorded.u), y: single(recorded.y) };

test('a platoon of double integrators gets the Riccati plan', async () => {
  // The states are each car's gap to the one ahead, and its speed.
  const A = table(60, 60, (i, j) => (i === j ? 1 : i % 2 === 0 && Math.abs(i - j) === 1 ? 0.1 * (i - j) : 0));
  const plant = { A, B: table(60, 30, (i, car) => (i === 2 * car + 1 ? 0.1 : 0)) };
  const random = seededRandom(1);
  const [data, x] = [record(random, plant, 6000), random.vector(60)];
  expectPlan(await solve({ data, horizon: 50, initial: { x } }), riccatiPlan(plant, x, 50));
});

test('bounds far out of reach are proved infeasible', async () => {
  const { problem } = stateProblem({ states: 40, inputs: 10, horizon: 90, samples: 4000 });
  const bounds = { u: { min: -0.01, max: 0.01 }, x: { min: -0.1, max: 0.1 } };
  const result = await solve({ ...problem, reference: { x: 1 }, bounds });
  expect(result.status).toBe('infeasible');
  expect(result.info.route).not.toBe('condensed');
  // They include those for the plan that passes the limits least.
  expect(result.info.factorisations).toBeLessThan(60);
});

test("few weighted outputs get the plant's own optimal plan", async () => {
  const weights = { Q: Array.from({ length: 25 }, (_, c) => Number(c < 3)), R: 1e-4 };
  const problem = { ...exact.problem, reference: { y: 1 }, weights };
  expectPlan(await solve(problem), plantPlan(problem, exact.plant, exact.state));
});

test('float32 data with l2, slack and deltaR gets the optimal plan of the exact record', async () => {
  const problem = {
    ...exact.problem,
    data: inFloat32,
    reference: { y: 1 },
    weights: { R: 0.01, deltaR: 1 },
    regularization: { l2: 1, slack: 1e6 },
  };
  const result = await solve(problem);
  expect(result.status).toBe('solved');
  // The oracle has the record before it was rounded.
  expect(planError(result, regularisedPlantPlan(problem, exact.plant, recorded)).norm).toBeLessThan(1e-5);
});

test('float32 data predicts the response', async () => {
  const { initial, ...problem } = exact.problem;
  const controller = await createController({ ...problem, data: inFloat32 });
  const u = seededRandom(2).matrix(140, 5);
  const forecast = await controller.predict(initial, u);
  controller.dispose();
  expect(forecast.status).toBe('solved');
  expect(planError(forecast, { u, y: simulate(exact.plant, exact.state, u).y }).norm).toBeLessThan(1e-5);
});

test('inputs that come from feedback around integrators do not make the search for z crawl', async () => {
  // Two chains of three integrators, and each input drives both.
  const A = table(6, 6, (i, j) => (i === j ? 1 : j === i + 1 && j !== 3 ? 0.1 : 0));
  const B = table(6, 2, (i, j) => (i % 3 < 2 ? 0 : i === 5 && j === 1 ? -0.1 : 0.1));
  const gain = regulatorGain({ A, B });
  const closed = { A: table(6, 6, (i, j) => A[i][j] - B[i][0] * gain[0][j] - B[i][1] * gain[1][j]), B };
  const dither = seededRandom(1).matrix(3600, 2);
  const x = simulate(closed, Array(6).fill(0), dither).y;
  const u = dither.map((row, k) => row.map((value, c) => value - dot(gain[c], x[k])));
  const result = await solve({ data: { u, x }, horizon: 520, initial: { x: x[100] } });
  expectPlan(result, riccatiPlan({ A, B }, x[100], 520));
  expect(result.info.iterations).toBeLessThan(1000);
});

test('a short record of a diffusing plant with a faint l2 gets the plan of its own columns', async () => {
  // Most directions of the first state are too weak for a Gram matrix, which this many rows rule out anyway.
  const step = table(105, 105, (i, j) => (i === j ? 0.2 : Math.abs(i - j) === 1 ? 0.39 : 0));
  const plant = { A: step, B: table(105, 1, (i) => Number(i === 40)) };
  const u = seededRandom(1).matrix(500, 1);
  const x = simulate(plant, Array(105).fill(0), u).y;
  const data = { u: u.slice(200), x: x.slice(200) };
  const problem = { data, horizon: 40, initial: { x: x[190] }, reference: { x: 0.1 }, regularization: { l2: 1e-12 } };
  const result = await solve({ ...problem, bounds: { u: { min: -0.2, max: 0.2 } } });
  expect(result.info.route).toBe('condensed');
  expectPlan(result, plantPlan({ ...problem, bounds: { u: { min: -0.2, max: 0.2 } } }, plant, x[190]));
});
