import { afterAll, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { fitAutoregression } from '../../src/data/autoregression.js';
import { laggedGram } from '../../src/data/gram.js';
import { mapsOnHost } from '../../src/linalg/linear-map.js';
import { invertModel } from '../../src/solver/newton/preconditioner.js';
import { dot } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';
import { denseHankel } from '../support/solving.js';
import { modelCase, signalsOf } from './model-case.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());
const never = () => undefined;

test.each([
  [1, 1, [9]],
  [3, 4, [30]],
  [2, 5, [5, 17, 8]],
])("the lagged Gram matrix of %i channels at depth %i is HH'/q", async (channels, depth, lengths) => {
  const records = lengths.map((length) => seededRandom(length).matrix(length, channels));
  const H = denseHankel(records, depth);
  const { data } = await laggedGram(host, signalsOf(records), depth, never);
  const expected = H.flatMap((a) => H.map((b) => dot(a, b) / a.length));
  for (const [i, value] of expected.entries()) expect(data[i]).toBeCloseTo(value, 12);
});

test.each([1, 2, 3])('the preconditioner of order %i inverts its model plus D', async (order) => {
  const { model, stages, solution, rightSide } = await modelCase(host, order);
  expect(model.order).toBe(order);
  const found = host.vector(solution.length);
  const inverse = await invertModel(host, model, stages, never);
  mapsOnHost(host, found.length)(inverse, rightSide, found);
  for (const [i, value] of solution.entries()) expect(found[i]).toBeCloseTo(value, 8);
});

test.each([
  [1, []],
  [2, [1.5, -0.8]],
  [4, [0, -1.2, 0, -0.7]],
])('the data chooses order %i for a signal with coefficients %j', async (order, coefficients) => {
  const random = seededRandom(5);
  const signal = Array(6).fill(0);
  while (signal.length < 4000)
    signal.push(random.normal() + coefficients.reduce((sum, a, i) => sum + a * signal.at(-1 - i), 0));
  const shape = { width: 1, depth: 40, recorded: 1, inputs: 1, derived: [], leastOrder: 1 };
  const model = await fitAutoregression(host, signalsOf([signal.map((value) => [value, 1])]), shape, never);
  expect(model.order).toBe(order);
});

/** Twelve channels of an order-2 process, measured with noise. The last instead repeats itself after `delay` samples. */
async function orderBelowPast(noise: number, delay?: number) {
  const random = seededRandom(6);
  const rows = random.matrix(3000, 12);
  for (let k = 6; k < rows.length; k++) {
    rows[k] = rows[k].map((value, c) => (c === 0 ? value : noise * value + 0.8 * rows[k - 2][0]));
    if (delay) rows[k][11] = noise * random.normal() + 0.95 * rows[k - delay][11];
  }
  const shape = { width: 12, depth: 30, recorded: 12, inputs: 1, derived: [], leastOrder: 6 };
  return fitAutoregression(host, signalsOf([rows.slice(12).map((row) => [...row, 1])]), shape, never);
}

test('noisy data may take an order below `past`, and the model still covers the past window', async () => {
  const { order, start, mean } = await orderBelowPast(0.1);
  expect([order, start.rows, mean?.start.length]).toEqual([2, 72, 72]);
});

test.each([
  ['exact data', 0, undefined],
  ["one channel's long delay", 0.1, 6],
])('%s keeps the order at `past`', async (_, noise, delay) => {
  expect((await orderBelowPast(noise, delay)).order).toBe(6);
});
