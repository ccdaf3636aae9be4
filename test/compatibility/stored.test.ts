import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkExcitation, solve } from 'webdeepc';
import { formatPlan, loadProblem, readTable } from 'webdeepc/io';
import { NUMBER, near, promisedBy, storedJson, storedPath, storedText } from './support.js';

const PROBLEMS = ['init-outputs', 'init-states', 'every-key', 'infeasible'];
const bytesOf = (name: string) => readFileSync(storedPath(name));
const encode = (value) => new TextEncoder().encode(typeof value === 'string' ? value : JSON.stringify(value));

test.each(PROBLEMS)('%s.json opens whole, and gives its stored result', async (name) => {
  const { data: _data, ...rest } = storedJson(`${name}.json`);
  const problem = await loadProblem(storedPath(`${name}.json`));
  expect(problem).toMatchObject(rest);
  expect(await solve(problem)).toMatchObject(promisedBy(storedJson(`${name}.result.json`)));
});

test.each(PROBLEMS)('the stored result of %s.json is written again, whole', (name) => {
  const { names, ...result } = storedJson(`${name}.result.json`);
  expect(JSON.parse(formatPlan(result, names, 'json'))).toMatchObject({ ...result, names });
});

test('a stored result gives the stored CSV plan, and that plan opens', () => {
  const { names, ...result } = storedJson('every-key.result.json');
  expect(formatPlan(result, names, 'csv')).toBe(storedText('every-key.plan.csv'));
  expect([...readTable(bytesOf('every-key.plan.csv')).select(['Valve']).data]).toEqual(result.u.flat());
});

test('a stored report is found again', async () => {
  const { prediction, warnings: _warnings, ...excitation } = storedJson('init-outputs.check.json');
  const { heldOut, windows, channels, own } = prediction;
  const report = await checkExcitation(await loadProblem(storedPath('init-outputs.json')));
  expect(report).toMatchObject(near({ ...excitation, prediction: { heldOut, windows, channels, own } }));
  expect(report.prediction.trials).toContainEqual(expect.objectContaining(near(own)));
  expect(report.prediction.suggested).toMatchObject({ past: NUMBER, l2: NUMBER, error: NUMBER, planError: NUMBER });
});

test('a problem given as bytes gets its files from readFile', async () => {
  const asked = [];
  const readFile = async (path) => {
    asked.push(path);
    return Uint8Array.from(bytesOf(path)).buffer;
  };
  const problem = await loadProblem(bytesOf('init-outputs.json'), { readFile, maxUnpackedBytes: 1e6 });
  expect(asked).toEqual(['log.csv']);
  expect(problem).toMatchObject({ data: { y: { shape: [120, 2] } }, names: { u: ['Valve'], y: ['Level', 'Flow'] } });
});

test('readTable gives a table', () => {
  const table = readTable(encode('Note,Valve,Level\na,1,2\nb,3,4\n'), { name: 'small.csv' });
  expect(table).toMatchObject({ names: ['Note', 'Valve', 'Level'], rows: 2, columns: 3, numeric: [false, true, true] });
  expect(table.select([3, 'Valve'])).toMatchObject({ data: Float64Array.of(2, 1, 4, 3), shape: [2, 2] });
  expect(readTable(bytesOf('run.mat'), { variable: 'log' })).toMatchObject({ rows: 24, columns: 3 });
});

const withData = (data, readFile = bytesOf) =>
  loadProblem(encode({ data, horizon: 2, initial: { x: [0] } }), { readFile });

test.each([
  ['unreadable_file', () => loadProblem(storedPath('absent.json'))],
  ['malformed_file', () => loadProblem(encode('{'))],
  ['unsupported_format', () => readTable(Uint8Array.of(0x1f, 0x8b, 8, 0))],
  ['ambiguous_file', () => withData({ file: 'run.npz', u: [1], x: [2] })],
  ['missing_column', () => withData({ file: 'log.csv', u: ['Pump'], x: ['Level'] })],
  ['missing_variable', () => readTable(bytesOf('run.mat'), { variable: 'absent' })],
  ['size_limit', () => readTable(bytesOf('run.mat'), { variable: 'log', maxUnpackedBytes: 10 })],
  [
    'uneven_time',
    () => withData({ file: 'a', time: 't', u: ['u'], x: ['x'] }, () => encode('t,u,x\n0,1,2\n1,3,1\n2,0,0\n9,1,1\n')),
  ],
])('a file is refused with %s', async (code, open) => {
  await expect((async () => open())()).rejects.toMatchObject({ code });
});
