import { afterAll, describe, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { measureExcitation } from '../../src/data/excitation.js';
import { dot, norm, table } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());

function measure(records: number[][][], order: number, effort?) {
  const read = (experiment, start, count, out) => out.set(records[experiment].slice(start, start + count).flat());
  const signals = { channels: records[0][0].length, lengths: records.map(({ length }) => length), read };
  return measureExcitation(host, signals, order, () => undefined, effort);
}

/** Of the dense Hankel matrix, by Jacobi rotations of its rows. */
function plainCondition(record: number[][], order: number) {
  const rows = table(order, record[0].length, (lag, c) =>
    record.slice(order - 1).map((_, j) => record[j + lag][c]),
  ).flat();
  for (let sweep = 0; sweep < 12; sweep++) {
    for (let i = 0; i < rows.length; i++) {
      for (let j = 0; j < i; j++) {
        const [a, b] = [rows[i], rows[j]];
        const angle = Math.atan((2 * dot(a, b)) / (dot(a, a) - dot(b, b))) / 2 || 0;
        const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
        [rows[i], rows[j]] = [a.map((x, k) => cosine * x + sine * b[k]), b.map((x, k) => cosine * x - sine * a[k])];
      }
    }
  }
  const values = rows.map((row) => norm(row));
  return Math.max(...values) / Math.min(...values);
}

const random = seededRandom(1);
const white = random.matrix(300, 2);
const sines = table(300, 1, (t) => Math.sin(0.3 * t) + Math.sin(t) + Math.cos(2.1 * t));

describe.each([
  ['factored', undefined],
  ['matrix-free', { denseRows: 0, lastResortRows: 0, iterations: 2000 }],
])('%s', (_, effort) => {
  test.each([
    ['white', white],
    ['offset', white.map((row) => row.map((value) => 1 + value / 100))],
    ['least-length', white.slice(0, 59)],
  ])('%s inputs have the condition number of the dense matrix', async (_, record) => {
    const found = await measure([record], 20, effort);
    expect(found).toMatchObject({ rows: 40, rank: 40, fullRank: true, conclusive: true });
    expect(found.condition / plainCondition(record, 20)).toBeCloseTo(1, 1);
  });

  test.each([
    ['three sines', [sines], 6, true],
    ['three sines', [sines], 7, false],
    ['a copied channel', [white.map(([a]) => [a, -2 * a])], 20, false],
    ['a delayed channel', [white.map(([a], t) => [a, white.at(t - 19)[0]])], 20, false],
    ['a delayed channel', [white.map(([a], t) => [a, white.at(t - 19)[0]])], 19, true],
    ['a sample too few', [white.slice(0, 58)], 20, false],
    ['zeros', [table(50, 2, () => 0)], 3, false],
    ['short experiments', Array.from({ length: 30 }, () => random.matrix(11, 2)), 10, true],
  ])('%s, case %#', async (_, records, order, fullRank) => {
    expect(await measure(records, order, effort)).toMatchObject({ fullRank, conclusive: true });
  });
});

describe('for the rank alone', () => {
  const effort = { denseRows: 0, lastResortRows: 0, iterations: 1, rankOnly: true };
  const long = random.matrix(4000, 3);
  const held = long.map((_, t) => long[t - (t % 5)]);

  test.each([
    ['white', long, 40],
    ['held', held, 40],
    ['held', held, 150],
  ])('whitening settles it for %s inputs, case %#', async (_, record, order) => {
    expect(await measure([record], order, effort)).toMatchObject({ fullRank: true, conclusive: true });
  });

  test.each([
    ['a delayed channel', held.map(([a, b], t) => [a, b, held.at(t - 30)[0]])],
    ['sines', long.map(([a], t) => [a, Math.sin(t) + Math.cos(0.3 * t)])],
    ['a constant', long.map(([a]) => [a, 1])],
    ['zeros', long.map(([a]) => [a, 0])],
  ])('whitening does not hide %s', async (_, record) => {
    expect(await measure([record], 40, { ...effort, lastResortRows: 200 })).toMatchObject({ fullRank: false });
  });
});

test('the rank of a small matrix is counted', async () => {
  expect(await measure([sines], 30)).toMatchObject({ rank: 6, condition: Infinity });
  expect(await measure([white.slice(0, 30)], 20)).toMatchObject({ rank: 11 });
  expect(await measure([white.slice(0, 5)], 20)).toMatchObject({ rank: 0 });
});

test('an iteration that runs out says so, unless a lower order already fails', async () => {
  const effort = { denseRows: 0, lastResortRows: 20, iterations: 3 };
  expect(await measure([white], 40, effort)).toMatchObject({ fullRank: true, conclusive: false, rank: undefined });
  expect(await measure([sines], 40, effort)).toMatchObject({ fullRank: false, conclusive: true });
});

test('a matrix of 20,000 rows is judged without being formed', async () => {
  const record = random.matrix(60_000, 4);
  expect(await measure([record], 5000)).toMatchObject({ rank: 20_000, conclusive: true });
  const echo = record.map((row, t) => row.with(3, record.at(t - 4000)[0]));
  expect(await measure([echo], 5000)).toMatchObject({ fullRank: false });
});
