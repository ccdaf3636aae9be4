import { describe, expect, onTestFinished, test } from 'vitest';
import { createHankelOperator } from '../../src/index.js';
import { dot, norm, transpose } from '../support/linear-algebra.js';
import { seededRandom } from '../support/plants.js';
import { denseHankel, onTestDevice } from '../support/solving.js';

async function open(signal, depth, options) {
  const operator = await createHankelOperator(signal, depth, await onTestDevice(options));
  onTestFinished(() => operator.dispose());
  return operator;
}

const random = seededRandom(1);
const distance = (found, expected: number[]) => norm(expected.map((value, i) => value - found[i])) / norm(expected);

describe.each([
  ['the default', {}, 1e-13],
  ['the whole-length transform', { transform: 'whole' }, 1e-13],
  ['float32', { precision: 'float32' }, 1e-5],
  ['webgpu', { backend: 'webgpu' }, 1e-5],
])('%s', (_, options, tolerance) => {
  test.each([
    [101, 3, 7],
    [13, 1, 1],
    [9, 2, 9],
  ])('matches the dense matrix for %i samples, %i channels and depth %i', async (samples, channels, depth) => {
    const signal = random.matrix(samples, channels);
    const H = denseHankel([signal], depth);
    const operator = await open(signal, depth, options);
    expect(operator).toMatchObject({ rows: H.length, columns: H[0].length, backend: options.backend ?? 'cpu' });
    const [z, v] = [random.vector(operator.columns), random.vector(operator.rows)];
    const [image, preimage] = await Promise.all([operator.apply(z), operator.applyTranspose(v)]);
    expect(
      distance(
        image,
        H.map((row) => dot(row, z)),
      ),
    ).toBeLessThan(tolerance);
    expect(
      distance(
        preimage,
        transpose(H).map((column) => dot(column, v)),
      ),
    ).toBeLessThan(tolerance);
  });

  test.each([0, 1, 11])('multiplies %i vectors of very different sizes at once', async (count) => {
    const signal = random.matrix(300, 9);
    const H = denseHankel([signal], 4);
    const operator = await open(signal, 4, options);
    for (const [method, matrix] of [
      ['applyMany', H],
      ['applyTransposeMany', transpose(H)],
    ] as const) {
      const vectors = Array.from({ length: count }, (_, k) => random.vector(matrix[0].length, 10 ** (20 * k - 100)));
      const products = await operator[method](vectors);
      expect(products).toHaveLength(count);
      for (const [k, vector] of vectors.entries()) {
        const expected = matrix.map((row) => dot(row, vector));
        expect(distance(products[k], expected)).toBeLessThan(tolerance);
      }
    }
  });

  test('keeps each channel accurate in units beyond the range of float32', async () => {
    const signal = random.matrix(40, 2).map(([a, b]) => [a * 1e-60, b * 1e60]);
    const z = random.vector(38, 1e50);
    const image = await (await open(signal, 3, options)).apply(z);
    for (const [i, row] of denseHankel([signal], 3).entries()) {
      expect(Math.abs(image[i] - dot(row, z)) / (norm(row) * norm(z))).toBeLessThan(tolerance);
    }
  });
});

test('bad arguments and use after dispose are named', async () => {
  const signal = random.matrix(10, 2);
  await expect(createHankelOperator(signal, 11)).rejects.toMatchObject({ code: 'too_few_samples' });
  await expect(createHankelOperator(signal, 1.5)).rejects.toMatchObject({ code: 'invalid_value' });
  await expect(createHankelOperator([[1], [Number.NaN]], 1)).rejects.toMatchObject({ code: 'non_finite' });
  await expect(createHankelOperator(signal, 2, { backend: 'webgpu', precision: 'float64' })).rejects.toMatchObject({
    code: 'invalid_option',
  });
  const operator = await open(signal, 4, {});
  await expect(operator.apply([1, 2])).rejects.toMatchObject({ code: 'wrong_shape' });
  await expect(operator.applyMany([random.vector(7), [1]])).rejects.toThrow('vectors[1]');
  await expect(operator.applyMany(new Float64Array(7))).rejects.toMatchObject({ code: 'wrong_shape' });
  operator.dispose();
  await expect(operator.apply(random.vector(7))).rejects.toMatchObject({ code: 'disposed' });
});
