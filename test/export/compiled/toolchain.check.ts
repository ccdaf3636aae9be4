// The exported files as C: warnings, linking, a Cortex-M4, and the examples.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runOnCortexM4 } from '../../../bench/support/cortex-m4.js';
import { exportController } from '../../../dist/export.js';
import { loadProblem } from '../../../dist/io.js';
import { outputProblem, stateProblem } from '../../support/plants.js';
import { inFolder, runCompiled, STRICT } from '../harness.js';

const LINT = '-Wconversion -Wshadow -Wvla -Wdouble-promotion -Wcast-qual -Wundef -Wmissing-prototypes'.split(' ');
const full = {
  ...outputProblem({ noise: 0.01 }).problem,
  predictor: 'recursive',
  integralGain: 0.2,
  outliers: true,
  bounds: { u: { min: -1, max: 1 }, y: { max: 1 }, deltaU: { min: -0.5, max: 0.5, soft: { l1: 1, l2: 1 } } },
};
const least = stateProblem({ states: 1, inputs: 1, horizon: 1, samples: 20 }).problem;

describe.each(['float64', 'float32'])('in %s', (precision) => {
  test.each([
    ['every feature', full],
    ['the least sizes', least],
  ])('a controller with %s compiles without a warning', async (_, problem) => {
    const { files } = await exportController(problem, { precision });
    inFolder(files, (run) => expect(run('gcc', [...STRICT, ...LINT, '-O2', '-c', 'rig.c', 'rig_selftest.c'])).toBe(''));
  });

  test('the self-test passes on a Cortex-M4, within the memory that the export states', async () => {
    const { files, flashBytes, ramBytes, check } = await exportController(full, { precision });
    const board = runOnCortexM4(files, '-Os');
    expect(board).toMatchObject({ wrongSteps: 0, staticBytes: 0 });
    expect(board.instructions).toHaveLength(check.steps);
    expect(Math.max(...board.instructions)).toBeGreaterThan(check.operations);
    const allowed = precision === 'float32' ? /^(sqrtf|mem(set|cpy|move))$/ : /^(sqrt|mem(set|cpy|move)|__aeabi_\w+)$/;
    expect(board.needs.filter((name) => !allowed.test(name))).toEqual([]);
    const used = [board.flashBytes, runCompiled(files, []).stateBytes + board.stackBytes];
    for (const [i, stated] of [flashBytes, ramBytes].entries()) {
      expect(used[i]).toBeLessThanOrEqual(stated);
      expect(used[i]).toBeGreaterThan(0.9 * stated);
    }
  });
});

test('the JavaScript that an export tries takes as many iterations as the compiled C', async () => {
  const { files, check } = await exportController(full, { precision: 'float32' });
  const main = `#include <stdio.h>
    #include "rig.h"
    static int most;
    int counted(rig_state *s, const float *u, const float *d, const float *y, const float *r, float *input) {
      const int status = rig_step(s, u, d, y, r, input);
      if (s->iterations > most) most = s->iterations;
      return status;
    }
    int main(void) { static rig_state s; rig_selftest(&s); printf("%d", most); return 0; }`;
  inFolder({ ...files, 'main.c': main }, (run) => {
    run('gcc', ['-c', '-Drig_step=counted', 'rig_selftest.c']);
    run('gcc', [...STRICT, 'main.c', 'rig.c', 'rig_selftest.o', '-lm', '-o', 'count']);
    expect(Number(run('./count'))).toBe(check.iterations);
  });
});

test('a self-test fails where a table is wrong, and -ffast-math is refused', async () => {
  const { files } = await exportController(full);
  const spoilt = files['rig.c'].replace(/integral_gain = 0\.2;/, 'integral_gain = 0.21;');
  inFolder({ ...files, 'spoilt.c': spoilt }, (run) => {
    for (const name of ['rig', 'spoilt'])
      run('gcc', ['-DRIG_SELFTEST_MAIN', `${name}.c`, 'rig_selftest.c', '-lm', '-o', name]);
    run('./rig');
    expect(() => run('./spoilt')).toThrow();
    expect(() => run('gcc', ['-ffast-math', '-c', 'rig.c'])).toThrow(/without -ffast-math/);
  });
});

test('two controllers link into one C++ program, whatever their channels are called', async () => {
  const names = { u: ['*/ #error one /*', 'two ??/\n#error \\'], y: ['$& "°C" \u202e', 'rig_x GENERATED'] };
  const oven = await exportController({ ...full, names }, { name: 'oven', precision: 'float32' });
  const fit = await exportController(least, { name: 'Fit' });
  const main = `#include "oven.h"
    #include "Fit.h"
    static oven_state a;
    static Fit_state b;
    int main() { return oven_selftest(&a) + Fit_selftest(&b) + OVEN_SOLVED + (FIT_INPUTS != 1); }`;
  inFolder({ ...oven.files, ...fit.files, 'main.cpp': main }, (run) => {
    const parts = ['oven', 'oven_selftest', 'Fit', 'Fit_selftest'];
    run('gcc', [...STRICT, '-c', ...parts.map((part) => `${part}.c`)]);
    run('g++', [...STRICT.slice(1), 'main.cpp', ...parts.map((part) => `${part}.o`), '-o', 'both']);
    expect(run('./both')).toBe('');
  });
});

describe('the examples', () => {
  const exportTanks = async (precision) =>
    (await exportController(await loadProblem('examples/tanks.json'), { name: 'tanks', precision })).files;

  test('Python steers the tanks through ctypes', async () => {
    const printed = inFolder(await exportTanks('float64'), (run) => {
      run('gcc', ['-shared', '-fPIC', 'tanks.c', '-lm', '-o', 'libtanks.so']);
      return run('python3', [resolve('examples/export/tanks_ctypes.py'), './libtanks.so']);
    });
    const rows = printed.split('\n').map((line) => line.split(' ').map(Number));
    for (const [, r1, r2, y1, y2] of [rows[50], rows[100]]) expect(Math.hypot(y1 - r1, y2 - r2)).toBeLessThan(0.4);
  });

  test('the sketch steers them on a simulated board', async () => {
    const sketch = readFileSync('examples/export/tanks_sketch/tanks_sketch.ino', 'utf8');
    const printed = inFolder({ ...(await exportTanks('float32')), 'sketch.ino': sketch }, (run) => {
      run('gcc', ['-c', 'tanks.c', 'tanks_selftest.c']);
      const board = resolve('test/export/compiled/arduino.cpp');
      run('g++', [...STRICT.slice(1), '-I.', board, 'tanks.o', 'tanks_selftest.o', '-o', 'board']);
      return run('./board');
    });
    expect(printed.split(' ').map(Number)).toEqual([expect.closeTo(15, 0), expect.closeTo(15, 0)]);
  });
});
