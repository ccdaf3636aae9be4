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

function bound(description: string): v.GenericSchema {
  const sides = v.strictObject({
    min: numeric(limits, `Lower bound: ${SCHEDULE}; null for none.`),
    max: numeric(limits, `Upper bound: ${SCHEDULE}; null for none.`),
  });
  return v.nullish(described(sides, description));
}

/** `form` is what one signal may be. */
export function experimentOf(form: v.GenericSchema): v.StrictObjectSchema<v.ObjectEntries, undefined> {
  return v.strictObject({
    u: opaque(described(form, 'Inputs. Rows are samples, oldest first.')),
    x: numeric(form, 'States, a row a sample. Give x or y.'),
    y: numeric(form, 'Outputs, a row a sample. Give x or y.'),
  });
}

export const experimentSchema = experimentOf(signal);

export const initialSchema = v.strictObject({
  x: numeric(values, 'State data: the present state.'),
  previousU: numeric(values, 'State data: the input before the first planned one. Default 0.'),
  u: numeric(signal, 'Input/output data: the last `past` inputs, oldest first.'),
  y: numeric(signal, 'Input/output data: the last `past` outputs, oldest first.'),
});

export const referenceSchema = v.strictObject({
  u: numeric(numbers, `Inputs to follow: ${SCHEDULE}. Default 0.`),
  x: numeric(numbers, `States to follow: ${SCHEDULE}. Default 0.`),
  y: numeric(numbers, `Outputs to follow: ${SCHEDULE}. Default 0.`),
});

export const boundsSchema = v.strictObject({
  u: bound('Bounds on the inputs.'),
  x: bound('Bounds on the states, from the second step on.'),
  y: bound('Bounds on the outputs.'),
  deltaU: bound("Bounds on each input's change from one step to the next."),
});

const names = v.optional(described(v.message(v.array(v.string()), 'an array of strings'), 'One name a channel.'));

export const problemSchema = v.strictObject({
  $schema: v.optional(described(v.string('a string'), 'The path of this schema, for editors.')),
  data: opaque(v.union([experimentSchema, v.array(experimentSchema)])),
  horizon: described(wholeFrom(1), 'Steps planned.'),
  past: v.optional(described(wholeFrom(1), 'Samples in the past window. Required with y; left out with x.')),
  initial: numeric(initialSchema, 'Where the plan starts: {x, previousU?} or {u, y}. Required to solve.'),
  weights: group(
    {
      Q: numeric(numbers, `On the error of the states or outputs: ${WEIGHT}. Default 1.`),
      R: numeric(numbers, `On the error of the inputs: ${WEIGHT}. Default 1.`),
      terminalQ: numeric(numbers, `Replaces Q at the last step: ${WEIGHT}. Default Q.`),
      deltaR: numeric(numbers, `On the inputs' change from step to step: ${WEIGHT}. Default 0.`),
    },
    'Weights of the squared terms of the cost.',
  ),
  reference: v.optional(described(referenceSchema, 'What the plan should follow.')),
  regularization: group(
    {
      l2: v.optional(
        described(fromZero, 'Weight on |z|², lambda_g in the literature. Noisy data needs it. Default 0.'),
      ),
      slack: v.optional(
        described(positive, 'Weight on the misfit to initial.x or initial.y, lambda_y. Without it they hold exactly.'),
      ),
    },
    'Terms for noisy data.',
  ),
  affine: v.optional(described(flag, 'Adds sum(z) = 1, for data with offsets. Default false.')),
  bounds: v.optional(described(boundsSchema, 'Limits on the plan. min = max is an equality.')),
  names: group({ u: names, x: names, y: names }, 'Channel names, for messages, written plans and reports.'),
});
