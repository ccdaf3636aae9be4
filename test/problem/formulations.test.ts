import { expect, test } from 'vitest';
import { createController, solve } from '../../src/index.js';
import { table } from '../support/linear-algebra.js';
import { checkAll, refusal, withOutputs, withStates } from './examples.js';

const disturbed = (problem) => ({ ...problem, data: { ...problem.data, d: problem.data.u.map(([u]) => [u * u]) } });

test.each([
  [
    withOutputs({ predictor: 'recursive', regularization: { l2: 1 } }),
    /^invalid_value: regularization\.l2 .*Remove regularization/,
  ],
  [withOutputs({ predictor: 'subspace', regularization: { slackL1: 1 } }), /^invalid_value: regularization\.slackL1/],
  [withOutputs({ predictor: 'arx' }), /^invalid_value: predictor must be one of .*"recursive"/],
  [withOutputs({ feedthrough: true }), /^invalid_value: feedthrough .*leave the key out/],
  [withStates({ offsetFree: true }), /^invalid_value: offsetFree does not go with state data.*Call the states y/],
  [withOutputs({ offsetFree: true, past: 1 }), /^invalid_value: offsetFree needs a past of 2/],
  [withOutputs({ past: 'automatic' }), /^invalid_value: past must be a whole number from 1, or "auto"/],
  [withStates({ past: 'auto' }), /^invalid_value: past does not go with state data/],
  [disturbed(withStates()), /^missing_key: forecast\.d is required.*Give forecast\.d/],
  [disturbed(withOutputs()), /^missing_key: initial\.d is required/],
  [disturbed(withStates({ initial: { x: [1, 2, 3], d: [1] } })), /^unknown_key: initial\.d .*d goes in forecast/],
  [disturbed(withStates({ forecast: { d: [1, 2] } })), /^wrong_shape: forecast\.d/],
  [withStates({ forecast: { d: 1 } }), /^unknown_key: forecast\.d does not go with data that has no d/],
  [withStates({ data: { ...withStates().data, d: [1, 2] } }), /^unequal_lengths: .*data\.d has 2/],
  [
    withStates({ data: [disturbed(withStates()).data, withStates().data] }),
    /^wrong_shape: data\[0\]\.d has 1 channels/,
  ],
  [withStates({ bounds: { u: { max: 1, soft: { l1: 1 } } } }), /^invalid_value: bounds\.u takes no soft/],
  [withStates({ bounds: { x: { max: 1, soft: {} } } }), /^invalid_value: bounds\.x\.soft needs a price/],
  [
    withStates({ bounds: { x: { max: 1, soft: { l2: [1, -1, 1] } } } }),
    /^invalid_value: bounds\.x\.soft\.l2 must not be negative/,
  ],
  [withStates({ constraints: { u: { max: 1 } } }), /^invalid_value: constraints must be an array.*"bounds"/],
  [withStates({ constraints: [{ u: [1], max: 1 }] }), /^wrong_shape: constraints\[0\]\.u must be 2 values/],
  [withStates({ constraints: [{ u: [0, 0], max: 1 }] }), /^invalid_value: constraints\[0\] constrains nothing/],
  [withStates({ constraints: [{ u: [1, 1] }] }), /^missing_key: constraints\[0\] needs min or max/],
  [withStates({ constraints: [{ y: [1, 1, 1], max: 1 }] }), /^unknown_key: .*Did you mean constraints\[0\]\.x/],
  [withStates({ constraints: [{ u: [1, 1], min: 2, max: 1 }] }), /^min_above_max: constraints\[0\]\.min/],
  [withOutputs({ predictor: 'recursive', past: 40 }), /^too_few_samples: .*needs at least 200.*shorten past/],
  [withStates({ colour: 'red' }), /^unknown_key: Unknown key "colour" in the problem\. The keys are/],
  [withStates({ offset_free: true }), /^unknown_key: .*Did you mean "offsetFree"/],
])('refusal %#', async (problem, expected) => {
  expect(await refusal(() => solve(problem))).toMatch(expected);
});

test.each([
  { predictor: 'recursive' },
  { offsetFree: true },
  { regularization: { l1: 1 } },
  { regularization: { slackL1: 1 } },
  { bounds: { y: { max: 1, soft: { l2: 1 } } } },
  { constraints: [{ u: [1, 1], max: 1 }] },
])("the paper's method refuses %j", async (changes) => {
  expect(await refusal(() => solve(withOutputs(changes), { method: 'primal' }))).toMatch(
    /^unsupported_feature: .*'auto'/,
  );
});

test.each([
  [{ predictor: 'subspace', horizon: 9000 }, /9002 regressors.*8192.*"recursive"/],
  [{ regularization: { projection: 1 }, horizon: 2100 }, /4202 rows.*4096.*"subspace"/],
  [{ regularization: { l1: 1 }, horizon: 3 }, /19997 columns.*4096.*l2/],
])('%j is refused for its size, with what would work', async (changes, expected) => {
  const signal = new Float64Array(20_000);
  const found = await refusal(() => createController({ data: { u: signal, y: signal }, past: 1, ...changes }));
  expect(found).toMatch(/^size_limit/);
  expect(found).toMatch(expected);
});

test("a constraint's limit may be one value a step, and one on states alone skips the first", async () => {
  const steps = table(1, 8, (_, k) => k)[0];
  const { problem } = await checkAll(
    withStates({
      constraints: [
        { x: [1, 0, 0], max: steps },
        { u: [1, 0], max: steps },
      ],
    }),
  );
  expect(problem.constraints.map(({ bound }) => [...bound.max])).toEqual([steps.with(0, Infinity), steps]);
});
