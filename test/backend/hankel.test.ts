import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyMatrix } from '../../src/backend/host.js';
import { cpuTarget, describeBackends, webGpuTarget } from '../support/backends.js';
import { type HankelShape, hankelCase, runHankel } from './hankel-case.js';
import { dot, norm, relativeError } from './plain.js';

const SHAPES: Record<string, HankelShape> = {
  'a prime length': { channels: 3, depth: 7, lengths: [251] },
  'depth 1': { channels: 5, depth: 1, lengths: [97] },
  'one channel': { channels: 1, depth: 20, lengths: [331] },
  'one column': { channels: 2, depth: 40, lengths: [40] },
  'one number': { channels: 1, depth: 1, lengths: [1] },
  'a depth that fills the transform': { channels: 2, depth: 64, lengths: [64] },
  'several experiments, one too short for a column': { channels: 3, depth: 9, lengths: [120, 4, 9, 53] },
  'a long record of few channels': { channels: 2, depth: 6, lengths: [6007] },
  'many channels and one block': { channels: 131, depth: 4, lengths: [29] },
  'the whole-length transform': { channels: 2, depth: 11, lengths: [4999, 700], transform: 'whole' },
  'a block of eight vectors': { channels: 9, depth: 7, lengths: [251, 40], count: 8 },
  'a block and a part of one': { channels: 37, depth: 3, lengths: [1100], count: 13 },
  'a block and one more, of very many channels': { channels: 261, depth: 2, lengths: [300], count: 9 },
  'a block of a long record': { channels: 8, depth: 2, lengths: [8100], count: 3 },
  'a block of few channels': { channels: 2, depth: 6, lengths: [607], count: 5 },
};

const shapes = fc
  .record({
    channels: fc.integer({ min: 1, max: 9 }),
    depth: fc.integer({ min: 1, max: 40 }),
    spare: fc.array(fc.integer({ min: 0, max: 200 }), { minLength: 1, maxLength: 3 }),
    transform: fc.constantFrom('blocks' as const, 'whole' as const),
  })
  .map(({ spare, ...shape }) => ({ ...shape, lengths: spare.map((samples) => shape.depth + samples) }));

describeBackends('the Hankel operator', ({ open, tolerance }) => {
  test.each(Object.entries(SHAPES))('matches the dense matrix with %s', async (_, shape) => {
    expect((await runHankel(await open(), shape)).error).toBeLessThan(tolerance);
  });

  test('matches the dense matrix, and its transpose is its adjoint, for random shapes', async () => {
    const property = fc.asyncProperty(shapes, async (shape) => {
      const { z, v, product, transposed, error } = await runHankel(await open(), shape);
      expect(error).toBeLessThan(tolerance);
      expect(Math.abs(dot(v, product) - dot(z, transposed))).toBeLessThan(tolerance * norm(v) * (1 + norm(product)));
    });
    await fc.assert(property, { seed: 20, numRuns: 20 });
  });
});

test("the host's block products take the rows of matrices with any stride", async () => {
  const rig = await cpuTarget('float64').open();
  const count = 11;
  const { exact, z, v, product, transposed } = await hankelCase(rig, { channels: 9, depth: 5, lengths: [400], count });
  const padded = (values: Float64Array) => {
    const columns = values.length / count;
    const matrix = { ...rig.host.matrix(count, columns + 3), columns };
    copyMatrix(matrix, { data: values, rows: count, columns, stride: columns });
    return matrix;
  };
  const [rows, columns] = [padded(v), padded(z)];
  exact.applyMany(padded(z), rows);
  exact.applyTransposeMany(padded(v), columns);
  expect(relativeError(rows.data, padded(product).data)).toBeLessThan(1e-13);
  expect(relativeError(columns.data, padded(transposed).data)).toBeLessThan(1e-13);
});

test('WebGPU agrees with the CPU, and with itself to the bit', async () => {
  const shape = { channels: 30, depth: 50, lengths: [1500] };
  const cpu = await runHankel(await cpuTarget('float64').open(), shape);
  const gpu = await runHankel(await webGpuTarget().open(), shape);
  expect(relativeError(gpu.product, cpu.product)).toBeLessThan(1e-6);
  expect(relativeError(gpu.transposed, cpu.transposed)).toBeLessThan(1e-6);
  expect(await runHankel(await webGpuTarget().open(), shape)).toEqual(gpu);
});
