import type { Backend, Checkpoint, HankelSteps, Offload, Precision } from '../backend/backend.js';
import { availableMemory, type CpuHost, createCpuBackend } from '../backend/cpu/index.js';
import type { ExactHankel } from '../backend/host.js';
import { type BlockLayout, type Signals, spectraLength } from '../backend/spectra.js';
import type { DeviceHandle } from '../backend/webgpu/index.js';
import { sketching, sketchOfColumns, sketchOfRows } from '../data/probes.js';
import { BackendError, InputError, LimitError } from '../errors.js';
import type { DeviceProducts } from '../solver/newton/products.js';
import { ALWAYS_AVAILABLE, DEVICE_COSTS, NEGLIGIBLE_COST, PRECISE_CHANNELS, STREAMING_COST } from '../tuning.js';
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
  /** Where the device also makes the products between two solves. */
  readonly onDevice?: DeviceProducts | undefined;
}

/** A record, as samples and as the host's spectra. A back end takes one of them. */
export interface Source {
  readonly layout: BlockLayout;
  /** The products between two solves whose errors matter, if a device may make them. */
  readonly checked?: 'forward' | 'both' | undefined;
  /** What the work will take on a device, apart from the record that precise products keep. */
  readonly deviceBytes?: number;
  signals(): Signals;
  hankel(checkpoint: Checkpoint): Promise<ExactHankel>;
}

/** Whether a device's precise products are likely to be faster than the host's spectra and products. */
export function preciseRepays(layout: BlockLayout): boolean {
  const { hostSpectra, preciseDepth } = DEVICE_COSTS;
  // Few channels leave most of a precise product's tile empty.
  const isShallow = layout.depth <= preciseDepth * Math.min(1, layout.channels / PRECISE_CHANNELS);
  return isShallow && hostSpectra * spectraLength(layout) > NEGLIGIBLE_COST;
}

/** The host sketches the samples on their way to the device. */
async function loadOnDevice(
  host: CpuHost,
  offload: Offload,
  { layout, checked, signals, deviceBytes = 0 }: Source,
  checkpoint: Checkpoint,
): Promise<Omit<Loaded, 'backend'>> {
  const samples = signals();
  const keep = checked !== undefined && preciseRepays(layout);
  const record = 8 * samples.channels * samples.lengths.reduce((sum, length) => sum + length, 0);
  await offload.requireMemory(deviceBytes + (keep ? record : 0));
  const kinds = checked === 'both' ? [sketchOfRows, sketchOfColumns] : [sketchOfRows];
  const memory = host.scope();
  let onDevice: DeviceProducts | undefined;
  try {
    const sketches = keep ? kinds.map((sketch) => sketch(memory, samples, layout.depth)) : [];
    const { operator, precise } = await offload.record(host, sketching(samples, sketches), layout, keep, checkpoint);
    onDevice = precise && { precise, errors: { apply: sketches[0].finish(), applyTranspose: sketches[1]?.finish() } };
    return { operator, onDevice };
  } finally {
    if (!onDevice) memory.dispose();
  }
}

/** A back end with the operator on it. */
export async function loadBackend(
  host: CpuHost,
  place: Precision | DeviceHandle,
  source: Source,
  checkpoint: Checkpoint,
): Promise<Loaded> {
  const backend: Backend =
    typeof place === 'string'
      ? createCpuBackend(host, place)
      : await (await import('../backend/webgpu/index.js')).createWebGpuBackend(place);
  try {
    const { offload } = backend;
    if (offload?.takes(source.layout)) return { backend, ...(await loadOnDevice(host, offload, source, checkpoint)) };
    return { backend, operator: await backend.hankel((await source.hankel(checkpoint)).spectra, checkpoint) };
  } catch (error) {
    backend.dispose();
    throw error;
  }
}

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
