import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { plantPlan } from '../support/optimal-plans.js';
import { outputProblem, record, seededRandom, stateProblem } from '../support/plants.js';
import { DUAL_ROUTES, expectOptimal, expectPlan, expectRanOn, expectWithin, onTestDevice } from '../support/solving.js';

const { problem } = stateProblem({ seed: 4 });
const atLastStep = (row: (number | null)[], horizon = 8) => [...Array(horizon - 1).fill(row.map(() => null)), row];

/** x rises by at most 0.1 a step from 0, so 0.5 is the most it can reach. */
const integrator = {
  data: record(seededRandom(1), { A: [[1]], B: [[1]] }, 60),
  horizon: 6,
  initial: { x: [0] },
  names: { x: ['level'] },
};
const reach = (level: number) => ({
  ...integrator,
  bounds: { u: { min: -0.1, max: 0.1 }, x: { min: atLastStep([level], 6) } },
});

describe.each(Object.entries(DUAL_ROUTES))('%s', (_, route) => {
  async function run(given) {
    const result = await solve(given, await onTestDevice(route));
    expectRanOn(result, route.backend);
    return result;
  }

  /** Exact data is found infeasible on the host. A back end only looks for the z of the least-violating plan. */
  async function refute(given) {
    const result = await solve(given, await onTestDevice(route));
    expect(result.info).toMatchObject({ backend: route.backend, answeredBy: 'cpu' });
    return result;
  }

  test('with noise and l2, every interior-point step runs on the back end', async () => {
    const { problem: noisy } = outputProblem({ seed: 3, noise: 0.02 });
    const bounds = { u: { min: -0.3, max: 0.3 }, y: { max: 0.6 } };
    const bounded = { ...noisy, reference: { y: 1 }, regularization: { l2: 1, slack: 100 }, bounds };
    const result = await run(bounded);
    expectOptimal(result, bounded);
    expect(result.u.flat().filter((value) => Math.abs(value) > 0.3 - 1e-9).length).toBeGreaterThan(0);
    if (route.backend === 'webgpu') expect(result.info.deviceIterations).toBe(result.info.iterations);
  });

  test('with l2, a bound out of reach is proved infeasible on the data', async () => {
    const result = await solve({ ...reach(0.6), regularization: { l2: 1 } }, await onTestDevice(route));
    expect(result).toMatchObject({ status: 'infeasible', conflict: { constraint: 'bounds.x.min' } });
    expect(result.info.route).not.toBe('recursion');
  });

  test.each([0.2, 1e-4])('inputs lie exactly within bounds of %f', async (limit) => {
    const bounded = { ...problem, reference: { x: 3 }, bounds: { u: { min: -limit, max: limit } } };
    const result = await run(bounded);
    expectOptimal(result, bounded);
    expectWithin(result.u, -limit, limit);
    expect(Math.max(...result.u.flat().map(Math.abs))).toBeGreaterThan(limit * (1 - 1e-5));
  });

  test('increments lie exactly within their bounds, from the previous input on', async () => {
    const previousU = [0.7, -0.3];
    const initial = { ...problem.initial, previousU };
    const bounded = { ...problem, initial, reference: { x: 2 }, bounds: { deltaU: { min: -0.1, max: 0.1 } } };
    const result = await run(bounded);
    expectOptimal(result, bounded);
    expectWithin(
      result.u.map((row, k) => row.map((value, c) => value - (result.u[k - 1] ?? previousU)[c])),
      -0.1,
      0.1,
    );
  });

  test('output bounds and a terminal equality hold', async () => {
    const bounds = { y: { min: atLastStep([0.5, 0.25]), max: atLastStep([0.5, 0.25]) }, u: { max: 2 } };
    const bounded = { ...outputProblem({ seed: 6 }).problem, bounds };
    const result = await run(bounded);
    expectOptimal(result, bounded);
    expect(result.y[7][0]).toBeCloseTo(0.5, 6);
  });

  test('a bound just within reach is met', async () => {
    const result = await run(reach(0.4999));
    expectOptimal(result, reach(0.4999));
  });

  test('a bound just out of reach is infeasible, with finite inputs within their bounds', async () => {
    const result = await refute(reach(0.501));
    expect(result).toMatchObject({
      status: 'infeasible',
      conflict: { constraint: 'bounds.x.min', step: 5, channel: 0 },
    });
    expect(result.conflict.message).toContain('"level"');
    expectWithin(result.u, -0.1, 0.1);
    expect([...result.x.flat(), result.cost].every(Number.isFinite)).toBe(true);
  });

  test('a past that exact data cannot have produced is infeasible without slack', async () => {
    const { problem: exact } = outputProblem({ seed: 2 });
    exact.initial.y[1][0] += 0.01;
    const result = await refute(exact);
    expect(result).toMatchObject({
      status: 'infeasible',
      conflict: { constraint: expect.stringMatching(/^initial\./) },
    });
  });
});

test('input bounds that the increments cannot reach are infeasible, and named', async () => {
  const bounds = { u: { min: [null, 1] }, deltaU: { max: 0.3 } };
  const result = await solve({ ...problem, bounds });
  expect(result).toMatchObject({ status: 'infeasible', conflict: { constraint: 'bounds.u.min', step: 0, channel: 1 } });
});

test('bounds that meet but for rounding are feasible', async () => {
  const initial = { ...problem.initial, previousU: [0.7, 0.7] };
  const result = await solve({ ...problem, initial, bounds: { u: { min: 0.8 }, deltaU: { max: 0.1 } } });
  expect(result.status).toBe('solved');
  expect(result.u[0]).toEqual([0.8, 0.8]);
});

test('the first state is never bounded', async () => {
  const result = await solve({ ...integrator, initial: { x: [5] }, bounds: { x: { max: 1 } } });
  expect(result.status).toBe('solved');
  expect(result.x[0]).toEqual([5]);
});

test('the primal method says that it takes no bounds', async () => {
  await expect(solve(reach(0.1), { method: 'primal' })).rejects.toMatchObject({ code: 'unsupported_feature' });
});

test("state bounds along a heated rod get the plant's own optimal plan, by default and matrix-free", async () => {
  const cells = Array.from({ length: 30 }, (_, i) => i);
  const A = cells.map((i) => cells.map((j) => [0.5, 0.22][Math.abs(i - j)] ?? 0));
  const plant = { A, B: cells.map((i) => cells.map((j) => (i === j ? 4 : 0))) };
  const isEnd = cells.map((i) => i < 4 || i > 25);
  const rod = {
    data: record(seededRandom(1), plant, 1400),
    horizon: 21,
    initial: { x: cells.map(() => 0) },
    weights: { Q: isEnd.map((end) => Number(!end)), R: 0.5 },
    reference: { x: 40 },
    bounds: { u: { min: 0, max: 1 }, x: { max: isEnd.map((end) => (end ? 6 : null)) } },
  };
  const expected = plantPlan(rod, plant, rod.initial.x);
  expect(Math.max(...expected.x.flatMap((row) => row.filter((_, i) => isEnd[i])))).toBeCloseTo(6, 9);
  expectPlan(await solve(rod), expected);
  const matrixFree = await solve(rod, { preconditioner: 'autoregressive' });
  expectPlan(matrixFree, expected);
  expect(matrixFree.info.route).toBe('hankel');
});
