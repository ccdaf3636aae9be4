import { describe, expect, test } from 'vitest';
import { readTable } from '../../src/io/index.js';
import { npyOfRows, refusal, toRows, utf8 } from './files.js';
import { logOf, RECORD, rigRecord, start } from './rig.js';

const cut = (...ranges) => ranges.map(([first, last]) => RECORD.slice(first - 1, last));
const timed = (change) => logOf('t,u,y', (u, y, k) => change(k, `${k},${u},${y}`, u, y));
const at = (row, line) => timed((k, plain, u) => (k === row ? line.replace('$u', u) : plain));
const stamp = (k) => `12:00:${(k / 10).toFixed(3).padStart(6, '0')}`;

describe('gaps', () => {
  test.each([
    ['an empty cell', at(60, '60,$u,'), cut([1, 60], [62, 120]), /line 62, column 3 \("y"\): the value is missing/],
    ['NaN', at(60, '60,NaN,NaN'), cut([1, 60], [62, 120]), /^log, line 62, column 2[^\n]*$/],
    ['a missing time', at(60, ',$u,1'), cut([1, 60], [62, 120]), /line 62, column 1/],
    ['a garbled row', at(60, '60,0.161,0.2,0.3'), cut([1, 60], [62, 120]), /line 62: .*4 cells/],
    ['a first row with no output', at(0, '0,$u,NaN'), cut([2, 120]), /line 2/],
    ['a first row that is cut off', logOf(null, (u, y, k) => (k ? `${k},${u},${y}` : '24,0')), cut([2, 120]), /line 1/],
    ['a last row that is cut off', at(119, '119,0.'), cut([1, 119]), /line 121/],
    ['summaries', `${timed((_, line) => line)}Mean,0.1,0.2\nMax,1,3\n`, [RECORD], /"Mean" begins a summary.*\n.*"Max"/],
    [
      'a last number that is cut off',
      timed((k, _, u, y) => `${k},${u},${y.toFixed(3)}`).slice(0, -3),
      cut([1, 119]),
      /line 121.*within a number/,
    ],
    ['a row twice', timed((k, line) => (k === 59 ? [line, line] : line)), cut([1, 60], [60, 120]), /does not advance/],
    ['a restart', timed((k, _, u, y) => `${k % 60},${u},${y}`), cut([1, 60], [61, 120]), /line 62.*does not advance/],
    ['a short piece', timed((k, line) => (k === 5 ? null : line)), cut([7, 120]), /Samples 1 to 5 are left out/],
    [
      'a slower end',
      timed((k, _, u, y) => `${k < 100 ? k : 2 * k},${u},${y}`),
      cut([1, 100]),
      /101 to 120 are left out/,
    ],
    [
      'an empty row, and no clock',
      logOf('u,y', (u, y, k) => `${k === 60 ? ',\n' : ''}${u},${y}`),
      cut([1, 60], [61, 120]),
      /empty/,
    ],
    ['a message while time runs on', timed((k, line) => (k === 60 ? ['Fan on', line] : line)), [RECORD], /^$/],
    ['the header again while time runs on', timed((k, line) => (k === 60 ? ['t,u,y', line] : line)), [RECORD], /^$/],
    ['NaN in an array', npyOfRows(RECORD.with(60, [1, Number.NaN])), cut([1, 60], [62, 120]), /row 61, column 2/],
    [
      'a patchy spare column',
      logOf('u,b,c', (u, y, k) => `${u},${y},${k % 5 ? y * y : ''}`),
      [RECORD],
      /left out.*line 2, column 3/,
    ],
  ])('%s', async (_, content, experiments, note) => {
    const log = await start(content);
    expect(await log.experiments()).toEqual(experiments);
    expect(log.notes).toMatch(note);
    expect(log.initial.y.flat()).toEqual(
      experiments
        .at(-1)
        .slice(-log.past)
        .map(([, y]) => y),
    );
  });

  test('the window fits the pieces', async () => {
    const record = rigRecord(2000);
    const log = await start(logOf('t,u,y', (u, y, k) => (k % 20 === 19 ? null : `${k},${u},${y}`), record));
    expect((await log.experiments()).flat()).toEqual(record.filter((_, k) => k % 20 !== 19));
    expect(log.notes).toMatch(/There are 69 more such gaps/);
  });

  test('rows that are asked for', async () => {
    expect(await (await start(at(60, '60,,'), { rows: [11, 110] })).experiments()).toEqual(cut([11, 60], [62, 110]));
  });

  test('no piece is long enough', async () => {
    const log = timed((k, line) => (k % 6 === 5 ? null : line));
    expect(await refusal(() => start(log))).toMatch(
      /^too_few_samples: .*at most 5 samples between gaps.*--horizon.*line 7/,
    );
    expect((await start(log, { horizon: 2, past: 1 })).data).toHaveLength(20);
  });
});

test('a wild input is named, unless the output responds to it', async () => {
  expect((await start(at(60, `60,-999,${RECORD[60][1]}`))).notes).toMatch(/^log, line 62, column 2 .*-999 is far/);
  const hit = timed((k, _, u, y) => `${k},${k === 60 ? 999 : u},${y + (k > 60 ? 999 * 0.75 ** (k - 61) : 0)}`);
  expect((await start(hit)).notes).toBe('');
});

const LABVIEW = (columns, separator = '\t') =>
  `LabVIEW Measurement,\nWriter_Version,2\nSeparator,${separator === ',' ? 'Comma' : 'Tab'}\nX_Columns,${columns}\nTime,12:00:00.5\n***End_of_Header***,\n,\n${SEGMENT}`.replaceAll(
    ',',
    separator,
  );
const SEGMENT =
  'Channels,2,,\nSamples,60,60,\nDate,2024/03/30,2024/03/30,\nX0,0.0E+0,0.0E+0,\nDelta_X,0.01,0.01,\n***End_of_Header***,,,\n';
const segments = (time) => {
  const names = 'X_Value,u,y,Comment';
  return logOf(
    LABVIEW('One', ',') + names,
    (u, y, k) => `${k === 60 ? `,\n${SEGMENT}${names}\n` : ''}${time(k)},${u},${y}`,
  );
};
const signals = [RECORD.map((_, k) => k / 10), ...[0, 1].map((column) => RECORD.map((row) => row[column]))];

describe('layouts', () => {
  test.each(
    Object.entries({
      'Arduino monitor': logOf(null, (u, y, k) => `${stamp(k)} -> ${u},${y}`),
      'monitor, with a greeting and a header': logOf(
        '11:59:59.000 -> Ready!\n11:59:59.100 -> y\tu',
        (u, y, k) => `${stamp(k)} -> ${y}\t${u}`,
      ),
      'monitor, blanks': logOf('11:59:59.100 -> y u', (u, y, k) => `${stamp(k)} -> ${y} ${u}`),
      'monitor, with the board clock': logOf(null, (u, y, k) => `${stamp(k - (k % 3))} -> ${100 * k}, ${u}, ${y}`),
      PlatformIO: logOf('--- Terminal on COM3 | 9600 8-N-1', (u, y, k) => `${stamp(k)} > ${u};${y}`),
      'a terminal': logOf(null, (u, y, k) => `[2024-03-30 ${stamp(k)}] ${u} ${y}`),
      plotter: logOf(null, (u, y) => `y:${y},u:${u}`),
      'plotter, numbered labels and blanks': logOf('Boot v1.2', (u, y) => `u1:${u} y1:${y}`),
      'plotter, stamped': logOf(null, (u, y, k) => `${stamp(k)} -> Min:-5\tspeed:${y}\tpwm:${u}`),
      'labels and units': logOf(null, (u, y, k) => `t = ${k} ms  Temp = ${y} °C  Heater power = ${u}%`),
      'labels after a bare clock': logOf(null, (u, y, k) => `${50 * k} | in: ${u} | out: ${y}`),
      'JSON lines': logOf(null, (u, y, k) => JSON.stringify({ at: stamp(k), y, u })),
      'LabVIEW, no X': logOf(`${LABVIEW('No')}X_Value\tu\ty\tComment`, (u, y) => `\t${u}\t${y}`),
      'LabVIEW, no X, commas': logOf(
        `${LABVIEW('No', ',')}X_Value,Untitled,Untitled 1,Comment`,
        (u, y) => `,${y},${u}`,
      ),
      'LabVIEW, several X, decimal commas': logOf(
        `${LABVIEW('Multi').replace('X_Col', 'Decimal_Separator\t,\nX_Col')}X_Value\tVoltage\tX_Value\tSpeed\tComment`,
        (u, y, k) => [k / 100, u, k / 100, y].join('\t').replaceAll('.', ','),
      ),
      'LabVIEW, segments that join': segments((k) => k / 100),
      "R's write.table": logOf('"y" "u"', (u, y, k) => `"${k + 1}" ${y} ${u}`),
      'R, commas and a clock': logOf('"t","y","u"', (u, y, k) => `"${k + 1}",${k / 10},${y},${u}`),
      'R, labels and decimal commas': logOf('y;u', (u, y, k) => `obs${k};${y};${u}`.replaceAll('.', ',')),
      'an array with a row a signal': npyOfRows(signals),
      'text with a row a signal': signals.join('\n'),
      'named rows': signals.map((values, row) => ['tuy'[row], ...values].join('\t')).join('\n'),
      'named rows under a title': `Run 4\ntime,${RECORD.map((_, k) => stamp(k))}\ny,${signals[2]}\nu,${signals[1]}\n`,
    }),
  )('%s', async (_, content) => {
    const log = await start(content);
    expect(await log.experiments()).toEqual([RECORD]);
    expect(log.notes).toBe('');
  });

  test.each([
    ['LabVIEW segments with no X', segments(() => '')],
    ['LabVIEW segments that start again', segments((k) => (k % 60) / 100)],
    ['a board that resets', logOf(null, (u, y, k) => `${k === 60 ? 'Boot\n' : ''}u:${u},y:${y}`)],
  ])('%s are two experiments', async (_, content) => {
    expect(await (await start(content)).experiments()).toEqual(cut([1, 60], [61, 120]));
  });

  test('a labelled line that lacks a value is a gap', async () => {
    const log = await start(logOf(null, (u, y, k) => (k === 60 ? `y:${y}` : `u:${u},y:${y}`)));
    expect(await log.experiments()).toEqual(cut([1, 60], [62, 120]));
    expect(log.notes).toContain('line 61');
  });

  test.each([
    [(u, y, k) => `${stamp(k)} -> ${k},${u},${y}`, [2, 3]],
    [(u, y, k) => `${stamp(k)} -> ${u} ${y}`, [3, 4]],
    [(u, y) => `u: ${u} y: ${y}`, [2, 4]],
    [(u, y, k) => `k:${k} u = ${u} V y = ${y} cm`, [4, 8]],
  ])('stamps and labels leave the plain columns their numbers (%#)', (line, columns) => {
    expect(toRows(readTable(utf8(logOf(null, line))).select(columns))).toEqual(RECORD);
  });

  test('a value a line, and units among the values, are named', async () => {
    expect(await refusal(() => start(logOf(null, (u, y) => [`>u:${u}`, `>y:${y}`])))).toMatch(/a sample on one line/);
    expect(await refusal(() => start(logOf('u,y', (u, y) => `${u}%,${y}`)))).toMatch(
      /column 1 .*%" is not a finite number/,
    );
  });

  test('signals on clocks that differ are told of', async () => {
    const log = await start(logOf('X_Value,u,X_Value,y', (u, y, k) => [k, u, 2 * k, y].join()));
    expect(log.notes).toMatch(/tell different times/);
    expect(await refusal(() => start(segments(() => '').replace('0.01,0.01', '0.01,0.02')))).toMatch(
      /differ in their rates/,
    );
  });

  test.each([
    't,u,y',
    'Time (s),Heater 1,Temp 1',
    'time\tu 1\ty 2\n',
    'time,1,2',
    '# log\nTime,Pump 1 (V),Level 1 (cm)\n',
  ])('only the header %j', async (text) =>
    expect(await refusal(() => start(text))).toMatch(/^malformed_file: log has no rows of numbers/),
  );
});

describe('roles', () => {
  const roles = async (header, line, record?) => {
    const { data, ...rest } = await start(logOf(header, (...row) => line(...row).join(), record));
    return { u: data.u.join(), y: (data.y ?? data.x).join(), ...rest };
  };
  // Two signals that have nothing to do with each other, so that only the names can tell.
  const unrelated = rigRecord(120, 7);

  test.each([
    ['y', 'Control_u'],
    ['speed', 'voltage'],
    ['Pump speed', 'speedCmd'],
    ['Heater temp (°C)', 'Heater 1 (%)'],
    ['encoder', 'PWM_duty'],
    ['Output voltage', 'Input voltage'],
    ['TIC101.PV', 'TIC101.OP'],
    ['Level [mV]', 'Controller output'],
    ['Vout', 'Vin'],
  ])('"%s" is an output beside "%s"', async (y, u) => {
    const found = await roles(`${y},${u}`, (a, _, k) => [unrelated[k][0], a]);
    expect(found).toMatchObject({ u, y, reason: expect.stringContaining('names'), notes: '' });
  });

  test.each(['ref', 'r', 'Setpoint', 'SP1', 'y_ref', 'Tsp', 'targetSpeed', 'error'])(
    '"%s" is neither',
    async (name) => {
      expect(await roles(`${name},a,b`, (u, y, k) => [k >> 4, y, u])).toMatchObject({ u: 'b', y: 'a' });
    },
  );

  const long = rigRecord(600);
  const other = rigRecord(600, 7);
  const noise = (k) => 0.2 * Math.sin(k * k);
  test.each([
    ['an output before its input', 'a,b', (u, y) => [y, u], 'b', 'a'],
    ['noise', 'a,b', (u, y, k) => [y + 3 * noise(k), u], 'b', 'a'],
    ['a dead time', 'a,b', (u, _, k) => [(long[k - 9]?.[1] ?? 0) + noise(k), u], 'b', 'a'],
    ['a response in the same row', 'a,b', (u, y) => [0.75 * y + u, u], 'b', 'a'],
    ['one input and three outputs', 'a,b,c,d', (u, y, k) => [y, 2 * y + noise(k), u, noise(k + 999) - y], 'c', 'a,b,d'],
    ['two inputs and one output', 'a,b,c', (u, y, k) => [y + other[k][1] + noise(k), u, other[k][0]], 'b,c', 'a'],
    ["a battery's current", 'voltage,current', (u, y) => [y, u], 'current', 'voltage'],
  ])('which follows which: %s', async (_, header, line, u, y) => {
    expect(await roles(header, line, long)).toMatchObject({
      u,
      y,
      reason: expect.stringContaining('follows'),
      notes: '',
    });
  });

  test("a PID library's names are the controller's", async () => {
    expect(await roles('Setpoint,Input,Output', (u, y) => [50, 50 + y, 120 + u])).toMatchObject({
      u: 'Output',
      y: 'Input',
    });
  });

  test('a signal that is held between steps is the input', async () => {
    const found = await roles('a,b', (u, _, k) => [u, Math.sign(unrelated[k >> 2][0])]);
    expect(found).toMatchObject({ u: 'b', reason: expect.stringContaining('held') });
  });

  test('a guess from the order alone says so', async () => {
    const found = await roles('a,b', (u, _, k) => [u, unrelated[k][0]]);
    expect(found).toMatchObject({ u: 'a', y: 'b', doubt: expect.stringContaining('order alone') });
  });

  test('a setpoint and no input', async () => {
    const log = logOf('ref,y', (u, y) => `${u},${y}`);
    expect(await refusal(() => start(log))).toMatch(/^missing_column: .*add --u "ref"/);
    expect(await (await start(log, { u: ['ref'] })).experiments()).toEqual([RECORD]);
  });
});
