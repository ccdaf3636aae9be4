// Bundles the study with the library's source and runs it. Run from the project's root.
import { rmSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { esbuildKernels } from '../../src/backend/cpu/assembly/compile.mjs';

const outdir = `.cache/study/${process.pid}`;
process.on('exit', () => rmSync(outdir, { recursive: true, force: true }));
await build({
  entryPoints: ['bench/study/main.ts', 'bench/study/child.ts'],
  outdir,
  format: 'esm',
  platform: 'node',
  bundle: true,
  plugins: [esbuildKernels],
  loader: { '.wgsl': 'text' },
  packages: 'external',
});
await import(pathToFileURL(`${outdir}/main.js`).href);
