import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { npyOfRows } from '../io/files.js';
import { CLI, LOG, PROBLEM, record, workspace } from './command.js';

const ROWS = record(200);

test('writes a file that solves as it stands', async () => {
  const lines = ROWS.map(([u, x], k) => `${k};ok;${300 + x + Math.cos(k ** 3) / 50};${u};23;7`.replaceAll('.', ','));
  const log = ['Time (s);Note;Temp;Heater 1;Set point;Spare', ...lines].join('\n');
  const { run, read, folder } = workspace({ 'data/log.csv': log, 'work/.keep': '' });
  const { status, stdout } = await run('init', 'data/log.csv', '--out', 'work/p.json');
  expect(stdout).toMatch(/Inputs +"Heater 1" \(a guess\).*Edit these in work\/p.json/s);
  expect(status).toBe(0);

  const problem = JSON.parse(read('work/p.json'));
  expect(problem.data).toEqual({ file: '../data/log.csv', time: 'Time (s)', u: ['Heater 1'], y: ['Temp'] });
  expect(problem.initial.u).toEqual(ROWS.slice(-problem.past).map(([u]) => [u]));
  expect(existsSync(resolve(folder, 'work', problem.$schema))).toBe(true);
  const result = JSON.parse((await run('solve', 'work/p.json', '--json')).stdout);
  expect(result).toMatchObject({ status: 'solved', warnings: [] });
  expect(result.y.at(-1)[0]).toBeCloseTo(problem.reference.y[0], 1);
});

test('takes columns from flags, and starts a state from the last sample', async () => {
  const { run, read } = workspace({ 'log.npy': npyOfRows(ROWS.map(([u, x]) => [x, u])) });
  await run('init', 'log.npy', '--u', '2', '--x', '1', '--horizon', '7');
  expect(JSON.parse(read('problem.json'))).toMatchObject({
    data: { u: [2], x: [1] },
    horizon: 7,
    initial: { x: [ROWS[199][1]], previousU: [ROWS[198][0]] },
  });
  expect((await run('solve', 'problem.json')).status).toBe(0);
});

test('replaces a problem file only when forced, and the data never', async () => {
  const { run, read } = workspace({ 'log.csv': LOG, 'problem.json': 'mine' });
  expect(await run('init', 'log.csv')).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect(read('problem.json')).toBe('mine');
  expect((await run('init', 'log.csv', '--force', '--out', 'log.csv')).status).toBe(2);
  expect(read('log.csv')).toBe(LOG);
  await run('init', 'log.csv', '--force');
  expect(JSON.parse(read('problem.json')).data.u).toEqual(['Valve']);
});

test('a gap in time parts the log into experiments, and solve refuses to run across it', async () => {
  const { run, read } = workspace({
    'log.csv': LOG.replace(/\n50,.*/, ''),
    'whole.json': { data: { file: 'log.csv', time: 'Time', u: ['Valve'], x: ['Level'] }, horizon: 2 },
  });
  expect(await run('init', 'log.csv')).toMatchObject({ status: 0, stderr: expect.stringMatching(/line 52.*gap/) });
  expect(JSON.parse(read('problem.json')).data.map(({ rows }) => rows)).toEqual([
    [1, 50],
    [51, 199],
  ]);
  expect((await run('solve', 'problem.json')).status).toBe(0);
  expect(await run('solve', 'whole.json')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/line 52.*gap.*"rows", after sample 50/),
  });
});

test("a line end in a column's name starts no line on the terminal", async () => {
  const { run } = workspace({ 'log.csv': LOG.replace('Valve,Level', '"Valve\nForged","Level\u2028Forged"') });
  for (const command of ['init log.csv', 'check problem.json', 'solve problem.json', 'init log.csv --force --u none']) {
    const { stdout, stderr } = await run(...command.split(' '));
    expect(stdout + stderr).toContain(' Forged');
    expect(stdout + stderr).not.toMatch(/^Forged/m);
  }
});

test.runIf(process.platform === 'linux')('a limit on the address space is named, with a remedy that works', () => {
  const { folder } = workspace({ 'log.csv': LOG, 'problem.json': PROBLEM });
  const limited = (setting) =>
    spawnSync('sh', ['-c', `ulimit -v 8000000; ${setting} "$0" "$1" solve problem.json`, process.execPath, CLI], {
      cwd: folder,
      encoding: 'utf8',
    });
  const { status, stderr } = limited('');
  expect([status, stderr]).toEqual([2, expect.stringContaining('7813 MiB (ulimit -v)')]);
  expect(limited(/NODE_OPTIONS=[\w-]+/.exec(stderr)[0]).stdout).toMatch(/Valve = -1\b/);
});

const NOISY = ROWS.map(([u, x], k) => [k, u, 20 + x + Math.cos(k ** 3) / 100]);
const textOf = (header, rows) => [header, ...rows].join('\n');

test('names bad readings, sets outliers, and starts from the other samples', async () => {
  const spoilt = NOISY.map((row, k) => (k === 90 || k === 198 ? row.with(2, -999) : row));
  const { run, read } = workspace({ 'bad.csv': textOf('t,u,y', spoilt), 'good.csv': textOf('t,u,y', NOISY) });
  expect((await run('init', 'bad.csv')).stderr).toMatch(/line 92, .*-999 is far.*\n.*line 200, /);
  await run('init', 'good.csv', '--out', 'good.json');
  const [bad, good] = ['problem.json', 'good.json'].map((name) => JSON.parse(read(name)));
  expect([bad.outliers, good.outliers]).toEqual([true, undefined]);
  expect(bad.reference.y[0]).toBeCloseTo(good.reference.y[0], 1);
  expect(bad.weights.Q[0] / good.weights.Q[0]).toBeCloseTo(1, 0.7);
  expect(bad.initial.y.at(-2)[0]).toBeCloseTo((NOISY[197][2] + NOISY[199][2]) / 2);
});

test('a doubtful guess is told first, and marked in a file that still solves', async () => {
  const { run, read } = workspace({ 'log.csv': textOf('t,a,b', NOISY) });
  const { stdout, stderr } = await run('init', 'log.csv');
  expect(stderr).toMatch(/^warning: The roles are a guess.*--u and --y/);
  expect(stdout).toMatch(/^Roles +in doubt.*Held-out error .* for holding the last value/s);
  expect(JSON.parse(read('problem.json')).$comment).toContain('a guess');
  expect((await run('solve', 'problem.json')).status).toBe(0);
});

test.runIf(process.platform === 'linux')('a terminal is asked for doubtful roles', () => {
  const { folder, read } = workspace({ 'log.csv': textOf('t,a,b', NOISY) });
  const command = `"${process.execPath}" "${CLI}" init log.csv`;
  const { stdout } = spawnSync('script', ['-qec', command, '/dev/null'], {
    cwd: folder,
    encoding: 'utf8',
    input: 'c\nb\n\n\n',
  });
  expect(stdout).toMatch(/Inputs, which you can set \[a\].*no column "c".*Outputs.* \[a\]/s);
  const { data, $comment } = JSON.parse(read('problem.json'));
  expect([data.u, data.y, $comment]).toEqual([['b'], ['a'], undefined]);
});

test('takes the shape of a log from flags', async () => {
  const lines = NOISY.flatMap(([k, u, y]) => [`${k},1,7,0`, `${k},2,7,${u}`, `${k},2,8,${y}`]);
  const { run, read } = workspace({ 'log.csv': textOf('t,a,b,c', lines) });
  await run(...'init log.csv --where a=2 --long b,4 --resample 2 --u 7 --y 8'.split(' '));
  const { data, initial } = JSON.parse(read('problem.json'));
  expect(data).toEqual({
    file: 'log.csv',
    where: { a: '2' },
    long: { name: 'b', value: 'c' },
    resample: 2,
    time: 't',
    u: ['7'],
    y: ['8'],
  });
  expect(initial.y.at(-1)).toEqual([NOISY[198][2]]);
});
