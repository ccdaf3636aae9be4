import { expect } from 'vitest';
import type { Dense, Host } from '../../src/backend/host.js';
import type { Signals } from '../../src/backend/spectra.js';

export type Rows = number[][];

/** Uniform on [-1, 1), from a linear congruential generator. */
export function seeded(seed: number) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return state / 2 ** 31;
  };
}

export function table(rows: number, columns: number, entry: (i: number, j: number) => number): Rows {
  return Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
}

export function sum(count: number, term: (k: number) => number) {
  let total = 0;
  for (let k = 0; k < count; k++) total += term(k);
  return total;
}

/** An unaligned matrix with NaN all around its rows, so that a stray read spoils the result. */
export function place(host: Host, values: Rows, columns = values[0].length): Dense {
  const stride = columns + 3;
  const data = host
    .vector(values.length * stride + 1)
    .fill(Number.NaN)
    .subarray(1);
  for (const [i, row] of values.entries()) data.set(row, i * stride);
  return { data, rows: values.length, columns, stride };
}

export function placeVector(host: Host, values: number[]) {
  return place(host, [values]).data.subarray(0, values.length);
}

export function contents({ data, rows, columns, stride }: Dense): Rows {
  const padding = table(rows, stride - columns, (i, j) => data[i * stride + columns + j]);
  expect(padding.flat().every(Number.isNaN), 'nothing is written between the rows').toBe(true);
  return table(rows, columns, (i, j) => data[i * stride + j]);
}

/** The largest difference is within `tolerance` of the largest expected entry, or of 1. */
export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance = 1e-12) {
  expect(actual.length).toBe(expected.length);
  let error = 0;
  let size = 1;
  for (let i = 0; i < expected.length; i++) {
    error = Math.max(error, Math.abs(actual[i] - expected[i]));
    size = Math.max(size, Math.abs(expected[i]));
  }
  expect(error / size).toBeLessThanOrEqual(tolerance);
}

export function signalsOf(experiments: Rows[]): Signals {
  return {
    channels: experiments[0][0].length,
    lengths: experiments.map((samples) => samples.length),
    read: (experiment, start, count, out) => out.set(experiments[experiment].slice(start, start + count).flat()),
  };
}

export const noPause = () => undefined;
