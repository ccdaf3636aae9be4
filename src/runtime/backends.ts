import type { Backend, Checkpoint, HankelSteps, Precision } from '../backend/backend.js';
import { availableMemory, type CpuHost, createCpuBackend } from '../backend/cpu/index.js';
import { type BlockLayout, type Spectra, spectraLength } from '../backend/spectra.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { BackendError, InputError, LimitError } from '../errors.js';
import type { BackendOptions } from '../types.js';

/** Where an inner loop runs. */
export type Place = 'webgpu' | Precision;

/** Numbers in the spectra from which `auto` looks for a hardware adapter: where they outgrow a CPU's caches. */
const GPU_SPECTRA = 2 ** 24;

export function wantsDevice({ backend = 'auto', device, precision }: BackendOptions, layout: BlockLayout): boolean {
  if (backend === 'webgpu' && precision === 'float64') {
    throw new InputError('invalid_option', "WebGPU has no float64: leave out precision, or use backend 'cpu'.");
  }
  if (backend !== 'auto') return backend === 'webgpu';
  return precision !== 'float64' && (device !== undefined || spectraLength(layout) >= GPU_SPECTRA);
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
}

/** A back end with the operator on it. */
export async function loadBackend(
  host: CpuHost,
  place: Precision | DeviceHandle,
  spectra: Spectra,
  checkpoint: Checkpoint,
): Promise<Loaded> {
  const backend =
    typeof place === 'string'
      ? createCpuBackend(host, place)
      : await (await import('../backend/webgpu/index.js')).createWebGpuBackend(place);
  try {
    return { backend, operator: await backend.hankel(spectra, checkpoint) };
  } catch (error) {
    backend.dispose();
    throw error;
  }
}

/** Asking the system takes a moment, which small problems need not spend. */
const ALWAYS_AVAILABLE = 2 ** 26;

export function requireMemory(bytes: number, remedy: string): void {
  if (bytes <= ALWAYS_AVAILABLE) return;
  const available = availableMemory();
  if (bytes <= available) return;
  const gibibytes = (amount: number): string => `${(amount / 2 ** 30).toFixed(2)} GiB`;
  throw new LimitError(
    'memory_limit',
    `This needs about ${gibibytes(bytes)} of memory, and ${gibibytes(available)} is available. ${remedy}`,
  );
}
