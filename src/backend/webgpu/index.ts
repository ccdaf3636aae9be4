export { createWebGpuBackend, type WebGpuBackend } from './backend.js';
export { type DeviceHandle, openDevice } from './device.js';
export { acquireDevice } from './shared-device.js';
export { timeDevice, timeHost } from './timing.js';
