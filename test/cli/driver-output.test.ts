import { expect, test, vi } from 'vitest';
import { workspace } from './command.js';

const DEMO = 'demo --states 2 --inputs 1 --horizon 3 --backend webgpu --json'.split(' ');

test("the drivers' warnings stay off standard error while there is an adapter", async () => {
  const { run } = workspace();
  expect(await run('info')).toMatchObject({ status: 0, stderr: '' });
  const { stdout, ...ending } = await run(...DEMO);
  expect(ending).toEqual({ status: 0, stderr: '' });
  expect(JSON.parse(stdout).info.backend).toBe('webgpu');
});

test.runIf(process.platform === 'linux')('they follow the error when there is none', async ({ onTestFinished }) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('VK_ICD_FILENAMES', '/dev/null');
  vi.stubEnv('__EGL_VENDOR_LIBRARY_FILENAMES', '/dev/null');
  const { status, stderr } = await workspace().run(...DEMO);
  expect(stderr).toMatch(/^error: No WebGPU adapter.*\nThe drivers said:\nWarning/);
  expect(status).toBe(2);
});
