import { expect, test } from 'vitest';
import { expectFirstInput, openController, watchGeneralSolvers } from '../support/loops.js';
import { randomPlant, record, seededRandom, simulate, withNoise } from '../support/plants.js';
import { expectPlan } from '../support/solving.js';
import { solveFormulation } from '../sweep/formulations/oracle.js';

const [HORIZON, PAST] = [6, 3];
const L2 = { l2: 0.5, slack: 100 };
const U = { min: -0.5, max: 0.6 };
const soft = (prices) => ({ u: U, y: { min: -0.3, max: 0.4, soft: prices } });

/** The plant's last input is a measured disturbance. */
function sceneOf(hasPast: boolean) {
  const random = seededRandom(5);
  const plant = randomPlant(random, { states: 2, inputs: 3, outputs: hasPast ? 2 : 0 });
  const split = ({ u, ...rest }) => ({ u: u.map((row) => row.slice(0, 2)), d: u.map((row) => row.slice(2)), ...rest });
  const all = split(record(random, plant, 160, 0.02));
  const part = (first: number, end: number) =>
    Object.fromEntries(Object.entries(all).map(([key, rows]) => [key, rows.slice(first, end)]));
  return { random, plant, part };
}

test.each([
  ['recursive', { predictor: 'recursive', bounds: { u: U } }],
  ['subspace', { predictor: 'subspace', bounds: { u: U, deltaU: { min: -0.3, max: 0.3 } } }],
  ['projection', { regularization: { ...L2, projection: 30 }, bounds: { u: U } }],
  ['offset free', { offsetFree: true, regularization: L2, bounds: { u: U } }],
  ['linear prices', { predictor: 'recursive', bounds: soft({ l1: 1.5 }) }],
  ['quadratic prices', { regularization: L2, bounds: soft({ l2: 20 }) }],
  ['both prices', { regularization: L2, bounds: soft({ l1: [1, 3], l2: [2, 0] }) }],
  ['a 1-norm on the slack', { regularization: { l2: 0.5, slackL1: 8 }, bounds: { u: U } }],
  [
    'constraints',
    {
      regularization: L2,
      constraints: [
        { u: [1, 1], max: 0.3 },
        { y: [1, -1], min: 0, soft: { l1: 2 } },
      ],
    },
  ],
  ['states', { regularization: L2, bounds: { u: U }, past: undefined }],
  [
    'states with soft rates',
    { predictor: 'recursive', bounds: { deltaU: { min: -0.1, max: 0.1, soft: { l1: 1 } } }, past: undefined },
  ],
])(
  '%s: the law alone gives optimal steps, with and without a forecast, before and after an append',
  async (_, settings) => {
    const hasPast = !('past' in settings);
    const { random, plant, part } = sceneOf(hasPast);
    const key = hasPast ? 'y' : 'x';
    const problem = { data: part(0, 150), horizon: HORIZON, past: PAST, ...settings };
    const controller = await openController(problem);
    const general = watchGeneralSolvers();
    const zeros = (channels: number) => random.matrix(PAST, channels, 0);
    let [x, u, window] = [[0, 0], [0, 0], { u: zeros(2), d: zeros(1), y: zeros(2) }];
    if (hasPast) controller.reset(window);
    for (let k = 0; k < 10; k++) {
      if (k === 6) {
        await controller.append(part(150, 160), { keep: 155 });
        problem.data = part(5, 160);
      }
      const d = [Math.sin(k)];
      const response = simulate(plant, x, [[...u, ...d]]);
      x = response.next;
      const [y] = withNoise(random, hasPast ? response.y : [x], 0.02);
      window = { u: [...window.u.slice(1), u], d: [...window.d.slice(1), d], y: [...window.y.slice(1), y] };
      const forecast = k % 5 < 2 ? undefined : { d: random.matrix(HORIZON, 1) };
      const options = { reference: { [key]: k < 4 ? 1 : [-1, 0.1 * k] }, forecast, includePlan: k === 8 };
      const step = await controller.step(hasPast ? { u, d, y } : { x: y, d }, options);
      const initial = hasPast ? window : { x: y, previousU: u };
      const expected = solveFormulation({
        ...problem,
        reference: options.reference,
        forecast: forecast ?? (hasPast ? undefined : { d }),
        initial,
      });
      expectFirstInput(step, expected);
      if (step.plan) expectPlan(step.plan, expected);
      if (step.plan) expect(step.plan.cost / expected.cost).toBeCloseTo(1, 6);
      u = step.input;
    }
    expect(general).not.toHaveBeenCalled();
  },
);

test('a 1-norm on z steps by the general solver', async () => {
  const { part } = sceneOf(true);
  const problem = {
    data: part(0, 45),
    horizon: 3,
    past: 2,
    regularization: { l1: 0.3, slack: 100 },
    initial: part(60, 62),
  };
  const { u, d, y } = part(62, 63);
  const step = await (await openController(problem)).step({ u: u[0], d: d[0], y: y[0] });
  expectFirstInput(step, solveFormulation({ ...problem, initial: part(61, 63) }));
});

test('a sample needs its disturbances, unless state data has a forecast', async () => {
  const settings = { horizon: HORIZON, predictor: 'recursive' };
  const { part } = sceneOf(true);
  const outputs = await openController({ ...settings, data: part(0, 150), past: 2, initial: part(0, 2) });
  await expect(outputs.step({ u: [0, 0], y: [0, 0] })).rejects.toMatchObject({
    code: 'missing_key',
    message: expect.stringMatching(/sample\.d/),
  });
  const problem = { ...settings, data: sceneOf(false).part(0, 150), initial: { x: [1, 1] } };
  const states = await openController(problem);
  await expect(states.step({ x: [1, 1] })).rejects.toMatchObject({
    code: 'missing_key',
    message: expect.stringMatching(/forecast/),
  });
  const forecast = { d: 2 };
  expectFirstInput(await states.step({ x: [1, 1] }, { forecast }), solveFormulation({ ...problem, forecast }));
});
