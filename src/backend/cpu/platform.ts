// What differs between Node and a page.
import { node, readSystemFile } from '../../platform/system.js';
import { WORKER_MAIN } from './worker.js';

export interface Thread {
  stop(): void;
}

export function decodeBase64(text: string): Uint8Array<ArrayBuffer> {
  if (node) return node.getBuiltinModule('node:buffer').Buffer.from(text, 'base64');
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

export function canShareMemory(): boolean {
  if (typeof SharedArrayBuffer !== 'function') return false;
  return node !== undefined || (globalThis.crossOriginIsolated === true && typeof Worker === 'function');
}

/** A container's share of the processor, which Node 20 leaves out of its own count. */
function coreQuota(): number {
  const [quota, period] = readSystemFile('/sys/fs/cgroup/cpu.max').split(' ');
  return Math.ceil(Number(quota) / Number(period)) || Number.POSITIVE_INFINITY;
}

export function coreCount(): number {
  if (!node) return globalThis.navigator?.hardwareConcurrency ?? 1;
  return Math.min(node.getBuiltinModule('node:os').availableParallelism(), coreQuota());
}

let scriptUrl: string | undefined;

/** Calls `WORKER_MAIN` with `data` on a new thread, which never keeps a process alive. */
export function startThread(data: unknown, onEnd: (cause: unknown) => void): Thread {
  if (node) {
    const source = `(${WORKER_MAIN})(process.getBuiltinModule('node:worker_threads').workerData)`;
    const { Worker } = node.getBuiltinModule('node:worker_threads');
    const worker = new Worker(source, { eval: true, workerData: data, execArgv: [], env: {} });
    worker.on('error', onEnd).on('exit', onEnd).unref();
    return { stop: () => void worker.terminate() };
  }
  scriptUrl ??= URL.createObjectURL(
    new Blob([`onmessage = (event) => (${WORKER_MAIN})(event.data)`], { type: 'text/javascript' }),
  );
  const worker = new Worker(scriptUrl);
  worker.onerror = (event): void => {
    event.preventDefault();
    onEnd(event.message);
  };
  worker.postMessage(data);
  return { stop: () => worker.terminate() };
}
