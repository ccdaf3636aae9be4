// The objects of an HDF5 file. jsfive reads the groups, headers and attributes. The values are read here, since jsfive
// lacks the compact storage and the references that MATLAB uses, and sets no bound on what a chunk unpacks to.
import { type DataObjects, File, Filters } from 'jsfive';
import { DeepcError, InputError } from '../../errors.js';
import { type Budget, damaged, inflateZlib, MAX_RATIO } from '../binary/inflate.js';
import { viewOf } from '../binary/stored-array.js';
import { allocate, requireWithin } from '../limits.js';
import { product } from './value.js';

const [FILL_MESSAGE, LAYOUT_MESSAGE] = [5, 8];
/** The address of storage that was never written. */
const UNWRITTEN = 2 ** 64;
const [COMPACT, CONTIGUOUS] = [0, 1];
const [DEFLATE, SHUFFLE, FLETCHER] = [1, 2, 3];
const TREE_SIGNATURE = 0x45455254;

interface Chunk {
  bytes: Uint8Array;
  /** A bit for each filter that was not applied to it. */
  skipped: number;
  origin: number[];
}

export class Hdf5 {
  readonly root: DataObjects;
  private readonly bytes: Uint8Array<ArrayBuffer>;
  private readonly view: DataView;
  private readonly name: string;
  private readonly budget: Budget;

  /** `bytes` begin with the superblock, from which all addresses count. */
  constructor(bytes: Uint8Array, name: string, budget: Budget) {
    this.bytes = new Uint8Array(allocate(bytes.length, name));
    this.bytes.set(bytes);
    this.view = viewOf(this.bytes);
    this.name = name;
    this.budget = budget;
    this.root = this.guarded(() => new File(this.bytes.buffer)._dataobjects);
  }

  /** jsfive throws strings and range errors at whatever it does not expect. */
  guarded<Value>(work: () => Value): Value {
    try {
      return work();
    } catch (cause) {
      if (cause instanceof DeepcError) throw cause;
      const advice = "If MATLAB loads it, save it again with '-v7'";
      throw damaged(this.name, `its HDF5 structure cannot be followed. ${advice}`, cause);
    }
  }

  objectAt(address: number): DataObjects {
    return new (this.root.constructor as typeof DataObjects)(this.bytes.buffer, address);
  }

  /** A dataset's elements in row-major order. */
  contentOf(dataset: DataObjects, itemBytes: number): Uint8Array {
    const { shape } = dataset;
    const { layout, start, sizes } = this.locate(dataset);
    if (start === UNWRITTEN) return this.filled(dataset, itemBytes);
    if (layout === COMPACT || layout === CONTIGUOUS) return this.take(start, product(shape) * itemBytes);

    const extents = shape.map((_, axis) => this.view.getUint32(sizes + 4 * axis, true));
    const chunks = this.listChunks(start, shape.length, new Set());
    const expected = product(shape.map((length, axis) => Math.ceil(length / extents[axis])));
    const isOnGrid = ({ origin }: Chunk): boolean =>
      origin.every((first, axis) => first % extents[axis] === 0 && first < shape[axis]);
    if (new Set(chunks.filter(isOnGrid).map(({ origin }) => origin.join())).size !== chunks.length) {
      throw damaged(this.name, `an array of ${expected} chunks lists others`);
    }
    const chunkBytes = product(extents) * itemBytes;
    requireWithin(this.budget.limit, this.budget.spent + chunks.length * chunkBytes, `${this.name} unpacks to`);
    let content = chunks.length === expected ? undefined : this.filled(dataset, itemBytes);
    for (const chunk of chunks) {
      const plain = this.unfilter(dataset, chunk, chunkBytes, itemBytes);
      // Not before a chunk has borne out the sizes that the header claims.
      content ??= new Uint8Array(allocate(product(shape) * itemBytes, this.name));
      copyBlock(plain, [...extents, itemBytes], content, [...shape, itemBytes], [...chunk.origin, 0]);
    }
    return content ?? new Uint8Array(0);
  }

  /** The dataset with every element at its fill value, which stands wherever nothing was written. */
  private filled(dataset: DataObjects, itemBytes: number): Uint8Array {
    const size = product(dataset.shape) * itemBytes;
    this.budget.spent += size;
    requireWithin(this.budget.limit, this.budget.spent, `${this.name} unpacks to`);
    if (size > MAX_RATIO * this.bytes.length) throw damaged(this.name, `an array of ${size} bytes is hardly written`);
    const content = new Uint8Array(allocate(size, this.name));
    const at = dataset.find_msg_type(FILL_MESSAGE)[0]?.get('offset_to_message');
    if (at === undefined) return content;
    const [version, flags] = this.take(at, 2);
    const [isDefined, length] = version === 3 ? [flags & 32, at + 2] : [this.view.getUint8(at + 3), at + 4];
    if (!isDefined || this.view.getUint32(length, true) !== itemBytes) return content;
    const value = this.take(length + 4, itemBytes);
    for (let item = 0; item < size; item += itemBytes) content.set(value, item);
    return content;
  }

  /** From the layout message: where the values or their index of chunks start, and where a chunk's sizes stand. */
  private locate(dataset: DataObjects): { layout: number; start: number; sizes: number } {
    const at = dataset.find_msg_type(LAYOUT_MESSAGE)[0].get('offset_to_message');
    const [version, second, third] = this.take(at, 3);
    if (version > 3) throw this.unsupported(`storage of version ${version}`);
    const [layout, values, address] =
      version === 3 ? [second, at + 4, at + (second === CONTIGUOUS ? 2 : 3)] : [third, at + 12 + 4 * second, at + 8];
    return { layout, start: layout === COMPACT ? values : this.long(address), sizes: address + 8 };
  }

  /** The leaves of a version 1 B-tree. A key is a chunk's size, filter mask and origin, and its address follows it. */
  private listChunks(node: number, axes: number, visited: Set<number>): Chunk[] {
    const { view } = this;
    if (visited.has(node) || view.getUint32(node, true) !== TREE_SIGNATURE) {
      throw damaged(this.name, "an array's index of chunks is broken");
    }
    visited.add(node);
    const keyBytes = 8 + 8 * (axes + 1);
    return Array.from({ length: view.getUint16(node + 6, true) }, (_, entry) => {
      const key = node + 24 + entry * (keyBytes + 8);
      const address = this.long(key + keyBytes);
      if (view.getUint8(node + 5) > 0) return this.listChunks(address, axes, visited);
      const origin = Array.from({ length: axes }, (_, axis) => this.long(key + 8 + 8 * axis));
      return { bytes: this.take(address, view.getUint32(key, true)), skipped: view.getUint32(key + 4, true), origin };
    }).flat();
  }

  private unfilter(dataset: DataObjects, { bytes, skipped }: Chunk, size: number, itemBytes: number): Uint8Array {
    const filters = (dataset.filter_pipeline ?? [])
      .map((filter) => filter.get('filter_id'))
      .filter((_, at) => !(skipped & (1 << at)));
    const plain = filters.reduceRight((packed, id, at) => {
      const summed = filters.slice(0, at).includes(FLETCHER);
      if (id === DEFLATE) return inflateZlib(packed, size + (summed ? 4 : 0), this.budget, this.name);
      const undo = (id === SHUFFLE || id === FLETCHER) && Filters.get(id);
      if (!undo) throw this.unsupported(`the filter ${id}`);
      const undone = new Uint8Array(undo(packed.slice().buffer, itemBytes));
      // A shuffle leaves the bytes after the last whole element, such as a checksum, in place. jsfive drops them.
      const whole = packed.length - (packed.length % itemBytes);
      if (id === SHUFFLE) undone.set(packed.subarray(whole), whole);
      return undone;
    }, bytes);
    if (plain.length === size) return plain;
    throw damaged(this.name, `a chunk of ${size} bytes has ${plain.length}`);
  }

  private take(offset: number, length: number): Uint8Array {
    if (offset + length <= this.bytes.length) return this.bytes.subarray(offset, offset + length);
    throw damaged(this.name, `it claims ${length} bytes at offset ${offset}, but holds ${this.bytes.length} in all`);
  }

  private long(offset: number): number {
    return Number(this.view.getBigUint64(offset, true));
  }

  private unsupported(feature: string): InputError {
    return new InputError(
      'unsupported_format',
      `${this.name} uses ${feature} of HDF5. In MATLAB, save it again with '-v7'.`,
    );
  }
}

/** Copies a row-major block to `origin` in a row-major array, leaving off what sticks out. The last axes are equal. */
function copyBlock(block: Uint8Array, extents: number[], array: Uint8Array, shape: number[], origin: number[]): void {
  const [from, to] = [product(extents.slice(1)), product(shape.slice(1))];
  const slices = Math.min(extents[0], shape[0] - origin[0]);
  if (extents.every((extent, axis) => axis === 0 || extent === shape[axis])) {
    array.set(block.subarray(0, slices * from), origin[0] * to);
    return;
  }
  const [innerExtents, innerShape, innerOrigin] = [extents, shape, origin].map((axes) => axes.slice(1));
  for (let slice = 0; slice < slices; slice++) {
    copyBlock(
      block.subarray(slice * from),
      innerExtents,
      array.subarray((origin[0] + slice) * to),
      innerShape,
      innerOrigin,
    );
  }
}
