import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { drawPaperProblem } from '../../src/plants/paper.js';
import { rowsOf } from '../support/formulation.js';
import { highsSolve } from '../support/highs-solve.js';
import { dot } from '../support/linear-algebra.js';
import { plantPlan } from '../support/optimal-plans.js';
import { planError } from '../support/plan-error.js';
import { outputProblem, record, seededRandom, stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import {
  codesOf,
  DUAL_ROUTES,
  denseHankel,
  expectOptimal,
  expectPlan,
  expectRanOn,
  onTestDevice,
  PRIMAL_ROUTES,
} from '../support/solving.js';

const state = stateProblem({ seed: 3, states: 4, inputs: 2, horizon: 7 });
const noisy = outputProblem({ seed: 5, noise: 0.02 }).problem;
const regularised = { ...noisy, reference: { y: [1, -0.5] }, regularization: { l2: 2, slack: 300 } };
const shifted = (rows: number[][], offset: number) => rows.map((row) => row.map((value) => value + offset));

const FEATURES = {
  'a reference that varies': { ...state.problem, reference: { x: seededRandom(1).matrix(7, 4), u: [0.2, -0.1] } },
  'unweighted states': { ...state.problem, weights: { Q: [3, 0, 1, 0], R: 0.2 } },
  'increments from a previous input': {
    ...state.problem,
    initial: { ...state.problem.initial, previousU: [1, -1] },
    weights: { R: 0, deltaR: 0.5 },
  },
  'noisy states with l2': { ...stateProblem({ noise: 0.05 }).problem, regularization: { l2: 3 } },
  'exact outputs': { ...outputProblem({ seed: 2 }).problem, reference: { y: 1 } },
  'noisy outputs with l2 and slack': regularised,
  'offsets under affine': {
    ...regularised,
    data: { u: shifted(noisy.data.u, 5), y: shifted(noisy.data.y, 300) },
    initial: { u: shifted(noisy.initial.u, 5), y: shifted(noisy.initial.y, 300) },
    reference: { u: 5, y: 301 },
    affine: true,
  },
  'experiments of different lengths': {
    ...state.problem,
    data: [7, 12, 31, 20].map((samples) => record(seededRandom(samples), state.plant, samples)),
  },
};

describe.each(Object.entries({ ...DUAL_ROUTES, ...PRIMAL_ROUTES }))('%s', (_, route) => {
  test.each([
    ['scalar', { Q: 2, R: 0.3 }],
    ['diagonal', { Q: [1, 5, 0.2, 2], R: [0.1, 3], terminalQ: 10 }],
    [
      'full',
      {
        R: [
          [2, 0.7],
          [0.7, 1],
        ],
        terminalQ: [0, 1, 2, 3].map((i) => [0, 1, 2, 3].map((j) => 4 * 0.5 ** Math.abs(i - j))),
      },
    ],
  ])('finds the Riccati plan with %s weights', async (_, weights) => {
    const result = await solve({ ...state.problem, weights }, await onTestDevice(route));
    expectPlan(result, riccatiPlan(state.plant, state.problem.initial.x, 7, weights));
    expect(result.warnings).toEqual([]);
    expectRanOn(result, route.backend);
    expect(result.info.method).toBe(route.method ?? 'dual');
  });

  test.each(Object.entries(FEATURES))('agrees with the dense solver on %s', async (_, problem) => {
    const result = await solve(problem, await onTestDevice(route));
    expectOptimal(result, problem);
    expectRanOn(result, route.backend);
    expect(result.warnings).toEqual([]);
  });

  test('gives a z that produces the plan', async () => {
    const { data, past, horizon } = regularised;
    const result = await solve(regularised, await onTestDevice({ ...route, includeZ: true }));
    const planned = denseHankel([data.u.map((u, k) => [...u, ...data.y[k]])], past + horizon).slice(past * 4);
    const plan = result.u.flatMap((u, k) => [...u, ...result.y[k]]);
    for (const [row, weights] of planned.entries()) expect(dot(weights, result.z)).toBeCloseTo(plan[row], 9);
  });

  test('plans nothing from rest, and the same shape from a vanishing state', async () => {
    const options = await onTestDevice(route);
    const { x } = state.problem.initial;
    const rest = await solve({ ...state.problem, initial: { x: x.map(() => 0) } }, options);
    expect(rest).toMatchObject({ status: 'solved', cost: 0 });
    expect(rest.u.flat().every((value) => value === 0)).toBe(true);
    const tiny = await solve({ ...state.problem, initial: { x: x.map((value) => value * 1e-250) } }, options);
    const enlarge = (rows) => rows.map((row) => row.map((value) => value * 1e250));
    expectPlan({ ...tiny, u: enlarge(tiny.u), x: enlarge(tiny.x) }, riccatiPlan(state.plant, x, 7));
  });
});

test('WebGPU and the CPU find the Riccati plan of 640 rows matrix-free, in about as many iterations', async () => {
  const { plant, problem } = stateProblem({ states: 24, inputs: 8, horizon: 20 });
  const cpu = await solve(problem, { preconditioner: 'autoregressive' });
  const gpu = await solve(problem, await onTestDevice({ backend: 'webgpu', preconditioner: 'autoregressive' }));
  for (const result of [cpu, gpu]) expectPlan(result, riccatiPlan(plant, problem.initial.x, 20));
  expectRanOn(gpu, 'webgpu');
  expect(gpu.warnings).toEqual([]);
  expect(gpu.info.iterations).toBeLessThan(1.5 * cpu.info.iterations);
});

test.each([1, 2, 3, 4])('a bounded noisy problem agrees with HiGHS on both back ends, seed %i', async (seed) => {
  const problem = {
    ...outputProblem({ seed, samples: 80, noise: 0.05 }).problem,
    reference: { y: [2, -2] },
    weights: { deltaR: 0.1 },
    regularization: { l2: 1, slack: 100 },
    bounds: { u: { min: -0.3, max: 0.4 }, deltaU: { min: -3, max: 3 }, y: { max: 1.5 } },
  };
  const expected = await highsSolve(problem);
  expect(expected.status).toBe('solved');
  for (const backend of ['cpu', 'webgpu']) {
    const result = await solve(problem, await onTestDevice({ backend }));
    expect(result.status).toBe('solved');
    expectRanOn(result, backend);
    // HiGHS itself is only right to about 1e-6.
    expect(planError(result, expected).norm).toBeLessThan(1e-5);
    expect(result.cost / expected.cost).toBeCloseTo(1, 5);
  }
});

test.each(['gram', 'autoregressive'])('float32 data is taken as exact, not as noise (%s)', async (preconditioner) => {
  const single = (rows) => ({ data: Float32Array.from(rows.flat()), shape: [rows.length, rows[0].length] });
  const data = { u: single(state.problem.data.u), x: single(state.problem.data.x) };
  const result = await solve({ ...state.problem, data }, { preconditioner });
  expect(result).toMatchObject({ status: 'solved', warnings: [{ code: 'rounded_data' }] });
  expect(planError(result, riccatiPlan(state.plant, state.problem.initial.x, 7)).norm).toBeLessThan(1e-5);
});

test('with l2, float32 data is solved for the numbers as they stand', async () => {
  const rounded = (rows) => rows.map((row) => row.map((value) => Math.fround(value + 300)));
  const { data, initial, ...rest } = outputProblem({ noise: 1e-3 }).problem;
  const problem = {
    ...rest,
    data: { u: rounded(data.u), y: rounded(data.y) },
    initial: { u: rounded(initial.u), y: rounded(initial.y) },
    reference: { u: 300, y: 301 },
    regularization: { l2: 1, slack: 1e4 },
    affine: true,
  };
  const single = (rows) => ({ data: Float32Array.from(rows.flat()), shape: [rows.length, 2] });
  expectOptimal(await solve({ ...problem, data: { u: single(problem.data.u), y: single(problem.data.y) } }), problem);
});

test('the primal method moves on to float64 where nearly dependent states defeat float32', async () => {
  const { problem, A, B } = await drawPaperProblem({ states: 110, inputs: 9, horizon: 8, seed: 1 });
  const result = await solve(problem, { method: 'primal', maxIterations: 30_000 });
  expectPlan(result, plantPlan(problem, { A: rowsOf(A), B: rowsOf(B) }, problem.initial.x));
});

test('a record that grows by fifteen orders of magnitude still gives the Riccati plan, and its z', async () => {
  const plant = {
    A: [
      [1.4, 0.3],
      [0, 0.5],
    ],
    B: [[0.2], [1]],
  };
  const data = record(seededRandom(1), plant, 104);
  const result = await solve({ data, horizon: 6, initial: { x: [1, -1] } }, { includeZ: true });
  expectPlan(result, riccatiPlan(plant, [1, -1], 6));
  expect(dot(result.z, data.u.flat().slice(0, 99))).toBeCloseTo(result.u[0][0], 8);
});

test('the tolerance is met when it is tighter than the default', async () => {
  const result = await solve(state.problem, { preconditioner: 'autoregressive', tolerance: 1e-10 });
  expect(result.status).toBe('solved');
  expect(planError(result, riccatiPlan(state.plant, state.problem.initial.x, 7)).norm).toBeLessThan(1e-10);
});

test('a tolerance below rounding stalls, with the best plan', async () => {
  const result = await solve(state.problem, { tolerance: 1e-17 });
  expect(planError(result, riccatiPlan(state.plant, state.problem.initial.x, 7)).norm).toBeLessThan(1e-10);
  expect([result.status, ...codesOf(result)]).toEqual(['stalled', 'stalled']);
});

describe("the paper's parameters", () => {
  const paper = { penalty: 10, penaltyIncrement: 1110, history: 1000, innerIterations: 1000, whiten: false };
  const expected = riccatiPlan(state.plant, state.problem.initial.x, 7);

  test('select the primal method, which reaches the plan on both back ends', async () => {
    for (const backend of ['cpu', 'webgpu']) {
      const result = await solve(state.problem, await onTestDevice({ backend, paper: { ...paper, history: 40 } }));
      expectPlan(result, expected);
      expectRanOn(result, backend);
      expect(result.info.method).toBe('primal');
    }
  });

  test('may end the method early, but not make it say solved', async () => {
    const result = await solve(state.problem, {
      paper: { ...paper, gradientTolerance: 1e-2, feasibilityTolerance: 1e-1 },
    });
    expect(result.status).toBe('stalled');
    expect(planError(result, expected).norm).toBeGreaterThan(1e-6);
  });

  test('are refused with the dual method', async () => {
    await expect(solve(state.problem, { method: 'dual', paper })).rejects.toMatchObject({ code: 'invalid_option' });
  });
});
