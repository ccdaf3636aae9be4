import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { MatrixProduct } from '../../src/backend/backend.js';
import { describeBackends, download, type Rig, upload } from '../support/backends.js';
import { noise, relativeError } from './plain.js';

type Shape = Omit<MatrixProduct, 'matrix' | 'input' | 'output'>;

/** The error over the whole output vector, so that a write outside the windows counts. */
async function productError({ backend }: Rig, shape: Shape) {
  const { rows, columns, transpose, lower, accumulate, count = 1, scale = 1 } = shape;
  const { inputOffset = 0, outputOffset = 0, inputStride = 0, outputStride = 0 } = shape;
  const [results, terms] = transpose ? [columns, rows] : [rows, columns];
  const matrix = noise((rows + 1) * columns, 1).map((value, i) => (lower && i % columns > i / columns ? 0 : value));
  const input = noise(inputOffset + (count - 1) * inputStride + terms, 2);
  const before = noise(outputOffset + (count - 1) * outputStride + results + 5, 3);

  const expected = before.slice();
  for (let window = 0; window < count; window++) {
    for (let i = 0; i < results; i++) {
      let sum = 0;
      for (let j = 0; j < terms; j++) {
        sum += matrix[transpose ? j * columns + i : i * columns + j] * input[inputOffset + window * inputStride + j];
      }
      const at = outputOffset + window * outputStride + i;
      expected[at] = scale * sum + (accumulate ? before[at] : 0);
      if (!accumulate) before[at] = Number.NaN;
    }
  }

  const vectors = { matrix: upload(backend, matrix), input: upload(backend, input), output: upload(backend, before) };
  await backend.run([backend.matrixProduct({ ...shape, ...vectors })]);
  return relativeError((await download(backend, vectors.output))[0], expected);
}

const small = fc.integer({ min: 0, max: 7 });
const shapes = fc
  .record({
    kind: fc.constantFrom('single', 'transposed', 'batched', 'batched and transposed'),
    rows: fc.integer({ min: 1, max: 70 }),
    width: fc.integer({ min: 1, max: 70 }),
    windows: fc.integer({ min: 2, max: 11 }),
    gap: small,
    lower: fc.boolean(),
    inputOffset: small,
    outputOffset: small,
    inputStride: fc.integer({ min: 0, max: 80 }),
    scale: fc.constantFrom(1, -1, 0.375),
    accumulate: fc.boolean(),
  })
  .map(({ kind, width, windows, gap, ...shape }) => ({
    ...shape,
    columns: shape.lower ? shape.rows : width,
    transpose: kind.includes('transposed'),
    count: kind.includes('batched') ? windows : 1,
    outputStride: Math.max(shape.rows, width) + gap,
  }));

describeBackends('the matrix product', ({ open, tolerance }) => {
  test('matches plain sums for random shapes', async () => {
    const rig = await open();
    const property = fc.asyncProperty(shapes, async (shape) => {
      expect(await productError(rig, shape)).toBeLessThan(tolerance);
    });
    await fc.assert(property, { seed: 21, numRuns: 80 });
  });

  test.each([false, true])('writes one part of a vector from another, with transpose %s', async (transpose) => {
    const { backend } = await open();
    const vector = upload(backend, [1, 10, 100, 1000]);
    const ends = { input: vector, output: vector, outputOffset: 2, accumulate: true };
    const matrix = upload(backend, [1, 2, 3, 4]);
    await backend.run([backend.matrixProduct({ matrix, rows: 2, columns: 2, transpose, ...ends })]);
    const expected = transpose ? [1, 10, 131, 1042] : [1, 10, 121, 1043];
    expect(await download(backend, vector)).toEqual([Float64Array.from(expected)]);
  });

  test.each<Shape>([
    { rows: 301, columns: 301, lower: true },
    { rows: 301, columns: 301, lower: true, transpose: true },
    { rows: 61, columns: 61, lower: true, transpose: true, count: 9, inputStride: 61, outputStride: 61 },
    { rows: 3, columns: 5003 },
    { rows: 2, columns: 70_001 },
    { rows: 70_001, columns: 2, transpose: true },
    { rows: 5003, columns: 3, transpose: true },
    { rows: 2, columns: 700, transpose: true },
    { rows: 4, columns: 12, count: 203, inputStride: 4, outputStride: 4 },
    { rows: 0, columns: 6 },
    { rows: 0, columns: 6, transpose: true },
  ])('matches plain sums for %j', async (shape) => {
    expect(await productError(await open(), shape)).toBeLessThan(tolerance);
  });
});
