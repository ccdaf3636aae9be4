// `npm run fuzz` runs many more cases. FUZZ_SEED picks others.
import fc from 'fast-check';
import { unzipSync, unzlibSync, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { loadProblem, loadTable, readTable } from '../../src/io/index.js';
import { allRows, concat, fixture, refusal, toRows, utf8 } from './files.js';
import { logOf, RECORD, start } from './rig.js';
import { NAMED_FORMS } from './text-forms.js';

const long = process.env.npm_lifecycle_event === 'fuzz';
const settings = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: long ? 50_000 : 400 };
const timeout = long ? 3_600_000 : undefined;

const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff, ...utf8('",;\t\n #.e-9')));
const edits = fc.array(
  fc.record({
    at: fc.noBias(fc.nat(9999)),
    removed: fc.constantFrom(0, 1, 'as many', 'as many', 'as many', 'as many', 'as many', 1e9),
    added: fc.array(byte, { maxLength: 4 }),
  }),
  { minLength: 1, maxLength: 3 },
);

function mutate(original, changes) {
  return changes.reduce((bytes, { at, removed, added }) => {
    const start = Math.floor((at / 10_000) * bytes.length);
    const end = start + (removed === 'as many' ? added.length : removed);
    return concat(bytes.subarray(0, start), Uint8Array.from(added), bytes.subarray(end));
  }, original);
}

/** `refusal` lets any error but the library's own escape, which fails the property. */
const fuzz = (name, originals, check) =>
  test(name, { timeout }, () =>
    fc.assert(
      fc.asyncProperty(fc.constantFrom(...originals), edits, async (original, changes) => {
        await refusal(() => check(mutate(original, changes), original));
      }),
      settings,
    ),
  );

function expectSound(table) {
  const columns = table.numeric.flatMap((numeric, index) => (numeric ? [index + 1] : []));
  const { data } = table.select(columns);
  expect(data.length).toBe(table.rows * columns.length);
  expect(data.every(Number.isFinite)).toBe(true);
  expect(table.names?.length ?? table.columns).toBe(table.columns);
}

const texts = NAMED_FORMS.map(([, bytes]) => bytes);
fuzz('damaged text', texts, (bytes) => expectSound(readTable(bytes)));

const arrays = ['c-order.npy', 'version-3.npy', 'zip64.npz', 'signals.mat'].map(fixture);
fuzz('damaged arrays', arrays, (bytes) => expectSound(readTable(bytes)));

fuzz('damaged structs', [fixture('plain.mat')], (bytes) =>
  expectSound(readTable(bytes, { variable: 'out.signals.values' })),
);

fuzz('damage never changes values that have a checksum', ['mixed.npz', 'compressed.mat'].map(fixture), (bytes, sound) =>
  expect(allRows(readTable(bytes, { variable: 'log' }))).toEqual(allRows(readTable(sound, { variable: 'log' }))),
);

/** Whatever `init` writes for a file, `solve` loads, unless `init` has said that it will not. */
async function expectLoadable(bytes) {
  const { experiments, notes } = await start(bytes);
  const refused = await refusal(async () => expect((await experiments()).flat(2).every(Number.isFinite)).toBe(true));
  // Damage can make values so small or large that no weight scales them.
  if (!/^accepted|^invalid_value: regularization/.test(refused))
    expect(notes).toContain(refused.replace(/^uneven_time: /, ''));
}

const some = RECORD.slice(0, 30);
const clock = (k) => `12:00:${10 + k}`;
const logs = [
  logOf('t,u,y', (u, y, k) => `${k} sec,${u},${y}`, some),
  logOf('Date;Time;u;y', (u, y, k) => `30-Mar-24;${clock(k)} PM EST;${u};${y}`, some),
  logOf(null, (u, y, k) => `${clock(k)}.000 -> ${u},${y}`, some),
  logOf(null, (u, y, k) => `[${clock(k)}] u:${u} V, y:${y}`, some),
  logOf('Delta_X\t1\t1\n***End_of_Header***\nX_Value\tu\ty\tComment', (u, y) => `\t${u}\t${y}`, some),
  logOf('"u" "y"', (u, y, k) => `"${k + 1}" ${u} ${y}`, some),
  `u,${some.map(([u]) => u)}\ny,${some.map(([, y]) => y)}`,
];
fuzz('damaged logs', logs.map(utf8), expectLoadable);

/** Without its compression, whose checksum would stop the damage short of the parser. */
function uncompressed(name) {
  const bytes = fixture(`logs/${name}.mat`);
  return concat(bytes.subarray(0, 128), unzlibSync(bytes.subarray(136)));
}
const workspaces = ['scope', 'dspace', 'iddata-merged', 'runs'].map(uncompressed);
fuzz(
  'damaged workspaces',
  [...workspaces, fixture('logs/to-file-level-4.mat'), fixture('level-4.mat')],
  expectLoadable,
);

const hdf5 = ['scope', 'chunks', 'vectors'].map((name) => fixture(`logs/v73-${name}.mat`));
fuzz('damaged v7.3 files', hdf5, async (bytes) => expectSound(await loadTable(bytes)));

const book = unzipSync(fixture('logs/two-runs.xlsx'));
const bookParts = ['xl/workbook.xml', 'xl/worksheets/sheet1.xml', 'xl/styles.xml'];
fuzz(
  'damaged sheets',
  bookParts.map((name) => book[name]),
  async (bytes, sound) => {
    const damaged = { ...book, [bookParts.find((name) => book[name] === sound)]: bytes };
    expectSound(await loadTable(zipSync(damaged, { level: 0 }), { sheet: 1 }));
  },
);

const problem = { data: [{ file: 'log.csv', time: 1, u: ['Heater 1'], x: [3] }], horizon: 2, initial: { x: [0] } };
fuzz('damaged problem files', [utf8(JSON.stringify(problem))], (bytes) =>
  loadProblem(bytes, { readFile: () => texts[0] }),
);

const tables = fc.record({
  rows: fc.integer({ min: 2, max: 6 }).chain((width) => {
    const value = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer({ min: -99, max: 9999 }));
    const positiveZero = value.map((number) => number + 0);
    return fc.array(fc.array(positiveZero, { minLength: width, maxLength: width }), { minLength: 3, maxLength: 12 });
  }),
  dialect: fc.constantFrom(',.', ';.', ';,', '\t.', '\t,', ' .', ' ,'),
  end: fc.constantFrom('\n', '\r\n', '\r'),
  title: fc.constantFrom([], ['# a comment, with 1 number'], ['Title', '']),
  hole: fc.option(fc.tuple(fc.nat(), fc.nat(), fc.constantFrom('NaN', 'oops', '#N/A', '1..2')), { freq: 2 }),
});

test('any table reads back exactly, or its one bad cell is named', { timeout }, () =>
  fc.assert(
    fc.asyncProperty(tables, async ({ rows, dialect: [separator, mark], end, title, hole }) => {
      const names = rows[0].map((_, column) => `channel${column}`);
      const cells = rows.map((row) => row.map((value) => `${value}`.replace('.', mark)));
      const [row, column] = hole ? [hole[0] % rows.length, hole[1] % names.length] : [];
      if (hole) cells[row][column] = hole[2];
      const bytes = utf8([...title, ...[names, ...cells].map((line) => line.join(separator))].join(end));
      if (!hole) expect(toRows(readTable(bytes).select(names))).toEqual(rows);
      else {
        const place = `line ${title.length + row + 2}, column ${column + 1}`;
        expect(await refusal(() => readTable(bytes).select(names))).toContain(place);
      }
    }),
    settings,
  ),
);
