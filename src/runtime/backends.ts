import type { Backend, Checkpoint, HankelSteps, PreciseHankel, Precision } from '../backend/backend.js';
import { availableMemory, type CpuHost, createCpuBackend } from '../backend/cpu/index.js';
import type { ExactHankel } from '../backend/host.js';
import { type BlockLayout, type Signals, spectraLength } from '../backend/spectra.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { BackendError, InputError, LimitError } from '../errors.js';
import { DEVICE_COSTS, NEGLIGIBLE_COST, STREAMING_COST } from '../tuning.js';
import type { BackendOptions } from '../types.js';

/** Where an inner loop runs. */
export type Place = 'webgpu' | Precision;

/** Whether the options leave a device open, whatever it would gain. */
export function allowsDevice({ backend = 'auto', precision }: BackendOptions): boolean {
  if (backend === 'webgpu' && precision === 'float64') {
    throw new InputError('invalid_option', "WebGPU has no float64: leave out precision, or use backend 'cpu'.");
  }
  return backend !== 'cpu' && precision !== 'float64';
}

/** Whether the spectra are so large that a product takes the CPU longer than a call to a device and back. */
export function outgrowsCaches(layout: BlockLayout): boolean {
  return STREAMING_COST * spectraLength(layout) > NEGLIGIBLE_COST;
}

/** Whether `auto` should carry on without the device. */
export function isDeviceFailure(error: unknown): error is BackendError | LimitError {
  if (error instanceof LimitError) return error.code === 'device_limit';
  return error instanceof BackendError && error.code !== 'worker_failed' && error.code !== 'no_simd';
}

/** Under `auto`, a machine with no hardware adapter gives nothing. */
export async function findDevice({ backend, device }: BackendOptions): Promise<DeviceHandle | undefined> {
  const { acquireDevice } = await import('../backend/webgpu/index.js');
  try {
    return await acquireDevice({ device, hardwareOnly: backend !== 'webgpu' && !device });
  } catch (error) {
    if (backend !== 'webgpu' && isDeviceFailure(error)) return undefined;
    throw error;
  }
}

export interface Loaded {
  readonly backend: Backend;
  readonly operator: HankelSteps;
  readonly precise?: PreciseHankel | undefined;
}

/** A record, as samples and as the host's spectra. A back end takes one of them. */
export interface Source {
  readonly layout: BlockLayout;
  /** Whether float32 results will be refined. */
  readonly refined: boolean;
  signals(): Signals;
  hankel(checkpoint: Checkpoint): Promise<ExactHankel>;
}

/** A back end with the operator on it. */
export async function loadBackend(
  host: CpuHost,
  place: Precision | DeviceHandle,
  { layout, refined, signals, hankel }: Source,
  checkpoint: Checkpoint,
): Promise<Loaded> {
  const backend: Backend =
    typeof place === 'string'
      ? createCpuBackend(host, place)
      : await (await import('../backend/webgpu/index.js')).createWebGpuBackend(place);
  try {
    const { offload } = backend;
    if (!offload?.takes(layout))
      return { backend, operator: await backend.hankel((await hankel(checkpoint)).spectra, checkpoint) };
    const { depth, channels } = layout;
    // Few channels leave most of a precise product's tile empty.
    const isShallow = depth <= DEVICE_COSTS.preciseDepth * Math.min(1, channels / 64);
    const keep = refined && outgrowsCaches(layout) && isShallow;
    return { backend, ...(await offload.record(host, signals(), layout, keep, checkpoint)) };
  } catch (error) {
    backend.dispose();
    throw error;
  }
}

/** Asking the system takes a moment, which small problems need not spend. */
const ALWAYS_AVAILABLE = 2 ** 26;

export function fitsMemory(bytes: number): boolean {
  return bytes <= ALWAYS_AVAILABLE || bytes <= availableMemory();
}

export function requireMemory(bytes: number, remedy: string): void {
  if (fitsMemory(bytes)) return;
  const available = availableMemory();
  const gibibytes = (amount: number): string => `${(amount / 2 ** 30).toFixed(2)} GiB`;
  throw new LimitError(
    'memory_limit',
    `This needs about ${gibibytes(bytes)} of memory, and ${gibibytes(available)} is available. ${remedy}`,
  );
}
