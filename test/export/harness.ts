// Compiles an exported controller with harness.c, and makes calls to it.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const STRICT = '-std=c99 -Wall -Wextra -pedantic -Werror'.split(' ');
const SANITISED = '-fsanitize=address,undefined,bounds-strict,float-cast-overflow -fno-sanitize-recover=all'.split(' ');
const STATUSES = ['solved', 'infeasible', 'iteration_limit', 'bad_sample', 'stalled'];

/** A reset has rows, and a step one value a channel. `null` is a missing reading, and an absent array is NULL. */
export interface Call {
  reset?: boolean;
  u?: unknown[];
  d?: unknown[];
  y?: unknown[];
  setpoint?: number[];
}

/** `work` runs programs in a folder that has these files. */
export function inFolder<T>(files: Record<string, string>, work: (run, folder: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'webdeepc-c-'));
  const run = (program: string, args: string[] = [], input = '') =>
    execFileSync(program, args, { cwd: folder, input, encoding: 'utf8', stdio: 'pipe', timeout: 120_000 });
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return work(run, folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function lineOf({ reset, u, d, y, setpoint }: Call) {
  const arrays = (reset ? [u, d, y] : [u, d, y, setpoint]).map((array) => array?.flat() ?? []);
  return [reset ? 'r' : 's', ...arrays.flatMap((array) => [array.length, ...array.map((value) => value ?? NaN)])].join(
    ' ',
  );
}

/** Runs the self-test and then the calls, under the address and undefined-behaviour sanitisers. */
export function runCompiled(files: Record<string, string>, calls: Call[], flags: string[] = []) {
  const printed = inFolder(files, (run) => {
    const parts = [resolve('test/export/harness.c'), 'rig.c', 'rig_selftest.c'];
    run('gcc', [...STRICT, ...SANITISED, ...flags, '-I.', ...parts, '-lm', '-o', 'harness']);
    return run('./harness', [], calls.map(lineOf).join('\n'));
  });
  const [[wrongSteps, stateBytes], ...rows] = printed
    .trim()
    .split('\n')
    .map((line) => line.split(' ').map(Number));
  const answers = rows.map(([status, iterations, ...input]) => ({ status: STATUSES[status], iterations, input }));
  return { wrongSteps, stateBytes, answers };
}
