import { onTestFinished } from 'vitest';
import { dawnAdapters } from '../../src/backend/webgpu/dawn.js';
import type { DeviceLimits } from '../../src/backend/webgpu/device.js';
import { openWebGpu, sharedDevice } from '../support/backends.js';

/** A user's device, with WebGPU's default limits. It ends with the test. */
export async function usersDevice() {
  for await (const adapter of dawnAdapters(false)) {
    if (!adapter) continue;
    const device = await adapter.requestDevice();
    onTestFinished(() => device.destroy());
    return device;
  }
  throw new Error('No WebGPU adapter');
}

/** Replaces a method of one object until the test ends. Dawn's objects keep theirs in a shared prototype. */
export function intercept(target, method: string, replacement) {
  const original = target[method].bind(target);
  Object.defineProperty(target, method, { configurable: true, value: (...args) => replacement(original, ...args) });
  onTestFinished(() => {
    delete target[method];
  });
}

/** No device grants less than the defaults, so the back end is told the lower limits, and is held to them here. */
export async function openWithLimits(lowered: Partial<DeviceLimits>, options = {}) {
  const handle = await sharedDevice();
  const limits = { ...handle.limits, ...lowered };
  const STORAGE = 0x80;
  intercept(handle.device, 'createBuffer', (create, descriptor) => {
    const most = descriptor.usage & STORAGE ? limits.maxStorageBufferBindingSize : limits.maxBufferSize;
    if (descriptor.size > most) throw new Error(`${descriptor.label} is past the limit`);
    return create(descriptor);
  });
  return openWebGpu({ ...handle, limits }, options);
}
