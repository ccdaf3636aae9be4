import { describe, expect, test } from 'vitest';
import { readTable } from '../../src/io/index.js';
import { allRows, refusal, toRows, utf8 } from './files.js';
import { BARE_FORMS, NAMED_FORMS, NAMES, ROWS } from './text-forms.js';

const read = (text) => readTable(utf8(text), { name: 'log.csv' });

describe('the same samples', () => {
  test.each(NAMED_FORMS)('%s', (_, bytes) => expect(toRows(readTable(bytes).select(NAMES))).toEqual(ROWS));

  test.each(BARE_FORMS)('no header: %s', (_, bytes) => {
    expect(readTable(bytes).names).toBeUndefined();
    expect(allRows(readTable(bytes))).toEqual(ROWS);
  });
});

test('the table describes its columns', () => {
  expect(read('Date,u,y,\nMon,1,2,\nTue,3,,\nWed,5,6,\n')).toMatchObject({
    names: ['Date', 'u', 'y'],
    rows: 3,
    columns: 3,
    numeric: [false, true, true],
  });
});

test('a replacement character in UTF-8 is no sign of a code page', () => {
  expect(read('\ufffdC,b\n1,2\n3,4\n').names).toEqual(['\ufffdC', 'b']);
});

test('Windows-1252 is not Latin-1', () => {
  expect(readTable(Buffer.from('Cost \x80,a\x96b\n1,2\n3,4\n', 'latin1')).names).toEqual(['Cost €', 'a–b']);
});

test.each([
  ['u\n1.5\n2\n', [1.5, 2]],
  ['u\n1,5\n2,25\n', [1.5, 2.25]],
  ['1,5\n0,05\n', [1.5, 0.05]],
  ['1,5\n2,25\n', [1, 5, 2, 25]],
  ['a,b\n1,05\n2,25\n', [1, 5, 2, 25]],
  ['a;b\n1,500;2,250\n3,125;4,000\n', [1.5, 2.25, 3.125, 4]],
  ['a,b\n1.500,2.250\n3.125,4.000\n', [1.5, 2.25, 3.125, 4]],
  ['0,1,2\n1,5,7\n2,3,4\n', [0, 1, 2, 1, 5, 7, 2, 3, 4]],
  ['t (s) u (V)\n0 1\n1 2\n', [0, 1, 1, 2]],
])('%j', (text, values) => expect(allRows(read(text)).flat()).toEqual(values));

test('an exact name wins over one in another case', () => {
  expect(toRows(read('t,T\n1,2\n3,4\n').select(['T', 't']))).toEqual([
    [2, 1],
    [4, 3],
  ]);
});

describe('refusals name their cause', () => {
  const rows = '1.5,2.5,3.5\n'.repeat(3);
  const around = (line) => `a,b,c\n${rows}${line}\n${rows}`;

  test.each([
    [around('1,,3'), /^non_finite: log.csv, line 5, column 2 \("b"\): the value is missing/],
    [around('1,NaN,3'), /^non_finite: log.csv, line 5, column 2 \("b"\): "NaN"/],
    [around('1,1e999,3'), /^non_finite: .*line 5, column 2/],
    [around('#N/A,#N/A,#N/A'), /^non_finite: .*line 5, column 1/],
    [around('1,0x10,3'), /^invalid_value: .*line 5, column 2.*"0x10"/],
    [around('1,2 V,3'), /^invalid_value: .*line 5, column 2.*"2 V"/],
    [around('a,b,c'), /^invalid_value: .*line 5, column 1/],
    [around('# 1,2,3'), /^invalid_value: .*line 5, column 1/],
    [around('1,3'), /^ragged_rows: .*line 5: .*2 cells where rows have 3/],
    [around('1,2,5,3'), /^ragged_rows: .*line 5: .*4 cells/],
    [around(',,'), /^ambiguous_file: .*line 5: the row is empty/],
    [around('1,"2,3'), /^malformed_file: .*line 5: a quotation mark/],
    [`a,b,c\n,2,3\n${rows}`, /line 2, column 1 \("a"\): the value is missing/],
    [`a,b,c\nNaN,NaN,NaN\n${rows}`, /line 2, column 1 \("a"\): "NaN"/],
    [`a,b,c\noops,2\n${rows}`, /^ragged_rows: .*line 2/],
    [`1.5,oops,3.5\n${rows}`, /line 1, column 2: "oops"/],
    [`a,b,c\n${rows}1.5,2.`, /^ragged_rows: .*line 5/],
    [`a,b,c\n${rows}Total,7.5,10.5\n`, /^ambiguous_file: .*line 5: "Total"/],
    ['1 2 3\n4 6\n7 8 9\n1 2 3\n', /^ragged_rows: .*line 2/],
    ['u\n1\n5\n\n3\n', /^ambiguous_file: .*line 4: the row is empty/],
    ['a,b,note\n1,2,"\n3,4,x\n5,6,"\n7,8,x\n', /^malformed_file: .*line 2: a quotation mark/],
    ['a,b\n1,5,2,5\n3,25,4,75\n', /^ambiguous_file: .*2 names for 4 columns.*decimal commas/],
    ['a\tb\n1,234\t5\n2,500\t6\n', /^ambiguous_file: .*line 2, column 1.*"1,234"/],
    ['a;b\n1.234;0,5\n987;1,5\n', /^ambiguous_file: .*line 2, column 1.*"1.234"/],
    ['a,b\n"1,234",0.5\n987,1.5\n', /^ambiguous_file: .*"1,234"/],
    [`0,1,2\n${rows}`, /^ambiguous_file: .*line 1: .*header or a sample/],
    [`time,101,205\n${rows}`, /^ambiguous_file: .*line 1: .*header or a sample/],
    ['a,b,c\n', /^malformed_file: log.csv has no rows of numbers/],
    ['\n', /^malformed_file: log.csv is empty/],
  ])('%j', async (text, expected) => expect(await refusal(() => allRows(read(text)))).toMatch(expected));

  test.each([
    ['a,b\n1,2\n3,4', 'c', /^missing_column: log.csv has no column "c": its columns are "a", "b"/],
    ['a,b\n1,2\n3,4', 0, /^missing_column: .*numbered from 1/],
    ['a,b\n1,2\n3,4', 3, /^missing_column: .*2 columns/],
    ['a,a,b\n1,2,3\n3,4,5', 'A', /^ambiguous_file: .*columns 1, 2/],
    ['1,2\n3,4', 'a', /^missing_column: .*no header/],
    ['u,1.5,2,3\ny,4,5,6', 'u', /^missing_column: .*transposed/],
  ])('%j, column %j', async (text, column, expected) => {
    expect(await refusal(() => read(text).select([column]))).toMatch(expected);
  });
});

test('rows and lines are counted across the pieces of a long file', async () => {
  const count = 30_000;
  const lines = Array.from({ length: count }, (_, row) => `${row},"é\r\nü",${row / 8},${row < count - 1 ? 1 : ''}`);
  const table = read(`k,note,v,w\r\n${lines.join('\r\n')}`);
  const expected = Float64Array.from({ length: 2 * count }, (_, index) => (index >> 1) / (index % 2 ? 8 : 1));
  expect(Buffer.from(table.select(['k', 'v']).data.buffer).equals(Buffer.from(expected.buffer))).toBe(true);
  expect(await refusal(() => table.select(['w']))).toContain(`line ${2 * count},`);
});

test('a large file with quoted row labels, as R writes it', () => {
  const table = read(`"","u","y"\n${`"${'label'.repeat(200)}",1.5,2\n`.repeat(18_000)}`);
  expect(table.select(['u', 'y']).shape).toEqual([18_000, 2]);
});

test('a header cannot make a small file take much memory', async () => {
  const header = Array.from({ length: 5000 }, (_, column) => `c${column}`).join();
  expect(await refusal(() => read(`${header}\n${'1.5,2\n'.repeat(5000)}`))).toMatch(/^ragged_rows: .*5000 columns/);
});
