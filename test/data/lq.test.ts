import { afterAll, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { absorbColumns, PANEL } from '../../src/linalg/lq.js';
import { dot } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());

test.each([
  [1, 0, 5],
  [7, 3, 4],
  [70, 5, 90],
])('absorbing blocks into %i rows with %i followers keeps their Gram matrix', async (size, followers, columns) => {
  const rows = size + followers;
  const lower = host.matrix(rows, size);
  const blocks = [1, 2].map((seed) => seededRandom(seed).matrix(rows, columns));
  const parts = Array.from({ length: rows }, () => []);
  for (const values of blocks) {
    const block = host.matrix(rows, PANEL + columns);
    for (const [i, row] of values.entries()) block.data.set(row, i * block.stride + PANEL);
    await absorbColumns(host, lower, block, () => undefined);
    const left = (i) =>
      i < size ? Array(columns).fill(0) : block.data.subarray(i * block.stride + PANEL, (i + 1) * block.stride);
    for (const [i, part] of parts.entries()) part.push(...left(i));
  }
  const rotated = parts.map((part, i) => [...lower.data.subarray(i * size, (i + 1) * size), ...part]);
  for (let i = 0; i < rows; i++) {
    expect(rotated[i].slice(i + 1, size).every((value) => value === 0)).toBe(true);
    for (let j = 0; j <= i; j++) {
      expect(dot(rotated[i], rotated[j])).toBeCloseTo(
        dot(blocks[0][i], blocks[0][j]) + dot(blocks[1][i], blocks[1][j]),
        10,
      );
    }
  }
});
