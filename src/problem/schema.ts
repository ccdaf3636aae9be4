// The problem's structure, for validation and for the JSON Schema. A message completes the words "must be".
import * as v from 'valibot';
import { LARGEST } from './limits.js';
import { opaque } from './structure.js';

export function described<Schema extends v.GenericSchema>(schema: Schema, description: string): Schema {
  return v.pipe(schema, v.description(description)) as unknown as Schema;
}

export function wholeFrom(least: number): v.GenericSchema<number> {
  return v.message(v.pipe(v.number(), v.integer(), v.minValue(least)), `a whole number from ${least}`);
}

export const fromZero = v.message(
  v.pipe(v.number(), v.minValue(0), v.maxValue(LARGEST)),
  `a number from 0 to ${LARGEST}`,
);
export const positive = v.message(
  v.pipe(v.number(), v.gtValue(0), v.maxValue(LARGEST)),
  `a number above 0 and at most ${LARGEST}`,
);
export const flag = v.boolean('true or false');

const values = v.array(v.number());
export const signal = v.union([v.array(values), values]);
const numbers = v.union([v.number(), values, v.array(values)]);
const limit = v.nullable(v.number());
const limits = v.union([limit, v.array(limit), v.array(v.array(limit))]);

function numeric(form: v.GenericSchema, description: string): v.GenericSchema {
  return v.optional(opaque(described(form, description)));
}

function group(entries: v.ObjectEntries, description: string): v.GenericSchema {
  return v.optional(described(v.strictObject(entries), description));
}

const SCHEDULE = 'a number, one value a channel, or `horizon` rows';
const WEIGHT = 'a number, a diagonal, or a symmetric positive semidefinite matrix';

const prices = v.union([v.number(), values]);
const soft = group(
  {
    l1: numeric(prices, 'The price of the excess: a number, or one value a channel. Default 0.'),
    l2: numeric(prices, 'The price of its square: a number, or one value a channel. Default 0.'),
  },
  'Lets the plan pass the limits at a price. Not for bounds.u.',
);

function sides(schedule: string): v.ObjectEntries {
  return {
    min: numeric(limits, `Lower bound: ${schedule}; null for none.`),
    max: numeric(limits, `Upper bound: ${schedule}; null for none.`),
    soft,
  };
}

function bound(description: string): v.GenericSchema {
  return v.nullish(described(v.strictObject(sides(SCHEDULE)), description));
}

function weight(schema: v.GenericSchema, description: string): v.GenericSchema {
  return v.optional(described(schema, description));
}

/** `form` is what one signal may be. */
export function experimentOf(form: v.GenericSchema): v.StrictObjectSchema<v.ObjectEntries, undefined> {
  return v.strictObject({
    u: opaque(described(form, 'Inputs. Rows are samples, oldest first.')),
    d: numeric(form, 'Measured disturbances, a row a sample: inputs that a plan cannot set.'),
    x: numeric(form, 'States, a row a sample. Give x or y.'),
    y: numeric(form, 'Outputs, a row a sample. Give x or y.'),
  });
}

export const experimentSchema = experimentOf(signal);

export const initialSchema = v.strictObject({
  x: numeric(values, 'State data: the present state.'),
  previousU: numeric(values, 'State data: the input before the first planned one. Default 0.'),
  u: numeric(signal, 'Input/output data: the last `past` inputs, oldest first.'),
  d: numeric(signal, 'Input/output data with disturbances: the last `past` of them, oldest first.'),
  y: numeric(signal, 'Input/output data: the last `past` outputs, oldest first.'),
});

export const referenceSchema = v.strictObject({
  u: numeric(numbers, `Inputs to follow: ${SCHEDULE}. Default 0.`),
  x: numeric(numbers, `States to follow: ${SCHEDULE}. Default 0.`),
  y: numeric(numbers, `Outputs to follow: ${SCHEDULE}. Default 0.`),
});

export const weightsSchema = v.strictObject({
  Q: numeric(numbers, `On the error of the states or outputs: ${WEIGHT}. Default 1.`),
  R: numeric(numbers, `On the error of the inputs: ${WEIGHT}. Default 1.`),
  terminalQ: numeric(numbers, `Replaces Q at the last step: ${WEIGHT}. Default Q.`),
  deltaR: numeric(numbers, `On the inputs' change from step to step: ${WEIGHT}. Default 0.`),
});

export const pricesSchema = v.strictObject({
  u: numeric(numbers, `Prices of the inputs: ${SCHEDULE}. Default 0.`),
  x: numeric(numbers, `Prices of the states: ${SCHEDULE}. Default 0.`),
  y: numeric(numbers, `Prices of the outputs: ${SCHEDULE}. Default 0.`),
});

export const boundsSchema = v.strictObject({
  u: bound('Bounds on the inputs.'),
  x: bound('Bounds on the states, from the second step on.'),
  y: bound('Bounds on the outputs.'),
  deltaU: bound("Bounds on each input's change from one step to the next."),
});

export const forecastSchema = v.strictObject({
  d: numeric(numbers, `The disturbances ahead: ${SCHEDULE}. Default: the last row of initial.d, held.`),
});

export const constraintSchema = v.strictObject({
  u: numeric(values, 'One coefficient an input. Default 0.'),
  x: numeric(values, 'One coefficient a state. Default 0.'),
  y: numeric(values, 'One coefficient an output. Default 0.'),
  ...sides('a number, or one value a step'),
});

const past = v.message(v.union([wholeFrom(1), v.literal('auto')]), 'a whole number from 1, or "auto"');
const predictor = v.picklist(
  ['hankel', 'subspace', 'recursive', 'nonlinear'],
  'one of "hankel", "subspace", "recursive", "nonlinear"',
);
/** Below 3 deviations, ordinary noise would lose most of a record's windows. */
const outliers = v.message(
  v.union([v.boolean(), v.pipe(v.number(), v.minValue(3), v.maxValue(LARGEST))]),
  'true, false, or a number of deviations from 3',
);
const names = v.optional(described(v.message(v.array(v.string()), 'an array of strings'), 'One name a channel.'));

export const problemSchema = v.strictObject({
  $schema: v.optional(described(v.string('a string'), 'The path of this schema, for editors.')),
  data: opaque(v.union([experimentSchema, v.array(experimentSchema)])),
  horizon: described(wholeFrom(1), 'Steps planned.'),
  past: v.optional(described(past, 'Samples in the past window, or "auto". Required with y; left out with x.')),
  predictor: v.optional(
    described(
      predictor,
      'hankel is DeePC, and the default. subspace and recursive are least-squares fits with no tuning, and nonlinear adds a kernel term to recursive.',
    ),
  ),
  feedthrough: v.optional(
    described(flag, "For recursive: an output may depend on the same sample's input. Default false."),
  ),
  offsetFree: v.optional(described(flag, 'Adds a free constant to every channel, for integral action. Default false.')),
  outliers: v.optional(
    described(
      outliers,
      'Isolated bad readings count as missing: true, or a threshold in deviations of the one-step error. Default false.',
    ),
  ),
  integralGain: v.optional(
    described(
      v.message(v.pipe(v.number(), v.minValue(0), v.maxValue(1)), 'a number from 0 to 1'),
      'For recursive and nonlinear: the share of each new prediction error that goes into an estimate of the load. Default 0.',
    ),
  ),
  initial: numeric(initialSchema, 'Where the plan starts: {x, previousU?} or {u, y}. Required to solve.'),
  weights: v.optional(described(weightsSchema, 'Weights of the squared terms of the cost.')),
  prices: v.optional(described(pricesSchema, 'Adds price times value to the cost, inside the 1/2.')),
  reference: v.optional(described(referenceSchema, 'What the plan should follow.')),
  forecast: v.optional(described(forecastSchema, 'What the measured disturbances will do.')),
  regularization: group(
    {
      l2: weight(fromZero, 'Weight on |z|², lambda_g in the literature. Default 0.'),
      projection: weight(
        fromZero,
        'Weight on the square of the part of z that the subspace predictor leaves out. Default 0.',
      ),
      l1: weight(fromZero, 'Weight on the 1-norm of z. Default 0.'),
      slack: weight(
        positive,
        'Weight on the squared misfit to initial.x or initial.y, lambda_y. Without a slack they hold exactly.',
      ),
      slackL1: weight(positive, 'Weight on the 1-norm of that misfit.'),
    },
    'Terms for noisy data, with the hankel predictor.',
  ),
  affine: v.optional(described(flag, 'Adds sum(z) = 1, for data with offsets. Default false.')),
  bounds: v.optional(described(boundsSchema, 'Limits on the plan. min = max is an equality.')),
  constraints: numeric(v.array(constraintSchema), "Limits on combinations of each step's inputs and outputs."),
  names: group({ u: names, d: names, x: names, y: names }, 'Channel names, for messages, written plans and reports.'),
});
