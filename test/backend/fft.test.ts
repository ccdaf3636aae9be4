import { expect, test } from 'vitest';
import { describeBackends, download, upload } from '../support/backends.js';
import { noCheckpoint } from './hankel-case.js';
import { noise, relativeError } from './plain.js';

/** The half spectrum of src/backend/spectra.ts, by its definition: X[k] = Σ x[j] exp(iπj (1 - 4k) / size). */
function plainDft(size: number) {
  const cosines = Float64Array.from({ length: 2 * size }, (_, m) => Math.cos((Math.PI * m) / size));
  const sines = Float64Array.from({ length: 2 * size }, (_, m) => Math.sin((Math.PI * m) / size));
  const angle = (j: number, k: number) => (j * (1 - 4 * k)) & (2 * size - 1);
  return {
    forward(x: Float64Array) {
      const [re, im] = [new Float64Array(size / 2), new Float64Array(size / 2)];
      for (let k = 0; k < size / 2; k++) {
        for (let j = 0; j < x.length; j++) {
          re[k] += x[j] * cosines[angle(j, k)];
          im[k] += x[j] * sines[angle(j, k)];
        }
      }
      return { re, im };
    },
    inverse(re: Float64Array, im: Float64Array, length: number) {
      const x = new Float64Array(length);
      for (let j = 0; j < length; j++) {
        for (let k = 0; k < size / 2; k++)
          x[j] += (re[k] * cosines[angle(j, k)] + im[k] * sines[angle(j, k)]) / (size / 2);
      }
      return x;
    },
  };
}

/** A random Λ of one block and one channel, and IDFT(Λ conj(DFT z)): a back end's FFTs have no other way out. */
function filterCase(size: number) {
  const depth = (3 * size) / 8;
  const columns = size - depth + 1;
  const [re, im] = [noise(size / 2, 1), noise(size / 2, 2)];
  const dft = plainDft(size);
  const filter = (x: Float64Array, length: number) => {
    const spectrum = dft.forward(x);
    return dft.inverse(
      re.map((_, k) => re[k] * spectrum.re[k] + im[k] * spectrum.im[k]),
      re.map((_, k) => im[k] * spectrum.re[k] - re[k] * spectrum.im[k]),
      length,
    );
  };
  const [z, v] = [noise(columns, 3), noise(depth, 4)];
  return {
    layout: { channels: 1, depth, columns, size, blocks: [{ experiment: 0, start: 0, firstColumn: 0, columns }] },
    tiles: Float64Array.from({ length: size }, (_, i) => (i % 8 < 4 ? re : im)[4 * (i >> 3) + (i % 4)]),
    z,
    v,
    expected: [filter(z, depth), filter(v, columns)],
  };
}

// The last is past workgroup memory.
const CASES = [32, 64, 128, 256, 512, 1024, 2048, 4096, 8192].map((size) => [size, filterCase(size)] as const);

describeBackends('the FFT', ({ open, tolerance }) => {
  test.each(CASES)('matches a plain DFT of length %i', async (size, { layout, tiles, z, v, expected }) => {
    const { backend, host } = await open();
    const values = host.vector(size);
    values.set(tiles);
    const hankel = await backend.hankel({ layout, values }, noCheckpoint);
    const [rows, columns] = [backend.vector(v.length, 'rows'), backend.vector(z.length, 'columns')];
    await backend.run([hankel.apply(upload(backend, z), rows), hankel.applyTranspose(upload(backend, v), columns)]);
    const actual = await download(backend, rows, columns);
    expect(relativeError(actual[0], expected[0])).toBeLessThan(tolerance / 10);
    expect(relativeError(actual[1], expected[1])).toBeLessThan(tolerance / 10);
  });
});
