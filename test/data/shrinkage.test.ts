import { expect, test } from 'vitest';
import { openHost } from '../../src/backend/cpu/index.js';
import { shrinkInputs } from '../../src/data/shrinkage.js';

/** One regressor p, an input u = slope · p + 2η and an output y = 5p + 3u, with a chance share of 1/100. */
async function shrunk(slope: number) {
  const host = await openHost({ threads: 1 });
  const factor = host.matrix(3, 3);
  factor.data.set([1, 0, 0, slope, 2, 0, 5 + 3 * slope, 6, 0]);
  shrinkInputs(host, factor, 1, 1, 101);
  const [input, output] = [[...factor.data.subarray(3, 5)], [...factor.data.subarray(6, 8)]];
  host.dispose();
  return { input, output };
}

test.each([
  { slope: 0, kept: 0 },
  { slope: 0.1, kept: 0 },
  { slope: 0.4, kept: 0.3 },
  { slope: 20, kept: 19.998 },
])("an input's slope of $slope becomes $kept, and the plant's law stays", async ({ slope, kept }) => {
  const { input, output } = await shrunk(slope);
  expect(input[0]).toBeCloseTo(kept, 12);
  expect(input[1]).toBeGreaterThanOrEqual(2);
  expect(output[0] - 3 * input[0]).toBeCloseTo(5, 12);
  expect(output[1] - 3 * input[1]).toBeCloseTo(0, 12);
});
