import { afterAll, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { fitAutoregression } from '../../src/data/autoregression.js';
import { laggedGram } from '../../src/data/gram.js';
import { mapsOnHost } from '../../src/linalg/linear-map.js';
import { invertModel } from '../../src/solver/newton/preconditioner.js';
import { dot, table } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';
import { denseHankel } from '../support/solving.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());
const never = () => undefined;

const signalsOf = (records: number[][][]) => ({
  channels: records[0][0].length,
  lengths: records.map(({ length }) => length),
  read: (experiment, start, count, out) => out.set(records[experiment].slice(start, start + count).flat()),
});

function onHost(values: number[]) {
  const vector = host.vector(values.length);
  vector.set(values);
  return vector;
}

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

/** The second moments of a trajectory drawn from the model, by running its recursion on them. */
function secondMoments({ order, width, stages, start, innovation, predictor, mean }) {
  const [size, memory] = [stages * width, order * width];
  const lower = ({ data, stride }, i, j) => data[Math.max(i, j) * stride + Math.min(i, j)];
  const covariance = table(size, size, (i, j) => (i < memory && j < memory ? lower(start, i, j) : 0));
  const means = [...mean.start];
  for (let i = memory; i < size; i++) {
    const first = i - (i % width);
    const predict = (values) =>
      dot(
        predictor.data.subarray((i % width) * memory, ((i % width) + 1) * memory),
        values.slice(first - memory, first),
      );
    means.push(mean.intercept[i % width] + predict(means));
    for (let j = 0; j <= i; j++) {
      covariance[i][j] = predict(covariance[j]) + (j >= first ? lower(innovation, i % width, j % width) : 0);
      covariance[j][i] = covariance[i][j];
    }
  }
  return table(size, size, (i, j) => covariance[i][j] + means[i] * means[j]);
}

test.each([1, 2, 3])('the preconditioner of order %i inverts its model plus D', async (order) => {
  const [width, depth] = [3, 40];
  const random = seededRandom(order);
  const records = [90, 60].map((length) =>
    random.matrix(length, width).map((row) => [...row.map((value) => value + 0.7), 1]),
  );
  const model = await fitAutoregression(
    host,
    signalsOf(records),
    { width, depth, recorded: 3, inputs: 1, derived: [], leastOrder: order },
    never,
  );
  expect(model.order).toBe(order);
  const block = [2, 0.5, 0, 0.5, 1, 0.2, 0, 0.2, 3];
  const full = { diagonal: onHost([2, 1, 3]), full: { data: onHost(block), rows: 3, columns: 3, stride: 3 } };
  const usual = { diagonal: onHost([0.3, 0.1, 2]) };
  const stages = Array.from({ length: depth }, (_, k) =>
    k === 0 ? { diagonal: onHost([1, 1e-9, 1e-9]) } : k === 2 || k === 38 ? full : { ...usual },
  );
  const system = secondMoments(model);
  stages.forEach((stage, k) => {
    for (let i = 0; i < width; i++) {
      for (let j = 0; j < width; j++)
        system[k * width + i][k * width + j] += stage.full ? block[i * width + j] : i === j ? stage.diagonal[i] : 0;
    }
  });

  const solution = random.vector(depth * width);
  const found = host.vector(solution.length);
  const inverse = await invertModel(host, model, stages, never);
  mapsOnHost(host, found.length)(inverse, onHost(system.map((row) => dot(row, solution))), found);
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
