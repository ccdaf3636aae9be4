import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { workspace } from '../cli/command.js';

export const storedPath = (name: string) => fileURLToPath(new URL(`stored/${name}`, import.meta.url));
export const storedText = (name: string) => readFileSync(storedPath(name), 'utf8');
export const storedJson = (name: string) => JSON.parse(storedText(name));

export const NUMBER = expect.any(Number);
export const STRING = expect.any(String);

/** For `toMatchObject`: the same value with its numbers to five decimals. Later releases may add keys. */
export function near(value) {
  if (typeof value === 'number') return expect.closeTo(value, 5);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(near);
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, near(entry)]));
}

export const INFO = {
  backend: expect.stringMatching(/^(cpu|webgpu)$/),
  method: expect.stringMatching(/^(primal|dual)$/),
  iterations: NUMBER,
  outerIterations: NUMBER,
  primalResidual: NUMBER,
  dualResidual: NUMBER,
  setupSeconds: NUMBER,
  solveSeconds: NUMBER,
};

/** What a later release must give again for a stored problem. An unsolved result's rows are no promise. */
export function promisedBy({ status, u, x, y, cost, warnings, conflict }) {
  if (conflict) return { status, conflict: { ...conflict, message: STRING }, cost: NUMBER, info: INFO };
  return { ...near({ status, u, ...(x ? { x } : { y }), cost, warnings }), info: INFO };
}

/** The built command, in a copy of a folder of stored files. */
export function commandIn(folder: string) {
  const files = readdirSync(storedPath(folder), { withFileTypes: true }).filter((entry) => entry.isFile());
  const copies = files.map(({ name }) => [name, readFileSync(storedPath(`${folder}${name}`))]);
  const { run, read, start } = workspace(Object.fromEntries(copies));
  const call = (line: string) => run(...line.split(' '));
  const json = async (line: string, expected = 0) => {
    const { status, stdout, stderr } = await call(`${line} --json`);
    expect(status, stderr).toBe(expected);
    return JSON.parse(stdout);
  };
  return { call, json, read, start };
}

export function expectToCompile(program: string) {
  const flags = '--ignoreConfig --noEmit --strict --target es2022 --module nodenext'.split(' ');
  const compiler = ['node_modules/typescript/bin/tsc', ...flags, `test/compatibility/${program}`];
  expect(spawnSync(process.execPath, compiler, { encoding: 'utf8' })).toMatchObject({ stdout: '', status: 0 });
}
