// `where`, `long` and `resample`, as a problem file gives them and as init finds them.
import { describe, expect, test } from 'vitest';
import { loadProblem } from '../../src/io/index.js';
import { refusal, utf8 } from './files.js';
import { logOf, RECORD, rigRecord, start } from './rig.js';

async function load(text, keys) {
  const problem = { data: { file: 'log', time: 't', u: ['u'], y: ['y'], ...keys }, horizon: 2, past: 1 };
  const { data } = await loadProblem(utf8(JSON.stringify(problem)), { readFile: () => utf8(text) });
  return { u: [...data.u.data], y: [...data.y.data] };
}

const near = (rows) => rows.map((row) => row.map((value) => expect.closeTo(value, 5)));
const stamp = (k) => new Date(Date.UTC(2024, 4, 6, 7, 0, k)).toISOString();
const OTHER = rigRecord(120, 7).map(([u, y]) => [u, y + 20]);
const LONG = { name: 'tag', value: 'value' };

describe('resample', () => {
  test('holds inputs and interpolates outputs, from when both are known to the last output', async () => {
    const log = 't,u,y\n0,,10\n1,5,\n2,,14\n2.5,6,\n4,,18\n4,7,\n6,,10\n9,8,\n';
    expect(await load(log, { resample: 1 })).toEqual({ u: [5, 5, 6, 7, 7, 7], y: [12, 14, 16, 18, 14, 10] });
    expect(await load(log, { resample: 1, rows: [2, 3] })).toEqual({ u: [5, 6], y: [14, 16] });
  });

  test('meets readings that rounding puts beside the grid', async () => {
    const log = logOf('t,u,y', (u, y, k) => `${(1.7e9 + k / 1000).toFixed(3)},${u},${y}`);
    expect(await load(log, { resample: 0.001 })).toEqual({ u: RECORD.map(([u]) => u), y: RECORD.map(([, y]) => y) });
  });

  test('never crosses a gap', async () => {
    const log = logOf('t,u,y', (u, y, k) => `${k},${u},${k % 2 || k === 60 ? '' : y}`);
    expect(await refusal(() => load(log, { resample: 1 }))).toMatch(
      /^uneven_time: .*line 60, .*"y".*sample 60 lies in a gap.*"rows"/,
    );
    const even = RECORD.filter((_, k) => k % 2 === 0);
    expect(await (await start(log)).experiments()).toEqual([even.slice(0, 30), even.slice(31)]);
  });

  test('spreads readings that share a coarse stamp', async () => {
    const { y } = await load(
      logOf('t,u,y', (u, y, k) => `${(k + 1) >> 2},${u},${y}`),
      { resample: 0.25 },
    );
    expect(y).toEqual(RECORD.map(([, y]) => y));
  });

  test.each([
    [{ resample: 1e-9 }, /^size_limit: .*makes 119000\d+ samples/],
    [{ resample: 1e-320 }, /^size_limit/],
    [{ resample: 500 }, /^too_few_samples: .*step of 500 is longer than the record, which lasts 119/],
    [{ resample: 0.1, time: 'u' }, /^uneven_time: .*"u"\) falls about as often as it rises/],
    [{ resample: 0 }, /^invalid_value: data.resample/],
    [{ resample: 1, time: undefined }, /^missing_key: data.time is required with resample/],
    [{ long: LONG, time: undefined }, /^missing_key: data.time is required with long/],
    [{ long: { name: 'u' } }, /^missing_key: data.long.value/],
    [{ where: ['u'] }, /^invalid_value: data.where/],
    [{ where: { u: 77 } }, /^invalid_value: .*no row has "77" in column 2/],
  ])('%j is refused', async (keys, message) => {
    expect(
      await refusal(() =>
        load(
          logOf('t,u,y', (u, y, k) => `${k},${u},${y}`),
          keys,
        ),
      ),
    ).toMatch(message);
  });

  test('two runs are not shuffled together', async () => {
    const log = logOf('t,u,y', (u, y, k) => `${k % 60},${u},${y}`);
    expect(await refusal(() => load(log, { resample: 1 }))).toMatch(/line 62.*time starts again/);
  });
});

describe('init', () => {
  const steps = RECORD.map(([, y], k) => [RECORD[k - (k % 30)][0], y]);
  const changes = (k) => k % 30 === 0;

  test.each([
    ['topics that take turns', logOf('t,u,y', (u, y, k) => [`${k / 10},${u},`, `${k / 10 + 0.02},,${y}`]), RECORD, 0.1],
    [
      'a slower output',
      logOf('t,u,y', (u, y, k) => [`${3 * k},${u},${y}`, `${3 * k + 1},${u},`, `${3 * k + 2},${u},NaN`]),
      RECORD,
      3,
    ],
    ['an input that is logged on change', logOf('t,u,y', (u, y, k) => `${k},${changes(k) ? u : ''},${y}`), steps, 1],
    [
      'rows at events between the samples',
      logOf('t,u,y', (u, y, k) => [`${k},${u},${y}`, ...(k % 40 === 7 ? [`${k + 0.37},${u},${y}`] : [])]),
      RECORD,
      1,
    ],
    ['topics with a column each', logOf('t,topic,u,y', (u, y, k) => [`${k},cmd,${u},`, `${k},meas,,${y}`]), RECORD, 1],
    ['rows newest first', logOf('t,u,y', (u, y, k) => `${stamp(-k)},${u},${y}`, RECORD.toReversed()), RECORD, 1],
    [
      'JSON lines by topic',
      logOf(null, (u, y, k) => [JSON.stringify({ t: k, u }), JSON.stringify({ t: k + 0.5, y })]),
      RECORD,
      1,
    ],
  ])('resamples %s', async (_, content, record, resample) => {
    const log = await start(content);
    expect(await log.experiments()).toEqual([near(record)]);
    expect(log).toMatchObject({ data: { resample }, choices: expect.stringContaining('resampled'), notes: '' });
  });

  test("resamples a solver's variable steps", async () => {
    const times = RECORD.map((_, k) => k + 18 * Math.sin(k / 21));
    const log = await start(logOf('t,u,y', (u, _, k) => `${times[k]},${u},${3 * times[k]}`));
    const [rows] = await log.experiments();
    expect(rows.map(([, y]) => y)).toEqual(rows.map((_, k) => expect.closeTo(3 * k * log.data.resample, 6)));
    expect(rows.length).toBeGreaterThan(100);
  });

  test('a log whose rows are written only on change keeps its still stretches', async () => {
    let state = 0;
    const record = rigRecord(1200).map((_, k) => {
      const row = [RECORD[Math.floor(k / 40)][0], Math.round(50 * state) / 50];
      state = 0.85 * state + 0.15 * row[0];
      return row;
    });
    const log = await start(
      logOf('t,u,y', (u, y, k) => (`${record[k - 1]}` === `${[u, y]}` ? null : `${k},${u},${y}`), record),
    );
    const [rows, ...more] = await log.experiments();
    expect([more, rows.length > 1150]).toEqual([[], true]);
    expect(rows).toEqual(near(record.slice(0, rows.length)));
  });

  const grouped = (header, ...lines) => header + lines.map((line) => logOf('', line).trimEnd()).join('');
  test.each([
    [
      'by time',
      logOf('Name,When,Value,Unit', (u, y, k) => [`TT1,${stamp(k)},${y},K`, `FV1,${stamp(k)},${u},%`]),
      ['FV1'],
      ['TT1'],
    ],
    [
      'by signal',
      grouped(
        'what,x,at',
        (_, y, k) => `b,${y},${stamp(k)}`,
        (u, _, k) => `a,${u},${stamp(k)}`,
      ),
      ['a'],
      ['b'],
    ],
    ['with numbers for names', logOf('t,a,b,q', (u, y, k) => [`${k},7,${y},192`, `${k},3,${u},192`]), ['3'], ['7']],
    [
      'with stamps of their own',
      logOf('t,topic,x', (u, y, k) => [`${k},rig/pwm,${u}`, `${k + 0.25},rig/rpm,${y}`]),
      ['rig/pwm'],
      ['rig/rpm'],
    ],
    [
      'that arrives out of order',
      logOf('t,tag,value', (u, y, k) => [`${k + 0.25},y,${y}`, `${k},u,${u}`]),
      ['u'],
      ['y'],
    ],
    [
      'with units of measure before the names',
      logOf('t,unit,what,x', (u, y, k) => [`${k},V,a,${u}`, `${k},K,b,${y}`]),
      ['a'],
      ['b'],
    ],
    [
      'with a number beside each name',
      logOf('t,code,tag,x', (u, y, k) => [`${k},3,a,${u}`, `${k},4,b,${y}`]),
      ['a'],
      ['b'],
    ],
    [
      'of two units',
      logOf('t,device,field,value', (u, y, k) => [
        `${k},A,u,${u}`,
        `${k},A,y,${y}`,
        `${k},B,u,${OTHER[k][0]}`,
        `${k},B,y,${OTHER[k][1]}`,
      ]),
      ['u'],
      ['y'],
    ],
  ])('reads long form %s', async (_, content, u, y) => {
    const log = await start(content);
    expect(await log.experiments()).toEqual([near(RECORD)]);
    expect(log).toMatchObject({ data: { u, y }, choices: expect.stringContaining('long form'), notes: '' });
  });

  test('reads numbered tags that are listed one after another, with jitter on a clock in milliseconds', async () => {
    const ms = (k, tag) => 101_010 + 1000 * k + Math.round(9 * Math.sin(tag * k * k));
    const lines = [(u, _, k) => `7,${ms(k, 7)},${u}`, (_, y, k) => `9,${ms(k, 9)},${y}`];
    const { data } = await start(grouped('ch,t,v', ...lines));
    expect(data).toMatchObject({ long: { name: 'ch', value: 'v' }, resample: 1000, u: ['7'], y: ['9'] });
  });

  test('in long form, a switch holds its state and an unavailable sensor is a gap', async () => {
    const on = (k) => Math.floor(k / 15) % 2;
    const content = grouped(
      'entity_id,state,last_changed',
      (_, __, k) => (k % 15 ? null : `switch.heater,${on(k) ? 'on' : 'off'},${stamp(k)}`),
      (_, y, k) => `sensor.room,${k === 60 ? 'unavailable' : y},${stamp(k)}`,
    );
    const record = RECORD.map(([, y], k) => [on(k), y]);
    expect(await (await start(content)).experiments()).toEqual([record.slice(0, 60), record.slice(61)]);
  });

  test.each([
    ['numbers', (k, unit) => `${k},${unit + 1}`, 1, '2'],
    ['numbers and stamps of their own', (k, unit) => `${k + unit / 2},${unit + 1}`, 1, '2'],
    ['words and stamps of their own', (k, unit) => `${k + unit / 4},${['left', 'right'][unit]}`, 'left', 'right'],
  ])('takes one of the units that %s tell apart', async (_, lead, first, second) => {
    const content = logOf('t,which,u,y', (u, y, k) => [`${lead(k, 0)},${u},${y}`, `${lead(k, 1)},${OTHER[k]}`]);
    const log = await start(content);
    expect(await log.experiments()).toEqual([RECORD]);
    expect(log).toMatchObject({
      data: { where: { which: first } },
      choices: expect.stringContaining(`--where "which=${second}"`),
    });
    expect((await start(content, { plain: true })).data.where).toBeUndefined();
    expect(await (await start(content, { where: { which: second } })).experiments()).toEqual([OTHER]);
  });

  test('takes one of three units where there is no clock', async () => {
    const log = await start(logOf('motor,u,y', (u, y, k) => [`1,${u},${y}`, `2,${OTHER[k]}`, `3,${-u},${-y - 20}`]));
    expect(await log.experiments()).toEqual([RECORD]);
  });

  test.each([
    ['a status in words', logOf('t,mode,u,y', (u, y, k) => `${k},${u > 0 ? 'heat' : 'cool'},${u},${y}`), [RECORD]],
    [
      'runs one after another',
      logOf('t,run,u,y', (u, y, k) => `${k % 60},${k < 60 ? 1 : 2},${u},${y}`),
      [RECORD.slice(0, 60), RECORD.slice(60)],
    ],
  ])('leaves the shape of a log with %s', async (_, content, experiments) => {
    const log = await start(content);
    expect([await log.experiments(), log.choices]).toEqual([experiments, '']);
  });
});

test('long form names what is wrong', async () => {
  const log = (shift) => logOf('t,tag,value', (u, y, k) => [`${k},u,${u}`, `${k + shift},y,${y}`]);
  expect(await refusal(() => load(log(0), { long: LONG, y: ['z'] }))).toMatch(
    /no signal "z": its signals are "u", "y"/,
  );
  expect(await refusal(() => load(log(0.5), { long: LONG }))).toMatch(/Add "resample"/);
  expect(await refusal(() => load(`${log(0)}119,y,5\n`, { long: LONG }))).toMatch(/line 242.*two readings at one time/);
});
