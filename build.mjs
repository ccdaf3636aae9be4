import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { esbuildKernels } from './src/backend/cpu/assembly/compile.mjs';
import { builtinImports } from './src/cli/builtin-imports.mjs';
import { esbuildCSource } from './src/export/c/plugin.mjs';
import { problemJsonSchema } from './src/problem/json-schema.mjs';

const entries = { index: 'src/index.ts', io: 'src/io/index.ts', export: 'src/export/index.ts', cli: 'src/cli/main.ts' };

/** A program started from the last build may still load that build's chunks. A package takes none of them. */
const STALE_AFTER_MS = process.env.npm_lifecycle_event === 'prepare' ? 0 : 60_000;

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const staging = `.cache/build-${process.pid}`;
const published = new Set();

/** Replaces a file in one step, so that no reader or other build meets half of it. */
function publish(path, contents) {
  mkdirSync(dirname(path), { recursive: true });
  const draft = join(staging, 'draft');
  writeFileSync(draft, contents, { mode: path.endsWith('cli.js') ? 0o755 : 0o644 });
  renameSync(draft, path);
  published.add(resolve(path));
}

function filesUnder(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesUnder(join(folder, entry.name)) : [join(folder, entry.name)],
  );
}

/** Returns the source files that went into the bundle. */
async function bundle() {
  const { outputFiles, metafile } = await build({
    entryPoints: Object.fromEntries(Object.entries(entries).filter(([, file]) => existsSync(file))),
    absWorkingDir: process.cwd(),
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    target: 'es2022',
    external: ['node:*', 'webgpu'],
    loader: { '.wgsl': 'text' },
    plugins: [esbuildKernels, esbuildCSource, builtinImports],
    metafile: true,
    write: false,
  });
  // Chunks go first, so that an entry point never names one that is not there yet.
  const isEntry = ({ path }) => Object.keys(entries).some((name) => path === resolve('dist', `${name}.js`));
  for (const file of outputFiles.toSorted((a, b) => isEntry(a) - isEntry(b))) publish(file.path, file.contents);
  return Object.keys(metafile.inputs);
}

function declareTypes() {
  const types = join(staging, 'types');
  const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', types];
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags], { stdio: 'inherit' });
  // Merges with WebGPU's own type where a user has it, and stands in for it elsewhere.
  writeFileSync(join(types, 'types.d.ts'), 'declare global { interface GPUDevice {} }\n', { flag: 'a' });
  for (const file of filesUnder(types)) publish(join('dist/types', file.slice(types.length)), readFileSync(file));
}

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  if (files.length === 0) throw new Error(`${name} is bundled, but has no licence file to ship with it.`);
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
  return [`${name} ${version}${license ? ` (${license})` : ''}`, ...texts].join('\n\n');
}

function writeNotices(inputs) {
  const folders = new Set(inputs.flatMap((input) => input.match(/node_modules\/(@[^/]+\/)?[^/]+/g)?.at(-1) ?? []));
  // jsfive comes with pako built in.
  if (folders.has('node_modules/jsfive')) folders.add('node_modules/pako');
  const notices = ['webdeepc bundles the libraries below.', ...[...folders].sort().map(noticeOf)];
  publish('dist/THIRD-PARTY-NOTICES.txt', `${notices.join(`\n\n${'-'.repeat(80)}\n\n`)}\n`);
}

function removeStaleFiles() {
  for (const file of filesUnder('dist')) {
    const written = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (!published.has(resolve(file)) && Date.now() - written >= STALE_AFTER_MS) rmSync(file, { force: true });
  }
}

mkdirSync(staging, { recursive: true });
try {
  writeNotices(await bundle());
  publish('dist/problem.schema.json', await problemJsonSchema(staging));
  declareTypes();
  removeStaleFiles();
} finally {
  rmSync(staging, { recursive: true, force: true });
}
