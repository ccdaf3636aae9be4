// The nonlinear predictor against the true plant.
import { afterAll, describe, expect, test } from 'vitest';
import { checkExcitation, createController, solve } from '../../src/index.js';
import { recordBent, respond, VALVE } from '../support/bent-plants.js';
import { largest, table } from '../support/linear-algebra.js';
import { openController } from '../support/loops.js';
import { outputProblem } from '../support/plants.js';

const OPTIONS = { threads: 1 };
const distance = (a: number[][], b: number[][]) => largest(a.flat().map((value, i) => value - b.flat()[i]));
const codesOf = ({ warnings = [] }) => warnings.map(({ code }) => code);
const restingAt = (u: number, rows = 8) => ({ u: table(rows, 1, () => u), y: table(rows, 1, () => Math.exp(1.5 * u)) });

function valveProblem(record = {}) {
  const { u, y } = recordBent(VALVE, record);
  const weights = { R: 0, deltaR: 0.3 };
  return { data: { u, y }, predictor: 'nonlinear', past: 3, horizon: 10, weights, bounds: { u: { min: -1, max: 1 } } };
}

/** From rest. `read` may spoil a reading. Gives the steps and the true outputs. */
async function runLoop(controller, setpoint: number, { load = 0, read = (y, _) => y, options = {} } = {}) {
  controller.reset(restingAt(0, controller.past));
  let [x, u] = [VALVE.start, 0];
  const [steps, outputs] = [[], []];
  for (let k = 0; k < 40; k++) {
    steps.push(await controller.step({ u, y: read(x[0], k) }, { reference: { y: setpoint }, ...options }));
    [x, [u]] = [VALVE.next(x, [u + load]), steps[k].input];
    outputs.push(x[0]);
  }
  expect(new Set(steps.map(({ status }) => status))).toEqual(new Set(['solved']));
  return { steps, outputs };
}

describe('on a valve', async () => {
  const problem = { ...valveProblem(), integralGain: 0.3, outliers: true };
  const controller = await createController(problem, OPTIONS);
  const linear = await createController({ ...problem, predictor: 'recursive', affine: true }, OPTIONS);
  afterAll(() => [controller, linear].map((each) => each.dispose()));

  test('it predicts new inputs ten times as well as the affine fit', async () => {
    const inputs = table(10, 1, (k) => (k < 5 ? 0.9 : -0.8));
    const { y } = respond(VALVE, VALVE.start, inputs);
    const [own, affine] = await Promise.all([controller, linear].map((each) => each.predict(restingAt(0, 3), inputs)));
    expect(codesOf(own)).toEqual([]);
    expect(distance(own.y, y)).toBeLessThan(0.1 * distance(affine.y, y));
  });

  test('away from the record it warns, and tends to the affine fit', async () => {
    const gaps = [];
    for (const level of [30, 300, 3000]) {
      const initial = { u: table(3, 1, () => level), y: table(3, 1, () => 2 * level) };
      const [own, affine] = await Promise.all([controller, linear].map((each) => each.predict(initial, level)));
      const message = expect.stringContaining(`step 0 "u1" is ${level},`);
      expect(own.warnings).toEqual([{ code: 'outside_record', message }]);
      gaps.push(distance(own.y, affine.y));
    }
    expect(Math.max(gaps[1] / gaps[0], gaps[2] / gaps[1])).toBeLessThan(0.2);
  });

  test.each([0.4, 3.5])('a loop under a load settles at %f', async (setpoint) => {
    const { outputs } = await runLoop(controller, setpoint, { load: 0.1 });
    expect(outputs.at(-1)).toBeCloseTo(setpoint, 2);
  });

  test('a lost sensor and a spike are estimated with the nonlinear model', async () => {
    const read = (y: number, k: number) => (k >= 2 && k < 12 ? null : k === 25 ? y + 2 : y);
    const [whole, spoilt] = [await runLoop(controller, 3), await runLoop(controller, 3, { read })];
    expect(spoilt.steps.flatMap(({ estimated }, k) => (estimated ? [k] : []))).toEqual([
      2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 25,
    ]);
    expect(distance([spoilt.outputs], [whole.outputs])).toBeLessThan(0.05);
  });

  test("a step's own weights give the plan of a problem that has them", async () => {
    const [given, initial] = [{ weights: { R: 0, deltaR: 30 }, reference: { y: 2 } }, restingAt(0, 3)];
    const expected = await solve({ ...problem, ...given, initial }, OPTIONS);
    expect(distance((await controller.solve(initial, given)).u, expected.u)).toBeLessThan(1e-5);
  });
});

test('append teaches a range that the record lacked', async () => {
  const controller = await openController(valveProblem({ samples: 150, reach: 0.3 }), OPTIONS);
  const ask = () => controller.predict(restingAt(0, 3), 0.9);
  const { y } = respond(
    VALVE,
    VALVE.start,
    table(10, 1, () => 0.9),
  );
  const [before, more] = [await ask(), recordBent(VALVE, { samples: 150, seed: 2 })];
  await controller.append({ u: more.u, y: more.y }, { newExperiment: true });
  const after = await ask();
  expect([codesOf(before), codesOf(after)]).toEqual([['outside_record'], []]);
  expect(distance(after.y, y)).toBeLessThan(Math.min(0.05, distance(before.y, y) / 3));
});

test('values that the record has, but never together, are outside it', async () => {
  // The second input follows the first, but for a little noise.
  const plant = {
    start: [0],
    next: ([x], [u, v]) => [0.5 * x + Math.sin(4 * u) + Math.sin(4 * v)],
    drivers: 2,
    outputs: 1,
  };
  const u = recordBent(plant).u.map(([first, second]) => [first, first + 0.1 * second]);
  const problem = { data: { u, y: respond(plant, [0], u).y }, predictor: 'nonlinear', past: 1, horizon: 3 };
  const controller = await openController(problem, OPTIONS);
  const ask = (inputs: number[]) => controller.predict({ u: [[0, 0]], y: [[0]] }, inputs);
  expect(codesOf(await ask([0.7, 0.7]))).toEqual([]);
  expect((await ask([0.9, -0.9])).warnings).toMatchObject([{ message: expect.stringContaining('combination') }]);
});

test.each([0, 0.05])(
  'on a linear plant with noise of %f, the plan and the past are those of recursive',
  async (noise) => {
    const { problem: drawn } = outputProblem({ past: 10, horizon: 6, noise });
    const problem = { ...drawn, regularization: undefined, past: 'auto', bounds: { u: { min: -0.2, max: 0.3 } } };
    const expected = await solve({ ...problem, predictor: 'recursive', affine: true }, OPTIONS);
    const found = await solve({ ...problem, predictor: 'nonlinear' }, OPTIONS);
    expect([found.status, found.info.past]).toEqual(['solved', expected.info.past]);
    expect(distance(found.u, expected.u)).toBeLessThan(1e-6);
  },
);

test('check recommends it for a valve, under a key of its own unless the problem has it', async () => {
  const problem = { ...valveProblem({ samples: 200 }), horizon: 5 };
  const linear = await checkExcitation({ ...problem, predictor: 'recursive', offsetFree: true }, OPTIONS);
  const { nonlinear, predictors, recommended } = linear.prediction;
  expect(nonlinear).toMatchObject({ trial: { predictor: 'nonlinear' }, isRecommended: true });
  expect([recommended, ...predictors].map(({ predictor }) => predictor)).not.toContain('nonlinear');
  expect(linear.warnings).toContainEqual({ code: 'better_settings', message: expect.stringContaining('"nonlinear"') });
  const own = { predictor: 'nonlinear', past: 3 };
  expect((await checkExcitation(problem, OPTIONS)).prediction).toMatchObject({ own, recommended: own });
});

const zeros = (rows: number, columns: number) => ({ data: new Float32Array(rows * columns), shape: [rows, columns] });

test.each([
  [{ regularization: { l2: 1 } }, 'invalid_value', /^regularization.l2 .* "nonlinear"/],
  [{ offsetFree: true }, 'invalid_value', /^offsetFree .* "nonlinear"/],
  [{ feedthrough: true }, 'invalid_value', /^feedthrough .* "nonlinear"/],
  [{ data: { u: zeros(5, 1), y: zeros(5, 1) } }, 'too_few_samples', /"nonlinear" needs/],
  [{ data: { u: zeros(900, 1), y: zeros(900, 64) } }, 'size_limit', /65 channels.* at most 64/],
  [{ data: { u: zeros(1_000_001, 1), y: zeros(1_000_001, 1) } }, 'size_limit', /1000001 samples/],
  [{ horizon: 1001 }, 'size_limit', /1001 planned inputs/],
])('refusal %#', async (changes, code, message) => {
  const refusal = { code, message: expect.stringMatching(message) };
  await expect(createController({ ...valveProblem(), ...changes })).rejects.toMatchObject(refusal);
});
