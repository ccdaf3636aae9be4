import { zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { readTable } from '../../src/io/index.js';
import { allRows, concat, fixture, matWriter, npy, npyOfRows, REAL, refusal, toRows, utf8, WHOLE } from './files.js';

const read = (name, variable?) => readTable(fixture(name), { name, variable });
const FLAGS = WHOLE.map((row) => row.map((value) => Number(value > 0)));

describe('.npy', () => {
  test.each(['c-order.npy', 'fortran-big-endian.npy', 'float32.npy', 'version-3.npy'])('%s', (name) => {
    expect(allRows(read(name))).toEqual(REAL);
    expect(toRows(read(name).select([3, 1]))).toEqual(REAL.map((row) => [row[2], row[0]]));
  });

  test.each([
    ['c-order.npy', Float64Array],
    ['float32.npy', Float32Array],
  ])('%s is viewed in place', (name, type) => {
    const bytes = fixture(name);
    const { data } = readTable(bytes.buffer).select([1, 2, 3]);
    expect(data).toBeInstanceOf(type);
    expect(data.buffer).toBe(bytes.buffer);
    expect(readTable(bytes).select([2]).data).toBeInstanceOf(type);
  });

  test('at an odd offset in its buffer', () => {
    expect(allRows(readTable(concat(utf8('x'), fixture('c-order.npy')).subarray(1)))).toEqual(REAL);
  });

  test('a gap matters only in a selected column', async () => {
    const table = readTable(npy([2, 2], Float64Array.of(1, 2, 3, Number.NaN)), { name: 'x.npy' });
    expect(toRows(table.select([1]))).toEqual([[1], [3]]);
    expect(await refusal(() => table.select([2]))).toMatch(/^non_finite: x.npy, row 2, column 2: NaN/);
  });

  test.each([
    [npy([1e9, 1000], new Float64Array(2)), /^malformed_file: .* 8000000000000 bytes, but only 16 bytes/],
    [concat(npyOfRows(REAL), npyOfRows(REAL)), /^malformed_file: .*more than one array/],
    [npy([2, 2, 2], new Float64Array(8)), /^wrong_shape: .*2 × 2 × 2/],
    [npy([0, 3], new Float64Array(0)), /^too_few_samples: .*empty/],
    [npy([2], new Float64Array(4), '<c16'), /^unsupported_format: .*complex/],
    [npy([2], new Float64Array(2), '|O'), /^unsupported_format: .*Python objects/],
    [npy([-2], new Float64Array(2)), /^malformed_file: .*shape/],
    [npy([2, 200_000], new Uint8Array(400_000), '|u1'), /^size_limit: .*200000 columns.*transposed/],
  ])('refusal %#', async (bytes, expected) => {
    expect(await refusal(() => readTable(bytes))).toMatch(expected);
  });
});

describe('.npz', () => {
  test.each(['f2', 'f4', 'f8', 'i1', 'i2', 'i4', 'i8', 'u1', 'u2', 'u4', 'u8'])('%s in each order', (code) => {
    const expected = { f: REAL, i: WHOLE, u: WHOLE.map((row) => row.map((value) => value + 200)) }[code[0]];
    for (const form of ['little_c', 'little_fortran', 'big_c', 'big_fortran']) {
      expect(allRows(read('types.npz', `${code}_${form}`)), form).toEqual(expected);
    }
  });

  test('booleans', () => expect(allRows(read('types.npz', 'bool'))).toEqual(FLAGS));
  test('the one matrix among other kinds', () => expect(allRows(read('mixed.npz'))).toEqual(REAL));
  test('ZIP64', () => expect(toRows(read('zip64.npz').select(['u', 'y']))).toEqual(REAL));

  test('a missing variable lists those present', async () => {
    expect(await refusal(() => read('mixed.npz', 'data'))).toMatch(
      /^missing_variable: .*"log" \(5 × 3\), "note" \(text\).*"records" \(a structured array\)/,
    );
  });

  test('a flipped bit is found', async () => {
    const bytes = zipSync({ 'a.npy': npyOfRows(REAL) }, { level: 0 });
    bytes[200] ^= 1;
    expect(await refusal(() => readTable(bytes))).toMatch(/^malformed_file: .*checksum/);
  });

  const zeros = () => zipSync({ 'a.npy': npy([2 ** 17], new Float64Array(2 ** 17)) });

  test('an archive that unpacks past the limit', async () => {
    expect(readTable(zeros()).rows).toBe(2 ** 17);
    expect(await refusal(() => readTable(zeros(), { maxUnpackedBytes: 2 ** 19 }))).toMatch(
      /^size_limit: .*unpacks to 1 MiB; the limit is 512 KiB/,
    );
  });

  test.each([
    [1000, /claims 1000 bytes, but unpacks to more/],
    [4e9, /claims 4000000000 bytes, more than its \d+ compressed bytes can hold/],
  ])('an entry that claims %d bytes', async (size, expected) => {
    const bytes = Buffer.from(zeros());
    bytes.writeUInt32LE(size, bytes.lastIndexOf('PK\x01\x02') + 24);
    expect(await refusal(() => readTable(bytes))).toMatch(expected);
  });
});

describe.each(['plain.mat', 'compressed.mat'])('%s', (name) => {
  test.each([
    ['log', REAL],
    ['single', REAL],
    ['int16', WHOLE],
    ['int64', WHOLE],
    ['logical', FLAGS],
    ['row', REAL.map((row) => [row[0]])],
    ['out.signals.values', REAL],
    ['out', REAL],
  ])('%s', (variable, expected) => expect(allRows(read(name, variable))).toEqual(expected));

  test('single precision is kept', () => expect(read(name, 'single').select([1]).data).toBeInstanceOf(Float32Array));

  test.each([
    [undefined, /^ambiguous_file: .*"variable".*"log" \(5 × 3\)/],
    ['note', /^unsupported_format: .*"note" is text/],
    ['cells', /is a cell array/],
    ['sparse', /is a sparse matrix/],
    ['waves', /is a complex array/],
    ['empty', /is empty/],
  ])('refuses %s', async (variable, expected) => expect(await refusal(() => read(name, variable))).toMatch(expected));

  test('cut short', async () => {
    expect(await refusal(() => readTable(fixture(name).subarray(0, -9)))).toMatch(/claims \d+ bytes, but only \d+/);
  });
});

describe('.mat', () => {
  test('level 4', () => expect(allRows(read('level-4.mat'))).toEqual(REAL));

  test('variables of one length stand side by side', () => {
    const table = read('signals.mat');
    expect(table.names).toEqual(['t', 'u', 'y(1)', 'y(2)']);
    expect(toRows(table.select(['u', 'y']))).toEqual(REAL);
  });

  test.each([true, false])('doubles stored as integers, beside an object (little-endian: %s)', (littleEndian) => {
    const { file, double, object, compressed, words } = matWriter(littleEndian);
    const log = double('log', [3, 2], 5, words(1, 2, 3, -4, 5, 70_000));
    const workspace = double('', [1, 9], 2, new Uint8Array(9));
    for (const variables of [[object('ts'), log, workspace], [object('ts'), log, workspace].map(compressed)]) {
      expect(readTable(file(...variables)).select([1, 2]).data).toEqual(Float64Array.of(1, -4, 2, 5, 3, 70_000));
    }
    expect(allRows(readTable(file(double('v', [3, 1], 2, Uint8Array.of(7, 8, 9)))))).toEqual([[7], [8], [9]]);
  });

  test('a wrong checksum, and the limit on unpacking', async () => {
    const { file, double, compressed } = matWriter(true);
    const bytes = file(compressed(double('log', [1024, 8], 9, new Uint8Array(2 ** 16))));
    expect(await refusal(() => readTable(bytes, { maxUnpackedBytes: 1024 }))).toMatch(
      /^size_limit: .*64.* KiB.* 1 KiB/,
    );
    bytes[bytes.length - 1] ^= 1;
    expect(await refusal(() => readTable(bytes))).toMatch(/^malformed_file: .*checksum/);
  });
});

test.each([
  ['v7.3', utf8(`${'MATLAB 7.3 MAT-file'.padEnd(124)}\0\x02IM`), /v7.3.*'-v7'/],
  ['a workbook', zipSync({ 'xl/workbook.xml': utf8('<workbook/>') }), /as CSV/],
  ['gzip', Uint8Array.of(0x1f, 0x8b, 8, 0), /Unpack/],
])('%s gets advice', async (_, bytes, advice) => {
  const found = await refusal(() => readTable(bytes, { name: 'data.mat' }));
  expect(found).toMatch(/^unsupported_format/);
  expect(found).toMatch(advice);
});
