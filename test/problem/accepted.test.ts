import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { checkProblem, checkTable, checkVector } from '../../src/problem/check.js';
import { outputProblem, seededRandom } from '../support/plants.js';
import { checkAll, refusal, turned, typed, withOutputs, withStates } from './examples.js';

const repeated = (row: number[], times: number) => Float64Array.from(new Array(times).fill(row).flat());

test('defaults are filled in, and undefined keys count as absent', async () => {
  const { problem, initial } = await checkAll(
    withStates({ past: undefined, unheardOf: undefined, weights: { Q: [1, 2, 3], R: undefined } }),
  );
  expect(problem).toMatchObject({
    outputKey: 'x',
    inputs: 2,
    outputs: 3,
    past: 0,
    l2: 0,
    slack: undefined,
    affine: false,
    usesIncrements: false,
  });
  expect(problem.names).toEqual({ u: ['u1', 'u2'], d: [], y: ['x1', 'x2', 'x3'] });
  expect(problem.weights.terminalQ).toEqual({ diagonal: Float64Array.of(1, 2, 3) });
  expect(problem.weights.R).toEqual({ diagonal: Float64Array.of(1, 1) });
  expect(problem.goal.reference.y).toEqual(new Float64Array(24));
  expect(initial.previousU).toEqual(new Float64Array(2));
});

test('schedules are spread over the steps, and the first state is never bounded', async () => {
  const bounds = { x: { min: [null, -1, -Number.MAX_VALUE], max: 2 }, deltaU: {} };
  const { problem } = await checkAll(withStates({ reference: { u: Float32Array.of(1, 2) }, bounds }));
  expect(problem.goal.reference.u).toEqual(repeated([1, 2], 8));
  expect(problem.goal.bounds.y.min).toEqual(repeated([-Infinity, -1, -Infinity], 8).fill(-Infinity, 0, 3));
  expect(problem.goal.bounds.y.max).toEqual(repeated([2, 2, 2], 8).fill(Infinity, 0, 3));
  expect(problem.usesIncrements).toBe(true);
});

test('a singular weight in mixed units is accepted, and made exactly symmetric', async () => {
  const factor = [1e6 / 3, 0.7, 1e-6 / 7];
  const Q = factor.map((a) => factor.map((b) => a * b));
  Q[0][2] *= 1 + 1e-13;
  const { weights } = (
    await checkAll(
      withStates({
        weights: {
          Q,
          R: [
            [2, 0],
            [0, 0],
          ],
        },
      }),
    )
  ).problem;
  expect(weights.Q.full[2]).toBe(weights.Q.full[6]);
  expect(weights.Q.full[2] / Q[2][0]).toBeCloseTo(1, 12);
  expect(weights.R).toEqual({ diagonal: Float64Array.of(2, 0) });
});

test('one channel may be given flat', async () => {
  const { problem } = outputProblem({ inputs: 1, outputs: 1 });
  const flat = ({ u, y }) => ({ u: u.flat(), y: Float64Array.from(y.flat()) });
  const ramp = [1, 2, 3, 4, 5, 6, 7, 8];
  expect(
    await checkAll({ ...problem, data: flat(problem.data), initial: flat(problem.initial), reference: { y: ramp } }),
  ).toEqual(await checkAll({ ...problem, reference: { y: turned([ramp]) } }));
});

test('typed arrays of another context, and typed rows, are read like any others', async () => {
  const { u, y } = withOutputs().data;
  const foreign = runInNewContext('Float32Array.from(values)', { values: u.flat() });
  const { data } = await checkAll(
    withOutputs({ data: { u: { data: foreign, shape: [200, 2] }, y: y.map((row) => Float64Array.from(row)) } }),
  );
  expect(data.experiments[0].u.data).toStrictEqual(Float32Array.from(u.flat()));
  expect(data.experiments[0].y.data).toEqual(Float64Array.from(y.flat()));
});

test('what the caller changes after the call changes nothing', async () => {
  const build = () => {
    const { u, x } = withStates().data;
    return withStates({ data: { u: typed(u), x }, weights: { Q: Float64Array.of(1, 2, 3) }, names: { u: ['a', 'b'] } });
  };
  const given = build();
  const checking = checkAll(given);
  expect(given).toEqual(build());
  for (const array of [given.data.u.data, given.data.x[9], given.weights.Q, given.names.u, given.initial.x])
    array.fill(Number.NaN);
  expect(await checking).toEqual(await checkAll(build()));
});

test('large data is not copied, and its scan can be stopped', async () => {
  const x = { data: new Float64Array(9e6), shape: [1e6, 9] };
  const { scanData } = checkProblem({ data: { u: new Float32Array(1e6), x }, horizon: 2 });
  expect((await scanData(() => undefined)).experiments[0].y.data.buffer).toBe(x.data.buffer);
  await expect(scanData(() => Promise.reject(new Error('stop')))).rejects.toThrow('stop');
});

test('statistics over several experiments keep their digits under a large offset', async () => {
  const random = seededRandom(1);
  const records = [1001, 37].map((samples) => ({
    u: random.matrix(samples, 2),
    x: random.vector(samples).map((value) => [1e8 + value, 0.1, 0]),
  }));
  const { mean, deviation } = (await checkAll(withStates({ data: records }))).data.statistics.y;
  const values = records.flatMap(({ x }) => x.map(([value]) => value - 1e8));
  const average = (terms: number[]) => terms.reduce((a, b) => a + b) / terms.length;
  const centre = average(values);
  expect(mean[0] - 1e8).toBeCloseTo(centre, 7);
  expect(deviation[0]).toBeCloseTo(Math.sqrt(average(values.map((value) => (value - centre) ** 2))), 12);
  expect([mean[1], deviation[1], mean[2], deviation[2]]).toEqual([0.1, 0, 0, 0]);
});

test("the operator's signal and vectors", async () => {
  expect(checkTable([1, 2, 3], 'signal')).toEqual({ data: Float64Array.of(1, 2, 3), rows: 3, columns: 1 });
  expect(
    await refusal(() =>
      checkTable(
        typed([
          [1, 2],
          [3, Infinity],
        ]),
        'signal',
      ),
    ),
  ).toMatch(/^non_finite: signal\[1\]\[1\]/);
  expect(checkVector([1e300, 2], 2, 'z')).toEqual(Float64Array.of(1e300, 2));
  expect(await refusal(() => checkVector([1, 2], 3, 'z'))).toMatch(/^wrong_shape: z must be 3 values/);
});
