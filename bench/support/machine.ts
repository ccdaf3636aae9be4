import { arch, cpus, totalmem, type } from 'node:os';
import type capabilities from '../jobs/capabilities.js';
import { runJob } from './processes.js';
import { findPython, type Python } from './python.js';
import { table } from './report.js';

/** Nothing here names the computer or its user. */
export interface Machine extends Awaited<ReturnType<typeof capabilities>> {
  processor: string;
  memoryGiB: number;
  system: string;
  node: string;
  python?: Python;
}

export async function describeMachine(): Promise<Machine> {
  return {
    processor: cpus()[0]?.model.trim() ?? 'unknown',
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    system: `${type()} ${arch()}`,
    node: process.versions.node,
    python: findPython(),
    ...(await runJob<typeof capabilities>('capabilities', undefined)),
  };
}

export function machineTable({ processor, threads, memoryGiB, system, node, gpu, python }: Machine): string {
  const parts = {
    processor: `${processor}, ${threads} threads used`,
    memory: `${memoryGiB} GiB`,
    runtime: `Node ${node} on ${system}`,
    'WebGPU adapter': gpu?.adapter ?? 'none',
    baselines: python?.versions ?? 'none: no Python with SciPy',
  };
  return table('Machine', Object.entries(parts), {
    part: ([name]) => name,
    description: ([, text]) => text,
  }).markdown();
}

export function adapterNotes({ gpu }: Machine): string[] {
  if (!gpu) return ['There is no WebGPU adapter, so WebGPU was not measured.'];
  return gpu.software
    ? ['The WebGPU adapter is a software one: its counts hold, but its times say nothing of a GPU.']
    : [];
}
