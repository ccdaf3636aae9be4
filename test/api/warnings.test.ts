import { describe, expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { table } from '../support/linear-algebra.js';
import { outputProblem, seededRandom, simulate, stateProblem } from '../support/plants.js';
import { codesOf } from '../support/solving.js';

const warningsOf = async (problem, options) => codesOf(await solve(problem, { ...options, maxIterations: 2000 }));

describe.each(['gram', 'autoregressive'])('with the %s preconditioner', (preconditioner) => {
  test.each([
    ['states', stateProblem({ noise: 1e-4 }).problem],
    ['outputs', outputProblem({ noise: 1e-4 }).problem],
  ])('noisy %s warn without l2, and not with it', async (_, problem) => {
    expect(await warningsOf(problem, { preconditioner })).toContain('noise_without_l2');
    expect(await warningsOf({ ...problem, regularization: { l2: 1 } }, { preconditioner })).toEqual([]);
  });

  test('too short a past warns, and an offset that the past absorbs does not', async () => {
    expect(await warningsOf(outputProblem({ past: 1 }).problem, { preconditioner })).toContain('noise_without_l2');
    const { problem } = outputProblem();
    const raised = ({ u, y }) => ({ u, y: y.map((row) => row.map((value) => value + 3)) });
    expect(
      await warningsOf(
        { ...problem, data: raised(problem.data), initial: raised(problem.initial) },
        { preconditioner },
      ),
    ).toEqual([]);
  });

  test('an offset warns without affine, and not with it', async () => {
    const { problem } = stateProblem();
    const offset = {
      ...problem,
      data: { ...problem.data, x: problem.data.x.map((row) => row.map((value) => value + 2)) },
    };
    expect(await warningsOf(offset, { preconditioner })).toContain('noise_without_l2');
    expect(await warningsOf({ ...offset, affine: true }, { preconditioner })).toEqual([]);
  });

  test.each([
    ['two sines', (k, c) => Math.sin(k * (1 + c)) + Math.sin(0.3 * k + c)],
    ['a constant channel', (k, c) => (c === 0 ? 1 : Math.sin(k * k))],
    ['two equal channels', (k) => Math.sin(k * k)],
  ])('inputs of %s warn', async (_, input) => {
    const { plant, problem } = stateProblem();
    const u = table(80, 2, input);
    const poor = { ...problem, data: { u, x: simulate(plant, [1, 1, 1], u).x }, regularization: { l2: 0.1 } };
    expect(await warningsOf(poor, { preconditioner })).toContain('not_exciting');
  });
});

test('a repeating input warns where the inputs are too many to examine beforehand', async () => {
  const { plant, problem } = stateProblem({ states: 4, inputs: 16, horizon: 40 });
  const period = seededRandom(2).matrix(600, 16);
  const u = [...period, ...period, ...period];
  const repeating = { ...problem, data: { u, x: simulate(plant, [0, 0, 0, 0], u).x } };
  expect(await warningsOf(repeating, { preconditioner: 'autoregressive' })).toContain('not_exciting');
});
