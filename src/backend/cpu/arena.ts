import { AbortError } from '../../errors.js';
import type { Precision } from '../backend.js';
import type { Heap, Span } from './heap.js';
import { BYTES } from './kernels.js';

export type Reals = Float32Array | Float64Array;

/** Allocations that are freed together. An arena ends with its parent. */
export class Arena {
  private readonly spans: Span[] = [];
  private readonly children = new Set<Arena>();
  /** Dropped at disposal, after which the heap may belong to someone else. */
  private ownHeap: Heap | undefined;
  private readonly parent: Arena | undefined;

  constructor(heap: Heap, parent?: Arena) {
    this.ownHeap = heap;
    this.parent = parent;
  }

  /** Throws after disposal. */
  heap(): Heap {
    if (!this.ownHeap) throw new AbortError('disposed', 'This object was used after dispose().');
    return this.ownHeap;
  }

  assertLive(): void {
    this.heap();
  }

  child(): Arena {
    const child = new Arena(this.heap(), this);
    this.children.add(child);
    return child;
  }

  /** The address of new memory. */
  reserve(bytes: number, contents: 'zeros' | 'any'): number {
    const span = this.heap().allocate(bytes, contents);
    this.spans.push(span);
    return span.address;
  }

  /** Zeros, as are the bytes after them up to the next multiple of 64. */
  doubles(length: number): Float64Array {
    const address = this.reserve(8 * length, 'zeros');
    return new Float64Array(this.heap().buffer, address, length);
  }

  /** As `doubles`, in either precision. */
  reals(precision: Precision, length: number): Reals {
    if (precision === 'float64') return this.doubles(length);
    const address = this.reserve(BYTES.float32 * length, 'zeros');
    return new Float32Array(this.heap().buffer, address, length);
  }

  /** Where kernels find an array, of which they will use `length` entries. */
  addressOf(array: Reals | Int32Array, length: number): number {
    const heap = this.heap();
    if (length === 0) return 0;
    if (!heap.holds(array.buffer)) throw new TypeError("The array is not in this host's memory.");
    if (!(length <= array.length)) throw new RangeError(`The array has ${array.length} entries, not ${length}.`);
    return array.byteOffset;
  }

  dispose(): void {
    if (!this.ownHeap) return;
    for (const child of this.children) child.dispose();
    for (const span of this.spans.splice(0)) this.ownHeap.free(span);
    this.parent?.children.delete(this);
    this.ownHeap = undefined;
  }
}
