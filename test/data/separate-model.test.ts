import { afterAll, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { fitSeparately } from '../../src/data/separate-model.js';
import { signalsOf } from '../cpu/support.js';
import { dot, norm, table } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());

const random = seededRandom(1);
const white = random.matrix(4000, 2);
const record = white.map(([a, b], t) => [3 + a + 0.9 * white.at(t - 1)[0], 0.1 * b]);

test.each([1, 12, 140])('windows of %i samples come out uncorrelated, and the transpose is one', async (depth) => {
  const experiments = [record.slice(0, 1500), record.slice(1500)];
  const model = await fitSeparately(host, signalsOf(experiments), depth, () => undefined);
  const size = 2 * depth;
  const [input, output] = [host.vector(size), host.vector(size)];
  const through = (map, values: number[]) => {
    input.set(values);
    map(input, output.fill(Number.NaN));
    return Array.from(output);
  };
  const whitened = table(3000, 1, (t) => through(model.whiten, record.slice(t, t + depth).flat())).flat();
  const rows = table(size, whitened.length, (i, t) => whitened[t][i] - model.mean[i]);
  for (const i of [0, 1, size - 2, size - 1]) {
    for (const [j, row] of rows.entries())
      expect(Math.abs(dot(rows[i], row) / row.length - Number(i === j))).toBeLessThan(0.1);
  }
  const [x, y] = random.matrix(2, size);
  const image = through(model.whiten, x);
  expect(dot(through(model.whitenTransposed, y), x)).toBeCloseTo(dot(y, image), 9);
  expect((norm(image) / norm(x)) ** 2).toBeLessThanOrEqual(model.normSquared);
});
