// The sweep is only as good as its oracle and its judge.
import { expect, test } from 'vitest';
import { largest } from '../../support/linear-algebra.js';
import { solveFormulation } from '../formulations/oracle.js';
import { drawCase, fromUser } from './generate.js';
import { judge, judgeLoop } from './judge.js';
import { expectedPlan } from './trials.js';

const FEATURES = ['states, hankel', 'dead time', 'repeated', 'affine', 'offsetFree', 'deltaU+soft', 'deltaU+hard'];

test.each(FEATURES)("with %s, the plant's plan is the one that another method finds from an exact log", (feature) => {
  const suits = ({ description, problem }) =>
    description.includes(feature) && description.includes('exact') && problem.horizon < 17;
  let seed = 0;
  while (!suits(drawCase(seed))) seed++;
  const drawn = drawCase(seed);
  const other = solveFormulation(drawn.problem);
  expect(other.wellPosed).toBe(true);
  const errors = expectedPlan(drawn).u.flatMap((row, k) => fromUser(row, { ...drawn.units.u, level: other.u[k] }));
  expect(largest(errors)).toBeLessThan(1e-4);
});

const best = { u: [[1], [2]], y: [[0], [3]] };
const plan = (u: number, y = 3, response = y) => ({ u: [[1], [u]], y: [[0], [y]], response: [[0], [response]] });
const outcome = (answer, optimum = (_ease: number) => best) =>
  judge({ status: 'solved', codes: [], ...plan(2), ...answer }, optimum, 1e-7).outcome;

test.each([
  ['right', plan(2.09)],
  ['right', { codes: ['rounded_data'] }],
  ['wrong', plan(2.11)],
  ['wrong', plan(Number.NaN)],
  ['wrong', { ...plan(2, 3.11), codes: ['rounded_data'] }],
  ['wrong', plan(2, 3, 3.11)],
  ['wrong', { u: [[1.11]], y: undefined, response: undefined }],
  ['owned', { ...plan(9), codes: ['not_exciting'] }],
  ['owned', { ...plan(2.02), codes: ['unreliable_plan'] }],
  ['owned', { status: 'stalled' }],
  ['false alarm', { ...plan(2.009), codes: ['unreliable_plan'] }],
  ['falsely infeasible', { status: 'infeasible', codes: ['rounded_data'] }],
])('the judge says %s of %j', (expected, answer) => {
  expect(outcome(answer)).toBe(expected);
});

test('the judge allows for limits that count as met, and no more', () => {
  const missedBy = (excess: number) => (ease: number) => (ease >= excess ? best : undefined);
  expect(outcome({ status: 'infeasible' }, missedBy(1e-8))).toBe('falsely infeasible');
  expect(outcome({ status: 'infeasible' }, missedBy(1e-5))).toBe('right');
  expect(outcome({}, missedBy(1e-6))).toBe('right');
  expect(outcome({}, missedBy(0.2))).toBe('wrong');
  const sensitive = (ease: number) => plan(2 + 2e5 * ease);
  expect(outcome(plan(2.3), sensitive)).toBe('not judged');
  expect(outcome(plan(4), sensitive)).toBe('wrong');
});

test('a loop is as bad as its worst step', () => {
  const loop = (...outcomes: string[]) => judgeLoop(outcomes.map((each) => ({ outcome: each }))).outcome;
  expect(loop('right', 'owned', 'wrong', 'right')).toBe('wrong');
  expect(loop('false alarm', 'owned')).toBe('owned');
  expect(loop('right', 'false alarm')).toBe('false alarm');
});
