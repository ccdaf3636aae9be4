import { BackendError } from '../../errors.js';
import { describeAdapter } from './adapter-info.js';
import { dawnAdapters } from './dawn.js';

const LIMIT_NAMES = [
  'maxBufferSize',
  'maxStorageBufferBindingSize',
  'maxComputeWorkgroupStorageSize',
  'maxComputeInvocationsPerWorkgroup',
  'maxComputeWorkgroupSizeX',
  'maxComputeWorkgroupsPerDimension',
] as const;

/** The limits that decide how work is cut up. */
export type DeviceLimits = Readonly<Record<(typeof LIMIT_NAMES)[number], number>>;

export interface DeviceHandle {
  readonly device: GPUDevice;
  /** The adapter's name, which says so if it is a software one. */
  readonly adapter: string;
  readonly software: boolean;
  readonly limits: DeviceLimits;
  /** Destroys the device unless it is borrowed. */
  release(): void;
}

export interface DeviceOptions {
  /** Borrowed: it is never destroyed, and its handlers are left alone. */
  device?: GPUDevice;
  /** Refuses software adapters, though not a borrowed device. */
  hardwareOnly?: boolean;
}

function limitsOf(limits: GPUSupportedLimits): DeviceLimits {
  return Object.fromEntries(LIMIT_NAMES.map((name) => [name, limits[name]])) as DeviceLimits;
}

function inNode(): boolean {
  return typeof process !== 'undefined' && process.versions?.node !== undefined;
}

async function* candidates(hardwareOnly: boolean): AsyncGenerator<GPUAdapter | null> {
  const gpu: GPU | undefined = globalThis.navigator?.gpu;
  if (gpu) {
    yield gpu.requestAdapter({ powerPreference: 'high-performance' });
    yield gpu.requestAdapter({ featureLevel: 'compatibility' });
  } else if (inNode()) {
    yield* dawnAdapters(hardwareOnly);
  }
}

function noAdapter(hardwareOnly: boolean, cause: unknown): BackendError {
  const advice = inNode()
    ? "Install your GPU's driver (on Linux with the Vulkan loader, libvulkan1)" +
      (hardwareOnly ? '' : ' or a software one (on Debian: apt-get install libegl1 libgles2 libgl1-mesa-dri)')
    : 'Use a browser with WebGPU turned on, on an https or localhost page';
  const reason = cause instanceof Error ? ` (${cause.message})` : '';
  return new BackendError(
    'no_adapter',
    `No ${hardwareOnly ? 'hardware ' : ''}WebGPU adapter is available${reason}. ${advice}, or use the cpu back end.`,
    { cause },
  );
}

async function ownDevice(adapter: GPUAdapter): Promise<DeviceHandle> {
  const device = await adapter.requestDevice({
    label: 'webdeepc',
    requiredLimits: limitsOf(adapter.limits),
    requiredFeatures: adapter.features.has('timestamp-query') ? ['timestamp-query'] : [],
  });
  return { device, ...describeAdapter(adapter.info), limits: limitsOf(device.limits), release: () => device.destroy() };
}

/** The caller's device, or a new one with all that its adapter allows. */
export async function openDevice({ device, hardwareOnly = false }: DeviceOptions = {}): Promise<DeviceHandle> {
  if (device) return { device, ...describeAdapter(device.adapterInfo), limits: limitsOf(device.limits), release() {} };

  let failure: unknown;
  try {
    for await (const adapter of candidates(hardwareOnly)) {
      if (!adapter || (hardwareOnly && describeAdapter(adapter.info).software)) continue;
      try {
        return await ownDevice(adapter);
      } catch (error) {
        failure = error;
      }
    }
  } catch (error) {
    if (error instanceof BackendError) throw error;
    failure = error;
  }
  throw noAdapter(hardwareOnly, failure);
}
