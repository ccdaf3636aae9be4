import { expect, test } from 'vitest';
import { describeBackends, download, upload } from '../support/backends.js';
import { noise, relativeError } from './plain.js';

describeBackends('vectors', ({ open, precision, tolerance }) => {
  test('start as zeros, and take a write into their head', async () => {
    const { backend } = await open();
    const [vector, empty] = [backend.vector(5, 'vector'), backend.vector(0, 'empty')];
    const values = Float64Array.of(0.1, -2);
    backend.write(vector, values);
    values.fill(7);
    const tenth = precision === 'float32' ? Math.fround(0.1) : 0.1;
    expect(await download(backend, empty, vector)).toEqual([Float64Array.of(), Float64Array.of(tenth, -2, 0, 0, 0)]);
  });

  test('carry NaN and infinity back', async () => {
    const { backend } = await open();
    const values = Float64Array.of(Number.NaN, Number.POSITIVE_INFINITY, -0);
    expect(await download(backend, upload(backend, values))).toEqual([values]);
  });

  test.each([1, 3, 130, 1001])('are weighed at length %i', async (length) => {
    const { backend } = await open();
    const [x, w, y] = [noise(length + 2, 1), noise(length, 2), noise(length, 3)];
    const input = upload(backend, x);
    const outputs = [y.map(() => Number.NaN), y, y].map((values) => upload(backend, values));
    await backend.run([
      backend.weigh({ input, output: outputs[0] }),
      backend.weigh({ input, output: outputs[1], weights: upload(backend, w), scale: -0.5, accumulate: true }),
      backend.weigh({ input, output: outputs[2], weights: upload(backend, [3]), scale: 2 }),
    ]);
    const [copied, weighed, scaled] = await download(backend, ...outputs);
    const expected = { weighed: y.map((value, i) => value - 0.5 * w[i] * x[i]), scaled: y.map((_, i) => 6 * x[i]) };
    expect(copied).toEqual(x.subarray(0, length));
    expect(relativeError(weighed, expected.weighed)).toBeLessThan(tolerance);
    expect(relativeError(scaled, expected.scaled)).toBeLessThan(tolerance);
  });

  test('see writes and runs in the order they were made', async () => {
    const { backend } = await open();
    const [input, output] = [upload(backend, [1]), backend.vector(1, 'sum')];
    const add = backend.weigh({ input, output, accumulate: true });
    await backend.run([add], 1500);
    backend.write(input, Float64Array.of(10_000));
    await backend.run([add, add]);
    await backend.run([add], 0);
    expect(await download(backend, output)).toEqual([Float64Array.of(21_500)]);
  });

  test('are left between repetitions by a checkpoint that throws', async () => {
    const { backend } = await open();
    const input = upload(backend, [1]);
    const sums = [0, 1, 2].map(() => backend.vector(1, 'sum'));
    const steps = sums.map((output) => backend.weigh({ input, output, accumulate: true }));
    let calls = 0;
    const checkpoint = () => (++calls === 400 ? Promise.reject(new Error('stopped')) : undefined);
    await expect(backend.run(steps, 1e9, checkpoint)).rejects.toThrow('stopped');
    const [first, ...others] = await download(backend, ...sums);
    expect(first[0]).toBeGreaterThanOrEqual(399);
    expect(others).toEqual([first, first]);
  });
});
