import { afterAll, describe, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { sketching, sketchOfColumns, sketchOfRows } from '../../src/data/probes.js';
import { Random } from '../../src/random.js';
import { placeVector } from '../cpu/support.js';
import { dot } from '../support/linear-algebra.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());

const random = new Random(5);
const randomVector = (length) => Float64Array.from({ length }, () => random.signed());
const onHost = (values) => placeVector(host, values);

/** The columns of a dense H, and the two sketches of its record, read in pieces that share `depth - 1` samples. */
function sketched({ channels, lengths, depth, piece }) {
  const records = lengths.map((length) => randomVector(length * channels));
  const window = (experiment, start, count) =>
    records[experiment].subarray(start * channels, (start + count) * channels);
  const signals = { channels, lengths, read: (e, start, count, out) => out.set(window(e, start, count)) };
  const sketches = [sketchOfRows, sketchOfColumns].map((sketch) => sketch(host, signals, depth));
  const { read } = sketching(signals, sketches);
  const buffer = host.vector((piece + depth) * channels);
  const columns = [];
  lengths.forEach((length, experiment) => {
    for (let start = 0; start + depth <= length; start++) {
      columns.push(window(experiment, start, depth));
      if (start % piece === 0) read(experiment, start, Math.min(piece + depth - 1, length - start), buffer);
    }
  });
  return { columns, estimates: sketches.map((sketch) => sketch.finish()) };
}

describe.each([
  { channels: 5, lengths: [700], depth: 7, piece: 100 },
  { channels: 3, lengths: [9, 300, 4, 10, 41, 72], depth: 9, piece: 13 },
  { channels: 1, lengths: [64], depth: 1, piece: 1 },
  { channels: 12, lengths: [40, 40], depth: 30, piece: 1000 },
])('probes of %j', (shape) => {
  const { columns, estimates } = sketched(shape);
  const [z, v] = [columns.length, columns[0].length].map(randomVector);
  const image = v.map((_, row) => columns.reduce((sum, column, j) => sum + column[row] * z[j], 0));
  const preimage = columns.map((column) => dot(column, v));

  describe.each([
    ['Hz', estimates[0], onHost(z), image],
    ["H'v", estimates[1], onHost(v), preimage],
  ])('on %s', (_, estimate, input, product) => {
    const errorWith = (errorAt) => estimate(input, onHost(product.map((value, i) => value + errorAt(i))));

    test('find only rounding in the dense product', () => {
      expect(errorWith(() => 0)).toBeLessThan(1e-13 * Math.hypot(...product));
    });

    test('find an error in any one entry, to within a factor of fifty', () => {
      const found = Array.from(product, (_, wrong) => errorWith((i) => (i === wrong ? 1e-8 : 0)) / 1e-8);
      expect(Math.min(...found)).toBeGreaterThan(1 / 50);
      expect(Math.max(...found)).toBeLessThan(50);
    });

    test.each([
      ['constant', () => 1],
      ['alternating', (i) => (-1) ** i],
      ['proportional', (i) => product[i]],
    ])('find a %s error', (_, pattern) => {
      const norm = 1e-8 * Math.hypot(...product.map((_, i) => pattern(i)));
      expect(Math.abs(Math.log(errorWith((i) => 1e-8 * pattern(i)) / norm))).toBeLessThan(Math.log(10));
    });

    test('pass on a NaN', () => {
      expect(errorWith((i) => (i === 0 ? Number.NaN : 0))).toBeNaN();
    });
  });
});
