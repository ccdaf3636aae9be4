import { LimitError } from '../../errors.js';
import { addressSpaceLimit, systemMemory } from '../../platform/system.js';

const PAGE = 2 ** 16;
const MIB = 2 ** 20;
const ALIGNMENT = 64;
/** Kept clear of the end of the address space, so that a kernel's end pointer never wraps. */
const HEADROOM = MIB;
/** Smaller requests are not worth asking the system about. */
const LARGE_REQUEST = 32 * MIB;

export const HEAP_LIMIT = 2 ** 32 - HEADROOM;

export interface Span {
  readonly address: number;
  readonly bytes: number;
}

function outOfMemory(needed: number, available: number, cause?: unknown): LimitError {
  const amounts = `${Math.ceil(needed / MIB)} MiB more are needed, and ${Math.floor(available / MIB)} MiB are available`;
  return new LimitError('memory_limit', `Out of memory: ${amounts}.`, { cause });
}

/** V8 surrounds every WebAssembly memory, however small, with 10 GiB of guard pages in place of bounds checks. */
function noAddressSpace(cause: unknown): LimitError {
  const limit = addressSpaceLimit();
  const remedy = 'Raise the limit, or set NODE_OPTIONS=--disable-wasm-trap-handler, with which it needs far less';
  const message =
    limit === undefined
      ? 'No address space is left for a WebAssembly memory. Dispose of controllers and operators that are not in use.'
      : `The address space is limited to ${Math.round(limit / MIB)} MiB (ulimit -v), and Node reserves 10 GiB of it for WebAssembly. ${remedy}.`;
  return new LimitError('memory_limit', message, { cause });
}

/** A shared memory reserves its maximum at once, which phones and 32-bit systems may refuse. */
function reserve(maximum = 2 ** 16): { memory: WebAssembly.Memory; limit: number } {
  try {
    return { memory: new WebAssembly.Memory({ initial: 1, maximum, shared: true }), limit: maximum * PAGE - HEADROOM };
  } catch (cause) {
    if (maximum * PAGE <= 256 * MIB) throw noAddressSpace(cause);
    return reserve(maximum / 2);
  }
}

/** A first-fit allocator on a WebAssembly memory. The memory is shared, so views outlive its growth. */
export class Heap {
  readonly memory: WebAssembly.Memory;
  buffer: ArrayBufferLike;
  size = PAGE;
  /** Nothing from here on has been handed out yet, so it is zero and takes no physical memory. */
  touched = 0;
  /** An engine puts its kernel here, since filling a shared array from JavaScript is several times slower. */
  clear = (address: number, bytes: number): void => void new Uint8Array(this.buffer, address, bytes).fill(0);
  private readonly limit: number;
  /** Each growth makes a new buffer object over the same memory. */
  private readonly buffers = new WeakSet<ArrayBufferLike>();
  /** In address order, no two adjacent. */
  private readonly gaps: Span[];

  constructor() {
    ({ memory: this.memory, limit: this.limit } = reserve());
    this.buffer = this.memory.buffer;
    this.buffers.add(this.buffer);
    // The first bytes are never handed out, so that kernels can take address 0 for "none", or for zeros.
    this.gaps = [{ address: ALIGNMENT, bytes: this.limit - ALIGNMENT }];
  }

  holds(buffer: ArrayBufferLike): boolean {
    return buffer === this.buffer || this.buffers.has(buffer);
  }

  /** The span is aligned and padded to a cache line. */
  allocate(size: number, contents: 'zeros' | 'any'): Span {
    if (!Number.isInteger(size) || size < 0) throw new RangeError(`Cannot allocate ${size} bytes.`);
    const bytes = Math.max(1, Math.ceil(size / ALIGNMENT)) * ALIGNMENT;
    const index = this.gaps.findIndex((gap) => gap.bytes >= bytes);
    if (index < 0)
      throw outOfMemory(
        bytes,
        this.gaps.reduce((most, gap) => Math.max(most, gap.bytes), 0),
      );
    const { address, bytes: room } = this.gaps[index];
    const end = address + bytes;
    this.extendTo(end);
    if (room === bytes) this.gaps.splice(index, 1);
    else this.gaps[index] = { address: end, bytes: room - bytes };
    if (contents === 'zeros' && address < this.touched) {
      this.clear(address, Math.min(end, this.touched) - address);
    }
    this.touched = Math.max(this.touched, end);
    return { address, bytes };
  }

  /** Grows the memory for `bytes` more of allocations, and returns the part of them that was never touched. */
  prepare(bytes: number): { from: number; to: number } {
    const to = Math.min(this.limit, (this.gaps.at(-1)?.address ?? this.limit) + bytes);
    this.extendTo(to);
    return { from: this.touched, to };
  }

  free({ address, bytes }: Span): void {
    const { gaps } = this;
    let first = gaps.findIndex((gap) => gap.address > address);
    if (first < 0) first = gaps.length;
    let last = first;
    let start = address;
    let end = address + bytes;
    if (gaps[last]?.address === end) end += gaps[last++].bytes;
    if (first > 0 && gaps[first - 1].address + gaps[first - 1].bytes === start) start = gaps[--first].address;
    gaps.splice(first, last - first, { address: start, bytes: end - start });
  }

  private extendTo(end: number): void {
    const fresh = end - this.touched;
    if (fresh >= LARGE_REQUEST && fresh > systemMemory()) throw outOfMemory(fresh, systemMemory());
    const { size } = this;
    if (end <= size) return;
    const wanted = Math.min(this.limit, end + Math.min(Math.max(size, 8 * MIB), 64 * MIB));
    try {
      this.memory.grow(Math.ceil((wanted - size) / PAGE));
    } catch (cause) {
      throw outOfMemory(fresh, size - this.touched, cause);
    }
    this.buffer = this.memory.buffer;
    this.size = this.buffer.byteLength;
    this.buffers.add(this.buffer);
  }
}
