// Bundles the benchmarks and runs them. `webdeepc` stays outside the bundles, so it is the built library.
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { esbuildKernels } from '../src/backend/cpu/assembly/compile.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const outdir = resolve(`.cache/bench-${process.pid}`);
// The drawn problems lie here too, and take gigabytes.
process.on('exit', () => rmSync(outdir, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

await build({
  entryPoints: ['bench/main.ts', 'bench/child.ts', 'bench/jobs/*.ts'],
  outdir,
  bundle: true,
  format: 'esm',
  platform: 'node',
  external: ['webdeepc', 'webgpu', 'highs', 'commander'],
  loader: { '.wgsl': 'text' },
  plugins: [esbuildKernels],
});
await import(pathToFileURL(resolve(outdir, 'main.js')).href);
