import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync } from 'node:fs';
import { build } from 'esbuild';

const entries = { index: 'src/index.ts', io: 'src/io/index.ts', cli: 'src/cli/main.ts' };

await build({
  entryPoints: Object.fromEntries(Object.entries(entries).filter(([, file]) => existsSync(file))),
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  target: 'es2022',
  external: ['node:*', 'webgpu'],
  loader: { '.wgsl': 'text' },
});
if (existsSync('dist/cli.js')) chmodSync('dist/cli.js', 0o755);
execFileSync('npx', ['tsc', '--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types']);
