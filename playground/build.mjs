import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { esbuildKernels } from '../src/backend/cpu/assembly/compile.mjs';

/** Bundles the page, with the built library, into static files. Returns their folder. */
export async function buildPlayground(outdir = fileURLToPath(new URL('dist', import.meta.url))) {
  await build({
    absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
    entryPoints: { index: 'index.html', style: 'style.css', page: 'page/main.ts', worker: 'worker/main.ts' },
    outdir,
    bundle: true,
    // The readers of workbooks and HDF5 load only for such a file.
    splitting: true,
    format: 'esm',
    target: 'es2022',
    loader: { '.html': 'copy', '.csv': 'text', '.wgsl': 'text' },
    // The benchmark's plant is not in the public library, and is drawn with the CPU kernels.
    plugins: [esbuildKernels],
    logOverride: { 'ignored-bare-import': 'silent' },
    // tsconfig.json points "webdeepc" at the sources, so that the type check needs no build.
    tsconfigRaw: {},
  });
  return outdir;
}
