import { unzipSync, zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { loadTable, readTable } from '../../src/io/index.js';
import { allRows, concat, fixture, matWriter, refusal, toRows, utf8 } from './files.js';
import { RECORD, start } from './rig.js';

const log = (name) => fixture(`logs/${name}`);
const HALVES = [RECORD.slice(0, 60), RECORD.slice(60)];

test.each([
  ['workspace.mat', { time: 't', u: ['u'], y: ['y'] }],
  ['matrix-and-gains.mat', { variable: 'data', time: 1, u: [3], y: [2] }],
  ['rows-and-gains.mat', { variable: 'data', transposed: true, time: 1, u: [2], y: [3] }],
  ['struct.mat', { time: 'out.tout', u: ['out.u'], y: ['out.y'] }],
  ['scope.mat', { time: 'ScopeData.time', u: ['pwm'], y: ['speed'] }],
  [
    'scope-unlabelled.mat',
    { time: 'ScopeData.time', u: ['ScopeData.signals(2).values'], y: ['ScopeData.signals(1).values'] },
  ],
  ['dspace.mat', { time: 'rec1.X.Data', u: ['Model Root/Motor cmd'], y: ['Model Root/angle'] }],
  ['samples.mat', { time: 'log.t', u: ['log.u'], y: ['log.y'] }],
  ['iddata.mat', { u: ['Temperature'], y: ['Draught'] }],
  ['to-file-level-4.mat', { transposed: true, time: 1, u: [2], y: [3] }],
  ['v73-scope.mat', { time: 'ScopeData.time', u: ['pwm'], y: ['speed'] }],
  ['v73-chunks.mat', { transposed: true, time: 1, u: [2], y: [3] }],
  ['v73-vectors.mat', { u: ['u'], y: ['y'] }],
])('%s', async (name, data) => {
  const started = await start(log(name));
  expect(started.data).toEqual({ file: 'log', ...data });
  expect(await started.experiments()).toEqual([RECORD]);
});

test.each(['iddata-merged.mat', 'runs.mat'])('%s holds two experiments', async (name) => {
  expect(await (await start(log(name))).experiments()).toEqual(HALVES);
  expect(await refusal(() => readTable(log(name)))).toMatch(/row 61: another experiment begins/);
});

test.each([
  ['two-iddata.mat', /--variable/, { variable: 'zv' }, HALVES[1]],
  ['two-lengths.mat', /--u and --y/, { u: ['u2'], y: ['y2'] }, RECORD.slice(70)],
  ['two-runs.xlsx', /"Run 1", "Run 2".*--sheet/, { sheet: 'run 2' }, HALVES[1]],
  ['two-runs.xlsx', /--sheet/, { sheet: '1' }, HALVES[0]],
])('%s asks which record, and takes the answer', async (name, question, answer, record) => {
  expect(await refusal(() => start(log(name)))).toMatch(question);
  expect(await (await start(log(name), answer)).experiments()).toEqual([record]);
});

test('signals of unequal length are not taken for parameters', async () => {
  expect(await refusal(() => start(log('unequal.mat')))).toMatch(/^ambiguous_file: .*"u" \(119 × 2\), "y" \(120 × 1\)/);
  expect((await start(log('workspace.mat'))).notes).toMatch(/not part of the record.*"w" \(1 × 50\)/);
});

test('a lone matrix is read by its columns, whatever lies in cells beside it', () => {
  expect(allRows(readTable(log('matrix-and-cells.mat')))).toEqual(RECORD);
});

test('a labelled signal is also found by its path', () => {
  const table = readTable(log('scope.mat'), { variable: 'ScopeData' });
  expect(toRows(table.select(['ScopeData.signals(2).values', 'speed']))).toEqual(RECORD);
});

describe('objects get a line for MATLAB', () => {
  test('time series', async () => {
    const { file, object, double, words } = matWriter(true);
    const bytes = file(object('volts'), double('tout', [1, 1], 5, words(1)));
    expect((await refusal(() => readTable(bytes, { name: "Ann's.mat" }))).split('\n').slice(1)).toEqual([
      "s = load('Ann''s.mat'); p = struct(); p.tout = s.tout; p.volts.time = s.volts.Time; " +
        "p.volts.values = squeeze(s.volts.Data); save('Ann''s-plain.mat', '-v7', '-struct', 'p');",
      "Then run webdeepc init on Ann's-plain.mat.",
    ]);
  });

  test('a table', async () => {
    expect(await refusal(() => start(log('v73-table.mat')))).toContain(
      "\ns = load('log'); writetable(s.T, 'log-T.csv');\n",
    );
  });

  test('a name that is code stays out of it', async () => {
    const { file, object } = matWriter(true);
    expect(await refusal(() => readTable(file(object('a;quit'))))).not.toContain('Paste');
  });
});

test('level 4, big-endian and in whole numbers', async () => {
  const { words } = matWriter(false);
  const bytes = concat(words(1020, 2, 2, 0, 2), utf8('a\0'), words(1, 2, 3, -4));
  expect(allRows(readTable(bytes))).toEqual([
    [1, 3],
    [2, -4],
  ]);
  expect(await refusal(() => readTable(bytes.subarray(0, -1)))).toMatch(/^malformed_file: .*past its end/);
});

describe('workbooks', () => {
  test('the sheet with the samples, with a title, dates, a gap and an error cell', async () => {
    const started = await start(log('dated.xlsx'));
    expect(started.data[0]).toMatchObject({ sheet: 'Log', time: 'When', u: ['Valve'], y: ['Level (cm)'] });
    expect(await started.experiments()).toEqual([RECORD.slice(0, 50), RECORD.slice(53, 100), RECORD.slice(101)]);
    expect(started.notes).toMatch(/sheet "Log", row 54, .*gap\.\n.*row 101, column 3/);
  });

  test('a sheet that is not there', async () => {
    expect(await refusal(() => loadTable(log('dated.xlsx'), { sheet: 3 }))).toMatch(/no sheet "3".*"Notes", "Log"/);
  });

  test('a far cell cannot make a small file take much memory', async () => {
    const parts = unzipSync(log('two-runs.xlsx'));
    const xml = new TextDecoder().decode(parts['xl/worksheets/sheet1.xml']);
    const far = utf8(xml.replace('</sheetData>', '<row r="999999"><c r="XFD999999"><v>1</v></c></row>$&'));
    expect(await refusal(() => loadTable(zipSync({ ...parts, 'xl/worksheets/sheet1.xml': far })))).toMatch(
      /^size_limit/,
    );
  });
});

test.each(['two-runs.xlsx', 'v73-chunks.mat'])('%s keeps to the limit on unpacking', async (name) => {
  expect(await refusal(() => loadTable(log(name), { maxUnpackedBytes: 1000 }))).toMatch(/^size_limit: .*1000 bytes/);
});
