import { cpuCapabilities } from '../../src/backend/cpu/index.js';
import { openDevice } from '../../src/backend/webgpu/index.js';
import { BackendError } from '../../src/errors.js';

interface Capabilities {
  threads: number;
  gpu?: { adapter: string; software: boolean; timestamps: boolean };
}

export default async function capabilities(_request: undefined): Promise<Capabilities> {
  const { threads } = cpuCapabilities();
  try {
    const { adapter, software, device, release } = await openDevice();
    const timestamps = device.features.has('timestamp-query');
    release();
    return { threads, gpu: { adapter, software, timestamps } };
  } catch (error) {
    if (error instanceof BackendError && error.code === 'no_adapter') return { threads };
    throw error;
  }
}
