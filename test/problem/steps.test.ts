import { expect, test } from 'vitest';
import {
  checkGoal,
  checkOperatorOptions,
  checkOptions,
  checkProblem,
  checkStepOptions,
} from '../../src/problem/check.js';
import { refusal, withOutputs } from './examples.js';

const { problem } = checkProblem(
  withOutputs({ reference: { u: 1, y: 2 }, bounds: { u: { min: -1, max: 1 }, y: { max: 5 } } }),
);

test("a step replaces one signal's reference or bound and shares the rest", () => {
  const { reference, bounds } = checkGoal(problem, { reference: { y: 3 }, bounds: { u: { max: 2 } } });
  expect(reference.u).toBe(problem.goal.reference.u);
  expect(bounds.y).toBe(problem.goal.bounds.y);
  expect([reference.y[23], bounds.u.min[15], bounds.u.max[15]]).toEqual([3, -Infinity, 2]);
  expect(checkGoal(problem, {})).toEqual(problem.goal);
  expect(problem.goal.reference.y[23]).toBe(2);
});

test('bounds on increments must be named at set-up', async () => {
  const step = { bounds: { deltaU: { max: 1 } } };
  expect(await refusal(() => checkGoal(problem, step))).toMatch(/^unsupported_feature: .*bounds\.deltaU/);
  expect(await refusal(() => checkGoal(problem, { bounds: { deltaU: { max: null } } }))).toBe('accepted');
  const prepared = checkProblem(withOutputs({ bounds: { deltaU: {} } })).problem;
  expect(checkGoal(prepared, step).bounds.deltaU.max[0]).toBe(1);
});

test('options are copied', () => {
  const { signal } = new AbortController();
  const options = { backend: 'cpu', timeLimit: Infinity, maxIterations: Infinity, signal, paper: { history: 5 } };
  const checked = checkOptions({ ...options, threads: undefined });
  expect(checked).toStrictEqual(options);
  expect(checked.signal).toBe(signal);
  expect(checked.paper).not.toBe(options.paper);
  expect(checkOptions(undefined)).toEqual({});
});

test.each([
  [checkOptions, 'cpu', /^invalid_option: options must be a plain object/],
  [checkOptions, { tol: 1e-3 }, /^unknown_key: .*Did you mean "tolerance"/],
  [checkOptions, { history: 3 }, /^unknown_key: .*Did you mean "paper.history"/],
  [checkOptions, { backend: 'gpu' }, /^invalid_option: options\.backend must be one of 'auto', 'webgpu', 'cpu'/],
  [checkOptions, { tolerance: 0 }, /^invalid_option: options\.tolerance/],
  [checkOptions, { tolerance: Number.NaN }, /^invalid_option: options\.tolerance/],
  [checkOptions, { maxIterations: 1.5 }, /^invalid_option: options\.maxIterations must be a whole number/],
  [checkOptions, { timeLimit: -1 }, /^invalid_option: options\.timeLimit/],
  [checkOptions, { threads: 0 }, /^invalid_option: options\.threads/],
  [checkOptions, { signal: new AbortController() }, /^invalid_option: options\.signal must be an AbortSignal/],
  [checkOptions, { device: Promise.resolve() }, /^invalid_option: options\.device must be a GPUDevice, not a promise/],
  [checkOptions, { paper: { penalty: 0 } }, /^invalid_option: options\.paper\.penalty/],
  [checkStepOptions, { refrence: {} }, /^unknown_key: .*Did you mean "reference"/],
  [checkStepOptions, { backend: 'cpu' }, /^unknown_key/],
  [checkOperatorOptions, { tolerance: 1e-3 }, /^unknown_key/],
])('bad options %#', async (check, options, expected) => {
  expect(await refusal(() => check(options))).toMatch(expected);
});
