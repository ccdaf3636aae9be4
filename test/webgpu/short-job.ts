// A program for process.device.test.ts. It prints its outcome, and its argument says whether it cleans up.
import { createWebGpuBackend, openDevice } from '../../src/backend/webgpu/index.js';

async function job() {
  const handle = await openDevice();
  const backend = await createWebGpuBackend(handle);
  const [input, output] = [backend.vector(1, 'input'), backend.vector(1, 'output')];
  const value = Float64Array.of(6);
  backend.write(input, value);
  const step = backend.weigh({ input, output, scale: 7 });
  globalThis.gc();
  await backend.run([step]);
  await backend.read([output], [value]);
  // Leaves work in the queue.
  await backend.run([step], 500);
  if (process.argv[2] === 'release') {
    backend.dispose();
    handle.release();
  }
  return { value: value[0] };
}

console.log(JSON.stringify(await job().catch(({ code, message }) => ({ code, message }))));
globalThis.gc();
