import { describe, expect, test } from 'vitest';
import { denseSolve } from '../support/dense-solve.js';
import { expectFirstInput, openController } from '../support/loops.js';
import { planError } from '../support/plan-error.js';
import { outputProblem, stateProblem } from '../support/plants.js';
import { codesOf, expectOptimal } from '../support/solving.js';

const SETTINGS = { regularization: { l2: 0.5, slack: 1e3 }, bounds: { u: { min: -0.3, max: 0.4 } } };

const part = (data, first: number, end: number) =>
  Object.fromEntries(Object.entries(data).map(([key, rows]) => [key, rows.slice(first, end)]));
const sampleAt = (data, k: number) => Object.fromEntries(Object.entries(data).map(([key, rows]) => [key, rows[k]]));

const noisy = {
  ...outputProblem({ seed: 2, past: 2, horizon: 4, noise: 0.01, samples: 400 }).problem,
  ...SETTINGS,
  reference: { y: 1 },
};

describe.each([
  ['noisy outputs', noisy],
  [
    'noisy states with offsets and rates',
    {
      ...stateProblem({ horizon: 6, noise: 0.01, samples: 400 }).problem,
      ...SETTINGS,
      affine: true,
      weights: { deltaR: 1 },
    },
  ],
  [
    'exact outputs',
    { ...outputProblem({ seed: 2, past: 2, horizon: 4, samples: 400 }).problem, bounds: SETTINGS.bounds },
  ],
])('%s', (_, problem) => {
  test('each append gives the plans of the data that is then retained', async () => {
    const { data, initial } = problem;
    const controller = await openController({ ...problem, data: part(data, 0, 100) });
    for (const [samples, options, pieces] of [
      [sampleAt(data, 100), undefined, [[0, 101]]],
      [part(data, 101, 104), { keep: 100 }, [[4, 104]]],
      [part(data, 104, 190), {}, [[4, 190]]],
      // An experiment counts once it is as long as a window.
      [part(data, 300, 303), { newExperiment: true }, [[4, 190]]],
      [
        part(data, 303, 313),
        { keep: 195 },
        [
          [8, 190],
          [300, 313],
        ],
      ],
      [part(data, 313, 400), { keep: 103 }, [[300, 400]]],
      [part(data, 0, 0), { keep: 98 }, [[302, 400]]],
      [part(data, 0, 250), { newExperiment: true, keep: 120 }, [[130, 250]]],
    ]) {
      await controller.append(samples, options);
      const fresh = { ...problem, data: pieces.map(([first, end]) => part(data, first, end)) };
      expectOptimal(await controller.solve(initial), fresh);
    }
  });
});

test('the window, z and predict follow an append', async () => {
  const { data, initial } = noisy;
  const controller = await openController({ ...noisy, data: part(data, 0, 200) });
  const fresh = { ...noisy, data: part(data, 1, 201) };
  const sample = sampleAt(data, 0);
  // The step is asked for before the append has ended.
  const [, step] = await Promise.all([controller.append(sampleAt(data, 200), { keep: 200 }), controller.step(sample)]);
  const window = { u: [...initial.u.slice(1), sample.u], y: [...initial.y.slice(1), sample.y] };
  expectFirstInput(step, denseSolve({ ...fresh, initial: window }));
  const other = await openController(fresh);
  const [ours, theirs] = await Promise.all([controller, other].map((each) => each.solve(initial, { includeZ: true })));
  expect(ours.z).toEqual(theirs.z.map((weight) => expect.closeTo(weight, 8)));
  expect(planError(await controller.predict(initial, 1), await other.predict(initial, 1)).norm).toBeLessThan(1e-9);
});

test('a sliding window does not drift in 1,000 appends, with a spike and a change of scale on the way', async () => {
  const sizes = { states: 2, inputs: 1, outputs: 1, past: 2, horizon: 4, noise: 0.01, samples: 1100 };
  const problem = { ...outputProblem(sizes).problem, ...SETTINGS, reference: { y: 0.3 } };
  const { data, initial } = problem;
  data.y[300][0] = 1e8;
  for (const rows of [data.u, data.y]) for (let k = 600; k < 800; k++) rows[k][0] *= 1e3;
  const controller = await openController({ ...problem, data: part(data, 0, 100) });
  for (let k = 100; k < 1100; k++) {
    await controller.append(sampleAt(data, k), { keep: 100 });
    if (![299, 410, 910, 1099].includes(k)) continue;
    const expected = denseSolve({ ...problem, data: part(data, k - 99, k + 1) });
    expect(planError(await controller.solve(initial), expected).norm).toBeLessThan(1e-10);
  }
});

test('data that stops exciting gets its warning', async () => {
  const controller = await openController(noisy);
  const quiet = { u: Array(150).fill([0.1, 0.2]), y: noisy.data.y.slice(0, 150) };
  await controller.append(quiet, { keep: 150 });
  expect(codesOf(await controller.solve(noisy.initial))).toEqual(['not_exciting']);
  await controller.append(noisy.data, { newExperiment: true });
  expect(controller.warnings).toEqual([]);
});

test.each([
  [
    {
      u: [
        [0, 0],
        [0, 0],
      ],
      y: [
        [0, 0],
        [0, Number.NaN],
      ],
    },
    {},
    'non_finite',
  ],
  [{ u: [0, 0], y: [0, 1e200] }, {}, 'invalid_value'],
  [
    {
      u: [
        [0, 0],
        [0, 0],
      ],
      y: [[0, 0]],
    },
    {},
    'unequal_lengths',
  ],
  [{ u: [[0, 0, 0]], y: [[0, 0]] }, {}, 'wrong_shape'],
  [{ u: [0, 0], x: [0, 0] }, {}, 'unknown_key'],
  [{ u: [0, 0] }, {}, 'missing_key'],
  [{ u: [9, 9], y: [9, 9] }, { keep: 12 }, 'too_few_samples'],
  [{ u: [9, 9], y: [9, 9] }, { keep: 3 }, 'too_few_samples'],
  [{ u: [9, 9], y: [9, 9] }, { keep: 0.5 }, 'invalid_option'],
  [{ u: [9, 9], y: [9, 9] }, { signal: AbortSignal.abort() }, 'aborted'],
])('%j with %j is refused, and changes nothing', async (samples, options, code) => {
  const { data, initial } = noisy;
  const controller = await openController({ ...noisy, data: part(data, 0, 100) });
  await controller.append(sampleAt(data, 100));
  await expect(controller.append(samples, options)).rejects.toMatchObject({ code });
  expectOptimal(await controller.solve(initial), { ...noisy, data: part(data, 0, 101) });
  await controller.append(part(data, 101, 150));
  expectOptimal(await controller.solve(initial), { ...noisy, data: part(data, 0, 150) });
});

test('an append that is aborted at any point of its work changes nothing', async () => {
  const { data, initial } = noisy;
  const controller = await openController({ ...noisy, data: part(data, 0, 100) });
  const before = denseSolve({ ...noisy, data: part(data, 0, 100) });
  let looks = 0;
  for (let allowed = 0; ; allowed++) {
    looks = 0;
    const signal = {
      addEventListener() {},
      get aborted() {
        return looks++ >= allowed;
      },
    };
    if (
      await controller.append(part(data, 100, 103), { signal, keep: 100 }).then(
        () => true,
        () => false,
      )
    )
      break;
    expect(planError(await controller.solve(initial), before).norm).toBeLessThan(1e-9);
  }
  expect(looks).toBeGreaterThan(5);
  expectOptimal(await controller.solve(initial), { ...noisy, data: part(data, 3, 103) });
});
