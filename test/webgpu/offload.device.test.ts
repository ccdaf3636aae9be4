import { describe, expect, test } from 'vitest';
import type { DeviceMatrix } from '../../src/backend/algebra.js';
import { openDevice } from '../../src/backend/webgpu/index.js';
import { GPU_TUNING, tuningFor } from '../../src/backend/webgpu/tuning.js';
import { type HankelShape, hankelCase, noCheckpoint } from '../backend/hankel-case.js';
import { noise, relativeError } from '../backend/plain.js';
import { download, openWebGpu, sharedDevice, upload } from '../support/backends.js';
import { openWithLimits, usersDevice } from './devices.js';

/** Numbers that use all the digits of float64, with a mean, so that sums grow. */
const doubles = (length: number, seed: number) => noise(length, seed).map((value) => Math.tan(value) + 0.3);

async function checkRecord(rig, shape: HankelShape, draw = doubles) {
  const { backend, host } = rig;
  const { signals, layout, records, z, v, product, transposed } = await hankelCase(rig, shape, draw);
  const [rows, columns] = [backend.vector(v.length, 'Hz'), backend.vector(z.length, "H'v")];
  const loaded = [];
  for (const keep of [false, true]) {
    const { operator, precise } = await backend.offload.record(host, signals, layout, keep, noCheckpoint);
    await backend.run([operator.apply(upload(backend, z), rows), operator.applyTranspose(upload(backend, v), columns)]);
    const [image, preimage] = await download(backend, rows, columns);
    expect(relativeError(image, product)).toBeLessThan(1e-5);
    expect(relativeError(preimage, transposed)).toBeLessThan(1e-5);
    loaded.push({ precise, image, preimage });
  }

  const { precise, image, preimage } = loaded[1];
  for (const unit of [1, -(2 ** -300)]) {
    await precise.apply(
      z.map((value) => value * unit),
      image,
    );
    await precise.applyTranspose(
      v.map((value) => value * unit),
      preimage,
    );
    expect(
      relativeError(
        image.map((value) => value / unit),
        product,
      ),
    ).toBeLessThan(1e-12);
    expect(
      relativeError(
        preimage.map((value) => value / unit),
        transposed,
      ),
    ).toBeLessThan(1e-12);
  }

  const { channels } = shape;
  const expected = new Float64Array(v.length * channels);
  for (const record of records) {
    for (let start = 0; start + v.length <= record.length; start += channels) {
      for (let i = 0; i < expected.length; i++) {
        expected[i] += record[start + Math.floor(i / channels)] * record[start + (i % channels)];
      }
    }
  }
  const column = host.matrix(v.length, channels);
  await backend.offload.lagProducts(host, column, signals, noCheckpoint);
  expect(relativeError(column.data, expected)).toBeLessThan(1e-12);
}

/** A matrix inside a larger one, on the device and as a function of its row and column. */
function embedded({ backend }, rows: number, columns: number, entry: (i: number, j: number) => number) {
  const { algebra } = backend.offload;
  const stride = columns + 3;
  const data = Float64Array.from({ length: (rows + 2) * stride }, (_, at) => {
    const [i, j] = [Math.floor(at / stride) - 1, (at % stride) - 2];
    return i >= 0 && i < rows && j >= 0 && j < columns ? entry(i, j) : 7;
  });
  const whole = algebra.matrix(rows + 2, stride);
  algebra.load(whole, { data, rows: rows + 2, columns: stride, stride });
  return algebra.part(whole, 1, 2, rows, columns);
}

function randomEntries(seed: number) {
  const values = noise(150 * 150, seed);
  return (i: number, j: number) => values[i * 150 + j];
}

function sum(terms: number, term: (k: number) => number) {
  return Array.from({ length: terms }, (_, k) => term(k)).reduce((a, b) => a + b, 0);
}

/** Over the surrounding matrix too, so that a stray write counts. */
async function errorOf(rig, found: DeviceMatrix, entry: (i: number, j: number) => number) {
  const expected = embedded(rig, found.rows, found.columns, entry);
  const [actual, wanted] = await download(rig.backend, found.vector, expected.vector);
  return relativeError(actual, wanted);
}

describe.each([
  ['its own tuning', {}],
  ['the tuning for a GPU', { tuning: GPU_TUNING }],
])('a device with %s', (_, options) => {
  const open = async () => openWebGpu(await sharedDevice(), options);

  test.each<[string, HankelShape]>([
    ['several experiments', { channels: 3, depth: 9, lengths: [120, 4, 9, 53] }],
    ['many channels', { channels: 67, depth: 2, lengths: [70] }],
    ['a great depth', { channels: 1, depth: 150, lengths: [700] }],
    ['one number', { channels: 1, depth: 1, lengths: [1] }],
  ])('makes spectra, precise products and lag products of %s', async (_, shape) => {
    await checkRecord(await open(), shape);
  });

  test.each([1, -1])('carries between the words of long sums of the largest numbers, of sign %i', async (sign) => {
    const extreme = (length: number, seed: number) =>
      noise(length, seed).map((x) => (seed < 10 ? sign : 1) * (2 - 1e-7 * (1.1 + x)));
    await checkRecord(await open(), { channels: 1, depth: 2, lengths: [5000] }, extreme);
  });

  test('cuts precise products into short dispatches', async () => {
    const handle = await sharedDevice();
    const tuning = { ...(options.tuning ?? tuningFor(handle)), submissionBytes: 2 ** 21 };
    await checkRecord(await openWebGpu(handle, { tuning }), { channels: 35, depth: 2, lengths: [300, 40] });
  });

  test('cuts a record that is past one binding', async () => {
    const rig = await openWithLimits({ maxStorageBufferBindingSize: 16_384 }, options);
    await checkRecord(rig, { channels: 16, depth: 4, lengths: [300, 20] });
    expect(rig.backend.offload.takes({ channels: 7, size: 512 })).toBe(false);
    const wide = { channels: 20, lengths: [9] };
    expect(await rig.backend.offload.lagProducts(rig.host, rig.host.matrix(80, 20), wide, noCheckpoint)).toBe(false);
  });

  test.each([
    [false, false],
    [false, true],
    [true, false],
    [true, true],
  ])('multiplies matrices, with transposes %s and %s', async (transposeA, transposeB) => {
    const rig = await open();
    const [a, b, c] = [1, 2, 3].map(randomEntries);
    const [rows, columns, terms] = [70, 37, 21];
    const left = transposeA ? embedded(rig, terms, rows, (k, i) => a(i, k)) : embedded(rig, rows, terms, a);
    const right = transposeB ? embedded(rig, columns, terms, (j, k) => b(k, j)) : embedded(rig, terms, columns, b);
    const result = embedded(rig, rows, columns, c);
    const accumulate = transposeA;
    rig.backend.offload.algebra.multiply(result, left, right, { transposeA, transposeB, accumulate, scale: -2 });
    const expected = (i, j) => (accumulate ? c(i, j) : 0) - 2 * sum(terms, (k) => a(i, k) * b(k, j));
    expect(await errorOf(rig, result, expected)).toBeLessThan(1e-6);
  });

  test('copies, transposes and mirrors', async () => {
    const rig = await open();
    const { algebra } = rig.backend.offload;
    const [a, b] = [1, 2].map(randomEntries);
    const [source, result] = [embedded(rig, 13, 13, a), embedded(rig, 13, 13, b)];
    algebra.transfer(result, source, { transpose: true, scale: 3, accumulate: true });
    expect(await errorOf(rig, result, (i, j) => b(i, j) + 3 * a(j, i))).toBeLessThan(1e-6);
    algebra.transfer(result, source, { mirror: true });
    expect(await errorOf(rig, result, (i, j) => a(Math.max(i, j), Math.min(i, j)))).toBe(0);
  });

  test.each([1, 60, 131])('inverts the Cholesky factor of %i rows, and tells a matrix that has none', async (size) => {
    const rig = await open();
    const { algebra } = rig.backend.offload;
    const random = randomEntries(4);
    const lower = (i, j) => (j < i ? random(i, j) / 8 : j === i ? 2 + random(i, j) : 0);
    const square = (i, j) => (j > i ? 99 : sum(size, (k) => lower(i, k) * lower(j, k)));
    const inverse = embedded(rig, size, size, random);
    algebra.invertFactor(
      inverse,
      embedded(rig, size, size, (i, j) => (j === size - 1 ? -1 : square(i, j))),
    );
    expect(await download(rig.backend, algebra.failed)).toEqual([Float64Array.of(1)]);
    rig.backend.write(algebra.failed, Float64Array.of(0));
    algebra.invertFactor(inverse, embedded(rig, size, size, square));
    expect(await download(rig.backend, algebra.failed)).toEqual([Float64Array.of(0)]);
    const expected: number[][] = [];
    for (let i = 0; i < size; i++) {
      const entry = (j) => (+(i === j) - sum(i, (k) => lower(i, k) * expected[k][j])) / lower(i, i);
      expected.push(Array.from({ length: size }, (_, j) => entry(j)));
    }
    expect(await errorOf(rig, inverse, (i, j) => expected[i][j])).toBeLessThan(1e-6);
  });
});

test("the set-up kernels, as tuned for a GPU, fit WebGPU's default limits", async () => {
  const rig = await openWebGpu(await openDevice({ device: await usersDevice() }), { tuning: GPU_TUNING });
  await checkRecord(rig, { channels: 2, depth: 3, lengths: [40] });
  const inverse = embedded(rig, 61, 61, () => 5);
  rig.backend.offload.algebra.invertFactor(
    inverse,
    embedded(rig, 61, 61, (i, j) => (i === j ? 4 : 0)),
  );
  expect(await errorOf(rig, inverse, (i, j) => (i === j ? 0.5 : 0))).toBeLessThan(1e-6);
});
