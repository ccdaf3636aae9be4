import { expect, test } from 'vitest';
import { checkExcitation } from '../../src/index.js';
import { openController } from '../support/loops.js';
import { seededRandom } from '../support/plants.js';
import { codesOf } from '../support/solving.js';

const INPUTS = {
  white: (random) => () => random.normal(),
  steps: (random) => (_, last) => (random.chance(0.2) ? random.between(-1, 1) : last),
  clocked: (random) => (k, last) => (k % 10 ? last : random.pick([-1, 1])),
  periodic: () => (k) => Math.sin(((k % 31) + 1) ** 2),
};

/** Two lags in a row for each input, so an input with the dead time d first shows d + 2 samples later. */
function delayed(deadTimes: number[], { input = 'steps', noise = 0.002, seed = 1 } = {}) {
  const random = seededRandom(seed);
  const next = INPUTS[input](random);
  const [u, y] = [[], []];
  let [first, second] = [0, 0];
  for (let k = 0; k < 1000; k++) {
    u.push(deadTimes.map((_, c) => next(k, u[k - 1]?.[c] ?? 0)));
    y.push([second + noise * random.normal()]);
    const arriving = deadTimes.reduce((sum, deadTime, c) => sum + (u[k - deadTime]?.[c] ?? 0), 0);
    [first, second] = [0.8 * first + 0.2 * arriving, 0.9 * second + 0.1 * first];
  }
  return { u, y };
}

const warningsOf = async (data, keys) =>
  (await openController({ data, predictor: 'recursive', past: 'auto', horizon: 20, ...keys })).warnings;
const codes = async (data, keys) => codesOf({ warnings: await warningsOf(data, keys) });

test.each(['white', 'steps', 'clocked'])(
  'a horizon or a past that ends within the dead time, with %s',
  async (input) => {
    const data = delayed([20], { input });
    expect(await codes(data, { horizon: 22, past: 21 })).toEqual(['horizon_too_short', 'past_too_short']);
    expect(await codes(data, { horizon: 23, past: 22 })).toEqual([]);
  },
);

test('the warning names the slow input and a past that serves, which "auto" does not reach', async () => {
  const data = delayed([0, 50]);
  const [{ code, message }, ...others] = await warningsOf(data, { horizon: 60, names: { u: ['fast', 'slow'] } });
  expect([code, others]).toEqual(['past_too_short', []]);
  expect(message).toMatch(/"slow" takes 52 samples .* "auto" chose/);
  expect(await codes(data, { horizon: 60, past: Number(/to about (\d+)/.exec(message)[1]) })).toEqual([]);
});

test('a check warns of both, and recommends a past that holds the dead time', async () => {
  const report = await checkExcitation({ data: delayed([50]), predictor: 'recursive', past: 'auto', horizon: 30 });
  expect(codesOf(report)).toEqual(expect.arrayContaining(['horizon_too_short', 'past_too_short']));
  expect(report.prediction.recommended.past).toBeGreaterThanOrEqual(52);
});

test.each(Object.keys(INPUTS))('a plant without a dead time raises no alarm at any noise, with %s', async (input) => {
  for (const [seed, noise] of [0, 0.01, 0.05, 0.3].entries())
    expect(await codes(delayed([0], { input, noise, seed }), { past: 2, horizon: 3 })).toEqual([]);
});
