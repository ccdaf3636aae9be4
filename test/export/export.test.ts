// What needs no compiler. An export runs its own C, put into JavaScript, against `step`. compiled/ has the rest.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exportController } from '../../dist/export.js';
import { translate } from '../../src/export/c/translate.mjs';
import { LOG, PROBLEM, workspace } from '../cli/command.js';
import { outputProblem } from '../support/plants.js';

const { problem: noisy } = outputProblem({ noise: 0.01 });
const limited = {
  ...noisy,
  predictor: 'recursive',
  bounds: { u: { min: -1, max: 1 }, deltaU: { min: -0.3, max: 0.3 } },
};

test('the C takes the steps of the library, and float32 stays near', async () => {
  const soft = { y: { max: 0.5, soft: { l1: 2, l2: 10 } } };
  const problem = { ...limited, integralGain: 0.2, outliers: true, bounds: { ...limited.bounds, ...soft } };
  const { files, check, maxIterations, maxOperations } = await exportController(problem, { name: 'oven' });
  expect(Object.keys(files)).toEqual(['oven.h', 'oven.c', 'oven_selftest.c']);
  expect(Object.values(files).join()).not.toMatch(/GENERATED|undefined|NaN,|\brig[_.]|RIG_/);
  expect(check).toMatchObject({ steps: 240, unverified: 0 });
  expect(check.float64Gap).toBeLessThan(1e-9);
  expect(check.float32Gap).toBeGreaterThan(1e-8);
  expect(check.float32Gap).toBeLessThan(1e-4);
  expect(check.iterations).toBeGreaterThan(10);
  expect([check.iterations < maxIterations, check.operations < maxOperations]).toEqual([true, true]);
});

test('float32 is refused where it cannot hold the samples, and float64 says so', async () => {
  const data = { u: noisy.data.u, y: noisy.data.y.map((row) => row.map((value) => value + 1e6)) };
  const problem = { ...limited, data, affine: true, reference: { y: 1e6 } };
  await expect(exportController(problem, { precision: 'float32' })).rejects.toThrow(/float32 is not good.*Use float64/);
  expect((await exportController(problem)).check.float32Fault).toMatch(/from float64's/);
});

test.each([
  [{ regularization: { l1: 1 } }, {}, 'unsupported_feature', /regularization.l1 .* Use l2/],
  [{ predictor: 'nonlinear' }, {}, 'unsupported_feature', /predictor "nonlinear" .* Use "recursive"/],
  [{ weights: { Q: 0, R: 0 }, predictor: 'recursive' }, {}, 'unsupported_feature', /no control law.* R or deltaR/],
  [{ ...limited, horizon: 3000 }, {}, 'size_limit', /64 MiB. Use a shorter horizon/],
  [{}, { name: '2x' }, 'invalid_option', /no C identifier/],
  [{}, { name: '../rig' }, 'invalid_option', /no C identifier/],
  [{}, { name: 'int' }, 'invalid_option', /keyword/],
  [{}, { name: 'math' }, 'invalid_option', /headers/],
  [{}, { precision: 'half' }, expect.any(String), /precision/],
  [{}, { signal: AbortSignal.abort() }, 'aborted', /./],
])('refusal %#', async (changes, options, code, message) => {
  const exporting = exportController({ ...noisy, ...changes }, options);
  await expect(exporting).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test('the translation rounds, divides and counts as C does, and stops at C that it does not know', () => {
  const source = `typedef struct { rig_real sums[3]; int count; } rig_state;
    static const rig_real step = GENERATED;
    int add(rig_state *s, int n) {
      for (int i = 0; i < n; i++) s->sums[7 / 4] += step;
      return (int)sizeof(rig_state);
    }`;
  const instantiate = new Function(`return ${translate(source, ['add'])}`)();
  for (const [bytes, sum, size] of [
    [4, 2 ** 24, 16],
    [8, 2 ** 24 + 5, 32],
  ]) {
    const { add, createState, takeOperations } = instantiate({ step: 1 }, bytes);
    const state = createState();
    state.sums[1] = 2 ** 24;
    expect([add(state, 5), state.sums[1], takeOperations()]).toEqual([size, sum, 5]);
  }
  for (const body of ['return *a;', 'return 0.5;', 'int i = 0; i = a[0];', 'return sin(a[0]);'])
    expect(() => translate(`rig_real f(rig_real *a) { ${body} }`, [])).toThrow(/Cannot translate/);
});

test('the command writes all of its files or none, and replaces them only with --force', async () => {
  const files = { 'log.csv': LOG, 'good.json': PROBLEM, 'l1.json': { ...PROBLEM, regularization: { l1: 1 } } };
  const { folder, run, read } = workspace({ ...files, 'c/rig.c': 'mine' });
  expect(await run('export', 'l1.json', '--out', 'new')).toMatchObject({ status: 2, stdout: '' });
  const kept = await run('export', 'good.json', '--out', 'c');
  expect(kept).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect(readdirSync(folder).sort()).toEqual(['c', ...Object.keys(files)].sort());
  expect([readdirSync(join(folder, 'c')), read('c/rig.c')]).toEqual([['rig.c'], 'mine']);

  const forced = await run('export', 'good.json', '--out', 'c', '--force', '--precision', 'float32');
  expect(forced).toMatchObject({ status: 0, stdout: expect.stringMatching(/Flash .*RAM .*iterations a step/s) });
  expect(readdirSync(join(folder, 'c')).sort()).toEqual(['rig.c', 'rig.h', 'rig_selftest.c']);
  expect(read('c/rig.h')).toMatch(/u\[0\] {2}Valve.*typedef float rig_real/s);
});

test("the core bundle and the command's start load none of it", () => {
  const loaded = (file: string): string[] => {
    const text = readFileSync(join('dist', file), 'utf8');
    return [text, ...[...text.matchAll(/^(?:import|\}) .*"\.\/(.+)";$/gm)].flatMap(([, chunk]) => loaded(chunk))];
  };
  const holdsC = (entry: string) => loaded(entry).some((text) => text.includes('RIG_SOLVED'));
  expect(['export.js', 'index.js', 'io.js', 'cli.js'].map(holdsC)).toEqual([true, false, false, false]);
});
