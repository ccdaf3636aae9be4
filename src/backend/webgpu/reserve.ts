import { BackendError, LimitError } from '../../errors.js';
import { systemMemory } from '../../platform/system.js';
import type { Context } from './context.js';
import type { DeviceHandle } from './device.js';
import { FLOAT_BYTES } from './memory.js';
import type { ReadBack } from './read-back.js';
import { cutRanges } from './slabs.js';
import { SURE_MEMORY } from './tuning.js';

/** Makers of integrated GPUs. WebGPU does not say whether an adapter is one. */
const INTEGRATED = /apple|intel|adreno|qualcomm|mali|videocore/i;

function refusal(bytes: number, reason: string, cause?: unknown): LimitError {
  const remedy = 'Use the cpu back end, fewer samples, fewer channels or a shorter horizon.';
  return new LimitError(
    'device_limit',
    `This needs about ${gibibytes(bytes)} on the WebGPU device, ${reason}. ${remedy}`,
    {
      cause,
    },
  );
}

function gibibytes(bytes: number): string {
  return `${(bytes / 2 ** 30).toFixed(2)} GiB`;
}

/** WebGPU does not tell how much memory a device has, so this asks for the bytes and gives them back untouched. */
export async function requireDeviceMemory(
  { software, adapter }: DeviceHandle,
  { memory, faults }: Context,
  readBack: ReadBack,
  bytes: number,
): Promise<void> {
  if (bytes <= SURE_MEMORY) return;
  // The system grants more than it has, and ends the process when that is used.
  const available = software || INTEGRATED.test(adapter) ? systemMemory() : Number.POSITIVE_INFINITY;
  if (bytes > available)
    throw refusal(bytes, `which shares the system's memory, and ${gibibytes(available)} is available`);
  try {
    const ranges = cutRanges(Math.ceil(bytes / FLOAT_BYTES), memory.rowsInSlab(1));
    const buffers = ranges.map(({ count }) => memory.floats(count, 'reserve'));
    await faults.check();
    for (const buffer of buffers) memory.free(buffer);
    // A driver frees them only when the work after them is done.
    await readBack.read([], []);
  } catch (error) {
    const isRefused = error instanceof BackendError && error.code === 'device_out_of_memory';
    throw isRefused ? refusal(bytes, 'which has less to give', error) : error;
  }
}
