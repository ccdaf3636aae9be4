import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { contents, expectClose, place, placeVector, seeded, sum, table } from './support.js';

const host = await openHost({ threads: 2 });
afterAll(() => host.dispose());
const random = seeded(1);
const list = (length: number) => Array.from({ length }, random);
const side = fc.oneof(fc.nat(9), fc.nat(70));
const flag = fc.boolean();

test('largest finds a peak or a NaN in every place', () => {
  expect(host.largest(host.vector(0))).toBe(0);
  for (let length = 1; length < 20; length++) {
    for (const peak of [-3, Infinity, Number.NaN]) {
      const found = list(length).map((_, at) => host.largest(placeVector(host, list(length).with(at, peak))));
      expect(found).toEqual(Array(length).fill(Math.abs(peak)));
    }
  }
});

test('dot, addScaled and rotate agree with plain loops at every length', () => {
  for (const length of [...Array(40).keys(), 255, 256, 257, 1031]) {
    const [x, y] = [list(length), list(length)];
    const [first, second] = [place(host, [x]), place(host, [y])];
    const [a, b] = [first.data.subarray(0, length), second.data.subarray(0, length)];
    expectClose([host.dot(a, b)], [sum(length, (k) => x[k] * y[k])]);
    host.addScaled(b, 0.3, a);
    const moved = y.map((value, k) => value + 0.3 * x[k]);
    expect(contents(second)[0]).toEqual(moved);
    host.rotate(a, b, 0.6, 0.8);
    expect(contents(first)[0]).toEqual(x.map((value, k) => 0.6 * value + 0.8 * moved[k]));
    expect(contents(second)[0]).toEqual(x.map((value, k) => 0.6 * moved[k] - 0.8 * value));
  }
});

describe('multiplyVector', () => {
  function check(rows: number, width: number, transpose: boolean, accumulate: boolean, lower: boolean) {
    const columns = lower ? rows : width;
    const a = table(rows, columns, (i, j) => (lower && j > i ? 0 : random()));
    const [outputs, inputs] = transpose ? [columns, rows] : [rows, columns];
    const x = list(inputs);
    const before = accumulate ? list(outputs) : Array(outputs).fill(Number.NaN);
    const y = place(host, [before]);
    const options = { transpose, accumulate, lower, scale: -1.5 };
    host.multiplyVector(y.data, place(host, a, columns), place(host, [x]).data, options);
    const product = (i: number) => sum(inputs, (k) => (transpose ? a[k][i] : a[i][k]) * x[k]);
    expectClose(
      contents(y)[0],
      before.map((value, i) => (accumulate ? value : 0) - 1.5 * product(i)),
    );
  }

  test('small shapes', () => fc.assert(fc.property(side, side, flag, flag, flag, check), { seed: 1, numRuns: 300 }));

  test.each([false, true])('shapes that are cut into chunks, transposed: %s', (transpose) => {
    check(501, 333, transpose, true, false);
    check(403, 403, transpose, false, true);
    check(21, 9001, transpose, false, false);
    check(9001, 3, transpose, false, false);
  });
});

describe('multiply', () => {
  const forms = fc.record({ transposeA: flag, transposeB: flag, accumulate: flag, symmetric: flag, lowerB: flag });

  function check(height: number, columns: number, depth: number, form: Record<string, boolean>) {
    const rows = form.symmetric ? columns : height;
    const terms = form.lowerB ? columns : depth;
    const [aRows, aColumns] = form.transposeA ? [terms, rows] : [rows, terms];
    const [bRows, bColumns] = form.transposeB ? [columns, terms] : [terms, columns];
    const a = table(aRows, aColumns, random);
    const b = table(bRows, bColumns, (i, j) => (form.lowerB && j > i ? 0 : random()));
    const before = table(rows, columns, form.accumulate ? random : () => Number.NaN);
    const c = place(host, before, columns);
    host.multiply(c, place(host, a, aColumns), place(host, b, bColumns), { ...form, scale: 0.7 });
    const product = (i: number, j: number) =>
      sum(terms, (k) => (form.transposeA ? a[k][i] : a[i][k]) * (form.transposeB ? b[j][k] : b[k][j]));
    const expected = table(rows, columns, (i, j) => (form.accumulate ? before[i][j] : 0) + 0.7 * product(i, j));
    const wanted = (matrix: number[][]) => matrix.flatMap((row, i) => (form.symmetric ? row.slice(0, i + 1) : row));
    expectClose(wanted(contents(c)), wanted(expected));
  }

  test('small shapes', () => fc.assert(fc.property(side, side, side, forms, check), { seed: 2, numRuns: 300 }));

  test.each([false, true])('several tiles and panels, transposed: %s', (transposed) => {
    const form = { transposeA: !transposed, transposeB: transposed };
    check(270, 13, 530, form);
    check(0, 267, 20, { ...form, symmetric: true });
    check(9, 531, 0, { ...form, lowerB: true, accumulate: true });
  });

  test('rows that overlap', () => {
    const signal = list(200);
    const windows = { data: placeVector(host, signal), rows: 60, columns: 21, stride: 3 };
    const c = host.matrix(21, 21);
    host.multiply(c, windows, windows, { transposeA: true });
    expectClose(c.data, table(21, 21, (i, j) => sum(60, (k) => signal[3 * k + i] * signal[3 * k + j])).flat());
  });
});

test.each([
  [0, 3],
  [5, 1],
  [301, 203],
])('reflectRows, %i by %i', (rows, columns) => {
  const a = table(rows, columns, random);
  const v = list(columns);
  const placed = place(host, a, columns);
  host.reflectRows(placed, placeVector(host, v), 0.4);
  const along = a.map((row) => sum(columns, (k) => row[k] * v[k]));
  expectClose(contents(placed).flat(), table(rows, columns, (i, j) => a[i][j] - 0.4 * along[i] * v[j]).flat());
});

test.each([
  [1, 1, 1],
  [37, 5, 5],
  [700, 9, 3],
])('there and back over %i rows of %i, a stride of %i apart, is two plain products', (rows, columns, stride) => {
  const [data, v, x, y] = [rows * stride + columns, columns, rows, columns].map((length, phase) => {
    const vector = host.vector(length);
    vector.set(vector.map((_, i) => Math.sin(i + phase)));
    return vector;
  });
  const there = x.map((value, i) => v.reduce((sum, each, j) => sum + data[i * stride + j] * each, value));
  const back = y.map((value, j) => there.reduce((sum, each, i) => sum + data[i * stride + j] * each, value));
  host.multiplyThereAndBack(y, x, { data, rows, columns, stride }, v);
  for (const [i, value] of there.entries()) expect(x[i]).toBeCloseTo(value, 12);
  for (const [j, value] of back.entries()) expect(y[j]).toBeCloseTo(value, 9);
});

test('transpose moves every entry, and writes nothing else', () => {
  fc.assert(
    fc.property(side, side, (rows, columns) => {
      const a = table(rows, columns, random);
      const b = place(host, table(columns, rows, random), rows);
      host.transpose(b, place(host, a, columns));
      expect(contents(b)).toEqual(table(columns, rows, (j, i) => a[i][j]));
    }),
  );
});
