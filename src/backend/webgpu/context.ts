import { LimitError } from '../../errors.js';
import { type Counters, zeroCounters } from './counters.js';
import type { DeviceHandle, DeviceLimits } from './device.js';
import { Faults } from './faults.js';
import { Usage } from './flags.js';
import { compileKernel, type Kernel, type KernelName, type Variant } from './kernels.js';
import { FLOAT_BYTES, Memory, requireLimit } from './memory.js';
import type { Tuning } from './tuning.js';

/** One use of a kernel. The names in `params` and `buffers` are those of its source. */
export interface Launch {
  kernel: KernelName;
  switches?: Record<string, boolean>;
  constants?: Record<string, number>;
  /** Invocations a workgroup. Default: the tuning's. */
  group?: number;
  invocations: number;
  /** Those left out are zero. */
  params: Record<string, number | boolean | undefined>;
  buffers: Record<string, GPUBuffer>;
  /** About how many numbers it reads and writes. */
  traffic: number;
  /** Loop iterations in its busiest invocation, where the problem's size decides them. */
  loops?: number;
}

/** A launch, ready to be encoded any number of times. */
export interface Dispatch {
  readonly pipeline: GPUComputePipeline;
  readonly bindGroup: GPUBindGroup;
  readonly grid: readonly [number, number];
  readonly bytes: number;
}

/** Parameters lie side by side in pages, at the coarsest alignment that a device may ask for. */
const PARAMS_SLOT = 256;
const PARAMS_PAGE = 64 * PARAMS_SLOT;

const kernelCaches = new WeakMap<GPUDevice, Map<string, Kernel>>();

/** What the parts of one back end share: the device, its buffers, and the binding of kernels to them. */
export class Context {
  readonly device: GPUDevice;
  readonly limits: DeviceLimits;
  readonly tuning: Tuning;
  readonly counters: Counters = zeroCounters();
  readonly faults: Faults;
  readonly memory: Memory;
  /** Set by an L-BFGS kernel to turn the rest of a `run` into no-ops. */
  readonly halted: GPUBuffer;
  private page?: GPUBuffer;
  private pageUsed = 0;

  constructor(handle: DeviceHandle, tuning: Tuning) {
    requireLimit(handle.limits, 'maxComputeInvocationsPerWorkgroup', tuning.group, 'a workgroup');
    requireLimit(handle.limits, 'maxComputeWorkgroupSizeX', tuning.group, 'a workgroup');
    this.device = handle.device;
    this.limits = handle.limits;
    this.tuning = tuning;
    this.faults = new Faults(handle.device);
    this.memory = new Memory(handle, this.faults, this.counters);
    this.halted = this.memory.allocate(FLOAT_BYTES, Usage.uniform | Usage.storage | Usage.copyTarget, 'halt flag');
  }

  bind(launch: Launch): Dispatch {
    const { kernel: name, switches = {}, constants, group = this.tuning.group } = launch;
    this.requireShortLoops(launch);
    const grid = this.gridFor(Math.ceil(launch.invocations / group), name);
    const kernel = this.kernel({ name, switches, constants: { ...constants, GROUP: group } });
    const params = this.storeParams(kernel, launch.params);
    const buffers: Launch['buffers'] = { ...launch.buffers, halted: this.halted };
    const entries = kernel.bindings.map(({ name, binding }) => ({
      binding,
      resource: name === 'params' ? params : { buffer: buffers[name] },
    }));
    const bindGroup = this.faults.guard(() =>
      this.device.createBindGroup({ label: `webdeepc ${name}`, layout: kernel.layout, entries }),
    );
    return { pipeline: kernel.pipeline, bindGroup, grid, bytes: launch.traffic * FLOAT_BYTES };
  }

  /** Submits one compute pass, and the copies that `after` adds. */
  submit(
    label: string,
    dispatches: readonly Dispatch[],
    extras: { timestampWrites?: GPUComputePassTimestampWrites; after?(encoder: GPUCommandEncoder): void } = {},
  ): void {
    const descriptor = { label: `webdeepc ${label}` };
    this.faults.guard(() => {
      const encoder = this.device.createCommandEncoder(descriptor);
      const pass = encoder.beginComputePass({ ...descriptor, timestampWrites: extras.timestampWrites });
      let current: GPUComputePipeline | undefined;
      for (const { pipeline, bindGroup, grid, bytes } of dispatches) {
        if (pipeline !== current) pass.setPipeline(pipeline);
        current = pipeline;
        pass.setBindGroup(0, bindGroup);
        pass.dispatchWorkgroups(grid[0], grid[1]);
        this.counters.bytesMoved += bytes;
      }
      pass.end();
      extras.after?.(encoder);
      this.device.queue.submit([encoder.finish(descriptor)]);
    });
    this.counters.dispatches += dispatches.length;
    this.counters.submissions++;
  }

  /** Resolves when the work queued so far is over. If it failed, `faults` will say so. */
  workDone(): Promise<void> {
    return this.device.queue.onSubmittedWorkDone().catch(() => {});
  }

  private requireShortLoops({ kernel, loops = 0 }: Launch): void {
    if (loops <= this.tuning.longestLoop) return;
    throw new LimitError(
      'device_limit',
      `A WebGPU invocation may loop ${this.tuning.longestLoop} times, and "${kernel}" needs ${Math.ceil(loops)}. ` +
        'Use the cpu back end.',
    );
  }

  private gridFor(groups: number, label: string): [number, number] {
    requireLimit(this.limits, 'maxComputeWorkgroupsPerDimension', Math.ceil(Math.sqrt(groups)), label);
    const rows = Math.max(1, Math.ceil(groups / this.limits.maxComputeWorkgroupsPerDimension));
    return [Math.max(1, Math.ceil(groups / rows)), rows];
  }

  private kernel(variant: Variant): Kernel {
    const cache = kernelCaches.get(this.device) ?? new Map<string, Kernel>();
    kernelCaches.set(this.device, cache);
    const key = JSON.stringify(variant);
    let kernel = cache.get(key);
    if (!kernel) {
      kernel = this.faults.guard(() => compileKernel(this.device, variant));
      cache.set(key, kernel);
      this.counters.pipelinesCompiled++;
    }
    return kernel;
  }

  private storeParams({ params }: Kernel, values: Launch['params']): GPUBufferBinding {
    if (!this.page || this.pageUsed === PARAMS_PAGE) {
      this.page = this.memory.allocate(PARAMS_PAGE, Usage.uniform | Usage.copyTarget, 'parameters');
      this.pageUsed = 0;
    }
    const words = new Uint32Array(params.length);
    const floats = new Float32Array(words.buffer);
    params.forEach(({ name, float }, i) => {
      (float ? floats : words)[i] = Number(values[name] ?? 0);
    });
    const offset = this.pageUsed;
    this.pageUsed += PARAMS_SLOT;
    this.memory.upload(this.page, offset, words);
    return { buffer: this.page, offset, size: PARAMS_SLOT };
  }
}
