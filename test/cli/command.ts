import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** A folder with these files, for the running test, and the built command run in it. */
export function workspace(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'webdeepc-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const raw = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(join(folder, name), raw ? content : JSON.stringify(content));
  }
  const start = (args, nodeFlags = []) => {
    const child = spawn(process.execPath, [...nodeFlags, CLI, ...args], { cwd: folder });
    onTestFinished(() => void child.kill());
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        output[stream] += text;
      });
    }
    return { child, ended: new Promise((resolve) => child.on('close', (status) => resolve({ status, ...output }))) };
  };
  return {
    folder,
    start,
    run: (...args) => start(args).ended,
    read: (name) => readFileSync(join(folder, name), 'utf8'),
  };
}

/** Rows of [u, x] from x' = 0.5 x + u. */
export function record(samples) {
  let state = 0;
  return Array.from({ length: samples }, (_, k) => {
    const row = [Math.sin(k * k), state];
    state = 0.5 * state + row[0];
    return row;
  });
}

export const LOG = `Time,Valve,Level\n${record(200)
  .map((row, k) => [k, ...row])
  .join('\n')}\n`;

/** Minimises (4² + u² + (2 + u)²) / 2, so u = -1 and the cost is 9. */
export const PROBLEM = {
  data: { file: 'log.csv', time: 'Time', u: ['Valve'], x: ['Level'] },
  horizon: 2,
  initial: { x: [4] },
};
