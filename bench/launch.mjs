import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { esbuildKernels } from '../src/backend/cpu/assembly/compile.mjs';
import { esbuildCSource } from '../src/export/c/plugin.mjs';

/** Bundles TypeScript programs with the library's source, and runs the `main` among them from the project's root. */
export async function launch(entryPoints) {
  process.chdir(fileURLToPath(new URL('..', import.meta.url)));
  const outdir = resolve(`.cache/launch-${process.pid}`);
  // Drawn problems lie here too, and take gigabytes.
  process.on('exit', () => rmSync(outdir, { recursive: true, force: true }));
  await build({
    entryPoints,
    outdir,
    bundle: true,
    format: 'esm',
    platform: 'node',
    // This leaves `webdeepc` outside too, so that it is the built library.
    packages: 'external',
    loader: { '.wgsl': 'text' },
    plugins: [esbuildKernels, esbuildCSource],
  });
  await import(pathToFileURL(resolve(outdir, 'main.js')).href);
}
