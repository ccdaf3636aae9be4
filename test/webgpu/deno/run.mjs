// Runs suite.ts on Deno, whose WebGPU is wgpu with naga, as Firefox's is. It gets no permissions, and must need none.
import { spawnSync } from 'node:child_process';
import { build } from 'esbuild';

const outfile = '.cache/deno-suite.js';
await build({
  entryPoints: ['test/webgpu/deno/suite.ts'],
  outfile,
  bundle: true,
  format: 'esm',
  external: ['node:*', './dist/*'],
  loader: { '.wgsl': 'text' },
});
const command = ['node_modules/deno/bin.cjs', 'test', '--no-config', '--no-prompt', ...process.argv.slice(2), outfile];
const env = { ...process.env, DENO_NO_UPDATE_CHECK: '1' };
process.exitCode = spawnSync(process.execPath, command, { stdio: 'inherit', env }).status ?? 1;
