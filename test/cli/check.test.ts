import { expect, test } from 'vitest';
import { LOG, PROBLEM, record, workspace } from './command.js';

test('reports rank, least length and prediction error', async () => {
  const { run } = workspace({ 'log.csv': LOG, 'p.json': PROBLEM });
  const { status, stdout } = await run('check', 'p.json');
  expect(stdout).toMatch(
    /Samples +200\n.*Order 3 +persistently exciting, rank 3 of 3.*Prediction error +Level.*yours/s,
  );
  expect(status).toBe(0);
  const report = JSON.parse((await run('check', 'p.json', '--json', '--order', '7')).stdout);
  expect(report).toMatchObject({ order: 7, exciting: true, rank: 7 });
  expect(report.prediction.own.error).toBeLessThan(1e-5);
});

test('exits 1 for an input that never moves, and names it', async () => {
  const log = `Time,Valve,Level\n${record(50)
    .map(([, x], k) => [k, 1, x])
    .join('\n')}`;
  const { status, stdout, stderr } = await workspace({ 'log.csv': log, 'p.json': PROBLEM }).run('check', 'p.json');
  expect(stdout).toMatch(/not persistently exciting, rank 1 of 2.*Constant +Valve/s);
  expect(stderr).toContain('[not_exciting]');
  expect(status).toBe(1);
});
