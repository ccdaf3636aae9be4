// Prices, a step's own weights, infeasible steps, and when a law is built.
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { Session } from '../../src/runtime/session.js';
import { largest } from '../support/linear-algebra.js';
import { expectFirstInput, openController, simulatedLoop, spyOn, watchGeneralSolvers } from '../support/loops.js';
import { outputProblem, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { expectPlan, expectWithin } from '../support/solving.js';
import { solveFormulation } from '../sweep/formulations/oracle.js';

const gap = (a: number[][], b: number[][]) => largest(a.flatMap((row, k) => row.map((v, c) => v - b[k][c])));
const LARGE_ROUTE = { preconditioner: 'autoregressive' };

/** y[k+1] = 0.8 y[k] + 0.2 u[k], whose best plans can be worked out by hand. */
function lag(start: number) {
  const u = seededRandom(1).matrix(200, 1);
  const { y } = simulate({ A: [[0.8]], B: [[0.2]], C: [[1]] }, [0], u);
  return { data: { u, y }, past: 1, horizon: 10, initial: { u: [[start]], y: [[start]] } };
}

describe('prices', () => {
  const drawn = outputProblem({ noise: 0.01 });
  const prices = { u: seededRandom(2).matrix(8, 2), y: [0.5, -2] };
  const plain = { ...drawn.problem, weights: { Q: 2, R: 0.5 }, bounds: { u: { min: -0.6, max: 0.6 } } };
  // Completing the square turns a price into a reference.
  const reference = { u: prices.u.map((row) => row.map((price) => -price)), y: prices.y.map((price) => -price / 4) };
  const constant = (0.5 * Math.hypot(...reference.u.flat()) ** 2 + 2 * 8 * Math.hypot(...reference.y) ** 2) / 2;

  test.each([{ predictor: 'recursive' }, { predictor: 'subspace' }, { regularization: { l2: 1 } }])(
    'act as a shifted reference with %j',
    async (keys) => {
      const expected = solveFormulation({ ...plain, ...keys, reference });
      const controller = await openController({ ...plain, ...keys });
      const problem = { ...plain, ...keys, prices };
      for (const plan of [
        await solve(problem),
        await solve(problem, LARGE_ROUTE),
        await controller.solve(plain.initial, { prices }),
      ]) {
        expectPlan(plan, expected);
        expect(plan.cost).toBeCloseTo(expected.cost - constant, 5);
      }
      const { sample, initial } = simulatedLoop(drawn).apply([0.1, 0.2]);
      expectFirstInput(
        await controller.step(sample, { prices }),
        solveFormulation({ ...plain, ...keys, reference, initial }),
      );
    },
  );

  test.each([1e-6, 1, 1e6])('a tariff of size %d with no weight is solved as a linear program', async (size) => {
    // Heat is cheap at step 0 alone, so it is stored then, and bought later only to hold the band's lower edge.
    const tariff = Array.from({ length: 10 }, (_, k) => [size * (k === 0 ? 0.1 : 1)]);
    const [u, y] = [[[1]], [[0.5], [0.6]]];
    for (let k = 1; k < 10; k++) {
      u.push([k === 9 ? 0 : Math.max(0, (0.4 - 0.8 * y[k][0]) / 0.2)]);
      y.push([0.8 * y[k][0] + 0.2 * u[k][0]]);
    }
    for (const soft of [undefined, { l1: 1000 * size }]) {
      for (const predictor of ['hankel', 'recursive']) {
        const bounds = { u: { min: 0, max: 1 }, y: { min: 0.4, max: 0.7, soft } };
        const problem = { ...lag(0.5), predictor, weights: { Q: 0, R: 0 }, prices: { u: tariff }, bounds };
        for (const options of [{}, LARGE_ROUTE]) expectPlan(await solve(problem, options), { u, y: y.slice(0, 10) });
        expectFirstInput(await (await openController(problem)).step({ u: [0.5], y: [0.5] }), { status: 'solved', u });
      }
    }
  });

  test.each([0, 1e-6])('a long tariff with R = %d solves on the route of large problems', async (R) => {
    const u = Array.from({ length: 96 }, (_, k) => [k % 24 < 12 ? 0.1 : 0.4]);
    const bounds = { u: { min: 0, max: 1 }, y: { min: 0.4, max: 0.7, soft: { l1: 100 } } };
    const problem = { ...lag(0.5), horizon: 96, predictor: 'recursive', weights: { Q: 0, R }, prices: { u }, bounds };
    const [large, condensed] = [await solve(problem, LARGE_ROUTE), await solve(problem, { preconditioner: 'gram' })];
    expect([large.info.route, condensed.info.route]).toEqual(['recursion', 'condensed']);
    expectPlan(large, condensed);
  });

  test('a loop that rides on the edge of a hard band solves every step', async () => {
    const bounds = { u: { min: 0, max: 1 }, y: { min: 0.4, max: 0.7 } };
    const controller = await openController({ ...lag(0.5), horizon: 24, weights: { Q: 0, R: 0 }, bounds });
    for (let [k, output, input] = [0, 0.5, 0.5]; k < 60; k++) {
      const u = Array.from({ length: 24 }, (_, j) => [(k + j) % 12 < 6 ? 0.1 : 0.4]);
      const step = await controller.step({ u: input, y: output }, { prices: { u } });
      expect(step.status).toBe('solved');
      [output, [input]] = [0.8 * output + 0.2 * input, step.input];
    }
  });

  test('one that nothing holds back is refused, and the window stays', async () => {
    const problem = { ...lag(0.5), weights: { R: 0 }, bounds: { u: { max: 1 } } };
    await expect(solve({ ...problem, prices: { u: 1 } })).rejects.toThrow(/prices.u is 1 on "u1".*bounds.u.min/);
    await expect(solve({ ...problem, prices: { x: 1 } })).rejects.toThrow(/Did you mean prices.y/);
    const [controller, fresh] = [await openController(problem), await openController(problem)];
    await expect(controller.step({ u: 1, y: 9 }, { prices: { u: 1 } })).rejects.toMatchObject({
      code: 'invalid_value',
    });
    await expect(controller.step({ u: 1, y: 9 }, { weights: { R: -1 } })).rejects.toMatchObject({
      code: 'indefinite_weight',
    });
    await expect(controller.step({ u: 1, y: 9 }, { weights: { S: 1 } })).rejects.toMatchObject({ code: 'unknown_key' });
    expect(await controller.step({ u: 0, y: 0.5 })).toEqual(await fresh.step({ u: 0, y: 0.5 }));
  });
});

describe("a step's weights", () => {
  const drawn = outputProblem({ noise: 0.01 });
  const sets = [
    { Q: 5 },
    undefined,
    { R: [0.1, 3], deltaR: 0.5 },
    {
      terminalQ: [
        [9, 1],
        [1, 2],
      ],
    },
  ];

  test.each([{ predictor: 'recursive' }, { regularization: { l2: 1 } }])(
    'hold for that step, and keep their laws, with %j',
    async (keys) => {
      const problem = {
        ...drawn.problem,
        ...keys,
        weights: { R: 0.2 },
        reference: { y: 1 },
        bounds: { u: { min: -0.5, max: 0.5 } },
      };
      const controller = await openController(problem);
      const [loop, laws, general] = [
        simulatedLoop(drawn, 0.01),
        spyOn(Session.prototype, 'findLaw'),
        watchGeneralSolvers(),
      ];
      let input = [0, 0];
      for (const weights of [...sets, ...sets]) {
        const { sample, initial } = loop.apply(input);
        const step = await controller.step(sample, { weights });
        expectFirstInput(step, solveFormulation({ ...problem, initial, weights: { ...problem.weights, ...weights } }));
        ({ input } = step);
      }
      expect([laws.mock.calls.length, general.mock.calls.length]).toEqual([3, 0]);

      // More sets than are kept, and then more data.
      for (const Q of [2, 3, 4, 6, 7, 5]) await controller.solve(problem.initial, { weights: { Q } });
      const more = outputProblem({ noise: 0.02, samples: 60 }).problem.data;
      await controller.append(more, { newExperiment: true });
      const expected = solveFormulation({ ...problem, data: [problem.data, more], weights: { R: 0.2, Q: 5 } });
      expectPlan(await controller.solve(problem.initial, { weights: { Q: 5 } }), expected);
    },
  );
});

describe('an infeasible problem', () => {
  // From 1, the output falls no faster than the input's limits allow. Once it is within its own, it stays at it.
  const keys = {
    weights: { R: 1e-6 },
    reference: { y: 2 },
    bounds: { u: { min: -0.2 }, deltaU: { min: -0.7 }, y: { max: 0.5 } },
  };
  const y = [[1], [0.86], [0.648], ...Array(7).fill([0.5])];

  test.each([
    ['hankel', {}],
    ['hankel', LARGE_ROUTE],
    ['recursive', {}],
    ['recursive', LARGE_ROUTE],
  ])('holds the plan that passes least, with %s and %j', async (predictor, options) => {
    const plan = await solve({ ...lag(1), ...keys, predictor }, options);
    expect([plan.status, plan.conflict.constraint]).toEqual(['infeasible', 'bounds.y.max']);
    expect(gap(plan.y, y)).toBeLessThan(1e-4);
    expect(gap(plan.u.slice(0, 2), [[0.3], [-0.2]])).toBeLessThan(1e-9);
  });

  test.each([{ predictor: 'recursive' }, {}])(
    'in a loop, the law finds that plan and brings the plant back, with %j',
    async (more) => {
      const controller = await openController({ ...lag(1), ...keys, ...more });
      const [general, statuses, outputs] = [watchGeneralSolvers(), [], []];
      for (let [k, output, input] = [0, 1, 1]; k < 11; k++) {
        const step = await controller.step({ u: input, y: output });
        [output, [input]] = [0.8 * output + 0.2 * input, step.input];
        outputs.push([output]);
        statuses.push(step.status);
      }
      expect(gap(outputs.slice(0, 10), y)).toBeLessThan(1e-4);
      expect([statuses[0], statuses[2], statuses.at(-1)]).toEqual(['infeasible', 'infeasible', 'solved']);
      expect(general).not.toHaveBeenCalled();
    },
  );

  test.each([
    { weights: { Q: 0, R: 1e-9 }, prices: { u: -1000 }, bounds: { ...keys.bounds, u: { min: -0.2, max: 1 } } },
    { constraints: [{ y: [1], min: 0.8, soft: { l1: 1e8 } }] },
    { constraints: [{ y: [1], min: 0.8, soft: { l2: 1e8 } }] },
  ])('no price outweighs its limits: %j', async (prices) => {
    const problem = { ...lag(1), ...keys, ...prices };
    const rounded = { u: problem.data.u, y: problem.data.y.map(([value]) => [Number(value.toPrecision(6))]) };
    for (const data of [problem.data, rounded]) {
      const controller = await openController({ ...problem, data });
      for (const plan of [await solve({ ...problem, data }), await controller.solve(problem.initial)]) {
        expect(gap(plan.y, y)).toBeLessThan(2e-3);
        expect(Math.max(...plan.y.slice(3).flat())).toBeLessThanOrEqual(0.5);
      }
    }
  });

  test('with several outputs, it is the plan of very dear soft limits', async () => {
    const { problem } = stateProblem({ horizon: 6 });
    const deviations = [0, 1, 2].map(
      (c) => Math.hypot(...problem.data.x.map((row) => row[c])) / Math.sqrt(problem.data.x.length),
    );
    const bounds = { u: { min: -0.1, max: 0.1 }, x: { min: -0.05, max: 0.05 } };
    const soft = { l2: deviations.map((size) => 1e4 / size ** 2) };
    const expected = solveFormulation({ ...problem, bounds: { ...bounds, x: { ...bounds.x, soft } } });
    const controller = await openController({ ...problem, bounds });
    for (const plan of [await solve({ ...problem, bounds }), await controller.solve(problem.initial)]) {
      expect(plan.status).toBe('infeasible');
      expectWithin(plan.u, -0.1, 0.1);
      expect(gap(plan.u, expected.u)).toBeLessThan(1e-3);
    }
  });
});

describe('a dear law', () => {
  const { problem } = stateProblem({ states: 30, inputs: 20, horizon: 40, samples: 1800 });
  const bounded = { ...problem, bounds: { u: { min: -0.1, max: 0.1 } } };

  test('waits until the plans without it have cost as much, and then gives the same', async () => {
    const laws = spyOn(Session.prototype, 'findLaw');
    const controller = await openController(bounded);
    const first = await controller.solve(problem.initial);
    expect(laws).not.toHaveBeenCalled();
    for (let k = 0; k < 60 && laws.mock.calls.length === 0; k++) await controller.step(problem.initial);
    const general = watchGeneralSolvers();
    expectFirstInput(await controller.step(problem.initial), first);
    expect([laws.mock.calls.length, general.mock.calls.length]).toEqual([1, 0]);
  });

  test.each([
    [{ eager: true }, undefined],
    [{ timeLimit: 100 }, undefined],
    [{}, { timeLimit: 100 }],
  ])('is asked for at once with %j and a step of %j', async (options, step) => {
    const laws = spyOn(Session.prototype, 'findLaw').mockReturnValue(undefined);
    const controller = await openController(bounded, options);
    if (step) await controller.step(problem.initial, step);
    expect(laws).toHaveBeenCalledOnce();
  });
});
