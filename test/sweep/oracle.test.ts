// The sweep is only as good as its oracle and its judge.
import { expect, test } from 'vitest';
import { denseSolve } from '../support/dense-solve.js';
import { highsSolve } from '../support/highs-solve.js';
import { planError } from '../support/plan-error.js';
import { outputProblem, randomPlant, record, seededRandom, stateProblem } from '../support/plants.js';
import { riccatiPlan } from '../support/riccati.js';
import { judge } from './judge.js';

test.each([
  [0.9, 2, 4],
  [1.2, 3, 1],
  [1.4, 2, 5],
])('the dense plan is the Riccati plan at spectral radius %f', (radius, inputs, states) => {
  const random = seededRandom(3);
  const plant = randomPlant(random, { states, inputs, radius });
  const [x, weights] = [random.vector(states), { Q: 3, R: 0.1, terminalQ: 20 }];
  const answer = denseSolve({ data: record(random, plant, 150), horizon: 6, initial: { x }, weights });
  expect(answer.wellPosed).toBe(true);
  expect(planError(answer, riccatiPlan(plant, x, 6, weights)).channel).toBeLessThan(1e-9);
});

const bounded = (seed: number) => ({
  ...outputProblem({ seed, noise: 0.02, samples: 120 }).problem,
  weights: {
    Q: [
      [2, 1],
      [1, 1],
    ],
    R: 0.1,
    deltaR: [0.5, 0],
  },
  reference: { y: [3, -2] },
  regularization: { l2: 1, slack: 100 },
  affine: seed % 2 === 0,
  bounds: { u: { min: -0.5, max: [0.5, null] }, y: { max: 2 }, deltaU: { max: 2 } },
});

test.each([1, 2, 3, 4])('the dense plan under bounds is that of HiGHS, seed %i', async (seed) => {
  const [answer, peer] = [denseSolve(bounded(seed)), await highsSolve(bounded(seed))];
  expect([answer.status, peer.status]).toEqual(['solved', 'solved']);
  expect(answer.u.flat().some((value) => Math.abs(Math.abs(value) - 0.5) < 1e-12)).toBe(true);
  expect(planError(peer, answer).norm).toBeLessThan(1e-5);
  expect(peer.cost / answer.cost).toBeCloseTo(1, 7);
});

test('infeasible and ill-posed problems are told apart', async () => {
  const { problem, plant } = stateProblem({ states: 1, inputs: 1, horizon: 2, samples: 20 });
  const reach = plant.A[0][0] * problem.initial.x[0] + Math.abs(plant.B[0][0]);
  const beyond = (excess: number) => ({ ...problem, bounds: { u: { min: -1, max: 1 }, x: { min: reach + excess } } });
  expect(denseSolve(beyond(0.01))).toMatchObject({ status: 'infeasible', wellPosed: true });
  expect((await highsSolve(beyond(0.01))).status).toBe('infeasible');
  expect(denseSolve(beyond(-1e-7))).toMatchObject({ status: 'solved', wellPosed: true });
  expect(denseSolve(beyond(0))).toMatchObject({ wellPosed: false, doubt: 'edge of feasibility' });
  expect(denseSolve({ ...problem, weights: { R: 0 } })).toMatchObject({ doubt: 'plan not unique', costCertain: true });
});

test('the judge finds each kind of wrong answer', () => {
  const problem = bounded(1);
  const expected = denseSolve(problem);
  const u = expected.u.map((row) =>
    row.map((value) => (Math.abs(Math.abs(value) - 0.5) < 1e-12 ? Math.sign(value) / 2 : value)),
  );
  const scaled = (rows: number[][], factor: number) => rows.map((row) => row.map((value) => value * factor));
  const outcome = (changes, truth = expected) => judge(problem, { ...expected, u, ...changes }, truth).outcome;
  expect(outcome({})).toBe('right');
  expect(outcome({ y: scaled(expected.y, 1 - 3e-6) })).toBe('wrong');
  expect(outcome({ u: scaled(u, 1 + 1e-15) })).toBe('wrong');
  expect(outcome({ cost: expected.cost * 1.001 })).toBe('wrong');
  expect(outcome({ status: 'stalled', y: scaled(expected.y, Number.NaN) })).toBe('wrong');
  expect(outcome({}, { ...expected, status: 'infeasible' })).toBe('wrong');
  expect(outcome({ status: 'infeasible' })).toBe('falsely infeasible');
  expect(outcome({ status: 'stalled' })).toBe('unanswered');
});
