import { Inflate } from 'fflate';
import { InputError } from '../../errors.js';
import { allocate, requireWithin } from '../limits.js';
import { adler32 } from './checksums.js';
import { viewOf } from './stored-array.js';

/** The bytes that one file may unpack to, and has unpacked to so far. */
export interface Budget {
  readonly limit: number;
  spent: number;
}

/** DEFLATE cannot compress further than this. */
export const MAX_RATIO = 1032;

export function damaged(source: string, detail: string, cause?: unknown): InputError {
  return new InputError('malformed_file', `${source} is cut short or damaged: ${detail}.`, { cause });
}

/** Fills `output`, stopping soon after it is full. Returns the bytes that came out, which may be more than fit. */
function inflateInto(packed: Uint8Array, output: Uint8Array, source: string): number {
  let produced = 0;
  const stream = new Inflate((chunk) => {
    if (produced < output.length) output.set(chunk.subarray(0, output.length - produced), produced);
    produced += chunk.length;
  });
  // Small steps bound what one step can unpack to.
  const step = Math.min(2 ** 14, Math.max(256, output.length >> 3));
  try {
    for (let at = 0; at < packed.length && produced <= output.length; at += step) {
      stream.push(packed.subarray(at, at + step), at + step >= packed.length);
    }
  } catch (cause) {
    throw damaged(source, 'its compressed data does not unpack', cause);
  }
  return produced;
}

/** Enough of a raw DEFLATE stream to read an array's header from. */
export function inflateStart(packed: Uint8Array, source: string): Uint8Array {
  const start = new Uint8Array(4096);
  return start.subarray(0, inflateInto(packed, start, source));
}

/** With `atMost`, the content may be shorter than `size`. */
export function inflateAll(
  packed: Uint8Array,
  size: number,
  budget: Budget,
  source: string,
  atMost = false,
): Uint8Array {
  if (size > MAX_RATIO * packed.length) {
    throw damaged(source, `it claims ${size} bytes, more than its ${packed.length} compressed bytes can hold`);
  }
  budget.spent += size;
  requireWithin(budget.limit, budget.spent, `${source} unpacks to`);
  const output = new Uint8Array(allocate(size, source));
  const produced = inflateInto(packed, output, source);
  if (produced === size || (atMost && produced < size)) return output.subarray(0, produced);
  throw damaged(source, `it claims ${size} bytes, but unpacks to ${produced > size ? 'more' : produced}`);
}

/** `stream` is in zlib's format: two bytes of header, raw DEFLATE, and a big-endian Adler-32 sum. */
export function inflateZlib(
  stream: Uint8Array,
  size: number,
  budget: Budget,
  source: string,
  atMost = false,
): Uint8Array {
  const content = inflateAll(stream.subarray(2, -4), size, budget, source, atMost);
  if (adler32(content) === viewOf(stream).getUint32(stream.length - 4)) return content;
  throw damaged(source, 'a checksum is wrong');
}
