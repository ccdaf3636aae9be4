import { type Problem, type Result, solve } from 'webdeepc';
import { describeAdapter } from '../../src/backend/webgpu/adapter-info.js';
import { drawPaperProblem } from '../../src/plants/paper.js';
import { relayProgress, startJob } from './job.js';

export interface Platform {
  /** Absent without WebGPU. */
  gpu?: { adapter: string; software: boolean };
  /** Whether the CPU back end can use more than one thread. */
  isolated: boolean;
  cores: number;
}

export interface Size {
  states: number;
  inputs: number;
  horizon: number;
}

export type Timing = Pick<Result, 'status' | 'info'> & { firstSeconds: number };

export interface Comparison {
  timings: Timing[];
  /** The norm of the two plans' difference, relative to the CPU's plan. Absent with one back end. */
  difference?: number;
}

export async function describePlatform(): Promise<Platform> {
  const request = (options: GPURequestAdapterOptions): Promise<GPUAdapter | null> | undefined =>
    navigator.gpu?.requestAdapter(options).catch(() => null);
  const adapter =
    (await request({ powerPreference: 'high-performance' })) ?? (await request({ featureLevel: 'compatibility' }));
  return {
    gpu: adapter ? describeAdapter(adapter.info) : undefined,
    isolated: crossOriginIsolated,
    cores: navigator.hardwareConcurrency,
  };
}

function relativeDifference(reference: Result, other: Result): number {
  const [a, b] = [reference, other].map(({ u, x = [] }) => [...u.flat(), ...x.flat()]);
  const norm = (values: number[]): number => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
  return norm(a.map((value, index) => value - b[index])) / norm(a);
}

async function solveTwice(problem: Problem, backend: 'cpu' | 'webgpu', signal: AbortSignal): Promise<Result[]> {
  const results: Result[] = [];
  for (const run of [1, 2]) {
    const onProgress = relayProgress(`${backend === 'cpu' ? 'CPU' : 'WebGPU'}, run ${run} of 2`);
    // Left to choose, small problems take a direct method, which gives a GPU nothing to do.
    results.push(await solve(problem, { backend, preconditioner: 'autoregressive', signal, onProgress }));
  }
  return results;
}

export async function benchmark(size: Size, withGpu: boolean): Promise<Comparison> {
  const signal = startJob();
  const { problem } = await drawPaperProblem({ ...size, seed: 1, signal });
  const runs = [await solveTwice(problem, 'cpu', signal)];
  if (withGpu) runs.push(await solveTwice(problem, 'webgpu', signal));
  return {
    timings: runs.map(([first, { status, info }]) => ({
      status,
      info,
      firstSeconds: first.info.setupSeconds + first.info.solveSeconds,
    })),
    difference: withGpu ? relativeDifference(runs[0][1], runs[1][1]) : undefined,
  };
}
