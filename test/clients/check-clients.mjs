// The Python and Octave clients, run for real against the built command: npm run test:clients
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { createTanks } from '../../examples/four-tank-plant.mjs';

const OPTIONS = { encoding: 'utf8', timeout: 120_000, stdio: 'pipe' };
const python = (...args) =>
  execFileSync('python3', ['-B', ...args], { ...OPTIONS, env: { ...process.env, PYTHONPATH: 'examples/clients' } });
const octave = (...args) =>
  execFileSync('octave-cli', ['--norc', '--no-history', '--path', 'examples/clients', ...args], OPTIONS);
const linesOf = (text) => text.trim().split('\n');

const CLIENTS = {
  Python: { loop: () => python('examples/clients/tanks_loop.py'), calls: () => python('test/clients/calls.py') },
  Octave: { loop: () => octave('examples/clients/tanks_loop.m'), calls: () => octave('test/clients/calls.m') },
};

for (const [name, { loop, calls }] of Object.entries(CLIENTS)) {
  test(`${name}: the example's inputs take the tanks to each setpoint`, () => {
    const rows = linesOf(loop())
      .slice(1)
      .map((line) => line.split(' ').map(Number));
    assert.equal(rows.length, 100);
    const tanks = createTanks();
    for (const [step, first, second, , , ...volts] of rows) {
      assert.ok(volts.every((value) => value >= 0 && value <= 6));
      tanks.apply(volts);
      const [one, two] = tanks.measure();
      if (step % 50 === 49) assert.ok(Math.hypot(one - first, two - second) < 0.4, `step ${step}: ${one}, ${two}`);
    }
  });

  test(`${name}: options, errors, a missing reading, reset and append`, () => {
    assert.deepEqual(linesOf(calls()), [
      'solved 0.30000000000000004 1.0000000000000001e-17',
      'wrong_shape',
      'Level 2 (cm)',
      'malformed_file',
      'same after reset',
      'differs after append',
      'ended',
    ]);
  });
}
