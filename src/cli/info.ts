import { availableMemory, cpuCapabilities } from '../backend/cpu/index.js';
import { type DeviceHandle, openDevice } from '../backend/webgpu/index.js';
import { BackendError } from '../errors.js';
import { describeBytes } from '../io/limits.js';
import { count } from '../io/wording.js';
import { showDriverOutput } from './driver-output.js';
import { type Field, printFields, printJson } from './terminal.js';

type WebGpuReport =
  ({ available: true } & Pick<DeviceHandle, 'adapter' | 'software' | 'limits'>) | { available: false; reason: string };

async function probeWebGpu(): Promise<WebGpuReport> {
  try {
    const handle = await openDevice({});
    handle.release();
    return { available: true, adapter: handle.adapter, software: handle.software, limits: handle.limits };
  } catch (error) {
    if (!(error instanceof BackendError)) throw error;
    showDriverOutput();
    return { available: false, reason: error.message };
  }
}

function describeWebGpu(webgpu: WebGpuReport): Field[] {
  if (!webgpu.available) return [['WebGPU', webgpu.reason]];
  const limits = Object.entries(webgpu.limits).map(
    ([name, value]): Field => ['', `${name} ${name.endsWith('Size') ? describeBytes(value) : value}`],
  );
  const use: Field[] = webgpu.software
    ? [['', 'Slower than the CPU back end, so used only with --backend webgpu']]
    : [];
  return [['WebGPU', webgpu.adapter], ...use, ...limits];
}

export async function infoCommand(version: string, flags: { json?: boolean }): Promise<void> {
  const cpu = { ...cpuCapabilities(), availableBytes: availableMemory() };
  const webgpu = await probeWebGpu();
  const platform = `${process.platform} ${process.arch}`;
  if (flags.json) return printJson({ version, node: process.versions.node, platform, cpu, webgpu });
  printFields([
    ['webdeepc', `${version}, on Node ${process.versions.node}, ${platform}`],
    ['CPU', `WebAssembly SIMD ${cpu.simd ? 'available' : 'missing'}, ${count(cpu.threads, 'thread')}`],
    ['Memory', `${describeBytes(cpu.availableBytes)} available to the solver`],
    ...describeWebGpu(webgpu),
  ]);
}
