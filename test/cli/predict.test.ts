import { expect, test } from 'vitest';
import { npyOfRows } from '../io/files.js';
import { recordBent, VALVE } from '../support/bent-plants.js';
import { LOG, PROBLEM, record, workspace } from './command.js';

const near = (...values: number[]) => values.map((value) => [expect.closeTo(value, 6)]);

test('takes a written plan, a bare array, or one row for all steps', async () => {
  const files = {
    'log.csv': LOG,
    'p.json': { ...PROBLEM, horizon: 3 },
    'u.npy': npyOfRows([[1], [2], [0]]),
    'one.csv': 'Valve\n2\n',
  };
  const { run, read } = workspace(files);
  const response = async (file) => JSON.parse((await run('predict', 'p.json', '--inputs', file, '--json')).stdout).x;
  expect(await response('u.npy')).toEqual(near(4, 3, 3.5));
  expect(await response('one.csv')).toEqual(near(4, 4, 4));
  const plan = JSON.parse((await run('solve', 'p.json', '--out', 'plan.csv', '--json')).stdout);
  expect(await response('plan.csv')).toEqual(near(...plan.x.flat()));

  const { status, stdout } = await run('predict', 'p.json', '--inputs', 'u.npy', '--out', 'r.json');
  expect(stdout).toMatch(/Status +solved.*step +Level\n +0 +4\n +1 +3\n +2 +3\.5\n/s);
  expect(status).toBe(0);
  expect(await response('r.json')).toEqual(JSON.parse(read('r.json')).x);
});

test('says what the inputs must look like', async () => {
  const { run } = workspace({
    'log.csv': LOG,
    'p.json': PROBLEM,
    'long.csv': 'Valve\n1\n2\n3\n',
    'wide.csv': 'a,b\n1,2\n3,4\n',
  });
  const refusal = (pattern) => ({ status: 2, stdout: '', stderr: expect.stringMatching(pattern) });
  expect(await run('predict', 'p.json', '--inputs', 'long.csv')).toEqual(refusal(/3 rows.*each of the 2 steps/));
  expect(await run('predict', 'p.json', '--inputs', 'wide.csv')).toEqual(refusal(/columns named "Valve"/));
});

test('solve warns of a plan that leans on the noise, and init writes one that does not', async () => {
  const lines = record(200).map(([u, x], k) => [u, Math.cos(k ** 2.5), x + Math.cos(k ** 3) / 20]);
  const data = { file: 'log.csv', u: ['Valve'], y: ['Level'] };
  const problem = { data, past: 1, horizon: 2, initial: { u: [0], y: [4] }, regularization: { l2: 1e-4 } };
  const { run, read } = workspace({ 'log.csv': `Valve,Wind,Level\n${lines.join('\n')}`, 'p.json': problem });
  const { stdout, stderr } = await run('solve', 'p.json', '--report', 'r.html');
  expect(stdout).toMatch(/Last output +Level = \S+ \(predicted (0\.9|1)/);
  expect(stderr).toContain('[plan_differs_from_prediction]');
  expect(read('r.html')).toContain('Predicted response');

  await run('init', 'log.csv', '--u', 'Valve', '--d', 'Wind', '--y', 'Level');
  const written = JSON.parse(read('problem.json'));
  expect(written).toMatchObject({ predictor: 'recursive', data: { d: ['Wind'] }, forecast: { d: [lines[199][1]] } });
  const { prediction } = JSON.parse((await run('check', 'problem.json', '--json')).stdout);
  expect(written).toMatchObject(prediction.recommended);
  expect(JSON.parse((await run('solve', 'problem.json', '--json')).stdout)).toMatchObject({
    status: 'solved',
    warnings: [],
  });
});

test('init and check recommend the nonlinear predictor for a valve, and solve reports on it', async () => {
  const { u, y } = recordBent(VALVE, { samples: 200 });
  const { run, read } = workspace({ 'log.csv': `Valve,Level\n${u.map((row, k) => [row, y[k]]).join('\n')}` });
  await run('init', 'log.csv', '--u', 'Valve', '--y', 'Level', '--horizon', '5');
  const { prediction } = JSON.parse((await run('check', 'problem.json', '--json')).stdout);
  expect(prediction.recommended.predictor).toBe('nonlinear');
  expect(JSON.parse(read('problem.json'))).toMatchObject(prediction.recommended);
  expect((await run('solve', 'problem.json', '--report', 'r.html')).status).toBe(0);
  expect(read('r.html')).toContain('a local optimum');
});
