// Compiles the AssemblyScript kernels, and serves them to esbuild and Vite as the module 'virtual:cpu-kernels'.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MODULE = 'virtual:cpu-kernels';
const FLAGS = [
  ...['--optimizeLevel', '3', '--shrinkLevel', '0', '--noAssert', '--runtime', 'stub', '--enable', 'simd,threads'],
  ...['--importMemory', '--noExportMemory', '--sharedMemory', '--initialMemory', '1', '--maximumMemory', '65536'],
  // 112 warns of vectors as arguments, which never leave the module.
  ...['--disableWarning', '112'],
];

const folder = fileURLToPath(new URL('.', import.meta.url));
const cache = join(folder, '../../../../.cache');

/**
 * The sources stay plain TypeScript for the linter's sake, so directives are comments: `@inline` is the decorator, and
 * the lines from `@twice` to `@end` are repeated, because V8 does not unroll these loops (a quarter faster in gemm.ts).
 */
function prepare(source, real) {
  return source
    .replaceAll('// @inline', '@inline')
    .replace(/\/\/ @twice(.*?)\/\/ @end/gs, '{$1}{$1}')
    .replace('type Real = f64', `type Real = ${real}`)
    .replace(/type Real(?! =)/, 'Real');
}

async function compile(sources, entry, real) {
  const { default: asc } = await import('assemblyscript/asc');
  let binary;
  const { error, stderr } = await asc.main([entry, '--outFile', 'kernels.wasm', ...FLAGS], {
    readFile: (name) => (basename(name) in sources ? prepare(sources[basename(name)], real) : null),
    writeFile: (_name, contents) => {
      binary = contents;
    },
  });
  if (error || stderr.toString()) throw new Error(`${entry} does not compile:\n${stderr}`);
  return Buffer.from(binary).toString('base64');
}

async function moduleSource() {
  const sources = Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  );
  const { version } = createRequire(import.meta.url)('assemblyscript/package.json');
  const hash = createHash('sha256')
    .update(JSON.stringify([sources, version]))
    .digest('hex');
  const file = join(cache, `kernels-${hash.slice(0, 16)}.js`);
  if (!existsSync(file)) {
    const float32 = await compile(sources, 'float32.ts', 'f32');
    const float64 = await compile(sources, 'float64.ts', 'f64');
    mkdirSync(cache, { recursive: true });
    writeFileSync(`${file}.${process.pid}`, `export default ${JSON.stringify({ float32, float64 })};\n`);
    renameSync(`${file}.${process.pid}`, file);
  }
  return readFileSync(file, 'utf8');
}

export const esbuildKernels = {
  name: 'cpu-kernels',
  setup(build) {
    build.onResolve({ filter: new RegExp(`^${MODULE}$`) }, () => ({ path: 'cpu-kernels', namespace: 'virtual' }));
    build.onLoad({ filter: /^cpu-kernels$/, namespace: 'virtual' }, async () => ({ contents: await moduleSource() }));
  },
};

export const viteKernels = {
  name: 'cpu-kernels',
  resolveId: (id) => (id === MODULE ? `\0${MODULE}` : undefined),
  load: (id) => (id === `\0${MODULE}` ? moduleSource() : undefined),
};
