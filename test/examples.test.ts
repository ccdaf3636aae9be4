import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createTanks } from '../examples/four-tank-plant.mjs';

function run(...args: string[]) {
  return execFileSync(process.execPath, args, { encoding: 'utf8' });
}

/** The numbers that an example prints below its heading. */
function tableOf(example: string, size: number) {
  const lines = run(`examples/${example}.mjs`, `${size}`).trimEnd().split('\n');
  return lines.slice(1).map((line) => line.trim().split(/ +/).map(Number));
}

test('the four tanks follow each setpoint change, with pumps that saturate', () => {
  const rows = tableOf('four-tank', 150);
  expect(rows).toHaveLength(150);
  for (const start of [0, 50, 100]) {
    const errors = rows
      .slice(start, start + 50)
      .map(([, r1, r2, y1, y2]) => Math.max(Math.abs(y1 - r1), Math.abs(y2 - r2)));
    expect(errors[0]).toBeGreaterThan(1);
    expect(Math.max(...errors.slice(-10))).toBeLessThan(0.25);
  }
  const volts = rows.flatMap((row) => row.slice(5));
  expect([Math.min(...volts), Math.max(...volts)]).toEqual([0, 6]);
});

test('the thermal grid heats its middle, and its rim meets the limit without passing it', () => {
  const rows = tableOf('thermal-grid', 6);
  const [, coolest, hottest] = rows.at(-1);
  expect(coolest).toBeGreaterThan(39);
  expect(hottest).toBeLessThan(41);
  expect(Math.max(...rows.map((row) => row[3]))).toBe(6);
  expect(Math.min(...rows.map((row) => row[4]))).toBeGreaterThanOrEqual(0);
  expect(Math.max(...rows.map((row) => row[5]))).toBe(1);
});

test('the sample log is what its script writes', () => {
  expect(run('examples/record-tanks.mjs')).toBe(readFileSync('examples/tanks.csv', 'utf8'));
});

test("the sample problem's plan takes the true plant to the reference", () => {
  const plan = JSON.parse(run('dist/cli.js', 'solve', 'examples/tanks.json', '--json'));
  expect(plan).toMatchObject({ status: 'solved', warnings: [] });
  // With too little l2, a plan leaps towards the reference before any input can act.
  expect(Math.abs(plan.y[0][0] - 12.3)).toBeLessThan(0.2);
  const tanks = createTanks();
  for (const volts of plan.u.slice(0, -1)) tanks.apply(volts);
  const [first, second] = tanks.measure();
  expect(Math.hypot(first - 16, second - 14)).toBeLessThan(0.4);
});
