import { LimitError } from '../../errors.js';
import { type Counters, zeroCounters } from './counters.js';
import type { DeviceHandle, DeviceLimits } from './device.js';
import { Faults } from './faults.js';
import { Usage } from './flags.js';
import { compileKernel, type Kernel, type KernelName } from './kernels.js';
import { FLOAT_BYTES, Memory, requireLimit } from './memory.js';
import { Queue } from './queue.js';
import type { Tuning } from './tuning.js';
import { waitForDevice } from './wait.js';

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
  /** About how many numbers it reads and writes, or could in the time that its arithmetic takes. */
  traffic: number;
  /** Loop iterations in its busiest invocation, where the problem's size decides them. */
  loops?: number;
}

export type KernelChoice = Pick<Launch, 'kernel' | 'switches' | 'constants' | 'group'>;

/** A launch, ready to be encoded any number of times. */
export interface Dispatch {
  readonly kernel: Kernel;
  /** Made at its first use, so that it shares a submission's error scopes. */
  bindGroup(): GPUBindGroup;
  readonly grid: readonly [number, number];
  readonly bytes: number;
}

/** Parameters lie side by side in pages, at the coarsest alignment that a device may ask for. */
const PARAMS_SLOT = 256;
const PARAMS_PAGE = 64 * PARAMS_SLOT;

interface Page {
  readonly buffer: GPUBuffer;
  readonly words: Uint32Array<ArrayBuffer>;
  /** Bytes filled, and bytes uploaded. */
  used: number;
  stored: number;
}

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
  /** Stands in for a binding that a launch does not read. */
  readonly unused: GPUBuffer;
  readonly queue = new Queue(this);
  /** Those with parameters that the device has yet to get; the last may have room for more. */
  private pages: Page[] = [];
  private readonly enqueued = new Map<string, Dispatch>();

  constructor(handle: DeviceHandle, tuning: Tuning) {
    requireLimit(handle.limits, 'maxComputeInvocationsPerWorkgroup', tuning.group, 'a workgroup');
    requireLimit(handle.limits, 'maxComputeWorkgroupSizeX', tuning.group, 'a workgroup');
    this.device = handle.device;
    this.limits = handle.limits;
    this.tuning = tuning;
    this.faults = new Faults(handle.device);
    this.memory = new Memory(handle, this.faults, this.counters, this.queue);
    this.halted = this.memory.allocate(FLOAT_BYTES, Usage.uniform | Usage.storage | Usage.copyTarget, 'halt flag');
    this.unused = this.memory.floats(1, 'unused');
  }

  /** Starts to compile the kernel, if the device has not met it yet. */
  bind(launch: Launch): Dispatch {
    const { kernel: name, group = this.tuning.group } = launch;
    this.requireShortLoops(launch);
    const grid = this.gridFor(Math.ceil(launch.invocations / group), name);
    const kernel = this.kernel(launch);
    const params = this.placeParams(kernel, launch.params);
    const buffers: Launch['buffers'] = { ...launch.buffers, halted: this.halted };
    const entries = kernel.bindings.map(({ name, binding }) => ({
      binding,
      resource: name === 'params' ? params : { buffer: buffers[name] },
    }));
    let made: GPUBindGroup | undefined;
    const bindGroup = (): GPUBindGroup => {
      made ??= this.device.createBindGroup({ label: `webdeepc ${name}`, layout: kernel.layout, entries });
      return made;
    };
    return { kernel, bindGroup, grid, bytes: launch.traffic * FLOAT_BYTES };
  }

  /** Queues a launch, with the binding of an equal one if there was one. */
  enqueue(launch: Launch): void {
    const buffers = Object.values(launch.buffers).map((buffer) => this.memory.numberOf(buffer));
    const key = `${launch.kernel} ${buffers} ${Object.values(launch.params)}`;
    const dispatch = this.enqueued.get(key) ?? this.bind(launch);
    this.enqueued.set(key, dispatch);
    this.queue.add(dispatch);
  }

  kernel({ kernel: name, switches = {}, constants, group = this.tuning.group }: KernelChoice): Kernel {
    const variant = { name, switches, constants: { ...constants, GROUP: group } };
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

  async compiled(kernel: Kernel): Promise<void> {
    const failure = kernel.compiling && (await waitForDevice(kernel.compiling));
    if (failure) await this.faults.raise(`A WebGPU kernel did not compile: ${failure}`, failure);
  }

  /** Uploads the parameters of the launches bound since the last call. No dispatch has read their places yet. */
  storeParams(): void {
    for (const page of this.pages) {
      const { buffer, words, used, stored } = page;
      if (used > stored) this.device.queue.writeBuffer(buffer, stored, words, stored / 4, (used - stored) / 4);
      page.stored = used;
    }
    this.pages = this.pages.slice(-1);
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

  private placeParams({ params }: Kernel, values: Launch['params']): GPUBufferBinding {
    let page = this.pages.at(-1);
    if (!page || page.used === PARAMS_PAGE) {
      const buffer = this.memory.allocate(PARAMS_PAGE, Usage.uniform | Usage.copyTarget, 'parameters');
      page = { buffer, words: new Uint32Array(PARAMS_PAGE / 4), used: 0, stored: 0 };
      this.pages.push(page);
    }
    const { buffer, words, used: offset } = page;
    const floats = new Float32Array(words.buffer);
    params.forEach(({ name, float }, i) => {
      (float ? floats : words)[offset / 4 + i] = Number(values[name] ?? 0);
    });
    page.used += PARAMS_SLOT;
    return { buffer, offset, size: PARAMS_SLOT };
  }
}
