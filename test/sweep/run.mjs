// Bundles the sweep with the library's source and runs it. Run from the project's root.
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { esbuildKernels } from '../../src/backend/cpu/assembly/compile.mjs';

const outfile = resolve(`.cache/sweep/main-${process.pid}.mjs`);
await build({
  entryPoints: ['test/sweep/main.ts'],
  outfile,
  bundle: true,
  format: 'esm',
  platform: 'node',
  external: ['webgpu'],
  loader: { '.wgsl': 'text' },
  plugins: [esbuildKernels],
});
try {
  await import(pathToFileURL(outfile).href);
} finally {
  rmSync(outfile);
}
