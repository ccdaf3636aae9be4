import { expect } from 'vitest';
import { sharedDevice } from './backends.js';
import { denseSolve } from './dense-solve.js';
import { planError } from './plan-error.js';

/** Every way the dual method can run. Small problems would otherwise all be condensed. */
export const DUAL_ROUTES = {
  condensed: { backend: 'cpu' },
  'cpu, autoregressive': { backend: 'cpu', preconditioner: 'autoregressive' },
  'webgpu, Gram': { backend: 'webgpu' },
  'webgpu, autoregressive': { backend: 'webgpu', preconditioner: 'autoregressive' },
};

export const PRIMAL_ROUTES = {
  'cpu, primal': { backend: 'cpu', method: 'primal' },
  'webgpu, primal': { backend: 'webgpu', method: 'primal' },
};

export async function onTestDevice(options) {
  return options.backend === 'webgpu' ? { ...options, device: (await sharedDevice()).device } : options;
}

/** `info.backend` alone would also pass where the device gave up and the CPU finished. */
export function expectRanOn({ info }, backend: string) {
  expect(info).toMatchObject({ backend, answeredBy: backend });
  expect(info.deviceIterations > 0).toBe(backend === 'webgpu');
}

/** The promised accuracy. */
export function expectPlan(result, expected) {
  expect(result.status).toBe('solved');
  const { norm, channel } = planError(result, expected);
  expect(norm).toBeLessThanOrEqual(1e-6);
  expect(channel).toBeLessThanOrEqual(1e-5);
}

export function expectOptimal(result, problem) {
  const expected = denseSolve(problem);
  expect(expected.status).toBe('solved');
  expectPlan(result, expected);
  expect(Math.abs(result.cost / expected.cost - 1)).toBeLessThanOrEqual(1e-5);
}

export function expectWithin(rows: number[][], min: number, max: number) {
  expect(Math.min(...rows.flat())).toBeGreaterThanOrEqual(min);
  expect(Math.max(...rows.flat())).toBeLessThanOrEqual(max);
}

export const codesOf = (result) => result.warnings.map(({ code }) => code);

/** H[lag * channels + c][j], with the experiments side by side. */
export function denseHankel(records: number[][][], depth: number) {
  const channels = records[0][0].length;
  return Array.from({ length: depth * channels }, (_, row) =>
    records.flatMap((record) =>
      record.slice(depth - 1).map((_, j) => record[j + Math.floor(row / channels)][row % channels]),
    ),
  );
}
