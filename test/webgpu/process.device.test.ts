import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'webdeepc-'));
const [withDawn, withoutDawn] = ['with', 'without'].map((name) => join(folder, name, 'job.mjs'));

beforeAll(async () => {
  mkdirSync(join(folder, 'with'));
  symlinkSync(resolve('node_modules'), join(folder, 'with', 'node_modules'), 'junction');
  // For a browser, with nothing marked as external: the bundler must not come upon Dawn or Node's modules.
  const options = { bundle: true, format: 'esm', platform: 'browser', loader: { '.wgsl': 'text' } } as const;
  for (const outfile of [withDawn, withoutDawn]) {
    await build({ ...options, entryPoints: ['test/webgpu/short-job.ts'], outfile });
  }
});

afterAll(() => rmSync(folder, { recursive: true }));

/** The job's output, which must be all that is on stdout, after it has ended by itself. */
function runJob(file: string, argument: string, variables = {}) {
  const options = { env: { ...process.env, ...variables }, timeout: 60_000, encoding: 'utf8' } as const;
  const { status, signal, stdout } = spawnSync(process.execPath, ['--expose-gc', file, argument], options);
  expect({ status, signal }).toEqual({ status: 0, signal: null });
  return JSON.parse(stdout);
}

test.each(['release', 'forget'])('the process ends by itself after a job that chose to %s its device', (argument) => {
  expect(runJob(withDawn, argument)).toEqual({ value: 42 });
});

test('a driver is found with no variable set', () => {
  const unset = { VK_ICD_FILENAMES: undefined, LD_LIBRARY_PATH: undefined };
  expect(runJob(withDawn, 'release', unset)).toEqual({ value: 42 });
});

test.runIf(process.platform === 'linux')('without Mesa, SwiftShader is found unless the user chose a driver', () => {
  const noMesa = { __EGL_VENDOR_LIBRARY_FILENAMES: join(folder, 'none.json'), LD_LIBRARY_PATH: undefined };
  expect(runJob(withDawn, 'forget', { ...noMesa, VK_ICD_FILENAMES: undefined })).toEqual({ value: 42 });
  expect(runJob(withDawn, 'forget', { ...noMesa, VK_ICD_FILENAMES: join(folder, 'none.json') })).toEqual({
    code: 'no_adapter',
    message: expect.stringContaining('apt-get install'),
  });
});

// Dawn on Mesa's OpenGL ES may crash when one of two overlapping workers ends, as docs/webgpu.md says.
test.each([
  ['workers in turn', {}],
  ['workers at once', { __EGL_VENDOR_LIBRARY_FILENAMES: join(folder, 'none.json') }],
])('%s find a driver, and leave the environment as it was', (workers, variables) => {
  const unset = { VK_ICD_FILENAMES: undefined, LD_LIBRARY_PATH: undefined, ...variables };
  expect(runJob(withDawn, workers, unset)).toEqual({ outcomes: [{ value: 42 }, { value: 42 }], changed: [] });
});

test('without the optional package, the error says how to install it', () => {
  expect(runJob(withoutDawn, 'release')).toEqual({
    code: 'no_adapter',
    message: expect.stringContaining('npm install webgpu'),
  });
});
