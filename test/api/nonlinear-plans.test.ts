// Plans of the nonlinear predictor against another solver, which only sees the same model's predictions.
import { afterAll, describe, expect, test } from 'vitest';
import { createController, solve } from '../../src/index.js';
import { COUPLED, recordBent, VALVE } from '../support/bent-plants.js';
import { dot, largest, table } from '../support/linear-algebra.js';
import { findLocalOptimum } from '../support/local-optimum.js';
import { openController } from '../support/loops.js';

const HORIZON = 4;
const OPTIONS = { threads: 1 };

describe.each([
  ['y', 2],
  ['x', 0],
])('with two inputs, a disturbance and two experiments of %s', async (key, past) => {
  const split = ({ u, y }) => ({ u: u.map((row) => row.slice(0, 2)), d: u.map((row) => row.slice(2)), [key]: y });
  const data = [1, 2].map((seed) => split(recordBent(COUPLED, { samples: 100, seed })));
  const previousU = data[0].u[49];
  const initial = past
    ? Object.fromEntries(Object.entries(data[0]).map(([signal, rows]) => [signal, rows.slice(48, 50)]))
    : { x: data[0].x[50], previousU };
  const [target, root] = [
    [0.9, -0.6],
    [
      [1, 0.3],
      [0, 1.5],
    ],
  ];
  const base = {
    data,
    predictor: 'nonlinear',
    past: past || undefined,
    horizon: HORIZON,
    forecast: { d: table(HORIZON, 1, (k) => 0.2 * k) },
    reference: { [key]: target },
    weights: { Q: table(2, 2, (i, j) => root[0][i] * root[0][j] + root[1][i] * root[1][j]), R: 0.04, deltaR: 0.09 },
    bounds: { u: { min: -0.8, max: 0.8 } },
  };
  const plain = await createController(base, OPTIONS);
  afterAll(() => plain.dispose());
  const free = await plain.solve(initial);
  // A limit that the free plan's last two steps pass, and its start does not.
  const ceiling = (free[key][1][0] + free[key][2][0]) / 2;
  const limited = (rows: number[][]) => rows.slice(past ? 0 : 1);

  const CASES = {
    'bounds on the inputs': {},
    'a rate limit': {
      bounds: { deltaU: { min: -0.15, max: 0.15 } },
      margins: ({ moves }) => moves.flatMap((move) => [0.15 - move, move + 0.15]),
    },
    'a hard limit on an output': {
      bounds: { [key]: { max: [ceiling, null] } },
      margins: ({ y }) => y.slice(1).map(([first]) => ceiling - first),
    },
    'a soft limit with both prices': {
      bounds: { [key]: { max: [ceiling, null], soft: { l1: 0.1, l2: 4 } } },
      slacks: limited(free[key]).length,
      margins: ({ y, slacks }) => [...slacks, ...limited(y).map(([first], k) => ceiling + slacks[k] - first)],
    },
    'a constraint on inputs and outputs': {
      constraints: [{ u: [1, 0], [key]: [0.5, -0.5], max: 0.7 }],
      margins: ({ u, y }) => u.map(([first], k) => 0.7 - first - 0.5 * (y[k][0] - y[k][1])),
    },
    prices: { prices: { u: [0.4, -0.2] } },
  };

  test.each(Object.entries(CASES))(
    '%s',
    async (name, { bounds, constraints, prices, margins = () => [], slacks = 0 }) => {
      const controller =
        constraints || bounds?.[key]?.soft ? await openController({ ...base, constraints }, OPTIONS) : plain;
      const plan = await controller.solve(initial, { bounds, prices });
      const evaluate = async (x: number[]) => {
        const [u, excess] = [table(HORIZON, 2, (k, c) => x[2 * k + c]), x.slice(2 * HORIZON)];
        const y = (await plain.predict(initial, u))[key];
        const moves = u.flatMap((row, k) => row.map((value, c) => value - (u[k - 1] ?? previousU)[c]));
        const errors = y.flatMap((row) => root.map((weights) => dot(weights, row) - dot(weights, target)));
        return {
          residuals: [
            ...errors,
            ...u.flat().map((v) => 0.2 * v),
            ...moves.map((v) => 0.3 * v),
            ...excess.map((v) => 2 * v),
          ],
          margins: [...u.flat().flatMap((v) => [0.8 - v, v + 0.8]), ...margins({ u, y, moves, slacks: excess })],
        };
      };
      const linear = [...table(HORIZON, 2, (_, c) => (prices?.u[c] ?? 0) / 2).flat(), ...Array(slacks).fill(0.05)];
      const start = linear.map((_, i) => (i < 2 * HORIZON ? previousU[i % 2] : 0));
      const { x, isConverged } = await findLocalOptimum({
        evaluate,
        start,
        prices: linear,
        tolerance: 1e-7,
        iterations: 40,
      });
      const { residuals } = await evaluate(x);
      expect([plan.status, isConverged]).toEqual(['solved', true]);
      expect(largest(plan.u.flat().map((value, i) => value - x[i]))).toBeLessThan(2e-6);
      expect(plan.cost).toBeCloseTo(dot(residuals, residuals) / 2 + dot(linear, x), 6);
      const predicted = (await plain.predict(initial, plan.u))[key].flat();
      expect(largest(plan[key].flat().map((value, i) => value - predicted[i]))).toBeLessThan(1e-9);
      if (name !== 'bounds on the inputs') expect(Math.abs(plan.cost - free.cost)).toBeGreaterThan(1e-3);
    },
  );
});

describe('on a valve', () => {
  const { u, y } = recordBent(VALVE);
  const initial = { u: [[0], [0]], y: [[1], [1]] };
  const problem = {
    data: { u, y },
    predictor: 'nonlinear',
    past: 2,
    horizon: 8,
    initial,
    reference: { y: 1 },
    weights: { R: 0, deltaR: 0.1 },
    bounds: { u: { min: -1, max: 0.5 } },
  };

  test('a limit beyond reach is infeasible, and the plan passes it least', async () => {
    const min = table(8, 1, (k) => (k < 7 ? null : 3));
    const result = await solve({ ...problem, bounds: { ...problem.bounds, y: { min } } }, OPTIONS);
    expect(result).toMatchObject({ status: 'infeasible', conflict: { constraint: 'bounds.y.min', step: 7 } });
    for (const [input] of result.u.slice(0, 6)) expect(input).toBeCloseTo(0.5, 6);
  });

  test('the limits on iterations and time end a solve', async () => {
    const far = { ...problem, reference: { y: 2 } };
    expect((await solve(far, { ...OPTIONS, maxIterations: 1 })).status).toBe('iteration_limit');
    expect((await solve(far, { ...OPTIONS, timeLimit: 0 })).status).toBe('time_limit');
  });
});

test('limits that several outputs cannot meet are given up within a few iterations', async () => {
  const { u, y } = recordBent(COUPLED, { samples: 150 });
  const bounds = { u: { min: -0.2, max: 0.2 }, y: { min: [0.9, null] } };
  const problem = {
    data: { u, y },
    predictor: 'nonlinear',
    past: 3,
    horizon: 12,
    weights: { R: 0, deltaR: 0.1 },
    bounds,
  };
  const result = await solve(
    { ...problem, initial: { u: u.slice(0, 3), y: y.slice(0, 3) } },
    { ...OPTIONS, maxIterations: 60 },
  );
  expect(result).toMatchObject({ status: 'infeasible', conflict: { constraint: 'bounds.y.min', channel: 0 } });
  expect(result.info.iterations).toBeLessThan(60);
  expect(result.u[0][0]).toBeCloseTo(0.2, 6);
});

test('a start at which the gain has the wrong sign does not hold the input on its bound', async () => {
  // The response falls from u = -1 to a minimum at -0.6, and only then rises to the reference.
  const plant = { start: [0], next: ([x], [u]) => [0.5 * x + 0.5 * (u + 0.6) ** 2], drivers: 1, outputs: 1 };
  const { u, y } = recordBent(plant, { samples: 200 });
  const problem = { data: { u, y }, predictor: 'nonlinear', past: 1, horizon: 8, reference: { y: 1.96 } };
  const limits = { weights: { R: 0, deltaR: 0.1 }, bounds: { u: { min: -1, max: 1 } } };
  const plan = await solve({ ...problem, ...limits, initial: { u: [[-1]], y: [[0.16]] } }, OPTIONS);
  expect(plan.status).toBe('solved');
  expect(plan.u[6][0]).toBeCloseTo(0.8, 1);
});
