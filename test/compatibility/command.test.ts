import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { commandIn, INFO, NUMBER, near, promisedBy, STRING, storedJson } from './support.js';

const require = createRequire(import.meta.url);
const stored = () => commandIn('');

const flagsFor = (out: string) =>
  `--backend cpu --method dual --preconditioner gram --tolerance 1e-7 --max-iterations 5000 --time-limit 100 --threads 1 --out ${out} --report report.html`;
const AS_FLAGGED = { ...INFO, backend: 'cpu', method: 'dual', preconditioner: 'gram' };

test('solve takes its flags', async () => {
  const { json, read } = stored();
  const result = await json(`solve every-key.json ${flagsFor('plan.csv')}`);
  expect(result).toMatchObject({ ...promisedBy(storedJson('every-key.result.json')), info: AS_FLAGGED });
  expect(read('plan.csv').split('\n', 2)).toEqual(['step,Valve,Level,Flow', [0, result.u[0], result.x[0]].join()]);
  expect(read('report.html')).toMatch(/^<!doctype html>/i);
});

test('demo takes its flags, and those of solve', async () => {
  const { json, read } = stored();
  const result = await json(`demo --states 2 --inputs 1 --horizon 2 --seed 3 ${flagsFor('plan.json')}`);
  expect(result).toMatchObject({ ...near({ u: [[-0.7275613], [-0.8746909]], error: 0 }), info: AS_FLAGGED });
  expect(JSON.parse(read('plan.json'))).toMatchObject({ u: result.u, names: { u: ['u1'], x: ['x1', 'x2'] } });
});

test.each([
  ['--backend auto --method primal', { method: 'primal' }],
  ['--backend webgpu --method auto --preconditioner auto', { backend: 'webgpu', adapter: STRING }],
  ['--preconditioner autoregressive', { preconditioner: 'autoregressive' }],
])('%s selects what it names', async (flags, info) => {
  expect(await stored().json(`demo --states 2 --inputs 1 --horizon 3 ${flags}`)).toMatchObject({ info });
});

test.each([
  ['init-outputs.json', 'log.csv --u Valve --y Level Flow --time Time --horizon 4 --past 2'],
  ['init-states.json', 'run.mat --variable log --u 1 --x 2 3 --horizon 4'],
])('init writes a problem like %s', async (name, flags) => {
  const { call, json, read } = stored();
  expect((await call(`init ${flags} --out ${name} --force`)).status).toBe(0);
  const { data, horizon, initial } = storedJson(name);
  expect(JSON.parse(read(name))).toMatchObject({ data, horizon, initial });
  expect((await json(`solve ${name}`)).status).toBe('solved');
});

test('check takes its flags, and exits with 1 where the inputs are not exciting', async () => {
  const { json } = stored();
  expect(await json('check init-outputs.json --order 7 --threads 1')).toMatchObject({ order: 7, exciting: true });
  expect(await json('check init-states.json --order 20', 1)).toMatchObject({ order: 20, exciting: false });
});

test('info and --version describe the installation', async () => {
  const { call, json } = stored();
  const { version, bin } = require('webdeepc/package.json');
  expect(bin).toHaveProperty('webdeepc');
  expect(require('webdeepc/problem.schema.json').properties).toHaveProperty('horizon');
  expect((await call('--version')).stdout.trim()).toBe(version);
  expect(await json('info')).toMatchObject({
    version,
    node: STRING,
    platform: STRING,
    cpu: { simd: true, threads: NUMBER, availableBytes: NUMBER },
    webgpu: { available: true, adapter: STRING, software: expect.any(Boolean), limits: { maxBufferSize: NUMBER } },
  });
});

test.each([
  ['--help', 0, /^/],
  ['solve infeasible.json', 1, /^/],
  ['solve absent.json', 2, /unreadable_file/],
  ['solve every-key.json --out absent/plan.csv', 2, /unwritable_file/],
  ['solve', 2, /problem/],
])('`%s` exits with %i', async (line, status, complaint) => {
  expect(await stored().call(line)).toMatchObject({ status, stderr: expect.stringMatching(complaint) });
});
