// Plans from rounded, offset and weakly observable records, against the true plant.
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { largest } from '../support/linear-algebra.js';
import { openController, watchGeneralSolvers } from '../support/loops.js';
import { outputProblem, seededRandom, simulate, withNoise } from '../support/plants.js';
import { codesOf, expectPlan } from '../support/solving.js';
import { solveFormulation } from '../sweep/formulations/oracle.js';
import { isFault, trialsOf } from '../sweep/plants/sweep.js';

const saved = (rows: number[][], digits) =>
  rows.map((row) => row.map((v) => (digits === 'float32' ? Math.fround(v) : Number(v.toPrecision(digits)))));
const gap = (a: number[][], b: number[][]) => largest(a.flatMap((row, k) => row.map((v, c) => v - b[k][c])));
const lastRows = ({ u, y }, past: number) => ({ u: u.slice(-past), y: y.slice(-past) });

test('a slice of the sweep against the true plant', async () => {
  const trials = [];
  for (const seed of [...Array(48).keys(), 326, 558, 564, 568, 1928, 3768, 4572])
    trials.push(...(await trialsOf(seed, { threads: 1 })));
  expect(trials.filter(isFault)).toEqual([]);
  expect(trials.filter(({ outcome }) => outcome === 'right').length).toBeGreaterThan(0.8 * trials.length);
});

describe.each(['hankel', 'recursive'])('%s', (predictor) => {
  // The first input takes two samples to reach the first output, and the second takes four.
  const delayed = {
    A: [
      [0.9, 0.4, 0, 0, 0.3],
      [0, 0, 0, 0, 0],
      [0, 0, 0, 0, 0],
      [0, 0, 1, 0, 0],
      [0, 0, 0, 1, 0],
    ],
    B: [
      [0, 0],
      [1, 0],
      [0, 1],
      [0, 0],
      [0, 0],
    ],
    C: [[1, 0, 0, 0, 0]],
  };

  // A log that is converted after loading no longer shows its digits, and only a fitted predictor takes it.
  const logs = [[7, 1], [8, 1], [10, 1], ['float32', 1], ...(predictor === 'recursive' ? [[8, Math.PI]] : [])];

  test.each(logs)(
    'a loop with dead time rides on its bound, from a log of %s digits in units of %d',
    async (digits, unit: number) => {
      const times = (rows: number[][], factor: number) => rows.map((row) => row.map((value) => value * factor));
      const logged = (rows: number[][]) => times(saved(times(rows, 1 / unit), digits), unit);
      const u = seededRandom(1).matrix(300, 2);
      const exact = { u, y: simulate(delayed, Array(5).fill(0), u).y };
      const problem = {
        predictor,
        past: 6,
        horizon: 12,
        weights: { R: 0.1 },
        reference: { y: 2 },
        bounds: { y: { max: 1 } },
      };
      const initial = { u: Array(6).fill([0, 0]), y: Array(6).fill([0]) };
      const data = { u: logged(u), y: logged(exact.y) };
      const [rounded, right] = [
        await openController({ ...problem, data, initial }),
        await openController({ ...problem, data: exact, initial }),
      ];
      const general = watchGeneralSolvers();
      let [x, input] = [Array(5).fill(0), [0, 0]];
      for (let k = 0; k < 25; k++) {
        const { y, next } = simulate(delayed, x, [input]);
        const step = await rounded.step({ u: input, y: y[0] });
        expect([step.status, step.warnings]).toEqual(['solved', undefined]);
        expect(general).not.toHaveBeenCalled();
        const expected = await right.step({ u: input, y: y[0] }, { bounds: { y: { max: 1 + 1e-5 } } });
        expect(gap([step.input], [expected.input])).toBeLessThan(1e-3);
        [x, input] = [next, step.input];
      }
      expect(Math.abs(x[0] - 1)).toBeLessThan(1e-5);
      expect(codesOf(rounded)).toEqual(unit === 1 ? ['rounded_data'] : []);
    },
  );

  /** Equal lags in a row, which one output barely tells apart. */
  function lags(count: number, digits) {
    const A = Array.from({ length: count }, (_, i) =>
      Array.from({ length: count }, (_, j) => (i === j ? 0.9 : i === j + 1 ? 0.1 : 0)),
    );
    const plant = { A, B: A.map((_, i) => [Number(i === 0)]), C: [A.map((_, i) => Number(i === count - 1))] };
    const u = seededRandom(2).matrix(1500, 1);
    const { y, next } = simulate(plant, Array(count).fill(0), u);
    const deviation = Math.hypot(...y.flat()) / Math.sqrt(y.length);
    const data = { u: saved(u, digits), y: saved(y, digits) };
    const problem = {
      predictor,
      data,
      past: count,
      horizon: 30,
      initial: lastRows(data, count),
      weights: { Q: deviation ** -2, R: 0.01 },
      bounds: { u: { min: -1, max: 1 } },
    };
    return { problem, missOf: (plan) => gap(plan.y, simulate(plant, next, plan.u).y) / deviation };
  }

  test("a weakly observable plant's exact record gives the plant's own response", async () => {
    const { problem, missOf } = lags(9, 17);
    const plan = await solve(problem);
    expect([plan.status, ...codesOf(plan)]).toEqual(['solved']);
    expect(missOf(plan)).toBeLessThan(1e-3);
  });

  test('with too few digits for that plant the plan is unreliable, and a longer past mends it', async () => {
    const { problem, missOf } = lags(9, 8);
    const plan = await solve(problem);
    expect(missOf(plan)).toBeGreaterThan(0.01);
    expect(plan.warnings.find(({ code }) => code === 'unreliable_plan').message).toContain('longer `past`');
    const longer = await solve({ ...problem, past: 25, initial: lastRows(problem.data, 25) });
    expect([longer.status, ...codesOf(longer)]).toEqual(['solved', 'rounded_data']);
    expect(missOf(longer)).toBeLessThan(0.01);
  });

  test.each(['affine', 'offsetFree'])('a large level with few digits to spare is solved with %s', async (key) => {
    const { problem } = outputProblem({ past: 6, samples: 400 });
    const raised = (rows) => rows.map((row) => row.map((v) => v + 101325));
    const task = {
      ...problem,
      predictor,
      [key]: true,
      reference: { y: 101326 },
      bounds: { u: { min: -0.5, max: 0.5 } },
    };
    const withDigits = (digits) => {
      const [data, initial] = [problem.data, problem.initial].map(({ u, y }) => ({ u, y: saved(raised(y), digits) }));
      return solve({ ...task, data, initial });
    };
    const [plan, right] = [await withDigits(7), await withDigits(17)];
    expect([plan.status, codesOf(plan)[0]]).toEqual(['solved', 'rounded_data']);
    expect(gap(plan.u, right.u)).toBeLessThan(0.15);
    expect(codesOf(right)).toEqual([]);
  });
});

test.each([8, 9, 10, 11, 'float32'])('a computed column with %s digits leaves a noisy fit as it is', async (digits) => {
  const { problem } = outputProblem({ noise: 0.01, samples: 400 });
  const withSum = ({ u, y }) => ({ u, y: y.map(([a, b]) => [a, b, ...saved([[0.7854 * a + 1.2272 * b]], digits)[0]]) });
  const plain = { ...problem, predictor: 'recursive', reference: { y: 1 } };
  const plan = await solve({
    ...plain,
    data: withSum(problem.data),
    initial: withSum(problem.initial),
    weights: { Q: [1, 1, 0] },
  });
  expect([plan.status, ...codesOf(plan)]).toEqual(['solved']);
  expect(gap(plan.u, solveFormulation(plain).u)).toBeLessThan(1e-5);
});

test('a fit that grows where the record does not is named, and a plain one is not', async () => {
  const random = seededRandom(4);
  const u = random.matrix(60, 1);
  const y = withNoise(random, simulate({ A: [[0.8]], B: [[1]], C: [[1]] }, [0], u).y, 0.3);
  const withPast = (past) =>
    solve({ data: { u, y }, predictor: 'recursive', past, horizon: 40, initial: lastRows({ u, y }, past) });
  expect(codesOf(await withPast(2))).toEqual([]);
  expect((await withPast(20)).warnings.find(({ code }) => code === 'unstable_fit').message).toContain('"subspace"');
});

test('a soft bound that is never near changes nothing, however far apart the units are', async () => {
  const { problem } = outputProblem({ inputs: 3, horizon: 3 });
  const inUnits = ({ u, y }) => ({
    u: u.map(([a, b, c]) => [1e5 * a, 1e-4 * b, 1e4 * c]),
    y: y.map(([a, b]) => [1e-3 * a, 1e-5 * b]),
  });
  const plain = {
    ...problem,
    data: inUnits(problem.data),
    initial: inUnits(problem.initial),
    reference: { u: [5e3, 1e-5, 1e4] },
  };
  expectPlan(await solve({ ...plain, bounds: { y: { max: [1, 0.01], soft: { l2: 1 } } } }), await solve(plain));
});
