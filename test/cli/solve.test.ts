import { once } from 'node:events';
import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { npyOfRows } from '../io/files.js';
import { LOG, PROBLEM, record, workspace } from './command.js';

const withProblem = (changes = {}) => workspace({ 'log.csv': LOG, 'p.json': { ...PROBLEM, ...changes } });
const close = (rows) => rows.map((row) => row.map((value) => expect.closeTo(value, 5)));

test('prints a short summary', async () => {
  const { status, stdout, stderr } = await withProblem().run('solve', 'p.json');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(
    /^Status +solved\nFirst input +Valve = -1\nLast state +Level = 1\nCost +9\nTime .*\nBack end +cpu.*\n$/,
  );
});

test.each(['cpu', 'webgpu'])('--json prints the result alone, on %s', async (backend) => {
  const [u, x] = [0, 1].map((column) => npyOfRows(record(60).map((row) => [row[column]])));
  const problem = { ...PROBLEM, data: { u: 'u.npy', x: 'x.npy' } };
  const { run } = workspace({ 'a b/u.npy': u, 'a b/x.npy': x, 'a b/p.json': problem });
  const { status, stdout } = await run('solve', 'a b/p.json', '--json', '--backend', backend, '--method', 'primal');
  expect(JSON.parse(stdout)).toMatchObject({
    status: 'solved',
    u: close([[-1], [0]]),
    x: close([[4], [1]]),
    info: { backend, method: 'primal' },
  });
  expect(status).toBe(0);
});

test('writes the plan and the report under the channel names', async () => {
  const { run, read, folder } = withProblem({ names: { u: ['=Valve'] } });
  expect((await run('solve', 'p.json', '--out', 'plan.csv', '--report', 'r.html')).status).toBe(0);
  const [header, ...rows] = read('plan.csv').trim().split('\n');
  expect(header).toBe(`step,"'=Valve",Level`);
  expect(rows.map((row) => row.split(',').map(Number))).toEqual(
    close([
      [0, -1, 4],
      [1, 0, 1],
    ]),
  );
  expect(read('r.html')).toMatch(/<html.*Level/is);
  await run('solve', 'p.json', '--out', 'plan.JSON');
  expect(JSON.parse(read('plan.JSON'))).toMatchObject({ u: close([[-1], [0]]), names: { u: ['=Valve'] } });
  expect(readdirSync(folder).sort()).toEqual(['log.csv', 'p.json', 'plan.JSON', 'plan.csv', 'r.html']);
});

test('the report carries what check finds of the data', async () => {
  // The last column does not depend on the valve, so nothing can predict it.
  const log = `Time,Valve,Level\n${record(200)
    .map(([u], k) => [k, u, Math.sin(3 * k ** 3)])
    .join('\n')}\n`;
  const { run, read } = workspace({ 'log.csv': log, 'p.json': { ...PROBLEM, predictor: 'recursive' } });
  await run('solve', 'p.json', '--report', 'r.html');
  const [, error, holding] = /an error of (\d+)% .*? against (\d+)%.*poor_prediction/s.exec(read('r.html'));
  // White noise misses its mean by its deviation, and its last value by √2 times that.
  expect([error / 100, holding / 100]).toEqual([expect.closeTo(1, 0), expect.closeTo(Math.SQRT2, 0)]);
});

test('an infeasible problem exits 1 and shows the conflict', async () => {
  const { run } = withProblem({ bounds: { u: { min: 0 }, x: { max: 1 } } });
  const { status, stdout } = await run('solve', 'p.json');
  expect(stdout).toMatch(/^Status +infeasible.*\nConflict +\S/);
  expect(status).toBe(1);
});

test('warnings go to standard error', async () => {
  const noisy = record(200).map(([u, x], k) => [k, u, x + Math.cos(k ** 3) / 10]);
  const { run } = workspace({ 'log.csv': `Time,Valve,Level\n${noisy.join('\n')}`, 'p.json': PROBLEM });
  const { stdout, stderr } = await run('solve', 'p.json', '--json');
  expect(stderr).toContain(`warning: ${JSON.parse(stdout).warnings[0].message}`);
});

describe('exits 2 with the cause and no stack trace', () => {
  test.each([
    ['solve absent.json', /absent.json: there is no such file/],
    ['solve log.csv', /not a JSON problem file/],
    ['solve', /missing required argument/],
    ['slove p.json', /Did you mean solve/],
    ['solve p.json --backend gpu', /auto, cpu, webgpu/],
    ['solve p.json --tolerance small', /a number above 0/],
    ['solve p.json --threads 1.5', /a whole number/],
    ['solve p.json --out absent/plan.csv', /Cannot write absent\/plan.csv/],
    ['solve p.json --out plan.mat', /\.csv or \.json/],
    ['solve p.json --report .', /it is a folder/],
    ['solve p.json --out ./p.json', /would replace p.json/],
    ['solve p.json --out link.csv', /would replace log.csv/],
    ['solve p.json --out a --report a', /would replace a/],
    ['demo --states 100000 --inputs 1000 --horizon 1000', /_limit\]/],
  ])('%s', async (line, expected) => {
    const { run, read, folder } = withProblem();
    symlinkSync('log.csv', join(folder, 'link.csv'));
    const { status, stdout, stderr } = await run(...line.split(' '));
    expect(stderr).toMatch(expected);
    expect(stderr).not.toMatch(/\n\s+at /);
    expect({ status, stdout, log: read('log.csv') }).toEqual({ status: 2, stdout: '', log: LOG });
  });
});

test('a long result reaches a slow reader whole', async () => {
  const { child, ended } = workspace().start(
    'demo --states 60 --inputs 30 --horizon 100 --max-iterations 1 --json'.split(' '),
  );
  await once(child.stdout, 'data');
  child.stdout.pause();
  setTimeout(() => child.stdout.resume(), 200);
  const { status, stdout } = await ended;
  expect(stdout.length).toBeGreaterThan(2 ** 17);
  expect(JSON.parse(stdout).status).toBe('iteration_limit');
  expect(status).toBe(1);
});

test('on a terminal it shows progress, and Ctrl-C stops it with nothing written', async () => {
  const { start, folder } = workspace();
  const asTerminal = ['--import', 'data:text/javascript,process.stderr.isTTY = true; process.env.TERM = "xterm"'];
  const slow = 'demo --states 100 --inputs 50 --horizon 50 --method primal --tolerance 1e-12 --out plan.csv';
  const { child, ended } = start(slow.split(' '), asTerminal);
  child.stderr.on('data', (text) => text.includes('iteration') && !child.killed && child.kill('SIGINT'));
  const { status, stdout, stderr } = await ended;
  expect(stderr).toMatch(/\rSolving: iteration \d+.*Interrupted/s);
  expect({ status, stdout, files: readdirSync(folder) }).toEqual({ status: 130, stdout: '', files: [] });
});
