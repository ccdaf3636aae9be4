// Installs the package outside the checkout, as a tarball and from git, and uses it as a user would.
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('../..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'webdeepc-package-'));
const repository = join(scratch, 'repository');
// `npm run` hands down settings that point at the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_local|package)/.test(name)),
);

/** Throws if the command fails, or does not exit by itself. */
function run(command, cwd, seconds = 60) {
  try {
    return execSync(command, { cwd, env, encoding: 'utf8', stdio: 'pipe', timeout: 1000 * seconds });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** The working tree as a commit of its own, so that uncommitted changes are tested and the checkout is not touched. */
function snapshot() {
  const files = run('git ls-files -z --cached --others --exclude-standard', root).split('\0');
  for (const file of files.filter((name) => name && existsSync(join(root, name)))) {
    cpSync(join(root, file), join(repository, file));
  }
  const identity = '-c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false';
  run(`git init -q && git add . && git ${identity} commit -qm snapshot`, repository);
}

function pack() {
  run('npm ci --prefer-offline --no-audit --ignore-scripts && npm pack', repository, 600);
  return join(
    repository,
    readdirSync(repository).find((name) => name.endsWith('.tgz')),
  );
}

/** For x' = 0.5 x + u from x = 4 over two steps, the best first input is -1. */
function writeProblem(folder) {
  const lines = ['u,x'];
  for (let k = 0, state = 0; k < 50; k++) {
    lines.push(`${Math.sin(k * k)},${state}`);
    state = 0.5 * state + Math.sin(k * k);
  }
  writeFileSync(join(folder, 'log.csv'), lines.join('\n'));
  const problem = { data: { file: 'log.csv', u: ['u'], x: ['x'] }, horizon: 2, initial: { x: [4] } };
  writeFileSync(join(folder, 'problem.json'), JSON.stringify(problem));
}

function assertSolved(json) {
  const { status, u } = JSON.parse(json);
  assert.equal(status, 'solved');
  assert.ok(Math.abs(u[0][0] + 1) < 1e-6, `the first input is ${u[0][0]}`);
}

function describeInstall(title, source, flags) {
  describe(title, () => {
    const folder = mkdtempSync(join(scratch, 'consumer-'));
    before(() => {
      cpSync(join(root, 'test/package/consumer'), folder, { recursive: true });
      writeFileSync(join(folder, 'package.json'), '{"private": true, "type": "module"}');
      writeProblem(folder);
      run(`npm install --prefer-offline --no-audit ${flags} "${source()}"`, folder, 600);
    });

    test('the command solves', () => assertSolved(run('npx --no webdeepc solve problem.json --json', folder)));
    test('the library solves, and the process exits', () => assertSolved(run('node solve.mjs', folder)));

    test('the command exports', () => {
      run('npx --no webdeepc export problem.json --out c', folder);
      assert.match(readFileSync(join(folder, 'c/rig.c'), 'utf8'), /int rig_step\(/);
    });

    test('init points at the shipped schema', () => {
      run('npx --no webdeepc init log.csv --out start.json', folder);
      const { $schema } = JSON.parse(readFileSync(join(folder, 'start.json'), 'utf8'));
      assert.match(readFileSync(join(folder, $schema), 'utf8'), /"horizon"/);
    });

    for (const [name, options] of [
      ['a page', '--lib es2022,dom --module preserve'],
      ['Node', '--lib es2022 --module nodenext --types node'],
    ]) {
      test(`the types resolve for ${name}`, () => {
        const tsc = `node "${join(root, 'node_modules/typescript/bin/tsc')}" --typeRoots "${join(root, 'node_modules/@types')}"`;
        run(`${tsc} --noEmit --strict --target es2022 ${options} page.ts`, folder);
      });
    }

    test('a bundler takes it for a page with no set-up', async () => {
      const outfile = join(folder, 'bundle/page.mjs');
      const { warnings } = await build({
        entryPoints: [join(folder, 'page.ts')],
        bundle: true,
        minify: true,
        format: 'esm',
        outfile,
      });
      assert.deepEqual(warnings, []);
      const { plan, header } = await import(pathToFileURL(outfile));
      assert.match(await header(readFileSync(join(folder, 'log.csv'))), /#define RIG_HORIZON 2/);
      assertSolved(await plan(readFileSync(join(folder, 'log.csv'))));
    });
  });
}

after(() => rmSync(scratch, { recursive: true, force: true }));
snapshot();
describeInstall('from npm pack, without the optional WebGPU binding', pack, '--omit=optional');
describeInstall('from a git URL', () => `git+${pathToFileURL(repository)}`, '');
