import { expect, test } from 'vitest';
import { commandIn, near, STRING } from '../support.js';
import { FOLDER, promisedBy, storedJson, storedText } from './support.js';

const linesOf = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test('solve prints the prediction beside the plan', async () => {
  const result = await commandIn(FOLDER).json('solve regularised.json');
  expect(result).toMatchObject(promisedBy(storedJson('regularised.result.json')));
});

test('predict takes its flags', async () => {
  const { json, read } = commandIn(FOLDER);
  const result = await json('predict recursive.json --inputs inputs.csv --backend cpu --threads 1 --out response.csv');
  expect(result).toMatchObject(promisedBy(storedJson('recursive.response.json')));
  expect(read('response.csv').split('\n', 2)).toEqual(['step,Valve,Level,Flow', [0, 0.5, result.y[0]].join()]);
});

test('control takes its flags, and gives the stored answers to the stored lines', async () => {
  const flags =
    '--backend cpu --method auto --preconditioner auto --tolerance 1e-6 --max-iterations 5000 --time-limit 100 --threads 1';
  const { child, ended } = commandIn(FOLDER).start(`control recursive.json ${flags}`.split(' '));
  child.stdin.end(storedText('recursive.samples.jsonl'));
  const { status, stdout, stderr } = await ended;
  expect(status, stderr).toBe(0);
  const expected = linesOf(storedText('recursive.answers.jsonl')).map(({ error, plan, ...answer }) =>
    error
      ? { error: { code: error.code, message: STRING } }
      : { ...near(answer), ...(plan && { plan: promisedBy(plan) }) },
  );
  expect(linesOf(stdout)).toMatchObject(expected);
});

test.each([
  ['init-rows.json', 'log.csv --u Valve --d Load --y Level Flow --rows 11-140 --no-transposed'],
  ['init-transposed.json', 'wide.csv --transposed --u 1-2 --y 3 4'],
  ['init-sheet.json', 'two-runs.xlsx --sheet 2'],
])('init writes a problem like %s', async (name, flags) => {
  const { call, read } = commandIn(FOLDER);
  const { data, horizon, past, initial } = storedJson(name);
  expect((await call(`init ${flags} --horizon 4 --past ${past} --out new.json`)).status).toBe(0);
  expect(JSON.parse(read('new.json'))).toMatchObject({ data, horizon, past, initial, predictor: STRING });
});
