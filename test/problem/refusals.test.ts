import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DeepcError } from '../../src/errors.js';
import { checkAll, refusal, turned, typed, withEntry, withOutputs, withStates } from './examples.js';

const { u, x } = withStates().data;
const scaled = (factor) => x.map((row) => row.with(1, factor * row[1]));
const first = (samples) => ({ u: u.slice(0, samples), x: x.slice(0, samples) });

test.each([
  [{ horizon: undefined }, /^missing_key: horizon is required/],
  [{ horizon: undefined, horizn: 8 }, /^unknown_key: .*"horizn".*Did you mean "horizon"/],
  [{ regularisation: {} }, /^unknown_key: .*Did you mean "regularization"/],
  [{ regularization: { lambda_g: 1 } }, /^unknown_key: .*in regularization\. Did you mean "l2"/],
  [{ Q: 1 }, /^unknown_key: .*Did you mean "weights.Q"/],
  [{ weights: { q: 1 } }, /^unknown_key: .*Did you mean "Q"/],
  [{ bounds: { u: { upper: 1 } } }, /^unknown_key: .*in bounds\.u\. Did you mean "max"/],
  [{ bounds: { u: [-1, 1] } }, /^invalid_value: bounds\.u must be a plain object with keys among min, max/],
  [{ horizon: 2.5 }, /^invalid_value: horizon must be a whole number from 1, not 2\.5/],
  [{ horizon: '8' }, /^invalid_value: horizon .*not "8"/],
  [{ horizon: 1e9 }, /^size_limit: .*1000000000 steps/],
  [{ affine: 1 }, /^invalid_value: affine must be true or false/],
  [{ past: 2 }, /^invalid_value: past does not go with state data/],
  [{ regularization: { l2: -1 } }, /^invalid_value: regularization\.l2/],
  [{ regularization: { l2: Number.NaN } }, /^invalid_value: regularization\.l2/],
  [{ regularization: { slack: 0 } }, /^invalid_value: regularization\.slack must be a number above 0/],
  [{ regularization: { slack: Infinity } }, /^invalid_value: regularization\.slack/],
  [{ names: { x: ['a'] } }, /^wrong_shape: names\.x has 1 names? for 3/],

  [{ data: [] }, /^too_few_samples: data is empty/],
  [{ data: { u } }, /^missing_key: data needs x .* or y/],
  [{ data: { u, x, y: x } }, /^invalid_value: data has both x and y/],
  [
    {
      data: [
        { u, x },
        { u, y: x },
      ],
    },
    /^invalid_value: data\[0\] has x and data\[1\] has y/,
  ],
  [
    {
      data: [
        { u, x },
        { u: x, x },
      ],
    },
    /^wrong_shape: data\[0\]\.u has 2 channels and data\[1\]\.u has 3/,
  ],
  [{ data: { u: 'u.npy', x: 'x.npy' } }, /^invalid_value: .*"u\.npy".*webdeepc\/io/],
  [{ data: { file: 'log.csv', u: [1], x: [2] } }, /^invalid_value: .*"log\.csv".*webdeepc\/io/],
  [{ data: { u, x: x.slice(1) } }, /^unequal_lengths: data\.u has 72 samples and data\.x has 71/],
  [{ data: { u: u.slice(1), x } }, /^unequal_lengths: .*Leave out the last state/],
  [{ data: { u, x: x.with(5, [1, 2]) } }, /^ragged_rows: data\.x\[0\] has 3 values, but data\.x\[5\] has 2/],
  [{ data: { u, x: x.with(5, 7) } }, /^ragged_rows: .*data\.x\[5\] is 7/],
  [{ data: { u: turned(u), x: turned(x) } }, /^unequal_lengths: .*looks transposed/],
  [{ data: { u: turned(u), x: turned(u) } }, /^too_few_samples: .*looks transposed/],
  [{ data: { u, x: { ...typed(x), shape: [72, 2] } } }, /^wrong_shape: .*calls for 144 numbers.*holds 216/],
  [{ data: { u, x: { ...typed(x), fortranOrder: true } } }, /^unknown_key: .*"fortranOrder"/],
  [
    { data: { u, x: withEntry(x, 12, 1, Number.NaN) } },
    /^non_finite: data\.x\[12\]\[1\] is NaN \(sample 13, channel 2 "x2"/,
  ],
  [{ data: { u, x: withEntry(x, 12, 1, null) } }, /^non_finite: data\.x\[12\]\[1\] is null/],
  [{ data: { u, x: withEntry(x, 12, 1, '3') } }, /^invalid_value: data\.x\[12\]\[1\] is "3"/],
  [{ data: { u: typed(withEntry(u, 0, 0, Infinity)), x } }, /^non_finite: data\.u\[0\]\[0\] is Infinity/],
  [
    {
      names: { x: ['a', 'b', 'Level'] },
      data: [
        { u, x },
        { u, x: typed(withEntry(x, 71, 2, Number.NaN), Float32Array) },
      ],
    },
    /^non_finite: data\[1\]\.x\[71\]\[2\] is NaN \(sample 72, channel 3 "Level"/,
  ],
  [{ data: { u, x: scaled(1e200) } }, /^invalid_value: data\.x\[0\]\[1\] .*too large to square/],
  [{ data: { u, x: scaled(1e-200) } }, /^invalid_value: Channel 2 "x2" of data\.x.*too small to square/],
  // 2 × 8 + 3 columns take 26 samples; the paper asks for (2 + 1)(8 + 3) - 1.
  [{ data: first(25) }, /^too_few_samples: data has 25 samples.*at least 26 are needed\. 32 samples/],
  [{ data: first(26) }, /^accepted/],
  [{ data: [first(16), first(16)] }, /^too_few_samples: data has 32 samples in 2 experiments.*at least 33/],
  [{ data: [{ u, x }, first(7)] }, /^too_few_samples: data\[1\] has 7 samples.*at least 8/],

  [{ initial: undefined }, /^missing_key: initial is required/],
  [{ initial: { x: [1, 2] } }, /^wrong_shape: initial\.x must be 3 values, but has 2/],
  [{ initial: { x: [1, 2, Number.NaN] } }, /^non_finite: initial\.x\[2\] is NaN/],
  [{ initial: { x: [1, 2, 1e300] } }, /^invalid_value: initial\.x\[2\] .*too large/],
  [{ initial: { x: [1, 2, 3], u: [0, 0] } }, /^unknown_key: initial\.u .*previousU/],
  [{ reference: { y: 1 } }, /^unknown_key: reference\.y .*reference\.x/],
  [{ reference: { x: [1, 2] } }, /^wrong_shape: reference\.x must be a number, 3 values .* or 8 rows of 3/],
  [{ reference: { x: turned(x.slice(0, 8)) } }, /^wrong_shape: .*looks transposed/],
  [{ reference: { u: [1, null] } }, /^non_finite: reference\.u\[1\] is null/],
  [{ bounds: { y: { max: 1 } } }, /^unknown_key: bounds\.y .*bounds\.x/],
  [{ bounds: { u: { min: [0, 2], max: 1 } } }, /^min_above_max: bounds\.u\.min \(2\) .*step 1, channel 2 "u2"/],
  [{ bounds: { u: { min: Infinity } } }, /^non_finite: bounds\.u\.min is Infinity/],
  [{ bounds: { deltaU: { max: [1, -Infinity] } } }, /^non_finite: bounds\.deltaU\.max\[1\] is -Infinity/],
  [{ bounds: { x: { max: Number.NaN } } }, /^non_finite: bounds\.x\.max is NaN/],

  [{ weights: { R: -1 } }, /^indefinite_weight: weights\.R/],
  [{ weights: { Q: [1, -1e-30, 1] } }, /^indefinite_weight: weights\.Q .*\[1\] is -1e-30/],
  [{ weights: { Q: [1, 1] } }, /^wrong_shape: weights\.Q/],
  [
    {
      weights: {
        R: [
          [1, 0.5],
          [0, 1],
        ],
      },
    },
    /^asymmetric_weight: weights\.R .*\[0\]\[1\] is 0\.5 and \[1\]\[0\] is 0/,
  ],
  [
    {
      weights: {
        R: [
          [1e12, 1e-4],
          [0, 1e-12],
        ],
      },
    },
    /^asymmetric_weight/,
  ],
  [
    {
      weights: {
        deltaR: [
          [1e12, 1.001],
          [1.001, 1e-12],
        ],
      },
    },
    /^indefinite_weight: weights\.deltaR/,
  ],
  [
    {
      weights: {
        R: [
          [0, 1e-9],
          [1e-9, 1],
        ],
      },
    },
    /^indefinite_weight/,
  ],
  [
    {
      weights: {
        terminalQ: [
          [1e12, -0.6e6, -0.6],
          [-0.6e6, 1, -0.6e-6],
          [-0.6, -0.6e-6, 1e-12],
        ],
      },
    },
    /^indefinite_weight: .*negative eigenvalue/,
  ],
])('state problem %#', async (changes, expected) => {
  expect(await refusal(() => checkAll(withStates(changes)))).toMatch(expected);
});

const { initial } = withOutputs();

test.each([
  [{ past: undefined }, /^missing_key: past is required/],
  [{ past: 0 }, /^invalid_value: past must be a whole number from 1/],
  [{ past: 3 }, /^wrong_shape: initial\.u must be 3 rows of 2, but has 4 rows of 2/],
  [{ initial: { u: initial.u } }, /^missing_key: initial\.y is required/],
  [{ initial: { ...initial, y: turned(initial.y) } }, /^wrong_shape: .*looks transposed/],
  [{ initial: { ...initial, y: initial.y.flat() } }, /^wrong_shape: initial\.y/],
  [
    { initial: { ...initial, y: withEntry(initial.y, 3, 1, Number.NaN) } },
    /^non_finite: initial\.y\[3\]\[1\] .*sample 4, channel 2/,
  ],
  [{ initial: { ...initial, previousU: [0, 0] } }, /^unknown_key: initial\.previousU/],
  [{ reference: { x: 1 } }, /^unknown_key: reference\.x .*reference\.y/],
])('input/output problem %#', async (changes, expected) => {
  expect(await refusal(() => checkAll(withOutputs(changes)))).toMatch(expected);
});

test('any value in any place is accepted or refused with an error of ours', async () => {
  const places = [
    'data',
    'data.u',
    'data.y',
    'data.y.3',
    'horizon',
    'initial',
    'initial.u',
    'weights',
    'weights.Q',
    'reference.u',
  ];
  const more = [
    'bounds',
    'bounds.y',
    'bounds.y.min',
    'names',
    'names.u',
    'regularization',
    'data.u.data',
    'data.u.shape',
  ];
  const anything = fc.anything({
    withBigInt: true,
    withTypedArray: true,
    withMap: true,
    withNullPrototype: true,
    withSparseArray: true,
  });
  const property = fc.asyncProperty(fc.constantFrom(...places, ...more), anything, async (place, value) => {
    const problem = withOutputs();
    problem.data.u = typed(problem.data.u);
    const keys = place.split('.');
    let owner = problem;
    for (const key of keys.slice(0, -1)) {
      owner[key] ??= {};
      owner = owner[key];
    }
    owner[keys.at(-1)] = value;
    await checkAll(problem).catch((error) => expect(error).toBeInstanceOf(DeepcError));
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});
