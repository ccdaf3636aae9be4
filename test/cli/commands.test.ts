import { expect, test } from 'vitest';
import { workspace } from './command.js';

test.each(['', 'solve', 'demo', 'check', 'init'])('%s --help has examples', async (command) => {
  const { status, stdout } = await workspace().run(...`${command} --help`.trim().split(' '));
  expect(stdout).toContain(`Examples:\n  webdeepc ${command}`);
  expect(status).toBe(0);
});

test("demo matches the true plant's plan, and follows its seed", async () => {
  const { run } = workspace();
  const demo = async (seed) =>
    JSON.parse((await run(...`demo --states 4 --inputs 2 --horizon 6 --seed ${seed} --json`.split(' '))).stdout);
  const [first, again, other] = await Promise.all([3, 3, 4].map(demo));
  expect([first.status, first.u.length, first.u[0].length, first.x[0].length]).toEqual(['solved', 6, 2, 4]);
  expect(first.error).toBeLessThan(1e-6);
  expect(again.u).toEqual(first.u);
  expect(other.u).not.toEqual(first.u);
});

test('demo reports the error of an unfinished plan', async () => {
  const { status, stdout } = await workspace().run('demo', '--method', 'primal', '--max-iterations', '2');
  expect(Number(/^Error +(\S+)/m.exec(stdout)[1])).toBeGreaterThan(1e-3);
  expect(status).toBe(1);
});

test('info names SIMD, the adapter and its limits', async () => {
  const { status, stdout } = await workspace().run('info');
  expect(stdout).toMatch(/SIMD available.*WebGPU +\S.*maxStorageBufferBindingSize \d/s);
  expect(status).toBe(0);
});
