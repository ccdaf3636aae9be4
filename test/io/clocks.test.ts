import { describe, expect, test } from 'vitest';
import { logOf, RECORD, start } from './rig.js';

const two = (number) => `${number}`.padStart(2, '0');
/** Minute by minute across midnight and a month's end. */
const dateAt = (k) => new Date(Date.UTC(2024, 0, 31, 23, 20 + k));
const iso = (k) => dateAt(k).toISOString();
const local = (locale, options) => (k) => `"${dateAt(k).toLocaleString(locale, { timeZone: 'UTC', ...options })}"`;
const jitter = (k) => Math.sin(k * k);

const CLOCKS = {
  millis: (k) => 5000 + 10 * k,
  zzz: (k) => 0.05 * k,
  'Zeit [s]': (k) => (k / 3).toFixed(3),
  T: (k) => k / 10,
  packet: (k) => k,
  ticks: (k) => Math.round(1000 * k + 100 * jitter(k)),
  epoch: (k) => 1.7e9 + k / 100,
  ns: (k) => `17${String(k).padStart(9, '0')}00000000`,
  'Excel date': (k) => (45000 + k / 1440).toFixed(6),
  'MATLAB duration': (k) => `${k / 2} sec`,
  'units that change': (k) => (k < 10 ? `${100 * k}ms` : `${k / 10}s`),
  'Go duration': (k) => `${Math.floor(k / 60)}m${k % 60}s`,
  'ISO duration': (k) => `PT${Math.floor(k / 60)}M${k % 60}.5S`,
  'PLC duration': (k) => `T#${Math.floor(k / 10)}s${(k % 10) * 100}ms`,
  'pandas duration': (k) => `${Math.floor(k / 24)} days ${two(k % 24)}:00:00`,
  'Python duration': (k) => `"${k < 24 ? '' : `${Math.floor(k / 24)} days, `}${k % 24}:00:00"`,
  'days and hours': (k) => `${two(Math.floor(k / 24))}:${two(k % 24)}:00:00`,
  thousands: (k) => `"${(10 * k).toLocaleString('en-US')}"`,
  'thousands and a unit': (k) => `"${(10 * k).toLocaleString('en-US')} ms"`,
  'thousands by spaces': (k) => (20 * k).toLocaleString('en-US').replace(',', ' '),
  'thousands by points': (k) => (20 * k).toLocaleString('de-DE'),
  'minutes past an hour': (k) => `${two((59 + Math.floor(k / 60)) % 60)}:${two(k % 60)}.0`,
  'minutes and seconds': (k) => `${Math.floor(k / 60)}:${two(k % 60)}`,
  'milliseconds after a colon': (k) => `12:00:${two(Math.floor(k / 20))}:${(k % 20) * 50}`,
  'time of day': (k) => iso(k).slice(11, 19),
  '': iso,
  brackets: (k) => `[${iso(k)}]`,
  'no marks': (k) => iso(k).replace(/\D/g, '').slice(0, 14),
  'ISO basic': (k) => iso(k).replace(/[-:]|\.000/g, ''),
  'as in a file name': (k) => iso(k).slice(0, 19).replace('T', '_').replaceAll(':', '-'),
  'year first in two digits': (k) => iso(k).slice(2, 16).replace('T', ' '),
  'Java zone': (k) => `${iso(k).slice(0, 19)}+01:00[Europe/Berlin]`,
  JavaScript: (k) => `"${dateAt(k).toUTCString()}+0000 (Coordinated Universal Time)"`,
  ctime: (k) =>
    dateAt(k)
      .toUTCString()
      .replace(/(\w+), (\d+) (\w+) (\d+) (\S+) GMT/, '$1 $3 $2 $5 UTC $4'),
  American: local('en-US'),
  'American in full': local('en-US', { dateStyle: 'full', timeStyle: 'long' }),
  British: local('en-GB'),
  German: local('de-DE'),
  French: local('fr-FR', { dateStyle: 'long', timeStyle: 'short' }),
  Finnish: (k) => local('de-DE')(k).replace(',', '').replaceAll(':', '.'),
  Japanese: local('ja-JP', { dateStyle: 'long', timeStyle: 'medium' }),
  'into summer time': (k) => `10-Mar-24 ${k < 60 ? '01' : '03'}:${two(k % 60)}:00 AM ${k < 60 ? 'EST' : 'EDT'}`,
  'web server': (k) => `30/Mar/2024:12:${two(Math.floor(k / 60))}:${two(k % 60)} +0000`,
  'day of the year': (k) => `2024-0${90 + Math.floor(k / 24)}T${two(k % 24)}:00:00`,
  months: (k) => `${2000 + Math.floor(k / 12)}-${two((k % 12) + 1)}`,
  'GPS time': (k) => `12${two(Math.floor(k / 60))}${two(k % 60)}`,
  'points for colons': (k) => `12.${two(Math.floor(k / 60))}.${two(k % 60)}`,
  hexadecimal: (k) => `0x${(16 * k).toString(16)}`,
  days: (k) => new Date(Date.UTC(2024, 0, 1 + k)).toLocaleDateString('en-US', { timeZone: 'UTC' }),
};

const lost = (k) => k >= 70 && k < 73;
const AROUND_GAP = [RECORD.slice(0, 70), RECORD.slice(73)];

describe.each(Object.entries(CLOCKS))('the clock "%s"', (name, clock) => {
  test('is no signal, and shows a gap, first or last in the row', async () => {
    const whole = await start(logOf(`${name},u,b`, (u, y, k) => `${clock(k)},${u},${y}`));
    expect(await whole.experiments()).toEqual([RECORD]);
    expect(whole).toMatchObject({ data: { time: name || 1 }, notes: '' });
    const broken = await start(logOf(`u,b,${name || 'c'}`, (u, y, k) => (lost(k) ? null : `${u},${y},${clock(k)}`)));
    expect(await broken.experiments()).toEqual(AROUND_GAP);
    expect(broken.notes).toMatch(/^log, line 72, column 3.*gap\.$/);
  });
});

test.each([
  ['a row index', ',Time (s)', (k) => `${k < 70 ? k : k - 3},${k / 10}`],
  ['a row index, and an unnamed clock', 'a,c', (k) => `${k < 70 ? k : k - 3},${k / 10}`],
  ['a time that was computed, and a counter', 'time,frame', (k) => `${(k < 70 ? k : k - 3) / 10},${k}`],
  ['a counter that wraps', 'c,ms', (k) => `${k % 32},${5 * k}`],
  ['a second clock in other units', 't,board', (k) => `${k},${1e6 * k + Math.round(900 * jitter(k))}`],
  ['a coarse clock', 'wall,t', (k) => `12:00:${two(Math.floor(k / 10))},${k / 10}`],
  ['a date and a time', 'Date,Time', (k) => iso(k).slice(0, 19).replace('T', ',')],
  [
    'a time in fields',
    'Day,Hour,Minute',
    (k) =>
      iso(k - 1440)
        .slice(8, 16)
        .replace(/\D/g, ','),
  ],
  ['seconds and nanoseconds', 'sec,nanosec', (k) => `${1.7e9 + Math.floor(k / 10)},${(k % 10) * 1e8}`],
  ['the steps alone', 'dt', (k) => (k === 73 ? 0.4 : 0.1)],
  ["a name like an input's", 'run_in', (k) => k / 10],
  ['a clock of random steps', 't,c', (k) => `${k},${k + 0.45 * jitter(k)}`],
  ['a countdown', 'left,t', (k) => `${500 - k},${k}`],
])('beside %s, the gap is found and no clock is an output', async (_, names, cells) => {
  const log = await start(logOf(`${names},u,b`, (u, y, k) => (lost(k) ? null : `${cells(k)},${u},${y}`)));
  expect(await log.experiments()).toEqual(AROUND_GAP);
});

test('a whole day that is missing shows in the date beside the time', async () => {
  const line = (u, y, k) => `2024-03-0${k < 70 ? 1 : 2} 12:${two(Math.floor(k / 60))}:${two(k % 60)} ${u} ${y}`;
  expect(await (await start(logOf('Date Time u y', line))).experiments()).toEqual([
    RECORD.slice(0, 70),
    RECORD.slice(70),
  ]);
});

test.each([
  ['jitters', (k) => (k + 0.45 * jitter(k)).toFixed(2)],
  ['is coarser than the samples', (k) => `12:00:${two(Math.floor(k / 4))}`],
  ['is stamped in batches', (k) => 33 * Math.floor((10 * k) / 33)],
])('a clock that %s is told of, and shows a long gap', async (_, clock) => {
  const log = await start(logOf('c,u,b', (u, y, k) => `${clock(k < 70 ? k : k + 30)},${u},${y}`));
  expect(await log.experiments()).toEqual([RECORD.slice(0, 70), RECORD.slice(70)]);
  expect(log.notes).toMatch(/line 72.*gap\.\n.*column 1 \("c"\) is coarse or jitters/);
});

test('a period that the stamps round is told from samples that are lost at a steady rate', async () => {
  for (const period of [0.95, 1.05, 1.5, 2.1]) {
    const log = await start(logOf('t,u,y', (u, y, k) => `${Math.floor(period * k) + (k < 80 ? 0 : 30)},${u},${y}`));
    expect(await log.experiments(), `${period}`).toEqual([RECORD.slice(0, 80), RECORD.slice(80)]);
  }
  const lossy = await start(logOf('t,u,y', (u, y, k) => (k % 21 === 20 ? null : `${k},${u},${y}`)));
  expect(lossy.data).toHaveLength(6);
});

test.each(['tempo_ms', 'temps', 'speed', 'heater'])(
  'what rises evenly is a clock, even if named "%s"',
  async (name) => {
    for (const late of [0, 2]) {
      const line = (u, y, k) => (lost(k) ? null : `${y},${u},${20 * k + Math.round(late * jitter(k))}`);
      expect(await (await start(logOf(`y,u,${name}`, line))).experiments()).toEqual(AROUND_GAP);
    }
  },
);

test('jitter that only now and then passes the tolerance does not cut the record', async () => {
  const log = await start(logOf('t,u,y', (u, y, k) => `${k + 0.128 * jitter(k)},${u},${y}`));
  expect(await log.experiments()).toEqual([RECORD]);
  expect(log.notes).toContain('jitters');
});

test('one lost sample shows through jitter', async () => {
  const log = await start(logOf('t,u,y', (u, y, k) => (k === 60 ? null : `${k + 0.2 * jitter(k)},${u},${y}`)));
  expect(await log.experiments()).toEqual([RECORD.slice(0, 60), RECORD.slice(61)]);
});

test('a column that looks like time and cannot be read is named', async () => {
  const log = await start(logOf('Time,u,y', (u, y, k) => `shift A+${k},${u},${y}`));
  expect(log.notes).toMatch(/column 1 \("Time"\) looks like time, but "shift A\+\d+" cannot be read/);
});

test.each([
  ['a temperature called T', 'T', (y) => 20 + y],
  ['a square wave', 'c', (_, k) => Math.floor((k + 1) / 3) % 2],
  ['a position that only rises', 'position', (y, k) => 10 * k + y],
  ['a level that rises and has no name', 'c', (_, k) => (k + Math.sin(k / 9)).toFixed(3)],
])('%s is no clock', async (_, name, value) => {
  const log = await start(logOf(`t,u,${name}`, (u, y, k) => `${k},${u},${value(y, k)}`));
  expect(log.data).toMatchObject({ time: 't', u: ['u'], y: [name] });
});
