import { expect, test } from 'vitest';
import {
  AbortError,
  BackendError,
  checkExcitation,
  createController,
  createHankelOperator,
  DeepcError,
  InputError,
  LimitError,
  solve,
} from 'webdeepc';
import { record } from '../cli/command.js';
import { sharedDevice } from '../support/backends.js';
import { expectToCompile, INFO, NUMBER, near, STRING } from './support.js';

const rows = record(60);
const data = { u: rows.map(([u]) => [u]), x: rows.map(([, x]) => [x]) };
/** For x' = x / 2 + u, this minimises (4² + u² + (2 + u)²) / 2. */
const problem = { data, horizon: 2, initial: { x: [4] } };
const PLAN = near({ status: 'solved', u: [[-1], [0]], x: [[4], [1]], cost: 9, warnings: [] });
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

test('a typed program compiles', () => expectToCompile('typed.ts'));

test.each([
  [undefined, {}],
  [{ backend: 'auto', method: 'auto', preconditioner: 'auto', precision: 'auto', transform: 'blocks' }, {}],
  [{ backend: 'cpu', threads: 1, tolerance: 1e-8, maxIterations: 1000, timeLimit: 100 }, { backend: 'cpu' }],
  [{ method: 'dual', precision: 'float32', transform: 'whole' }, { method: 'dual' }],
  [{ method: 'primal', precision: 'float64' }, { method: 'primal' }],
  [{ preconditioner: 'gram' }, { preconditioner: 'gram' }],
  [{ preconditioner: 'autoregressive' }, { preconditioner: 'autoregressive' }],
  [{ paper: { penalty: 10, penaltyIncrement: 100, history: 20, innerIterations: 500 } }, { method: 'primal' }],
  [{ paper: { gradientTolerance: 1e-11, feasibilityTolerance: 1e-11, whiten: false } }, { method: 'primal' }],
])('solve takes %j', async (options, info) => {
  expect(await solve(problem, options)).toMatchObject({ ...PLAN, info: { ...INFO, ...info } });
});

test('solve, a controller and an operator borrow a device', async () => {
  const options = { backend: 'webgpu', device: (await sharedDevice()).device };
  expect(await solve(problem, options)).toMatchObject({ ...PLAN, info: { backend: 'webgpu', adapter: STRING } });
  const controller = await createController({ data, horizon: 2 }, options);
  expect(await controller.solve({ x: [4] })).toMatchObject(PLAN);
  controller.dispose();
  const operator = await createHankelOperator([[1], [2], [3]], 2, options);
  expect([operator.backend, ...(await operator.apply([1, 1]))]).toEqual(near(['webgpu', 3, 5]));
  operator.dispose();
});

test('a problem takes typed arrays, several experiments, and outputs', async () => {
  const typed = (Kind, signal) => ({ data: Kind.from(signal.flat()), shape: [signal.length, 1] });
  for (const Kind of [Float64Array, Float32Array]) {
    const experiment = { u: typed(Kind, data.u), x: typed(Kind, data.x) };
    const given = {
      data: [experiment, experiment],
      horizon: 2,
      initial: { x: Kind.of(4) },
      weights: { Q: Kind.of(1) },
    };
    const warnings = Kind === Float32Array ? [{ code: 'rounded_data' }] : [];
    expect(await solve(given)).toMatchObject({ ...PLAN, warnings });
  }
  const outputs = { data: { u: data.u, y: data.x }, past: 1, horizon: 2, initial: { u: [[3]], y: [[2]] } };
  const result = await solve({ ...outputs, reference: { y: 0 }, bounds: { y: { min: [[null], [1.5]] } } });
  expect(result).toMatchObject(near({ status: 'solved', u: [[-0.5], [0]], y: [[4], [1.5]] }));
});

test('includeZ gives the weights of the columns, and onProgress is called', async () => {
  const calls = [];
  const { z } = await solve(problem, { includeZ: true, onProgress: (progress) => calls.push({ ...progress }) });
  expect(Array.isArray(z) && z.length).toBe(59);
  expect(z.reduce((sum, weight, j) => sum + weight * data.u[j][0], 0)).toBeCloseTo(-1, 5);
  expect(calls.at(-1)).toMatchObject({
    phase: 'solve',
    iterations: NUMBER,
    outerIterations: NUMBER,
    primalResidual: NUMBER,
    dualResidual: NUMBER,
    seconds: NUMBER,
  });
});

test.each([
  ['iteration_limit', { method: 'primal', maxIterations: 1 }, []],
  ['time_limit', { timeLimit: 1e-9 }, ['no_plan']],
  ['stalled', { paper: { gradientTolerance: 0.1, feasibilityTolerance: 10, penalty: 1 } }, ['stalled']],
])('a solve can end as %s', async (status, options, warnings) => {
  const result = await solve(problem, options);
  expect(result).toMatchObject({ status, u: [[NUMBER], [NUMBER]], cost: NUMBER, info: INFO });
  expect(codesOf(result)).toEqual(expect.arrayContaining(warnings));
});

test.each([
  ['not_exciting', { u: data.u.map(() => [0]), x: data.x.map((_, k) => [0.9 ** k]) }],
  ['noise_without_l2', { u: data.u, x: data.x.map(([x], k) => [x + 0.1 * Math.cos(k ** 3)]) }],
])('a solve warns of %s', async (code, poor) => {
  const { warnings } = await solve({ ...problem, data: poor });
  expect(warnings).toContainEqual(expect.objectContaining({ code, message: STRING }));
});

test("a controller takes a step's options, predicts, and ends", async () => {
  const controller = await createController({ data, horizon: 2, bounds: { deltaU: {} } }, { threads: 1 });
  const step = await controller.solve(
    { x: [4], previousU: [1] },
    {
      reference: { x: 1, u: 0 },
      bounds: { deltaU: { min: -1 } },
      tolerance: 1e-7,
      maxIterations: 1000,
      timeLimit: 100,
      signal: new AbortController().signal,
      onProgress: () => {},
      includeZ: true,
    },
  );
  expect(step).toMatchObject({ ...near({ u: [[0], [0]], x: [[4], [2]] }), z: expect.any(Array), info: INFO });
  expect(await controller.solve({ x: [4] }, { bounds: { u: { min: -9 } } })).toMatchObject(PLAN);
  expect(await controller.predict({ x: [4] }, [[3], [0]])).toMatchObject(near({ status: 'solved', x: [[4], [5]] }));
  controller.dispose();
  await expect(controller.solve({ x: [4] })).rejects.toMatchObject({ name: 'AbortError', code: 'disposed' });
});

test.each([
  undefined,
  { backend: 'cpu', precision: 'float32', transform: 'whole', threads: 1, signal: new AbortController().signal },
])('the operator takes %j', async (options) => {
  const operator = await createHankelOperator([[1], [2], [3], [4]], 2, options);
  expect(operator).toMatchObject({ rows: 2, columns: 3, backend: 'cpu' });
  const products = [await operator.apply([1, 0, 1]), await operator.applyTranspose(Float64Array.of(1, 1))];
  expect(products).toEqual([expect.any(Float64Array), expect.any(Float64Array)]);
  expect(products.flatMap((product) => [...product])).toEqual(near([4, 6, 3, 5, 7]));
  operator.dispose();
});

test('checkExcitation takes a signal or a problem', async () => {
  expect(await checkExcitation(data.u, 5)).toMatchObject({ order: 5, exciting: true, rank: 5, leastSamples: 9 });
  const poor = { u: data.u.map(([u]) => [u, 2 * u, 1]), x: data.x };
  const options = { order: 4, threads: 1, signal: new AbortController().signal };
  const report = await checkExcitation({ ...problem, data: poor }, options);
  expect(report).toMatchObject({
    order: 4,
    exciting: false,
    constantChannels: ['u3'],
    dependentChannels: [{ channel: 'u2', on: ['u1'] }],
  });
  expect(codesOf(report)).toEqual(expect.arrayContaining(['not_exciting', 'constant_channel', 'dependent_channel']));
});

const twoStates = { data: { u: data.u, x: rows }, initial: { x: [0, 0] } };
const weighted = (upper, lower) => ({ ...twoStates, weights: { Q: [upper, lower] } });

test.each([
  ['unknown_key', InputError, { horizn: 2 }],
  ['missing_key', InputError, { initial: undefined }],
  ['invalid_value', InputError, { horizon: -1 }],
  ['invalid_option', InputError, {}, { method: 'none' }],
  ['wrong_shape', InputError, { initial: { x: [1, 2] } }],
  ['ragged_rows', InputError, { data: { ...data, u: data.u.with(3, [1, 2]) } }],
  ['unequal_lengths', InputError, { data: { ...data, u: data.u.slice(9) } }],
  ['non_finite', InputError, { data: { ...data, u: data.u.with(3, [Number.NaN]) } }],
  ['too_few_samples', InputError, { horizon: 70 }],
  ['asymmetric_weight', InputError, weighted([1, 0.5], [0, 1])],
  ['indefinite_weight', InputError, weighted([1, 2], [2, 1])],
  ['min_above_max', InputError, { bounds: { u: { min: 1, max: 0 } } }],
  ['unsupported_feature', InputError, { bounds: { u: { min: 0 } } }, { method: 'primal' }],
  ['size_limit', LimitError, { horizon: 1e9 }],
  ['aborted', AbortError, {}, { signal: AbortSignal.abort() }],
])('solve rejects with %s', async (code, Kind, changes, options = {}) => {
  const error = await solve({ ...problem, ...changes }, options).catch((thrown) => thrown);
  expect(error).toMatchObject({ code, message: STRING });
  expect(error).toBeInstanceOf(Kind);
});

test.each(Object.entries({ DeepcError, InputError, LimitError, BackendError, AbortError }))(
  'a program can make its own %s',
  (name, Kind) => {
    const error = new Kind('code', 'message', { cause: 1 });
    expect(error).toMatchObject({ name, code: 'code', message: 'message', cause: 1 });
    expect(error instanceof DeepcError && error instanceof Error).toBe(true);
  },
);
