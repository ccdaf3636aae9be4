import { InputError } from '../../errors.js';
import { allocateSamples, type Floats, type Span } from '../table.js';

type Read = (view: DataView, offset: number, littleEndian: boolean) => number;

function halfToNumber(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction === 0 ? sign * Infinity : Number.NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

/** By NumPy's codes: the kind, then the size in bytes. */
const READERS = {
  b1: (view, at) => (view.getUint8(at) === 0 ? 0 : 1),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  f2: (view, at, little) => halfToNumber(view.getUint16(at, little)),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
} satisfies Record<string, Read>;

export type ElementType = keyof typeof READERS;

export function isElementType(code: string): code is ElementType {
  return Object.hasOwn(READERS, code);
}

export function sizeOf(type: ElementType): number {
  return Number(type[1]);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export interface Storage {
  type: ElementType;
  littleEndian: boolean;
  columnMajor: boolean;
  /** Whether the values are single precision, whatever type stores them. */
  single: boolean;
}

/** A matrix as it lies in a file. */
export interface StoredArray extends Storage {
  bytes: Uint8Array;
  rows: number;
  columns: number;
}

/** Axes of length one are dropped, so a vector is one channel whichever way it lies. */
export function matrixShape(shape: readonly number[]): [rows: number, columns: number] | undefined {
  const [rows = 1, columns = 1, ...more] = shape.filter((length) => length !== 1);
  return more.length > 0 ? undefined : [rows, columns];
}

export function storedArray(bytes: Uint8Array, shape: number[], storage: Storage, source: string): StoredArray {
  const described = shape.join(' × ');
  if (shape.includes(0)) throw new InputError('too_few_samples', `${source} is empty: its shape is ${described}.`);
  const claimed = shape.reduce((product, length) => product * length, sizeOf(storage.type));
  if (claimed > bytes.length) {
    const amounts = `${described} values in ${claimed} bytes, but only ${bytes.length} bytes follow`;
    throw new InputError('malformed_file', `${source} is cut short or damaged: its header claims ${amounts}.`);
  }
  if (claimed < bytes.length) {
    const amounts = `${described} values in ${claimed} bytes, but ${bytes.length} bytes follow`;
    throw new InputError('malformed_file', `${source} holds more than one array or is damaged: it claims ${amounts}.`);
  }
  const matrix = matrixShape(shape);
  if (!matrix) throw new InputError('wrong_shape', `${source} is ${described}; data must be samples × channels.`);
  return { ...storage, bytes, rows: matrix[0], columns: matrix[1] };
}

/** The same bytes with rows and columns exchanged. A vector stays one channel. */
export function turned(array: StoredArray): StoredArray {
  const { rows, columns, columnMajor } = array;
  return columns === 1 ? array : { ...array, rows: columns, columns: rows, columnMajor: !columnMajor };
}

/** The array's own bytes as row-major floats, where they are laid out so. */
export function viewInPlace(array: StoredArray): Float64Array | Float32Array | undefined {
  const { bytes, type, rows, columns } = array;
  const rowMajor = !array.columnMajor || columns === 1;
  if (!rowMajor || !array.littleEndian || bytes.byteOffset % sizeOf(type) !== 0) return undefined;
  if (type === 'f8') return new Float64Array(bytes.buffer, bytes.byteOffset, rows * columns);
  return type === 'f4' ? new Float32Array(bytes.buffer, bytes.byteOffset, rows * columns) : undefined;
}

/** Rows are copied in runs of this many, so that a transposition stays in cache. */
const RUN = 128;

/** Columns of arrays with equally many rows, side by side and row-major. */
export function gather(
  picks: readonly { array: StoredArray; column: number }[],
  span: Span,
  source: string,
): Float64Array | Float32Array {
  const single = picks.every(({ array }) => array.single);
  const samples = allocateSamples((span.end - span.start) * picks.length, single, source);
  const views = picks.map(({ array }) => viewOf(array.bytes));
  for (let first = span.start; first < span.end; first += RUN) {
    const end = Math.min(span.end, first + RUN);
    picks.forEach(({ array, column }, position) => {
      const size = sizeOf(array.type);
      const read: Read = READERS[array.type];
      const [start, stride] = array.columnMajor ? [column * array.rows, 1] : [column, array.columns];
      for (let row = first; row < end; row++) {
        samples[(row - span.start) * picks.length + position] = read(
          views[position],
          (start + row * stride) * size,
          array.littleEndian,
        );
      }
    });
  }
  return samples;
}

/** All of an array's values, row-major. */
export function valuesOf(array: StoredArray, source: string): Floats {
  const picks = Array.from({ length: array.columns }, (_, column) => ({ array, column }));
  return gather(picks, { start: 0, end: array.rows }, source);
}

export function arrayOfValues(values: Floats, columns: number): StoredArray {
  const single = values instanceof Float32Array;
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  const type = single ? 'f4' : 'f8';
  return { bytes, rows: values.length / columns, columns, type, littleEndian: true, columnMajor: false, single };
}
