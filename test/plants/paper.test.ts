import { expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { drawPaperProblem } from '../../src/plants/paper.js';
import { riccatiPlan } from '../../src/plants/riccati.js';
import { spectralRadius } from '../../src/plants/spectral-radius.js';
import { rowsOf } from '../support/formulation.js';
import { largest, multiply, norm } from '../support/linear-algebra.js';
import { randomPlant, seededRandom, simulate } from '../support/plants.js';
import { riccatiPlan as plainPlan } from '../support/riccati.js';

const distance = (a: number[][], b: number[][]) =>
  largest(a.flatMap((row, k) => row.map((value, c) => value - b[k][c])));

/** Gelfand's formula, at the power 2^50. */
function plainRadius(A: number[][]) {
  let [power, logarithm] = [A, 0];
  for (let k = 0; k < 50; k++) {
    const size = norm(power.flat());
    logarithm += Math.log(size) / 2 ** k;
    const unit = power.map((row) => row.map((entry) => entry / size));
    power = multiply(unit, unit);
  }
  return Math.exp(logarithm);
}

test.each([
  ...[1, 2, 3, 4].map((seed) => [randomPlant(seededRandom(seed), { states: 30, inputs: 1, radius: 0.7 }).A, 0.7]),
  [
    [
      [0, 2, 0],
      [0, 0, 1],
      [4, 0, 0],
    ],
    2,
  ],
  [
    [
      [0.5, 1],
      [0, 0.5],
    ],
    0.5,
  ],
  [
    [
      [0, 1],
      [0, 0],
    ],
    0,
  ],
])('the spectral radius of known matrix %#', async (A, radius) => {
  const host = await openHost({});
  const matrix = host.matrix(A.length, A.length);
  matrix.data.set(A.flat());
  expect(spectralRadius(host, matrix)).toBeCloseTo(radius, 7);
  host.dispose();
});

// The last is long enough to be simulated in several stretches, and for its gains to settle.
test.each([
  [1, 1, 1, 3],
  [2, 1, 5, 14],
  [20, 40, 110, 5346],
])('%i states, %i inputs, horizon %i', async (states, inputs, horizon, samples) => {
  const drawn = await drawPaperProblem({ states, inputs, horizon, seed: 7 });
  const { problem, setpoint } = drawn;
  const plant = { A: rowsOf(drawn.A), B: rowsOf(drawn.B) };
  const [u, x] = [rowsOf(problem.data.u), rowsOf(problem.data.x)];
  expect(u).toHaveLength(samples);
  expect(plainRadius(plant.A)).toBeCloseTo(0.9, 10);
  expect(distance(simulate(plant, x[0], u).x, x)).toBeLessThan(1e-12);

  const { reference } = problem;
  expect([...reference.x, ...reference.u]).toEqual([...setpoint]);
  expect(norm(setpoint)).toBeCloseTo(1, 14);
  expect(distance([simulate(plant, reference.x, [reference.u]).next], [reference.x])).toBeLessThan(1e-14);

  const plain = plainPlan(
    plant,
    problem.initial.x.map((value, i) => value - setpoint[i]),
    horizon,
  );
  const expected = plain.x.map((state, k) => [...state, ...plain.u[k]].map((value, i) => value + setpoint[i]));
  expect(distance(await riccatiPlan(drawn), expected)).toBeLessThan(1e-12);
});

test('the seed decides the plant, half of whose entries are zero', async () => {
  const [first, again, other] = await Promise.all(
    [1, 1, 2].map((seed) => drawPaperProblem({ states: 40, inputs: 2, horizon: 3, seed })),
  );
  expect(again).toEqual(first);
  expect(other.A).not.toEqual(first.A);
  expect(first.A.data.filter((entry) => entry === 0).length / 1600).toBeCloseTo(0.5, 1);
});

test('impossible sizes are refused at once', async () => {
  await expect(drawPaperProblem({ states: 0, inputs: 1, horizon: 1, seed: 1 })).rejects.toMatchObject({
    code: 'invalid_value',
  });
  await expect(drawPaperProblem({ states: 1e6, inputs: 100, horizon: 1, seed: 1 })).rejects.toMatchObject({
    code: 'memory_limit',
  });
});
