import { afterAll, describe, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { contents, expectClose, place, type Rows, seeded, sum, table } from './support.js';

const host = await openHost({ threads: 2 });
afterAll(() => host.dispose());
const random = seeded(2);

const gram = (a: Rows) => table(a.length, a.length, (i, j) => sum(a[i].length, (k) => a[i][k] * a[j][k]));
const lowerOnly = (a: Rows) => a.map((row, i) => row.map((value, j) => (j > i ? Number.NaN : value)));
const triangle = (size: number) =>
  table(size, size, (i, j) => (j > i ? 0 : i === j ? 2 + random() : random() / size ** 0.5));

describe.each([0, 1, 2, 7, 24, 25, 64, 65, 131, 259])('size %i', (size) => {
  const lower = triangle(size);
  const square = gram(lower);

  test('cholesky finds the factor from the lower triangle', () => {
    const a = place(host, lowerOnly(square), size);
    expect(host.cholesky(a)).toBe(true);
    expectClose(contents(a).flat(), lower.flat());
  });

  test('invertLower', () => {
    const a = place(host, lower, size);
    host.invertLower(a);
    const inverse = contents(a);
    const product = table(size, size, (i, j) => sum(size, (k) => lower[i][k] * inverse[k][j]));
    expectClose(product.flat(), table(size, size, (i, j) => +(i === j)).flat());
  });

  test.each([false, true])('solveRows, transposed: %s', (transpose) => {
    for (const rows of [0, 1, 3, 4, 29]) {
      const x = table(rows, size, random);
      const sides = table(rows, size, (r, i) => sum(size, (k) => (transpose ? lower[k][i] : lower[i][k]) * x[r][k]));
      const b = place(host, sides, size);
      host.solveRows(place(host, lowerOnly(lower), size), b, transpose);
      expectClose(contents(b).flat(), x.flat());
    }
  });

  test.each([1, 0.5])('pivotedCholesky at %f of full rank', (share) => {
    const trueRank = Math.floor(size * share);
    const settled = Math.floor(trueRank / 4);
    const input = share === 1 ? square : gram(table(size, trueRank, random));
    const a = place(host, lowerOnly(input), size);
    const { rank, order } = host.pivotedCholesky(a, 1e-9, settled);
    const factor = contents(a);
    expect(rank).toBe(trueRank);
    expect([...order.toSorted()]).toEqual([...Array(size).keys()]);
    expect([...order.subarray(0, settled)]).toEqual([...Array(settled).keys()]);
    expect(factor.every((row, i) => row.every((value, j) => value === 0 || (j <= i && j < rank)))).toBe(true);
    for (let i = settled + 1; i < rank; i++) expect(factor[i][i]).toBeLessThanOrEqual(factor[i - 1][i - 1]);
    expectClose(gram(factor).flat(), table(size, size, (i, j) => input[order[i]][order[j]]).flat(), 1e-11);
  });
});

test.each([0, -1, Number.NaN, Number.POSITIVE_INFINITY])('cholesky refuses a late diagonal entry of %f', (entry) => {
  const a = gram(triangle(90));
  a[77][77] = entry;
  expect(host.cholesky(place(host, a))).toBe(false);
});

test('a settled pivot is taken below the floor, and ends the factorisation if it is not positive', () => {
  const diagonal = (entries: number[]) =>
    place(
      host,
      table(3, 3, (i, j) => (i === j ? entries[i] : 0)),
    );
  expect(host.pivotedCholesky(diagonal([1e-6, 1e-6, 9]), 1e-3, 1)).toEqual({ rank: 2, order: Int32Array.of(0, 2, 1) });
  expect(host.pivotedCholesky(diagonal([4, 0, 9]), 1e-3, 2)).toEqual({ rank: 1, order: Int32Array.of(0, 1, 2) });
});
