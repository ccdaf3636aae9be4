import { BackendError } from '../../errors.js';
import { importAtRunTime } from '../../platform/import-at-run-time.js';
import { describeAdapter } from './adapter-info.js';
import { withEnvironment } from './environment.js';
import { installedSwiftShader, unpackSwiftShader } from './swiftshader.js';

interface Dawn {
  create(flags: string[]): GPU;
}

/** One way to reach a driver. */
interface Route {
  flags: string[];
  /** Set only while the driver is looked for, and only where the user has not. */
  environment: Record<string, string>;
  options: GPURequestAdapterOptions;
}

/**
 * SwiftShader takes seconds to compile the clearing of workgroup memory, which the kernels write before they read it.
 * A GPU keeps the clearing, since its memory may hold another program's data.
 */
const NO_CLEARING = 'enable-dawn-features=disable_workgroup_init';

const NATIVE: Route = { flags: [], environment: {}, options: { powerPreference: 'high-performance' } };
const SOFTWARE: Route = { ...NATIVE, flags: [NO_CLEARING] };

/** An older GPU, or else Mesa's llvmpipe, which is several times faster than SwiftShader. */
const OPENGL_ES: Route = {
  flags: ['backend=opengles'],
  environment: { EGL_PLATFORM: 'surfaceless' },
  options: { featureLevel: 'compatibility' },
};

/** Kept for good: Node crashes or hangs if one is collected before its devices. They do not keep the process alive. */
const instances = new Map<string, GPU>();

async function loadDawn(): Promise<Dawn> {
  try {
    return await importAtRunTime<Dawn>('webgpu');
  } catch (cause) {
    throw new BackendError(
      'no_adapter',
      'WebGPU in Node needs the optional package "webgpu", which did not load. Run "npm install webgpu", or use the ' +
        `cpu back end. ${cause instanceof Error ? cause.message.split('\n')[0] : ''}`,
      { cause },
    );
  }
}

/** Dawn looks for drivers before its `requestAdapter` returns, and throws where the flags' back end has none. */
function requestAdapter(dawn: Dawn, { flags, environment, options }: Route): Promise<GPUAdapter | null> {
  return withEnvironment(environment, async () => {
    const key = JSON.stringify([flags, environment]);
    const gpu = instances.get(key) ?? dawn.create(flags);
    instances.set(key, gpu);
    return gpu.requestAdapter(options);
  }).catch(() => null);
}

/** Where Linux shows a GPU: the usual drivers, NVIDIA's, Tegra's, Mali's, and Windows' subsystem. */
const GPU_FILES = ['/dev/dri', '/dev/nvidiactl', '/dev/nvmap', '/dev/mali0', '/dev/dxg'];

/** Looking for drivers takes a moment and prints their complaints, which a machine with no GPU should be spared. */
async function mayHaveGpu(): Promise<boolean> {
  if (process.platform !== 'linux') return true;
  const { existsSync } = await importAtRunTime<typeof import('node:fs')>('node:fs');
  return GPU_FILES.some((path) => existsSync(path));
}

/** Dawn's adapters, best first. Each is looked for only if the one before was not taken. */
export async function* dawnAdapters(hardwareOnly: boolean): AsyncGenerator<GPUAdapter | null> {
  if (hardwareOnly && !(await mayHaveGpu())) return;
  const dawn = await loadDawn();
  const native = await requestAdapter(dawn, NATIVE);
  const isSoftware = native && !hardwareOnly && describeAdapter(native.info).software;
  yield isSoftware ? requestAdapter(dawn, SOFTWARE) : native;
  if (process.platform !== 'linux') return;
  yield requestAdapter(dawn, OPENGL_ES);

  const userChoseDriver = process.env.VK_ICD_FILENAMES !== undefined || process.env.VK_DRIVER_FILES !== undefined;
  if (hardwareOnly || userChoseDriver) return;
  for (const find of [installedSwiftShader, unpackSwiftShader]) {
    const driver = await find();
    if (!driver) continue;
    keepLoaded(driver.loader);
    yield requestAdapter(dawn, { ...SOFTWARE, environment: { VK_ICD_FILENAMES: driver.manifest } });
  }
}

/** Dawn opens libvulkan.so.1 by name. It finds one that is already loaded, so the system need not have its own. */
function keepLoaded(library: string): void {
  const lazyAndNeverUnloaded = 0x1001;
  try {
    process.dlopen({ exports: {} }, library, lazyAndNeverUnloaded);
  } catch {
    // Always, since it is no Node add-on.
  }
}
