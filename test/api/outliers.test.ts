import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { checkProblem } from '../../src/problem/check.js';
import { markBadReadings } from '../../src/runtime/bad-readings.js';
import { openController } from '../support/loops.js';
import { outputProblem, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { codesOf, expectPlan } from '../support/solving.js';

const LAGS = {
  A: [
    [0.8, 0],
    [0.1, 0.9],
  ],
  B: [[0.2], [0]],
  C: [[0, 1]],
};

/** An input that moves at random times, a plant of two lags, and a sensor. */
function lagRecord(seed, { sensor = (y, random) => y + 0.005 * random.normal(), valve = (u) => u, moves = 0.2 } = {}) {
  const random = seededRandom(seed);
  let level = 1;
  const u = Array.from({ length: 600 }, () => {
    if (random.chance(moves)) level = random.between(-1, 1);
    return [level];
  });
  const applied = u.map(([value]) => [valve(value)]);
  return { u, y: simulate(LAGS, [0, 0], applied).y.map(([y]) => [sensor(y, random)]) };
}

async function search(data, keys = {}) {
  const checked = checkProblem({ data, horizon: 5, past: 2, outliers: true, ...keys });
  return (await markBadReadings(checked, {}, () => undefined)).problem.badReadings;
}

const cut = (data, first, end = Infinity) =>
  Object.fromEntries(Object.entries<number[][]>(data).map(([key, rows]) => [key, rows.slice(first, end)]));

function spoilt(data, sample, value = 85) {
  const key = data.x ? 'x' : 'y';
  return { ...data, [key]: data[key].with(sample, data[key][sample].with(0, value)) };
}

test('the warning lasts across an append for as long as the reading is kept', async () => {
  const data = spoilt(lagRecord(1), 100, 5);
  const controller = await openController({ data: cut(data, 0, 300), past: 2, horizon: 5, regularization: { l2: 1 } });
  await controller.append(cut(data, 300, 301));
  expect(codesOf(controller)).toEqual(['outliers']);
  await controller.append(cut(data, 301, 310), { keep: 200 });
  expect(codesOf(controller)).toEqual([]);
});

describe('no alarm is raised by', () => {
  test.each(
    Object.entries({
      'exact data': { sensor: (y) => y },
      'rounded data': { sensor: (y) => Number(y.toPrecision(4)), moves: 0.01 },
      'a coarse sensor that flickers': { sensor: (y, random) => Math.round(y + 0.02 * random.normal()), moves: 0.005 },
      'rare steps': { moves: 0.01 },
      'heavy noise': { sensor: (y, random) => y + random.normal() },
      'noise that grows with the signal': { sensor: (y, random) => y * (1 + 0.02 * random.normal()) },
      'a curved sensor': { sensor: (y) => Math.tanh(4 * y), moves: 0.05 },
      'a valve with a dead zone': { sensor: (y) => y, valve: (u) => (Math.abs(u) < 0.3 ? 0 : u ** 3), moves: 0.02 },
    }),
  )('%s', async (_, recipe) => {
    for (let seed = 0; seed < 5; seed++) expect(await search(lagRecord(seed, recipe))).toEqual([]);
  });

  test('a change that lasts', async () => {
    const { u, y } = lagRecord(1);
    for (const shift of [0.05, 0.1, 5])
      expect(await search({ u, y: y.map(([value], k) => [value + (k < 300 ? 0 : shift)]) })).toEqual([]);
  });
});

test('bad readings of any size are found in one record, at its ends and side by side', async () => {
  const [first, second] = [lagRecord(1), lagRecord(2)];
  for (const [sample, error] of [
    [0, -9999],
    [100, 0.15],
    [200, 9.9e37],
    [300, 5],
    [301, 5],
  ])
    second.y[sample][0] += error;
  first.y[599][0] += 3;
  const found = await search([first, second]);
  const places = [
    [0, 599],
    [1, 0],
    [1, 100],
    [1, 200],
    [1, 300],
    [1, 301],
  ];
  expect(found).toEqual(places.map(([experiment, sample]) => ({ experiment, sample, channel: 0 })));
  expect(await search([first, second], { outliers: 100 })).toHaveLength(places.length - 1);
});

test('a reading that is bad in one sample of thirty does not hide itself', async () => {
  const data = lagRecord(3);
  const samples = Array.from({ length: 20 }, (_, i) => 15 + 30 * i);
  for (const sample of samples) data.y[sample][0] = 85;
  expect((await search(data)).map(({ sample }) => sample)).toEqual(samples);
});

describe('the plan is that of the record without the bad sample', () => {
  const { problem: noisy } = outputProblem({ noise: 0.01, samples: 300 });
  const cases = Object.entries({
    'exact states': stateProblem({ samples: 200 }).problem,
    'exact outputs': outputProblem({ samples: 300 }).problem,
    l2: { ...noisy, regularization: { l2: 0.1, slack: 1e3 } },
    subspace: { ...noisy, predictor: 'subspace' },
    recursive: { ...noisy, predictor: 'recursive', offsetFree: true },
  });
  test.each(cases)('%s', async (_, problem) => {
    const data = spoilt(problem.data, 150);
    const expected = await solve({ ...problem, data: [cut(data, 0, 150), cut(data, 151)] });
    const plan = await solve({ ...problem, data, outliers: true });
    expectPlan(plan, expected);
    expect(plan.warnings).toEqual([]);
    const controller = await openController({ ...problem, data: cut(data, 0, 140), outliers: true });
    for (const [first, end] of [[140, 150], [150, 151], [151, 153], [153]])
      await controller.append(cut(data, first, end));
    expectPlan(await controller.solve(problem.initial), expected);
  });
});

test('past "auto" is chosen without the bad readings', async () => {
  const { problem } = outputProblem({ samples: 300 });
  const data = spoilt(spoilt(problem.data, 150), 160);
  const [clean, mended] = [{}, { data, outliers: true }].map((keys) => solve({ ...problem, past: 'auto', ...keys }));
  expect((await mended).info.past).toBe((await clean).info.past);
  expectPlan(await mended, await clean);
});

test('without the key, a warning names the readings, and the plan uses them', async () => {
  const initial = { u: [[0], [0]], y: [[0], [0]] };
  const problem = { data: spoilt(lagRecord(1), 300), predictor: 'recursive', past: 2, horizon: 5, initial };
  const plan = await solve({ ...problem, names: { y: ['level'] }, reference: { y: 1 } });
  expect(codesOf(plan)).toEqual(['outliers']);
  expect(plan.warnings[0].message).toContain('"level" at sample 301');
  expect(plan.u).not.toEqual((await solve({ ...problem, reference: { y: 1 }, outliers: true })).u);
  const controller = await openController({ ...problem, data: lagRecord(1) });
  expect(codesOf(controller)).toEqual([]);
  await controller.append(problem.data, { newExperiment: true });
  expect(controller.warnings[0].message).toContain('sample 301 of experiment 2');
});

test('refusals name their cause', async () => {
  const { problem } = outputProblem({ samples: 300, horizon: 70 });
  for (const outliers of [0, 2, 'yes', Number.NaN, null])
    await expect(solve({ ...problem, outliers })).rejects.toThrow('outliers must be true, false, or a number');
  const data = spoilt(spoilt(problem.data, 100), 200);
  await expect(solve({ ...problem, data, outliers: true })).rejects.toThrow(/windows with outliers .* sample 101/);
});
