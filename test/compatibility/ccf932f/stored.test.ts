import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkExcitation, solve } from 'webdeepc';
import { formatPlan, loadProblem, loadTable, readTable } from 'webdeepc/io';
import { NUMBER, near } from '../support.js';
import { promisedBy, storedJson, storedPath, storedText } from './support.js';

const PROBLEMS = [
  'recursive',
  'subspace',
  'regularised',
  'auto',
  'init-rows',
  'init-transposed',
  'init-sheet',
  'init-v73',
];
const bytesOf = (name: string) => readFileSync(storedPath(name));

test.each(PROBLEMS)('%s.json opens whole, and gives its stored result', async (name) => {
  const { data: _data, ...rest } = storedJson(`${name}.json`);
  const problem = await loadProblem(storedPath(`${name}.json`));
  expect(problem).toMatchObject(rest);
  const result = await solve(problem, { includePrediction: true });
  expect(result).toMatchObject(promisedBy(storedJson(`${name}.result.json`)));
});

test.each([...PROBLEMS.map((name) => `${name}.result.json`), 'recursive.response.json'])(
  '%s is written again, whole',
  (file) => {
    const { names, ...result } = storedJson(file);
    expect(JSON.parse(formatPlan(result, names, 'json'))).toMatchObject({ ...result, names });
  },
);

test('a stored response gives its stored CSV', () => {
  const { names, ...result } = storedJson('recursive.response.json');
  expect(formatPlan(result, names, 'csv')).toBe(storedText('recursive.response.csv'));
});

test('a stored report is found again', async () => {
  const { prediction, warnings: _warnings, ...excitation } = storedJson('init-rows.check.json');
  const { trials: _trials, suggested: _suggested, predictors, recommended: _recommended, ...found } = prediction;
  const report = await checkExcitation(await loadProblem(storedPath('init-rows.json')));
  expect(report).toMatchObject(near({ ...excitation, prediction: found }));
  for (const { predictor } of predictors) {
    const trial = { predictor, past: NUMBER, l2: 0, slack: null, error: NUMBER, loopCost: NUMBER };
    expect(report.prediction.predictors).toContainEqual(expect.objectContaining(trial));
  }
  expect(report.prediction.suggested).toMatchObject({ predictor: 'hankel', l2: NUMBER, loopCost: NUMBER });
  const recommended = { predictor: expect.stringMatching(/^(hankel|subspace|recursive)$/), past: NUMBER };
  expect(report.prediction.recommended).toMatchObject(recommended);
});

test('loadTable reads workbooks and MATLAB v7.3, and both readers turn a table', async () => {
  for (const sheet of [2, 'Run 2']) {
    const table = await loadTable(bytesOf('two-runs.xlsx'), { sheet, name: 'runs', maxUnpackedBytes: 1e6 });
    expect(table).toMatchObject({ names: ['u', 'y'], rows: 60, columns: 2 });
    expect(table.select(['y']).data.at(-1)).toBe(storedJson('init-sheet.json').initial.y[0][0]);
  }
  expect(await loadTable(bytesOf('v73-vectors.mat'), { variable: 'u' })).toMatchObject({ rows: 120, columns: 1 });
  for (const open of [readTable, loadTable]) {
    expect(await open(bytesOf('wide.csv'), { transposed: true })).toMatchObject({ rows: 70, columns: 4 });
  }
});
