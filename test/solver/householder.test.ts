import { expect, onTestFinished, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { rowOf } from '../../src/backend/host.js';
import { triangularise, unreflect } from '../../src/linalg/householder.js';
import { dot, multiply } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';

test.each([
  [70, 90, 70],
  [90, 70, 45],
  [3, 5, 2],
])('%i rows of %i, with rank %i and directions from 1 down to 1e-10', async (rows, columns, rank) => {
  const host = await openHost({ threads: 1 });
  onTestFinished(() => host.dispose());
  const random = seededRandom(rows);
  const strengths = random.matrix(rank, columns).map((row, i) => row.map((x) => x * 1e-10 ** (i / (rank - 1))));
  const given = multiply(random.matrix(rows, rank), strengths);
  const [matrix, follower, reflections] = [0, 1, 2].map(() => host.matrix(rows, columns));
  for (const each of [matrix, follower]) each.data.set(given.flat());
  const found = await triangularise(host, matrix, { matrices: [follower], reflections }, 2e-13, () => undefined);
  expect(found.rank).toBe(rank);
  const back = host.vector(columns);
  found.order.forEach((source, i) => {
    const row = rowOf(matrix, i);
    expect(row.subarray(Math.min(i + 1, rank)).some(Boolean)).toBe(false);
    expect(Math.max(...row.map((x, j) => Math.abs(x - rowOf(follower, source)[j])))).toBeLessThan(2e-13);
    // Each pivot is the longest of what was left.
    for (let j = 0; j < Math.min(i, rank); j++)
      expect(Math.sqrt(dot(row.subarray(j), row.subarray(j)))).toBeLessThan(1.001 * Math.abs(rowOf(matrix, j)[j]));
    back.set(row);
    unreflect(host, { ...reflections, rows: rank }, back);
    expect(Math.max(...back.map((x, j) => Math.abs(x - given[source][j])))).toBeLessThan(2e-13);
  });
});
