import { expect, test } from 'vitest';
import { checkExcitation } from '../../src/api/check/check-excitation.js';
import { norm, table, transpose } from '../support/linear-algebra.js';
import { outputProblem, seededRandom, stateProblem } from '../support/plants.js';

const codes = ({ warnings }) => warnings.map(({ code }) => code);

test('exact, rich data passes and predicts exactly', async () => {
  const report = await checkExcitation(stateProblem().problem);
  expect(report).toMatchObject({ order: 11, exciting: true, rank: 22, samples: 66, leastSamples: 32, warnings: [] });
  expect(report.atDepth).toMatchObject({ order: 8, exciting: true, rank: 16 });
  expect(report.prediction.own.error).toBeLessThan(1e-8);
  expect(report.prediction.suggested).toBe(report.prediction.own);
  expect(JSON.parse(JSON.stringify(report))).toEqual(report);
});

test('a bare signal is judged whatever its units', async () => {
  const signal = table(100, 2, (t, c) => (c ? 1e9 * Math.sin(t) : 1e-9 * Math.cos(0.3 * t)));
  expect(await checkExcitation(signal, 2)).toMatchObject({ exciting: true, leastSamples: 5, warnings: [] });
  const report = await checkExcitation(signal, 3);
  expect(report).toMatchObject({ exciting: false, rank: 4, rows: 6 });
  expect(codes(report)).toEqual(['not_exciting']);
});

test.each([
  [3, ['not_exciting', 'no_prediction'], /at least 23 samples, and there are 3/],
  [20, ['not_exciting', 'no_prediction'], /at least 23 samples, and there are 20/],
  [28, ['order_not_reached', 'no_prediction'], /order 11: that takes at least 32 samples/],
])('a record of %i samples is reported on, not refused', async (samples, expected, message) => {
  const report = await checkExcitation(stateProblem({ samples }).problem);
  expect(codes(report)).toEqual(expected);
  expect(report.warnings[0].message).toMatch(message);
});

test('constant and dependent channels, and offsets, are named', async () => {
  const { problem } = outputProblem();
  const u = problem.data.u.map(([a, b]) => [a, 7, b, 1e6 * (3 - a)]);
  const y = problem.data.y.map(([a, b]) => [a, b + 1e4, a - 2 * b]);
  const report = await checkExcitation({ ...problem, data: { u, y }, names: { u: ['Pump', 'Fan', 'Valve', 'Drain'] } });
  expect(report.constantChannels).toEqual(['Fan']);
  expect(report.dependentChannels).toEqual([
    { channel: 'Drain', on: ['Pump'] },
    { channel: 'y3', on: ['y1', 'y2'] },
  ]);
  expect(report.atDepth).toMatchObject({ exciting: false, rank: 25 });
  expect(report.warnings.find(({ code }) => code === 'large_offset').message).toContain('"y2"');
});

test('with noise, the error is near the noise, and too small an l2 shows in the plans', async () => {
  const noise = 0.05;
  const { problem } = outputProblem({ samples: 1000, noise, past: 6 });
  const report = await checkExcitation(problem);
  const { own, suggested, windows, heldOut } = report.prediction;
  expect([heldOut, windows]).toEqual([250, 24]);
  for (const [c, channel] of transpose(problem.data.y).entries()) {
    const error = (own.errors[c] * norm(channel)) / Math.sqrt(channel.length);
    expect(error).toBeGreaterThan(0.8 * noise);
    expect(error).toBeLessThan(1.6 * noise);
  }
  expect(own.planError).toBeGreaterThan(0.7);
  expect(suggested.l2).toBeGreaterThan(0);
  expect(suggested.planError).toBeLessThan(0.1);
  expect(suggested.loopCost).toBeLessThan(Math.min(1.1, own.loopCost));
  expect(codes(report)).toEqual(['better_settings']);
});

test("a past shorter than the plant's lag is found out", async () => {
  const { problem } = outputProblem({ outputs: 1, past: 1, samples: 400 });
  const { own, suggested } = (await checkExcitation({ ...problem, regularization: { l2: 1e4 } })).prediction;
  expect(own.error).toBeGreaterThan(0.01);
  expect(suggested.past).toBe(4);
  expect(suggested.error).toBeLessThan(1e-6);
});

test('the held-out part is not among the data', async () => {
  const { problem } = outputProblem({ samples: 400 });
  const unrelated = seededRandom(9).matrix(100, 2, 3);
  const y = [...problem.data.y.slice(0, 300), ...unrelated];
  const report = await checkExcitation({
    ...problem,
    data: { ...problem.data, y },
    regularization: { l2: 1, slack: 1 },
  });
  expect(codes(report)).toContain('poor_prediction');
  const several = [0, 100, 200, 300].map((start) => ({
    u: problem.data.u.slice(start, start + 100),
    y: y.slice(start, start + 100),
  }));
  const { prediction } = await checkExcitation({
    ...problem,
    data: several.toReversed(),
    regularization: { l2: 1, slack: 1 },
  });
  expect(prediction.own.error).toBeLessThan(report.prediction.own.error);
});

test('bad input and an abort are errors', async () => {
  const { problem } = stateProblem();
  await expect(checkExcitation(problem, { order: 0 })).rejects.toMatchObject({ code: 'invalid_option' });
  await expect(checkExcitation([[1], [Number.NaN]], 1)).rejects.toMatchObject({ code: 'non_finite' });
  await expect(checkExcitation([[1], [2]])).rejects.toMatchObject({ code: 'missing_key' });
  await expect(checkExcitation(problem, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'aborted' });
});

/** y+ = pole · y + u + noise, with u = dither - gain · y. */
function loggedLag({ pole = 0.8, gain = 0, hold = 1, direct = 0 }) {
  const random = seededRandom(3);
  let [level, dither] = [0, 0];
  const rows = table(400, 1, (t) => {
    if (t % hold === 0) dither = random.normal();
    const [input, output] = [dither - gain * level, level];
    level = pole * level + input + 0.3 * random.normal();
    return [input, output + direct * input];
  }).flat();
  const data = { u: rows.map(([u]) => [u]), y: rows.map(([, y]) => [y]) };
  return { data, predictor: 'recursive', past: 2, horizon: 8 };
}

test('feedback and an unstable recursion are flagged, and a slow open-loop input is not', async () => {
  const closed = await checkExcitation(loggedLag({ pole: 1.1, gain: 1.6 }));
  expect(closed.prediction).toMatchObject({ feedback: ['u1'], recommended: { predictor: 'recursive' } });
  expect(closed.prediction.recursion.spectralRadius).toBeCloseTo(1.1, 1);
  expect(codes(closed)).toEqual(expect.arrayContaining(['unstable_recursion', 'feedback_in_record']));
  const open = await checkExcitation(loggedLag({ hold: 7 }));
  expect(open.prediction.recursion.spectralRadius).toBeCloseTo(0.8, 1);
  expect(codes(open)).toEqual([]);
});

test('feedthrough is recommended where an input acts at once', async () => {
  const report = await checkExcitation(loggedLag({ direct: 3 }));
  expect(report.prediction.recommended).toMatchObject({ predictor: 'recursive', feedthrough: true });
  expect(codes(report)).toContain('better_settings');
});

test('an l2 that pulls the inputs shows in the loop, though not in held-out errors', async () => {
  const problem = { ...loggedLag({}), predictor: 'hankel', weights: { R: 0.01 }, regularization: { l2: 1e5 } };
  const report = await checkExcitation(problem);
  const { own, suggested } = report.prediction;
  expect(own.planError).toBeLessThan(1.1 * suggested.planError);
  expect(own.loopCost).toBeGreaterThan(3 * suggested.loopCost);
  expect(suggested.l2).toBeLessThan(1e4);
  expect(codes(report)).toEqual(['better_settings']);
});

test('the error of holding the last value is that of the record itself', async () => {
  const u = table(400, 1, (t) => Math.sin(t * t));
  const y = table(400, 1, (t) => t);
  const { prediction } = await checkExcitation({
    data: { u, y },
    predictor: 'recursive',
    past: 1,
    horizon: 3,
    affine: true,
  });
  // A ramp is missed by 1, 2 and 3, and its deviation is its length over the root of 12.
  expect(prediction.holdingError).toBeCloseTo(Math.sqrt(14 / 3) / (400 / Math.sqrt(12)), 4);
});

test('signs of feedback do not keep a predictor that is far worse, and the warnings agree', async () => {
  // An unstable plant, whose recursion makes a long horizon's errors grow without bound.
  const report = await checkExcitation({ ...loggedLag({ pole: 1.3, gain: 1.6 }), horizon: 30 });
  const { predictors, recommended, feedback } = report.prediction;
  expect(feedback).toEqual(['u1']);
  expect(predictors[0].error).toBeGreaterThan(100 * predictors[1].error);
  expect(recommended.predictor).toBe('subspace');
  expect(report.warnings.map(({ message }) => message).join()).not.toMatch(
    /Use "recursive"|With predictor "recursive"/,
  );
});
