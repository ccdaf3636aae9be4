import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { dot, largest, leastSquares } from '../support/linear-algebra.js';
import { expectFirstInput, openController, watchGeneralSolvers } from '../support/loops.js';
import { outputProblem, seededRandom, simulate, stateProblem, withNoise } from '../support/plants.js';
import { expectPlan } from '../support/solving.js';
import { solveFormulation } from '../sweep/formulations/oracle.js';

const BOUNDS = { u: { min: -0.3, max: 0.4 } };
const minus = (a: number[], b: number[]) => a.map((value, i) => value - b[i]);

test.each([0, 20])('past "auto" is kept short for a load, but not below a dead time of %i', async (deadTime) => {
  const random = seededRandom(1);
  const u = random.matrix(800, 1).flatMap((level) => Array(5).fill(level));
  const arriving = u.map((_, k) => u[k - deadTime] ?? [0]);
  const y = withNoise(random, simulate({ A: [[0.95]], B: [[0.05]], C: [[1]] }, [0], arriving).y, 0.005);
  const problem = { data: { u, y }, predictor: 'recursive', past: 'auto', horizon: 40 };
  const [plain, loaded] = [await openController(problem), await openController({ ...problem, integralGain: 0.1 })];
  expect(plain.past).toBeGreaterThan(24);
  expect(loaded.past).toBe(deadTime ? plain.past : 8);
});

describe('integralGain', () => {
  const [gain, past] = [0.3, 3];
  const { plant, problem: drawn } = outputProblem({ past, horizon: 6, noise: 0.02 });
  const inUnits = ({ u, y }) => ({ u, y: y.map(([first, second]) => [100 * first + 40, second - 3]) });
  const data = inUnits(drawn.data);
  const plain = {
    data,
    past,
    horizon: 6,
    predictor: 'recursive',
    affine: true,
    weights: { Q: [1e-4, 1], R: 0.1, deltaR: 0.1 },
  };
  const goal = { reference: [140, -2], max: [120, 5] };
  const problem = {
    ...plain,
    integralGain: gain,
    reference: { y: goal.reference },
    bounds: { ...BOUNDS, y: { max: goal.max, soft: { l1: 5 } } },
  };

  const regressors = ({ u, y }, k) => [...u.slice(k - past, k).flat(), ...y.slice(k - past, k).flat(), 1];
  const windows = data.u.slice(past).map((_, k) => Float64Array.from(regressors(data, k + past)));
  const fits = [0, 1].map((c) =>
    leastSquares(
      windows,
      data.y.slice(past).map((y) => y[c]),
      windows[0].length,
    ),
  );
  const predict = (rows, k) => fits.map((fit) => dot(fit, regressors(rows, k)));

  /** By the definition. The load's own response moves the reference and the limits of a problem without one. */
  function expectedPlan(rows) {
    let load = [0, 0];
    for (let k = past; k < rows.y.length; k++)
      load = minus(minus(rows.y[k], predict(rows, k)), load).map((error, c) => load[c] + gain * error);
    const rest = { u: Array(past + 6).fill([0, 0]), y: Array(past).fill([0, 0]) };
    for (let k = past; k < past + 6; k++) rest.y.push(predict(rest, k).map((y, c) => y - fits[c].at(-1) + load[c]));
    const response = rest.y.slice(past);
    const plan = solveFormulation({
      ...plain,
      initial: { u: rows.u.slice(-past), y: rows.y.slice(-past) },
      reference: { y: response.map((row) => minus(goal.reference, row)) },
      bounds: { ...BOUNDS, y: { ...problem.bounds.y, max: response.map((row) => minus(goal.max, row)) } },
    });
    return { ...plan, y: plan.y.map((row, k) => row.map((value, c) => value + response[k][c])) };
  }

  const random = seededRandom(5);
  const u = random.matrix(12, 2, 0.3);
  const rows = inUnits({
    u,
    y: withNoise(
      random,
      simulate(
        plant,
        [0, 0, 0, 0],
        u.map(([a, b]) => [a + 0.3, b]),
      ).y,
      0.02,
    ),
  });
  const upTo = (end) => ({ u: rows.u.slice(0, end), y: rows.y.slice(0, end) });

  test.each([[{}], [{ method: 'dual', preconditioner: 'gram' }]])(
    'every call plans with the load, with %j',
    async (options) => {
      const controller = await openController(problem, options);
      const general = watchGeneralSolvers();
      controller.reset(upTo(5));
      for (let k = 5; k < 12; k++) {
        const expected = expectedPlan(upTo(k + 1));
        const step = await controller.step({ u: rows.u[k], y: rows.y[k] }, { includePlan: k % 2 === 0 });
        expectFirstInput(step, expected);
        expectPlan(step.plan ?? (await controller.solve(upTo(k + 1))), expected);
      }
      if (!options.method) expect(general).not.toHaveBeenCalled();
      const expected = expectedPlan(rows);
      expectPlan(await solve({ ...problem, initial: rows }, options), expected);
      expectPlan(await controller.predict(rows, expected.u), { ...expected, cost: undefined });
      controller.reset(upTo(past));
      expectFirstInput(await controller.step({ u: rows.u[past], y: rows.y[past] }), expectedPlan(upTo(past + 1)));
    },
  );

  test('with state data, a constant load leaves the plans of the true plant', async () => {
    const { plant: states, problem: given } = stateProblem({ inputs: 3 });
    const keys = { predictor: 'recursive', integralGain: 1, weights: { R: 0, deltaR: 1e-3 }, reference: { x: 1 } };
    const controller = await openController({ ...given, ...keys });
    let x = [0, 0, 0];
    for (let k = 0; k < 30; k++) {
      const { input } = await controller.step({ x });
      x = minus(simulate(states, x, [input]).next, [0.5, -0.2, 0.1]);
    }
    expect(largest(minus(x, [1, 1, 1]))).toBeLessThan(1e-6);
  });

  test('a step that is refused or aborted leaves the window and the estimates as they were', async () => {
    const keys = { ...problem, outliers: true, initial: upTo(5) };
    const [calm, troubled] = [await openController(keys), await openController(keys)];
    for (let k = 5; k < 12; k++) {
      const sample = { u: rows.u[k], y: k % 3 ? rows.y[k] : [null, rows.y[k][1]] };
      for (const bad of [
        { u: [0, null], y: [1, 1] },
        { u: [0, 0], y: [null, Number.NaN] },
        { u: [0, 0], y: [null, undefined] },
      ])
        await expect(troubled.step(bad)).rejects.toMatchObject({ code: 'non_finite' });
      const aborted = troubled.step({ u: [5, 5], y: [null, 1e3] }, { signal: AbortSignal.abort() });
      await expect(aborted).rejects.toMatchObject({ code: 'aborted' });
      expect(await troubled.step(sample)).toEqual(await calm.step(sample));
    }
  });

  test.each([
    [{ integralGain: 1.5 }, 'integralGain must be a number from 0 to 1, not 1.5'],
    [{ integralGain: true }, 'integralGain must be a number from 0 to 1, not true'],
    [{ predictor: 'subspace' }, 'integralGain goes with predictor "recursive" or "nonlinear" only'],
    [{ offsetFree: true }, 'integralGain does not go with offsetFree'],
    [{ initial: upTo(2) }, 'initial.u must be 3 rows of 2'],
  ])('%j is refused', (keys, message) =>
    expect(solve({ ...problem, initial: rows, ...keys })).rejects.toThrow(message),
  );
});
