import type { Backend, Offload } from '../backend.js';
import { Context } from './context.js';
import type { Counters } from './counters.js';
import { bindMatrixProduct, bindWeighing } from './dense.js';
import type { DeviceHandle } from './device.js';
import { bufferOf, type DeviceStep, type DeviceVector, stepOf } from './handles.js';
import { hankelSteps } from './hankel.js';
import { createLbfgs } from './lbfgs.js';
import { createOffload } from './offload.js';
import { ReadBack } from './read-back.js';
import { allocateSlabs, uploadSlabs } from './slabs.js';
import { Stopwatch } from './stopwatch.js';
import { type Tuning, tuningFor } from './tuning.js';

export interface WebGpuBackend extends Backend {
  readonly name: 'webgpu';
  readonly adapter: string;
  readonly offload: Offload;
  /** Live: copy them to compare two moments. */
  readonly counters: Readonly<Counters>;
}

export interface WebGpuOptions {
  /** Measures `counters.gpuSeconds`, if the device offers timestamp queries. */
  timestamps?: boolean;
  /** Default: the one for the adapter. */
  tuning?: Tuning;
}

/** Disposing of the back end leaves `handle` open, and several back ends may share it. */
export async function createWebGpuBackend(
  handle: DeviceHandle,
  { timestamps = false, tuning = tuningFor(handle) }: WebGpuOptions = {},
): Promise<WebGpuBackend> {
  const context = new Context(handle, tuning);
  const { memory, faults, queue } = context;
  const stopwatch = timestamps && handle.device.features.has('timestamp-query') ? new Stopwatch(context) : undefined;
  queue.stopwatch = stopwatch;
  const readBack = new ReadBack(context);

  const backend: WebGpuBackend = {
    name: 'webgpu',
    precision: 'float32',
    adapter: handle.adapter,
    counters: context.counters,
    vector: (length, label): DeviceVector => ({ length, buffer: memory.floats(length, label) }),
    write: (vector, values) => memory.uploadRounded(bufferOf(vector), values),
    read: (vectors, into) => readBack.read(vectors as DeviceVector[], into),
    offload: createOffload(handle, context, readBack),
    async hankel(spectra, checkpoint) {
      const slabs = allocateSlabs(context, spectra.layout);
      await uploadSlabs(context, spectra, slabs.flat(), checkpoint);
      return hankelSteps(context, spectra.layout, slabs);
    },
    weigh: (weighing) => stepOf('weigh', [bindWeighing(context, weighing)]),
    matrixProduct: (product) => stepOf('matrix product', bindMatrixProduct(context, product)),
    lbfgs: (state) => createLbfgs(context, state),
    run: (steps, times = 1, checkpoint) => queue.run(steps as DeviceStep[], times, checkpoint),
    dispose(): void {
      faults.close();
      stopwatch?.dispose();
      memory.freeAll();
    },
  };
  try {
    await faults.check();
  } catch (error) {
    backend.dispose();
    throw error;
  }
  return backend;
}
