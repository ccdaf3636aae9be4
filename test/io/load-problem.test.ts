import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { loadProblem } from '../../src/io/index.js';
import { fixture, npyOfRows, REAL, refusal, toRows, utf8, utf16 } from './files.js';
import { csv, ROWS } from './text-forms.js';

const REST = { horizon: 2, past: 1, initial: { u: [[0]], y: [[0]] } };
const COLUMNS = { file: 'log.csv', u: ['heater 1'], y: [3] };
const json = (data, more = {}) => JSON.stringify({ data, ...REST, ...more }, null, 2);
const load = (data, files, more?) =>
  loadProblem(utf8(json(data, more)), { readFile: (path) => files[path] ?? fixture(path) });
const loadLog = (text, columns = {}) =>
  load({ file: 'log.csv', u: [2], y: [3], ...columns }, { 'log.csv': utf8(text) });
const sideBySide = ({ u, y }) => toRows(u).map((row, index) => [...row, ...toRows(y)[index]]);

function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'webdeepc-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test('data files lie relative to the problem file, and give their names', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'log.csv'), csv());
  writeFileSync(join(folder, 'problem.json'), json({ ...COLUMNS, time: 'time' }));
  const problem = await loadProblem(join(folder, 'problem.json'));
  expect(sideBySide(problem.data)).toEqual(ROWS.map((row) => row.slice(1)));
  expect(problem).toMatchObject({ ...REST, names: { u: ['Heater 1'], y: ['Temp °C'] } });
  expect(await refusal(() => loadProblem(join(folder, 'other.json')))).toMatch(
    /^unreadable_file: .*other.json.*no such/,
  );
  expect(await refusal(() => loadProblem(folder))).toMatch(/^unreadable_file: .*folder/);
});

test('a file past the limit is refused unread', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'log.csv'), '');
  truncateSync(join(folder, 'log.csv'), 5 * 2 ** 30);
  writeFileSync(join(folder, 'problem.json'), json(COLUMNS));
  expect(await refusal(() => loadProblem(join(folder, 'problem.json')))).toMatch(
    /^size_limit: .*5 GiB; the limit is 4 GiB/,
  );
});

test("the problem's own names win", async () => {
  const { names } = await load(COLUMNS, { 'log.csv': utf8(csv()) }, { names: { u: ['Power'] } });
  expect(names).toEqual({ u: ['Power'], y: ['Temp °C'] });
});

test('experiments of every form stand in one list', async () => {
  const inline = { u: REAL.map((row) => row.slice(0, 1)), y: REAL.map((row) => row.slice(1)) };
  const files = { 'u.npy': npyOfRows(inline.u), 'y.txt': utf8(inline.y.join('\n')) };
  const forms = [
    { u: 'u.npy', y: 'y.txt' },
    { u: 'zip64.npz', y: 'zip64.npz' },
    { file: 'compressed.mat', variable: 'log', u: [1], y: [2, 3] },
    { file: 'signals.mat', time: 't', u: ['u'], y: ['y'] },
  ];
  const { data } = await load([inline, ...forms], files);
  expect(data[0]).toEqual(inline);
  expect(data.slice(1).map(sideBySide)).toEqual(forms.map(() => REAL));
});

test('rows, transposed and disturbances, as columns of a file and as a file a signal', async () => {
  const columns = [0, 1, 2].map((column) => REAL.map((row) => row[column]));
  const files = { 'rows.npy': npyOfRows(columns), 'u.txt': utf8(`${columns[0]}`), 'd.txt': utf8(`load,${columns[1]}`) };
  const part = { transposed: true, rows: [2, 4] };
  const forms = [
    { u: 'u.txt', d: 'd.txt', y: 'rows.npy', ...part },
    { file: 'rows.npy', u: [1], d: [2], y: [3], ...part },
  ];
  const { data, names } = await load(forms, files);
  const middle = REAL.slice(1, 4);
  expect(data.map(({ u, d }) => sideBySide({ u, y: d }))).toEqual(
    forms.map(() => middle.map((row) => row.slice(0, 2))),
  );
  expect(data.map(({ y }) => toRows(y))).toEqual([middle, middle.map((row) => row.slice(2))]);
  expect(names).toEqual({ d: ['load'] });
});

test('only the rows in use must be sound', async () => {
  const text = 't,u,y\n0,1,\n1,2,3\n2,4,5\n3,6,7\n9,8,9\n10,1';
  expect(sideBySide((await loadLog(text, { time: 1, rows: [2, 4] })).data).flat()).toEqual([2, 3, 4, 5, 6, 7]);
  expect(await refusal(() => loadLog(text, { rows: [1, 4] }))).toMatch(/^non_finite: .*line 2/);
  expect(await refusal(() => loadLog(text, { time: 1, rows: [2, 5] }))).toMatch(/^uneven_time: .*line 6/);
  expect(await refusal(() => loadLog(text, { rows: [2, 6] }))).toMatch(/^ragged_rows: .*line 7/);
});

test.each([
  [{ file: 'c-order.npy', u: [1], y: [2], rows: [2, 6] }, /^invalid_value: .*no rows 2 to 6: it has 5 samples/],
  [{ file: 'c-order.npy', u: [1], y: [2], rows: [4, 2] }, /^invalid_value: .*first comes after the last/],
  [{ file: 'c-order.npy', u: [1], y: [2], rows: [0, 2] }, /^invalid_value: data.rows.*from 1/],
  [{ file: 'c-order.npy', u: [1], y: [2], rows: [2] }, /^invalid_value: data.rows.*\[first, last\]/],
  [{ file: 'c-order.npy', u: [1], y: [2], sheet: 1 }, /^missing_variable: .*only .xlsx/],
  [{ u: [[1]], y: 'c-order.npy', rows: [1, 2] }, /^invalid_value: data.u is not a file's path/],
  [{ u: 'wide.npy', y: 'wide.npy' }, /^wrong_shape: wide.npy: .*3 rows and 12 columns.*transposed/],
  [{ file: 'wide.npy', u: [1], y: [2] }, /^wrong_shape: .*transposed/],
  [{ file: 'signals.mat', u: [1], y: [2] }, /^ambiguous_file: .*"t", "u", "y".*"variable"/],
  [{ file: 'c-order.npy', u: [1, 2], y: [2] }, /^invalid_value: .*column 2 is used twice/],
  [{ file: 'c-order.npy', variable: 'log', u: [1], y: [2] }, /^missing_variable/],
  [{ file: 'absent.csv', u: [1], y: [2] }, /^unreadable_file: Cannot read absent.csv/],
  [{ file: 'c-order.npy', u: [1], y: [2], varaible: 'log' }, /^unknown_key: .*variable/],
])('refuses %j', async (data, expected) => {
  const files = { 'wide.npy': npyOfRows([1, 2, 3].map((value) => Array(12).fill(value))) };
  expect(await refusal(() => load(data, files))).toMatch(expected);
});

describe('the time column', () => {
  const timed = (times) => loadLog(`t;u;y\n${times.map((time) => `${time};1;2`).join('\n')}`, { time: 't' });

  test.each([
    [[0, 1.02, 1.99, 3.01]],
    [['23:59:58', '23:59:59', '00:00:00', '00:00:01']],
    [['11:58 AM', '11:59 AM', '12:00 PM', '12:01 PM']],
    [['2024-03-31T01:30:00+01:00', '2024-03-31T03:00:00+02:00', '2024-03-31T03:30:00+02:00']],
    [['30.01.2024', '31.01.2024', '01.02.2024']],
    [['1/30/2024', '1/31/2024', '2/1/2024']],
    [['31-Dec-2023 23:59:59.5', '01-Jan-2024 00:00:00.0', '01-Jan-2024 00:00:00.5']],
  ])('accepts %j', async (times) => expect((await timed(times)).data.u.shape).toEqual([times.length, 1]));

  test.each([
    [[0, 1, 2, 4, 5], /^uneven_time: log.csv, line 5, column 1 \("t"\): the step is 2 where most are 1.*gap/],
    [[0, 1, 2, 2.5, 3.5], /^uneven_time: .*line 5.*uneven/],
    [[0, 1, 1, 2, 3], /^uneven_time: .*line 4.*does not advance/],
    [[3, 2, 1, 0], /^uneven_time: .*oldest first/],
    [['12:00:00', '12:00:01', '12:00:02', '12:00:09'], /^uneven_time: .*line 5.*step is 7/],
    [['12:00:00', 'noon', '12:00:02'], /^invalid_value: .*line 3.*"noon"/],
  ])('refuses %j', async (times, expected) => expect(await refusal(() => timed(times))).toMatch(expected));
});

describe('the problem file', () => {
  const text = json({ u: [[1], [2], [3]], y: [[4], [5], [6]] }, { names: { y: ['°C {"a": 1, "a": 2}'] } });

  test.each([
    ['a UTF-8 mark', utf8(`\ufeff${text}`)],
    ['UTF-16', utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
    ['unmarked UTF-16', utf16(text)],
    ['Windows-1252', Buffer.from(text, 'latin1')],
  ])('may have %s', async (_, bytes) => expect(await loadProblem(bytes)).toEqual(JSON.parse(text)));

  test.each([
    ['{\n  "horizon": 2,\n}', /line 2, column 15: .*comma/],
    ['{\n  // steps\n  "horizon": 2}', /line 2, column 3: .*comments/],
    ['{"a": "//", "max": Infinity}', /line 1, column 20: .*null for no bound/],
    ["{'horizon': 2}", /double quotation marks/],
    ['{"horizon": 2\n "past": 1}', /line 2, column 2: not valid JSON/],
    ['{"bounds": {"u": {}},\n"bounds": {}}', /^ambiguous_file: .*line 2.*"bounds" comes twice/],
    ['t,u,y\n1,2,3', /not a JSON problem file.*init/],
    ['', /is empty/],
  ])('refuses %j', async (bad, expected) => expect(await refusal(() => loadProblem(utf8(bad)))).toMatch(expected));
});
