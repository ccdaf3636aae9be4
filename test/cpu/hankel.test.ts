import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { createCpuBackend, openHost } from '../../src/backend/cpu/index.js';
import { layOutBlocks } from '../../src/backend/spectra.js';
import { expectClose, noPause, placeVector, seeded, signalsOf, sum, table } from './support.js';

const host = await openHost({ threads: 2 });
afterAll(() => host.dispose());
const random = seeded(3);

test.each([32, 64, 128, 256, 512, 1024])('spectra of length %i are the plain twisted DFT', async (size) => {
  const channels = 3;
  const samples = table(size - 5, channels, random);
  const signals = signalsOf([samples]);
  const { spectra } = await host.hankel(signals, layOutBlocks(signals, 2, 'whole'), noPause);
  const expected = new Float64Array(size * channels);
  for (let k = 0; k < size / 2; k++) {
    const angle = (j: number) => (Math.PI * ((j * (1 - 4 * k)) % (2 * size))) / size;
    for (let c = 0; c < channels; c++) {
      const at = 8 * ((k >> 2) * channels + c) + (k & 3);
      expected[at] = sum(samples.length, (j) => samples[j][c] * Math.cos(angle(j)));
      expected[at + 4] = sum(samples.length, (j) => samples[j][c] * Math.sin(angle(j)));
    }
  }
  expectClose(spectra.values, expected, 1e-14);
});

async function checkProducts(channels: number, depth: number, widths: number[], transform: 'blocks' | 'whole') {
  const experiments = widths.map((width) => table(width + depth - 1, channels, random));
  const columns = experiments.flatMap((samples, e) =>
    Array.from({ length: widths[e] }, (_, j) => samples.slice(j, j + depth).flat()),
  );
  const rows = depth * channels;
  const z = columns.map(random);
  const v = Array.from({ length: rows }, random);
  const hz = v.map((_, i) => sum(z.length, (j) => columns[j][i] * z[j]));
  const hv = columns.map((column) => sum(rows, (i) => column[i] * v[i]));

  const scope = host.scope();
  const signals = signalsOf(experiments);
  const exact = await scope.hankel(signals, layOutBlocks(signals, depth, transform), noPause);
  const outputs = [scope.vector(rows + 1).fill(7), scope.vector(z.length + 1).fill(7)];
  exact.apply(placeVector(scope, z), outputs[0]);
  exact.applyTranspose(placeVector(scope, v), outputs[1]);
  expectClose(outputs[0], [...hz, 7]);
  expectClose(outputs[1], [...hv, 7]);

  const backend = createCpuBackend(scope, 'float32');
  const steps = await backend.hankel(exact.spectra, noPause);
  const [zIn, vIn, ...results] = [z, v, v, z].map(({ length }) => backend.vector(length, 'test'));
  backend.write(zIn, Float64Array.from(z));
  backend.write(vIn, Float64Array.from(v));
  await backend.run([steps.apply(zIn, results[0]), steps.applyTranspose(vIn, results[1])]);
  const rounded = [new Float64Array(rows), new Float64Array(z.length)];
  await backend.read(results, rounded);
  expectClose(rounded[0], hz, 3e-6);
  expectClose(rounded[1], hv, 3e-6);
  scope.dispose();
}

test('products agree with the dense matrix', async () => {
  const count = (max: number) => fc.integer({ min: 1, max });
  const widths = fc.array(fc.oneof(count(3), count(700)), { minLength: 1, maxLength: 3 });
  const transform = fc.constantFrom('blocks' as const, 'whole' as const);
  await fc.assert(fc.asyncProperty(count(9), count(40), widths, transform, checkProducts), { seed: 3, numRuns: 80 });
});

test('products that are cut into chunks', async () => {
  await checkProducts(37, 20, [1201, 333], 'blocks');
  for (const width of [20, 50, 150, 200]) await checkProducts(259, 3, [width], 'blocks');
  await checkProducts(5, 3, [20011], 'whole');
});

test('building stops at a checkpoint that throws, or that disposes of the host', async () => {
  const signals = signalsOf([table(500, 2, random)]);
  const layout = layOutBlocks(signals, 4);
  await expect(host.hankel(signals, layout, () => Promise.reject(new Error('stop')))).rejects.toThrow('stop');
  const scope = host.scope();
  await expect(scope.hankel(signals, layout, async () => scope.dispose())).rejects.toMatchObject({ code: 'disposed' });
});
