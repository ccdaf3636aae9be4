import { afterAll, expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { fitRecursion } from '../../src/data/recursion.js';
import { shapeOf } from '../../src/problem/channels.js';
import { rankThreshold } from '../../src/problem/precision.js';
import { seededRandom } from '../support/plants.js';

const host = await openHost({ threads: 1 });
afterAll(() => host.dispose());

const precision = { errors: new Float64Array(41).fill(Number.EPSILON), rounding: Number.EPSILON };
const [INPUTS, SAMPLES, THRESHOLD] = [40, 6000, rankThreshold(precision)];
const shape = shapeOf({ inputs: INPUTS, disturbances: 0, outputs: 1, past: 1, horizon: 5, constraints: [] });

/** The output repeats the first input. Returns how often the fit reads the record, and the last input's pivot. */
async function fitTo(sizeOf: (sample: number, input: number) => number) {
  const random = seededRandom(1);
  const u = random.matrix(SAMPLES, INPUTS).map((row, t) => row.map((value, c) => value * sizeOf(t, c)));
  const rows = u.map((row, t) => [...row, u[t - 1]?.[0] ?? 0, 1]);
  let samplesRead = 0;
  const read = (_, start, count, out) => {
    samplesRead += count;
    out.set(rows.slice(start, start + count).flat());
  };
  const signals = { channels: INPUTS + 2, lengths: [SAMPLES], read };
  const { factor, noise } = await fitRecursion(
    host,
    signals,
    { ...shape, precision },
    { predictor: 'hankel' },
    () => {},
  );
  expect(noise).toBeLessThan(THRESHOLD);
  return { passes: Math.floor(samplesRead / SAMPLES), pivot: factor.data[(INPUTS - 1) * (factor.stride + 1)] };
}

test('directions just below the rank rule do not cause a second fit', async () => {
  expect((await fitTo((_, input) => (input === 0 ? 1 : 0.8 * THRESHOLD))).passes).toBe(1);
});

test('a direction that only a few samples show is found', async () => {
  const { passes, pivot } = await fitTo((sample, input) => (input < INPUTS - 1 || sample === 40 ? 1 : 0));
  expect(passes).toBe(2);
  expect(pivot).toBeGreaterThan(1e-5);
});
