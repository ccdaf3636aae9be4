import { type Problem, type Result, solve } from 'webdeepc';
import { describeAdapter } from '../../src/backend/webgpu/adapter-info.js';
import { openDevice } from '../../src/backend/webgpu/device.js';
import { drawPaperProblem } from '../../src/plants/paper.js';
import { watchAbsence } from './host-time.js';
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

export type Timing = Pick<Result, 'status' | 'info'> & {
  firstSeconds: number;
  /** The time that was not spent on a device. */
  hostSeconds: number;
};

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

function secondsOf({ info }: Result): number {
  return info.setupSeconds + info.solveSeconds;
}

/** The first solve compiles, and the second counts. */
async function solveTwice(problem: Problem, signal: AbortSignal, device?: GPUDevice): Promise<Result & Timing> {
  const absence = device ? watchAbsence(device, () => performance.now() / 1000) : { seconds: 0 };
  const run = (number: number): Promise<Result> => {
    absence.seconds = 0;
    const onProgress = relayProgress(`${device ? 'WebGPU' : 'CPU'}, run ${number} of 2`);
    const place = device ? ({ backend: 'webgpu', device } as const) : ({ backend: 'cpu' } as const);
    // Left to choose, small problems take a direct method, which gives a GPU nothing to do.
    return solve(problem, { ...place, preconditioner: 'autoregressive', signal, onProgress });
  };
  const [first, second] = [await run(1), await run(2)];
  return { ...second, firstSeconds: secondsOf(first), hostSeconds: secondsOf(second) - absence.seconds };
}

export async function benchmark(size: Size, withGpu: boolean): Promise<Comparison> {
  const signal = startJob();
  const { problem } = await drawPaperProblem({ ...size, seed: 1, signal });
  const runs = [await solveTwice(problem, signal)];
  if (withGpu) {
    const { device, release } = await openDevice();
    runs.push(await solveTwice(problem, signal, device).finally(release));
  }
  return {
    timings: runs.map(({ status, info, firstSeconds, hostSeconds }) => ({ status, info, firstSeconds, hostSeconds })),
    difference: withGpu ? relativeDifference(runs[0], runs[1]) : undefined,
  };
}
