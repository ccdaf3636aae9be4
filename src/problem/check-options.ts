import * as v from 'valibot';
import type { AppendOptions, ExcitationOptions, LoopOptions, OperatorOptions, Options, StepOptions } from '../types.js';
import { flag, fromZero, positive, wholeFrom } from './schema.js';
import { isRecord, type ObjectSchema, opaque, readObject } from './structure.js';

function oneOf(...choices: string[]): v.GenericSchema {
  return v.optional(v.picklist(choices, `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`));
}

/** Told by a method, since the class may come from another frame or not be global. */
function objectWith(method: string, name: string): v.GenericSchema {
  return v.optional(v.custom((value) => isRecord(value) && typeof value[method] === 'function', name));
}

const MOST_HISTORY = 10_000;

const signal = objectWith('addEventListener', 'an AbortSignal');
const threads = v.optional(wholeFrom(1));

const operatorEntries = {
  backend: oneOf('auto', 'webgpu', 'cpu'),
  device: objectWith('createBuffer', 'a GPUDevice'),
  threads,
  precision: oneOf('auto', 'float32', 'float64'),
  transform: oneOf('blocks', 'whole'),
  signal,
};

const callEntries = {
  tolerance: v.optional(v.message(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), 'a number above 0 and below 1')),
  maxIterations: v.optional(v.message(v.union([wholeFrom(1), v.literal(Infinity)]), 'a whole number from 1')),
  timeLimit: v.optional(v.message(v.pipe(v.number(), v.minValue(0)), 'a number of seconds from 0')),
  onProgress: v.optional(v.function('a function')),
  includeZ: v.optional(flag),
  includePrediction: v.optional(flag),
  signal,
};

const paper = v.strictObject({
  penalty: v.optional(positive),
  penaltyIncrement: v.optional(fromZero),
  history: v.optional(
    v.message(v.pipe(wholeFrom(1), v.maxValue(MOST_HISTORY)), `a whole number from 1 to ${MOST_HISTORY}`),
  ),
  innerIterations: v.optional(wholeFrom(1)),
  gradientTolerance: v.optional(fromZero),
  feasibilityTolerance: v.optional(fromZero),
  whiten: v.optional(flag),
});

const solveSchema = v.strictObject({
  ...operatorEntries,
  method: oneOf('auto', 'primal', 'dual'),
  preconditioner: oneOf('auto', 'gram', 'autoregressive'),
  ...callEntries,
  paper: v.optional(paper),
  eager: v.optional(flag),
});
const goalPart = v.optional(opaque(v.unknown()));
const stepSchema = v.strictObject({
  reference: goalPart,
  bounds: goalPart,
  forecast: goalPart,
  prices: goalPart,
  weights: goalPart,
  ...callEntries,
});
const loopSchema = v.strictObject({ ...stepSchema.entries, includePlan: v.optional(flag) });
const appendSchema = v.strictObject({ newExperiment: v.optional(flag), keep: v.optional(wholeFrom(1)), signal });
const predictionSchema = v.strictObject({ forecast: goalPart });
const operatorSchema = v.strictObject(operatorEntries);
const excitationSchema = v.strictObject({ order: v.optional(wholeFrom(1)), threads, signal });

function readOptions(schema: ObjectSchema, options: unknown): object {
  return options === undefined ? {} : readObject(schema, options, 'options', 'invalid_option');
}

export function checkOptions(options: unknown): Options {
  return readOptions(solveSchema, options);
}

/** What changes the problem is left for `checkGoal` and `checkStepWeights`. */
export function checkStepOptions(options: unknown): StepOptions {
  return readOptions(stepSchema, options);
}

export function checkLoopOptions(options: unknown): LoopOptions {
  return readOptions(loopSchema, options);
}

export function checkAppendOptions(options: unknown): AppendOptions {
  return readOptions(appendSchema, options);
}

export function checkPredictionOptions(options: unknown): Pick<StepOptions, 'forecast'> {
  return readOptions(predictionSchema, options);
}

export function checkOperatorOptions(options: unknown): OperatorOptions {
  return readOptions(operatorSchema, options);
}

export function checkExcitationOptions(options: unknown): ExcitationOptions {
  return readOptions(excitationSchema, options);
}
