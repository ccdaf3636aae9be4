// What particular programs write, within what their formats allow.
import { unzipSync, zipSync, zlibSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { loadProblem, loadTable, readTable } from '../../src/io/index.js';
import { allRows, concat, fixture, matWriter, npy, refusal, toRows, utf8 } from './files.js';
import { logOf, RECORD, rigRecord, start } from './rig.js';

const log = (name) => fixture(`logs/${name}`);
const [U, Y] = [0, 1].map((column) => RECORD.map((row) => row[column]));
const HALVES = [RECORD.slice(0, 60), RECORD.slice(60)];
const load = async (bytes, experiment) =>
  (
    await loadProblem(utf8(JSON.stringify({ data: { file: 'log', ...experiment }, horizon: 2, past: 1 })), {
      readFile: () => bytes,
    })
  ).data;

async function expectRecord(content, data = {}) {
  const started = await start(content);
  expect(await started.experiments()).toEqual([RECORD]);
  expect(started).toMatchObject({ data, notes: '' });
}

describe('text', () => {
  test.each(['# {"a":"b","c":1,"d":[2,"e"]}', '"Rig 2" on the bench', '"Step test', 'Pipe,"2 inch,steel', '% gain,"3'])(
    'a quotation mark in %j is only text',
    async (title) => {
      await expectRecord(logOf(`${title}\n"t","u\n%",y`, (u, y, k) => `${k},"${u}",${y}`));
      const long = rigRecord(1000);
      expect(allRows(readTable(utf8(logOf(`${title}\nu,y`, (u, y) => `${u},${y}`, long))))).toEqual(long);
    },
  );

  test('a comment among the samples', () =>
    expectRecord(logOf('t,u,y', (u, y, k) => [`${k},${u},${y}`, ...(k % 50 ? [] : ['# {"at":"x","to":"y"}'])])));

  test.each(['True False', 'TRUE FALSE', 'on off'])('%s are 1 and 0, and in a header a name', (words) => {
    const [yes, no] = words.split(' ');
    const table = readTable(utf8(logOf(`t,${yes},y`, (u, y, k) => `${k},${u > 0 ? yes : no},${y}`)));
    expect(toRows(table.select([yes, 'y']))).toEqual(RECORD.map(([u, y]) => [Number(u > 0), y]));
  });

  test('nested JSON lines are named by their paths', async () => {
    const line = (u, y, k) =>
      JSON.stringify({ head: { stamp: k }, state: { angle: [y], ok: true }, drive: { duty: u } });
    await expectRecord(logOf(null, line), { time: 'head.stamp', u: ['drive.duty'], y: ['state.angle(1)'] });
    const cut = logOf(null, (u, y, k) => line(u, y, k).slice(0, k === 60 ? 30 : undefined));
    expect(await (await start(cut)).experiments()).toEqual([RECORD.slice(0, 60), RECORD.slice(61)]);
  });
});

describe('LabVIEW', () => {
  const OPENING = 'LabVIEW Measurement,\nSeparator,Comma\n***End_of_Header***,\n';
  const header = (...lines) => ['Channels,2', ...lines, '***End_of_Header***', 'X_Value,u,y,Comment'].join('\n');

  test('a channel with no samples has no rate', () =>
    expectRecord(
      logOf(OPENING + header('Samples,120,120,0', 'Delta_X,0.5,0.5,1'), (u, y, k) => `${k / 2},${u},${y},`),
    ));

  test.each([
    ['X0', (k) => `X0,${k / 2},${k / 2}`],
    ['Time', (k) => `Time,09:${10 + Math.floor(k / 120)}:${((k / 2) % 60) + 0.25}`],
  ])('segments with no X join where %s runs on', async (_, startOf) => {
    const file = (lost) =>
      logOf(OPENING, (u, y, k) => [
        ...(k % 20 ? [] : [header(startOf(k < 60 ? k : k + lost), 'Delta_X,0.5,0.5')]),
        `,${u},${y}`,
      ]);
    await expectRecord(file(0));
    expect(await (await start(file(1))).experiments()).toEqual(HALVES);
  });

  test('a special block is no gap, and stored rows keep their meaning', async () => {
    const block = ['***Start_Special***', 'Notes', 'Range,1,5', '***End_Special***'];
    const file = (lost) =>
      logOf(OPENING + header(), (u, y, k) => (k === lost ? null : [...(k === 30 ? block : []), `${k},${u},${y}`]));
    await expectRecord(file(-1));
    expect(await (await start(file(70))).experiments()).toEqual([RECORD.slice(0, 70), RECORD.slice(71)]);
    // As release ccf932f numbered them.
    expect([...(await load(utf8(file(-1)), { rows: [32, 121], u: ['u'], y: ['y'] })).u.data]).toEqual(U.slice(30));
  });
});

describe('NumPy', () => {
  const floats = (shape, values) => npy(shape, Float64Array.from(values));
  const signals = { 'u.npy': floats([120], U), 'y.npy': floats([120], Y) };

  test.each([
    ['<M8[ns]', (k) => 1_700_000_000_000_000_000n + 5_000_000n * k],
    ['<m8[10ms]', (k) => k],
    ['<M8[M]', (k) => k],
  ])('%s is a clock', async (type, tick) => {
    const when = npy(
      [120],
      BigInt64Array.from(U, (_, k) => tick(BigInt(k < 60 ? k : k + 2))),
      type,
    );
    expect(await (await start(zipSync({ 'when.npy': when, ...signals }))).experiments()).toEqual(HALVES);
    const beside = zipSync({ 'when.npy': when, 'data.npy': floats([120, 2], RECORD.flat()) });
    expect(allRows(readTable(beside))).toEqual(RECORD);
  });

  test('three axes are experiments, samples and channels', async () => {
    const batch = { 'u.npy': floats([2, 60, 1], U), 'y.npy': floats([2, 60, 1], Y) };
    const timed = zipSync({ ...batch, 't.npy': floats([60], U.slice(60).keys()) });
    for (const bytes of [zipSync(batch), timed, zipSync({ 'runs.npy': floats([2, 60, 2], RECORD.flat()) })])
      expect(await (await start(bytes)).experiments()).toEqual(HALVES);
    expect((await load(timed, { u: ['u'], y: ['y'] })).u.shape, 'in a stored problem').toEqual([60, 2]);
  });

  test('the last of two entries counts, and those of macOS do not', async () => {
    const bytes = Buffer.from(zipSync({ 'v.npy': floats([120], Y), ...signals, '__MACOSX/._u.npy': utf8('resource') }));
    await expectRecord(Buffer.from(bytes.toString('latin1').replaceAll('v.npy', 'u.npy'), 'latin1'));
  });
});

describe('MAT-files', () => {
  const { words, file, double } = matWriter(true);
  const bytesOf = (values) => new Uint8Array(Float64Array.from(values).buffer);

  test.each(['binTrans', 'binNormal'])("Modelica's %s", async (layout) => {
    const matrix = (name, code, rows, turn = layout === 'binTrans') => {
      const values = turn ? rows.flat() : rows[0].flatMap((_, c) => rows.map((row) => row[c]));
      const shape = turn ? [rows[0].length, rows.length] : [rows.length, rows[0].length];
      return concat(
        words(code, ...shape, 0, name.length + 1),
        utf8(`${name}\0`),
        code ? Uint8Array.from(values) : bytesOf(values),
      );
    };
    const text = (lines) => lines.map((line) => [...utf8(line.padEnd(12))]);
    const rows = RECORD.flatMap(([u, y], k) => [...(k === 50 ? [[k, 9, 9]] : []), [k, 0 - y, u]]);
    const bytes = concat(
      matrix('Aclass', 51, text(['Atrajectory', '1.1', '', layout]), false),
      matrix('name', 51, text(['time', 'tank.A', 'pump.u', 'tank.level'])),
      matrix('dataInfo', 0, [
        [0, 1, 0, -1],
        [1, 2, 0, 0],
        [2, 3, 0, -1],
        [2, -2, 0, -1],
      ]),
      matrix('data_1', 0, [
        [0, 3],
        [119, 3],
      ]),
      matrix('data_2', 0, rows),
    );
    await expectRecord(bytes, { time: 'time', u: ['pump.u'], y: ['tank.level'] });
    const stored = await load(bytes, { transposed: layout === 'binTrans', u: [3], y: [2] });
    expect([...stored.u.data]).toEqual(rows.map((row) => row[2]));
  });

  test.each([false, true])('Octave overstates short char matrices (compressed: %s)', async (isCompressed) => {
    const matrix = (arrayClass, shape, name, excess, ...parts) => {
      const content = concat(
        words(6, 8, arrayClass, 0, 5, 8, ...shape),
        name ? concat(words(0x10001), utf8(`${name}\0\0\0`)) : words(1, 0),
        ...parts,
      );
      return concat(words(14, content.length + excess), content);
    };
    const letters = matrix(4, [2, 2], '', 4, words(0x40010), utf8('abcd'));
    const names = concat(
      words(0x40005, 8, 1, 32),
      utf8(['a', 'u', 'y', 'b'].map((name) => name.padEnd(8, '\0')).join('')),
    );
    const struct = matrix(
      2,
      [1, 1],
      's',
      8,
      names,
      letters,
      ...[U, Y].map((values) => double('', [120, 1], 9, bytesOf(values))),
      letters,
    );
    const bytes = file(
      isCompressed ? concat(words(15, zlibSync(struct).length), zlibSync(struct)) : struct,
      double('k', [1, 1], 9, bytesOf([1])),
    );
    bytes.set(utf8(', written by Octave 8.4.0'), 19);
    await expectRecord(bytes);
  });

  test('several records are offered by name and length, and an element of a struct array is one', async () => {
    expect(await refusal(() => start(log('two-iddata.mat')))).toMatch(
      /It holds "ze" \(60 samples\), "zv" \(60 samples\)\.$/,
    );
    expect(await (await start(log('runs.mat'), { variable: 'run(2)' })).experiments()).toEqual([HALVES[1]]);
  });

  test.each([
    ['v73-unwritten.mat', -7.5],
    ['v73-checksum-first.mat', 0],
  ])('%s has the fill value where nothing was written', async (name, fill) => {
    const rows = toRows((await loadTable(log(name))).select(['y', 'w']));
    expect(rows).toEqual(Y.map((y, k) => [k >= 40 && k < 60 ? fill : y, fill]));
  });
});

describe('workbooks', () => {
  test.each(['midnight.xlsx', 'date-and-time.xlsx', 'milliseconds.xlsx'])('%s has an even clock', (name) =>
    expectRecord(log(name), { time: 'When' }),
  );

  test.each([/ r="\w+"/g, / r="B\d+"/g])('rows and cells may lack %s', async (references) => {
    const parts = unzipSync(log('two-runs.xlsx'));
    const xml = new TextDecoder().decode(parts['xl/worksheets/sheet1.xml']).replace(references, '');
    const bytes = zipSync({ ...parts, 'xl/worksheets/sheet1.xml': utf8(xml) });
    expect(allRows(await loadTable(bytes, { sheet: 1 }))).toEqual(HALVES[0]);
  });
});
