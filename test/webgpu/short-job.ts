// A program for process.device.test.ts. It prints its outcome, and its argument says whether it cleans up,
// or runs in two workers, at once or in turn.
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

const { Worker, parentPort } = process.getBuiltinModule('node:worker_threads');

async function inWorkers() {
  const { once } = process.getBuiltinModule('node:events');
  const before = { ...process.env };
  const inWorker = async () => {
    const worker = new Worker(new URL(import.meta.url));
    const [[outcome]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    return outcome;
  };
  const outcomes =
    process.argv[2] === 'workers in turn'
      ? [await inWorker(), await inWorker()]
      : await Promise.all([inWorker(), inWorker()]);
  const changed = Object.keys({ ...before, ...process.env }).filter((name) => before[name] !== process.env[name]);
  return { outcomes, changed };
}

const run = process.argv[2]?.startsWith('workers') ? inWorkers : job;
const outcome = await run().catch(({ code, message }) => ({ code, message }));
if (parentPort) parentPort.postMessage(outcome);
else console.log(JSON.stringify(outcome));
globalThis.gc();
