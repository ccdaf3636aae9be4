// Data without noise and without `l2`: the fitted recursion, its proof by z, and data saved with few digits.
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { familyProblem } from '../support/families.js';
import { dot, table } from '../support/linear-algebra.js';
import { plantPlan } from '../support/optimal-plans.js';
import { planError } from '../support/plan-error.js';
import { seededRandom, simulate, stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import { codesOf, denseHankel, expectOptimal, expectPlan } from '../support/solving.js';

/** 900 rows, which is past the condensed solver. */
const large = stateProblem({ states: 26, inputs: 4, horizon: 30, samples: 3000 });
const optimum = riccatiPlan(large.plant, large.problem.initial.x, 30);

const saved = (rows: number[][], format: (value: number) => string | number) =>
  rows.map((row) => row.map((value) => Number(format(value))));
const withData = (problem, format) => ({
  ...problem,
  data: { u: saved(problem.data.u, format), x: saved(problem.data.x, format) },
});

test('auto solves on the recursion, and its z gives the plan', async () => {
  const result = await solve(large.problem, { includeZ: true });
  expectPlan(result, optimum);
  expect(result.info).toMatchObject({ route: 'recursion', factorisations: 1 });
  const { u, x } = large.problem.data;
  const plan = result.u.flatMap((row, k) => [...row, ...result.x[k]]);
  const H = denseHankel([u.map((row, k) => [...row, ...x[k]])], 30);
  for (const [row, weights] of H.entries()) expect(dot(weights, result.z)).toBeCloseTo(plan[row], 9);
});

test.each([{ method: 'dual' }, { preconditioner: 'autoregressive' }, { precision: 'float64' }, { transform: 'whole' }])(
  'naming %o takes a Hankel route',
  async (options) => {
    const result = await solve(large.problem, options);
    expectPlan(result, optimum);
    expect(result.info.route).toBe('hankel');
  },
);

test('bounds take at most 30 factorisations, and active inputs lie exactly on them', async () => {
  const limit = 0.3 * Math.max(...optimum.u.flat().map(Math.abs));
  const bounded = { ...large.problem, bounds: { u: { min: -limit / 7, max: limit } } };
  const result = await solve(bounded);
  expectPlan(result, plantPlan(bounded, large.plant, bounded.initial.x));
  expect(result.info.factorisations).toBeGreaterThan(1);
  expect(result.info.factorisations).toBeLessThanOrEqual(30);
  const near = result.u.flat().filter((value) => Math.min(Math.abs(value - limit), Math.abs(value + limit / 7)) < 1e-9);
  expect(near.length).toBeGreaterThan(3);
  expect(near.filter((value) => value !== limit && value !== -limit / 7)).toEqual([]);
});

test('bounds that the recursion cannot meet are proved infeasible', async () => {
  const result = await solve({ ...large.problem, bounds: { u: { min: -0.01, max: 0.01 }, x: { min: 50 } } });
  expect(result).toMatchObject({
    status: 'infeasible',
    info: { route: 'recursion' },
    conflict: { constraint: 'bounds.x.min' },
  });
});

test('one bad sample anywhere makes the record noisy, though the fit takes only some', async () => {
  const { problem } = stateProblem({ samples: 6000 });
  expect(codesOf(await solve(problem))).toEqual([]);
  for (const sample of [400, 2000, 5555]) {
    const x = problem.data.x.with(
      sample,
      problem.data.x[sample].map((value) => value + 1e-4),
    );
    expect(codesOf(await solve({ ...problem, data: { ...problem.data, x } }))).toContain('noise_without_l2');
  }
});

describe.each(['auto', 'gram', 'autoregressive'])('with the preconditioner %s', (preconditioner) => {
  const { plant, problem } = stateProblem({ samples: 300 });
  const expected = riccatiPlan(plant, problem.initial.x, 8);

  test.each([
    ['6 digits', (value) => value.toPrecision(6), 1e-4],
    ['11 digits', (value) => value.toPrecision(11), 1e-9],
    ['7 decimals', (value) => value.toFixed(7), 1e-6],
  ])("data saved with %s gives the plant's plan, and a warning", async (_, format, allowed) => {
    const result = await solve(withData(problem, format), { preconditioner });
    expect([result.status, ...codesOf(result)]).toEqual(['solved', 'rounded_data']);
    expect(planError(result, expected).norm).toBeLessThan(allowed);
  });

  test("float32 values in float64 arrays give the plant's plan", async () => {
    const result = await solve(withData(problem, Math.fround), { preconditioner });
    expect([result.status, ...codesOf(result)]).toEqual(['solved', 'rounded_data']);
    expect(planError(result, expected).norm).toBeLessThan(1e-5);
  });

  test('noise stays noise, and so do the few digits of a sensor', async () => {
    const noisy = withData(stateProblem({ noise: 1e-4 }).problem, (value) => value.toPrecision(8));
    expect(codesOf(await solve(noisy, { preconditioner }))).toEqual(['noise_without_l2']);
    const coarse = withData(problem, (value) => value.toPrecision(4));
    expect(codesOf(await solve(coarse, { preconditioner }))).toEqual(['noise_without_l2']);
  });

  const random = seededRandom(3);
  const u = table(300, 2, () => 0).map(() => {
    const level = random.normal();
    return [level, Math.PI * level];
  });
  const tied = { ...problem, data: { u, x: simulate(plant, [1, 0, -1], u).x } };

  test("inputs that are not exciting give the Hankel problem's plan, not the recursion's", async () => {
    const result = await solve(tied, { preconditioner });
    expectOptimal(result, tied);
    expect(codesOf(result)).toEqual(['not_exciting']);
  });

  test('rounding does not pass for excitation', async () => {
    const result = await solve(
      withData(tied, (value) => value.toPrecision(8)),
      { preconditioner },
    );
    expect(result.status).toBe(preconditioner === 'autoregressive' ? 'stalled' : 'solved');
    if (result.status === 'solved') for (const [a, b] of result.u) expect(b).toBeCloseTo(Math.PI * a, 5);
  });
});

test('held inputs take few more iterations than white ones to find z', async () => {
  const recipe = { family: 'chain', size: 40, horizon: 30, outputs: true } as const;
  const [white, held] = [familyProblem(recipe), familyProblem({ ...recipe, input: 'binary' })];
  const [usual, result] = [await solve(white.problem), await solve(held.problem)];
  expectPlan(result, plantPlan(held.problem, held.plant, held.state));
  expect(result.info.route).toBe('recursion');
  expect(result.info.iterations).toBeLessThan(1.5 * usual.info.iterations);
});

test('experiments that each move one input take no more iterations than usual', async () => {
  const [inputs, horizon] = [24, 12];
  const { plant, problem } = stateProblem({ states: 60, inputs, horizon, samples: 500 });
  const random = seededRandom(2);
  const data = Array.from({ length: inputs }, (_, moved) => {
    const u = table(400, inputs, (_, c) => (c === moved ? random.normal() : 0));
    return { u, x: simulate(plant, random.vector(60), u).y };
  });
  const result = await solve({ ...problem, data });
  expectPlan(result, riccatiPlan(plant, problem.initial.x, horizon));
  expect(result.info.route).toBe('recursion');
  expect(result.info.iterations).toBeLessThan(100);
});

test('a chirp, whose pieces each see few frequencies, soon takes the whole record', async () => {
  const [samples, horizon] = [6000, 120];
  const { plant, problem } = stateProblem({ states: 6, inputs: 1, horizon, samples: 300 });
  const u = table(samples, 1, (t) => Math.sin(((Math.PI / 2) * t ** 2) / samples));
  const result = await solve({ ...problem, data: { u, x: simulate(plant, Array(6).fill(0), u).y } });
  expectPlan(result, riccatiPlan(plant, problem.initial.x, horizon));
  expect(result.info.route).toBe('recursion');
  expect(result.info.iterations).toBeLessThan(1200);
});
