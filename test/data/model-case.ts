import { fitAutoregression } from '../../src/data/autoregression.js';
import { dot, table } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';

export const signalsOf = (records: number[][][]) => ({
  channels: records[0][0].length,
  lengths: records.map(({ length }) => length),
  read: (experiment, start, count, out) => out.set(records[experiment].slice(start, start + count).flat()),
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

/** A fitted model, D by stage, and a solution of (model + D) with its right-hand side. With `repeats`, equal stages are one object. */
export async function modelCase(host, order: number, { depth = 40, repeats = false } = {}) {
  const width = 3;
  const onHost = (values: number[]) => {
    const vector = host.vector(values.length);
    vector.set(values);
    return vector;
  };
  const random = seededRandom(order);
  const records = [90, 60].map((length) => {
    const rows = random.matrix(length, width);
    for (let k = order; k < length; k++) rows[k] = rows[k].map((value, c) => value + 0.7 * rows[k - order][c]);
    return rows.map((row) => [...row.map((value) => 0.7 * value + 0.7), 1]);
  });
  const model = await fitAutoregression(
    host,
    signalsOf(records),
    { width, depth, recorded: 3, inputs: 1, derived: [], leastOrder: order },
    () => undefined,
  );
  const block = [2, 0.5, 0, 0.5, 1, 0.2, 0, 0.2, 3];
  const full = { diagonal: onHost([2, 1, 3]), full: { data: onHost(block), rows: 3, columns: 3, stride: 3 } };
  const usual = { diagonal: onHost([0.3, 0.1, 2]) };
  const stages = Array.from({ length: depth }, (_, k) =>
    k === 0 ? { diagonal: onHost([1, 1e-9, 1e-9]) } : k === 2 || k === 38 ? full : repeats ? usual : { ...usual },
  );
  const system = secondMoments(model);
  stages.forEach((stage, k) => {
    for (let i = 0; i < width; i++) {
      for (let j = 0; j < width; j++)
        system[k * width + i][k * width + j] += stage.full ? block[i * width + j] : i === j ? stage.diagonal[i] : 0;
    }
  });

  const solution = random.vector(depth * width);
  return { model, stages, solution, rightSide: onHost(system.map((row) => dot(row, solution))) };
}
