import { widenInto } from '../conversion.js';
import type { Context, Dispatch } from './context.js';
import { MAP_READ, Usage } from './flags.js';
import type { DeviceVector } from './handles.js';
import { FLOAT_BYTES } from './memory.js';
import { waitForDevice } from './wait.js';

/** A read-back starts with its sequence number and its checksum. */
const SEAL_WORDS = 2;
const WORDS_AN_INVOCATION = 32;

/** As in shaders/checksum.wgsl. It is one to one, so no change to a single word goes unseen. */
function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x9e3779b1);
  const twice = Math.imul(once ^ (once >>> 15), 0x9e3779b1);
  return twice ^ (twice >>> 16);
}

function checksum(words: Int32Array, salt: number, sequence: number): number {
  const key = scramble(salt ^ scramble(sequence));
  let sum = 0;
  for (let i = 0; i < words.length; i++) sum = (sum + scramble(words[i] ^ (key + Math.imul(i, 0x9e3779b1)))) | 0;
  return sum;
}

/** Brings vectors to the host under a seal, so that stale, zeroed or damaged numbers are never taken for results. */
export class ReadBack {
  private readonly context: Context;
  private readonly seal: GPUBuffer;
  private sequence = 0;
  private readonly sealers = new Map<DeviceVector, { salt: number; dispatch: Dispatch }>();
  private staging?: GPUBuffer;

  constructor(context: Context) {
    this.context = context;
    this.seal = context.memory.floats(SEAL_WORDS, 'read-back seal');
    context.kernel({ kernel: 'checksum' });
  }

  read(vectors: readonly DeviceVector[], into: readonly Float64Array[]): Promise<void> {
    return this.readWords(vectors, ({ buffer, byteOffset, length }, i) => {
      widenInto(into[i], new Float32Array(buffer, byteOffset, length));
    });
  }

  /** Lends `take` the bits of each vector. */
  async readWords(vectors: readonly DeviceVector[], take: (words: Int32Array, index: number) => void): Promise<void> {
    const { faults, counters, queue } = this.context;
    const bytes = FLOAT_BYTES * vectors.reduce((sum, { length }) => sum + length, SEAL_WORDS);
    const staging = this.stagingFor(bytes);
    this.request(vectors, staging);
    await queue.flush();
    await mapForReading(this.context, staging, bytes);
    queue.noteIdle();
    counters.readBacks++;
    counters.bytesReadBack += bytes;

    const words = new Int32Array(staging.getMappedRange(0, bytes));
    const intact = this.isIntact(vectors, words);
    let start = SEAL_WORDS;
    for (const [i, { length }] of intact ? vectors.entries() : []) {
      take(words.subarray(start, start + length), i);
      start += length;
    }
    staging.unmap();
    if (!intact) await faults.raise('A read-back from the WebGPU device failed its checksum.');
  }

  private request(vectors: readonly DeviceVector[], staging: GPUBuffer): void {
    const { memory, queue } = this.context;
    memory.upload(this.seal, 0, Uint32Array.of(++this.sequence, 0));
    for (const vector of vectors) queue.add(this.sealerOf(vector).dispatch);
    const encode = (encoder: GPUCommandEncoder): void => {
      let offset = 0;
      for (const { buffer, length } of [{ buffer: this.seal, length: SEAL_WORDS }, ...vectors]) {
        encoder.copyBufferToBuffer(buffer, 0, staging, offset, length * FLOAT_BYTES);
        offset += length * FLOAT_BYTES;
      }
    };
    queue.add({ encode });
  }

  private isIntact(vectors: readonly DeviceVector[], words: Int32Array): boolean {
    const { sequence } = this;
    let sum = 0;
    let start = SEAL_WORDS;
    for (const vector of vectors) {
      sum += checksum(words.subarray(start, start + vector.length), this.sealerOf(vector).salt, sequence);
      start += vector.length;
    }
    return words[0] === (sequence | 0) && words[1] === (sum | 0);
  }

  private sealerOf(vector: DeviceVector): { salt: number; dispatch: Dispatch } {
    const known = this.sealers.get(vector);
    if (known) return known;
    const { length, buffer } = vector;
    const salt = this.sealers.size;
    const invocations = Math.ceil(length / WORDS_AN_INVOCATION);
    const dispatch = this.context.bind({
      kernel: 'checksum',
      invocations,
      params: { length, invocations, salt },
      buffers: { words: buffer, seal: this.seal },
      traffic: length,
    });
    this.sealers.set(vector, { salt, dispatch });
    return { salt, dispatch };
  }

  private stagingFor(bytes: number): GPUBuffer {
    if (this.staging && this.staging.size >= bytes) return this.staging;
    const { memory } = this.context;
    const larger = memory.allocate(bytes, Usage.mapRead | Usage.copyTarget, 'read-back');
    if (this.staging) memory.free(this.staging);
    this.staging = larger;
    return larger;
  }
}

/** Maps the head of `buffer`, or throws for any failure up to now. */
export async function mapForReading({ faults }: Context, buffer: GPUBuffer, bytes: number): Promise<void> {
  const mapping = faults.guard(() => buffer.mapAsync(MAP_READ, 0, bytes));
  await waitForDevice(mapping).catch((cause) =>
    faults.raise(`A read-back from the WebGPU device failed: ${cause}`, cause),
  );
  await faults.check();
  // A device destroyed in the meantime has unmapped it.
  if (buffer.mapState !== 'mapped') await faults.raise('A read-back from the WebGPU device was withdrawn.');
}
