import { LimitError } from '../../errors.js';
import { roundInto } from '../conversion.js';
import type { Counters } from './counters.js';
import type { DeviceHandle, DeviceLimits } from './device.js';
import type { Faults } from './faults.js';
import { Usage } from './flags.js';
import type { Queue } from './queue.js';

export const FLOAT_BYTES = 4;

/** Numbers in one upload. */
export const PIECE = 2 ** 20;

/** Uploads of fewer numbers wait for the next submission, to share its error scopes. */
const SMALL_UPLOAD = 2 ** 16;

/** Bytes uploaded before the device is told to fetch them, so that the driver can reuse its staging memory. */
const UPLOAD_BATCH = 2 ** 21;

/** A binding must hold one element of the kernel's array, even for an empty vector. */
const SMALLEST_BUFFER = 16;

/** Kernels index with 32 bits, and a dispatch over one slab should stay short. */
const LARGEST_SLAB = 2 ** 30;

export function requireLimit(limits: DeviceLimits, name: keyof DeviceLimits, needed: number, label: string): void {
  if (needed <= limits[name]) return;
  throw new LimitError(
    'device_limit',
    `The WebGPU device's ${name} is ${limits[name]}, and "${label}" needs ${needed}. Use the cpu back end, or a ` +
      'device with a higher limit.',
  );
}

/** The buffers of one back end. */
export class Memory {
  private readonly handle: DeviceHandle;
  private readonly faults: Faults;
  private readonly counters: Counters;
  private readonly queue: Queue;
  private readonly live = new Map<GPUBuffer, { size: number; number: number }>();
  private staged = 0;
  private rounded = new Float32Array(0);

  constructor(handle: DeviceHandle, faults: Faults, counters: Counters, queue: Queue) {
    this.queue = queue;
    this.handle = handle;
    this.faults = faults;
    this.counters = counters;
  }

  /** How many rows of `length` numbers to keep in one buffer: at least one, which `floats` may then refuse. */
  rowsInSlab(length: number): number {
    return Math.max(1, Math.floor(this.largestSlab / (length * FLOAT_BYTES)));
  }

  /** In bytes. */
  get largestSlab(): number {
    const { maxBufferSize, maxStorageBufferBindingSize } = this.handle.limits;
    return Math.min(maxBufferSize, maxStorageBufferBindingSize, LARGEST_SLAB);
  }

  /** No other buffer has had it. */
  numberOf(buffer: GPUBuffer): number | undefined {
    return this.live.get(buffer)?.number;
  }

  allocate(bytes: number, usage: number, label: string): GPUBuffer {
    const { device, limits } = this.handle;
    const size = Math.max(bytes, SMALLEST_BUFFER);
    if (usage & Usage.storage) requireLimit(limits, 'maxStorageBufferBindingSize', size, label);
    requireLimit(limits, 'maxBufferSize', size, label);
    const buffer = this.faults.guard(() => device.createBuffer({ label: `webdeepc ${label}`, size, usage }));
    this.live.set(buffer, { size, number: this.counters.buffersCreated++ });
    this.counters.buffersLive++;
    this.counters.bytesLive += size;
    return buffer;
  }

  /** Zeros that kernels can read and write. */
  floats(length: number, label: string): GPUBuffer {
    return this.allocate(length * FLOAT_BYTES, Usage.storage | Usage.copySource | Usage.copyTarget, label);
  }

  table(values: Float32Array<ArrayBuffer> | Uint32Array<ArrayBuffer>, label: string): GPUBuffer {
    const buffer = this.floats(values.length, label);
    this.upload(buffer, 0, values);
    return buffer;
  }

  /** Queues an upload, so `values` must not change. */
  upload(buffer: GPUBuffer, byteOffset: number, values: ArrayBufferView): void {
    this.queue.add({ call: () => this.uploadNow(buffer, byteOffset, values) });
  }

  /** Goes ahead of all that is queued. */
  uploadNow(buffer: GPUBuffer, byteOffset: number, values: ArrayBufferView): void {
    const { queue } = this.handle.device;
    this.faults.guard(() => {
      queue.writeBuffer(buffer, byteOffset, values);
      this.staged += values.byteLength;
      if (this.staged < UPLOAD_BATCH) return;
      queue.submit([]);
      this.staged = 0;
    });
    this.counters.bytesUploaded += values.byteLength;
  }

  uploadRounded(buffer: GPUBuffer, values: Float64Array): void {
    if (values.length < SMALL_UPLOAD || !this.queue.isEmpty) {
      this.upload(buffer, 0, roundInto(new Float32Array(values.length), values));
      return;
    }
    const longest = Math.min(values.length, PIECE);
    if (this.rounded.length < longest) this.rounded = new Float32Array(longest);
    for (let start = 0; start < values.length; start += PIECE) {
      const piece = values.subarray(start, start + PIECE);
      roundInto(this.rounded, piece);
      this.uploadNow(buffer, start * FLOAT_BYTES, this.rounded.subarray(0, piece.length));
    }
  }

  /** Once the work queued so far has been submitted. */
  free(buffer: GPUBuffer): void {
    this.queue.add({ call: () => this.destroy(buffer) });
  }

  freeAll(): void {
    for (const buffer of this.live.keys()) this.destroy(buffer);
  }

  private destroy(buffer: GPUBuffer): void {
    this.counters.buffersLive--;
    this.counters.bytesLive -= this.live.get(buffer)?.size ?? 0;
    this.live.delete(buffer);
    buffer.destroy();
  }
}
