import { afterAll, afterEach, describe } from 'vitest';
import type { Backend, Precision, Vector } from '../../src/backend/backend.js';
import { type CpuHost, createCpuBackend, openHost } from '../../src/backend/cpu/index.js';
import { createWebGpuBackend, type DeviceHandle, openDevice } from '../../src/backend/webgpu/index.js';
import { GPU_TUNING } from '../../src/backend/webgpu/tuning.js';

/** A fresh back end and its host, which end with the test. */
export interface Rig {
  backend: Backend;
  host: CpuHost;
}

export interface Target {
  open(): Promise<Rig>;
  precision: Precision;
  /** The relative error to allow a well-conditioned product. */
  tolerance: number;
}

let host: Promise<CpuHost> | undefined;
let device: Promise<DeviceHandle> | undefined;
const opened: { dispose(): void }[] = [];

afterEach(() => {
  for (const each of opened.splice(0).reverse()) each.dispose();
});

afterAll(async () => {
  (await host)?.dispose();
  (await device)?.release();
});

/** The test file's device. Without an adapter it rejects, so tests fail rather than skip. */
export function sharedDevice() {
  device ??= openDevice();
  return device;
}

async function openRig<Made extends Backend>(create: (host: CpuHost) => Made | Promise<Made>) {
  host ??= openHost({ threads: 1 });
  const scope = (await host).scope();
  opened.push(scope);
  const backend = await create(scope);
  opened.push(backend);
  return { backend, host: scope };
}

export function cpuTarget(precision: Precision): Target {
  return {
    open: () => openRig((scope) => createCpuBackend(scope, precision)),
    precision,
    tolerance: precision === 'float32' ? 1e-5 : 1e-12,
  };
}

export function openWebGpu(handle: DeviceHandle, options = {}) {
  return openRig(() => createWebGpuBackend(handle, options));
}

export function webGpuTarget(options = {}): Target {
  return { open: async () => openWebGpu(await sharedDevice(), options), precision: 'float32', tolerance: 1e-5 };
}

/** Runs one suite on every back end. Software adapters have their own tuning, so the one for GPUs is run as well. */
export function describeBackends(title: string, suite: (target: Target) => void) {
  const targets = {
    'cpu float32': cpuTarget('float32'),
    'cpu float64': cpuTarget('float64'),
    webgpu: webGpuTarget(),
    'webgpu as tuned for a GPU': webGpuTarget({ tuning: GPU_TUNING }),
  };
  for (const [name, target] of Object.entries(targets)) describe(`${title} on ${name}`, () => suite(target));
}

export function upload(backend: Backend, values: ArrayLike<number>, label = 'test vector') {
  const vector = backend.vector(values.length, label);
  backend.write(vector, Float64Array.from(values));
  return vector;
}

export async function download(backend: Backend, ...vectors: Vector[]) {
  const into = vectors.map(({ length }) => new Float64Array(length));
  await backend.read(vectors, into);
  return into;
}
