// MathWorks' "MAT-File Format", level 5: what MATLAB saves with -v6 and -v7.
import { quote } from '../wording.js';
import { adler32 } from './checksums.js';
import { type Budget, damaged, inflateAll, inflateStart } from './inflate.js';
import { type ElementType, type StoredArray, storedArray, viewOf } from './stored-array.js';
import type { Variable } from './variables.js';

const HEADER_BYTES = 128;
const MATRIX = 14;
const COMPRESSED = 15;
const NUMBER_TYPES: Record<number, ElementType | undefined> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
};
const CLASS = { struct: 2, double: 6, single: 7, uint64: 15, opaque: 17 };
const OTHER_CLASSES: Record<number, string | undefined> = {
  1: 'a cell array',
  2: 'a struct array',
  4: 'text',
  5: 'a sparse matrix',
  16: 'a function handle',
};
const COMPLEX_FLAG = 0x800;
const MAX_NESTING = 8;

interface MatFile {
  name: string;
  littleEndian: boolean;
  /** The variable asked for; structs that cannot hold it are not unpacked. */
  wanted: string | undefined;
}

interface Element {
  type: number;
  content: Uint8Array;
  /** The offset of the element after it. */
  next: number;
}

interface MatrixHeader {
  name: string;
  arrayClass: number;
  complex: boolean;
  shape: number[];
  /** The offset of what follows the name. */
  next: number;
}

export function isMat(bytes: Uint8Array): boolean {
  const text = (start: number, end: number): string => String.fromCharCode(...bytes.subarray(start, end));
  return text(0, 10) === 'MATLAB 5.0' || ['\x00\x01IM', '\x01\x00MI'].includes(text(124, HEADER_BYTES));
}

export function matVariables(bytes: Uint8Array, name: string, budget: Budget, wanted?: string): Variable[] {
  const mark = String.fromCharCode(...bytes.subarray(126, HEADER_BYTES));
  if (mark !== 'IM' && mark !== 'MI') throw damaged(name, 'its header has no byte-order mark');
  const file = { name, littleEndian: mark === 'IM', wanted: wanted?.trim().toLowerCase() };
  const variables: Variable[][] = [];
  for (let at = HEADER_BYTES; at < bytes.length; ) {
    const { type, content, next } = readElement(file, bytes, at);
    if (type === MATRIX) variables.push(describe(file, content, () => content));
    else if (type === COMPRESSED) variables.push(describeCompressed(file, content, budget));
    else throw damaged(name, `byte ${at} does not begin a variable`);
    at = next;
  }
  // MATLAB keeps its objects' contents in an array with no name.
  return variables.flat().filter((variable) => variable.name !== '');
}

function readWord(file: MatFile, bytes: Uint8Array, at: number): number {
  if (at + 4 > bytes.length) throw damaged(file.name, "it ends within a variable's header");
  return viewOf(bytes).getUint32(at, file.littleEndian);
}

function readElement(file: MatFile, bytes: Uint8Array, at: number): Element {
  const tag = readWord(file, bytes, at);
  // An element of up to four bytes packs its length beside its type.
  const small = tag > 0xffff;
  const [type, length, start] = small
    ? [tag & 0xffff, tag >>> 16, at + 4]
    : [tag, readWord(file, bytes, at + 4), at + 8];
  const room = Math.min(bytes.length - start, small ? 4 : Infinity);
  if (length > room) throw damaged(file.name, `an element claims ${length} bytes, but only ${room} bytes follow`);
  const padded = small ? 4 : type === COMPRESSED ? length : Math.ceil(length / 8) * 8;
  return { type, content: bytes.subarray(start, start + length), next: start + padded };
}

/** `stream` is in zlib's format: two bytes of header, raw DEFLATE, and a big-endian Adler-32 sum. */
function describeCompressed(file: MatFile, stream: Uint8Array, budget: Budget): Variable[] {
  const packed = stream.subarray(2, -4);
  const start = inflateStart(packed, file.name);
  if (readWord(file, start, 0) !== MATRIX) throw damaged(file.name, 'its compressed data is not a variable');
  return describe(file, start.subarray(8), () => {
    const element = inflateAll(packed, 8 + readWord(file, start, 4), budget, file.name);
    if (adler32(element) !== viewOf(stream).getUint32(stream.length - 4))
      throw damaged(file.name, 'a checksum is wrong');
    return element.subarray(8);
  });
}

function readName(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes.subarray(0, 256)).split('\0')[0];
}

function readMatrixHeader(file: MatFile, matrix: Uint8Array): MatrixHeader {
  const flags = readElement(file, matrix, 0);
  const word = readWord(file, flags.content, 0);
  const arrayClass = word & 0xff;
  // Objects such as tables, strings and time series have no dimensions here.
  const axes = arrayClass === CLASS.opaque ? undefined : readElement(file, matrix, flags.next);
  const name = readElement(file, matrix, (axes ?? flags).next);
  if (axes && axes.content.length > 4 * 64) throw damaged(file.name, 'an array claims more than 64 dimensions');
  const shape = axes
    ? Array.from({ length: axes.content.length / 4 }, (_, i) => readWord(file, axes.content, 4 * i))
    : [];
  return { name: readName(name.content), arrayClass, complex: (word & COMPLEX_FLAG) !== 0, shape, next: name.next };
}

/** A variable, or a struct's field at `path`. `start` holds at least its header, and `whole` gives all of it. */
function describe(file: MatFile, start: Uint8Array, whole: () => Uint8Array, path: string[] = []): Variable[] {
  if (start.length === 0) return [{ name: path.join('.'), kind: 'empty' }];
  const header = readMatrixHeader(file, start);
  const { arrayClass, shape } = header;
  const name = path.join('.') || header.name;
  if (arrayClass === CLASS.struct && shape.every((length) => length === 1)) {
    const relevant = file.wanted === undefined || path.length > 0 || file.wanted.split('.')[0] === name.toLowerCase();
    const open = relevant && path.length < MAX_NESTING;
    const fields = open ? describeFields(file, whole(), header, path.length > 0 ? path : [name]) : [];
    return [{ name, kind: 'a struct' }, ...fields];
  }
  if (arrayClass < CLASS.double || arrayClass > CLASS.uint64) {
    return [{ name, kind: OTHER_CLASSES[arrayClass] ?? 'an object, such as a table or a time series' }];
  }
  if (header.complex) return [{ name, kind: 'a complex array' }];
  return [{ name, shape, read: (source) => readNumbers(file, whole(), header, source) }];
}

function describeFields(file: MatFile, matrix: Uint8Array, header: MatrixHeader, path: string[]): Variable[] {
  const width = readElement(file, matrix, header.next);
  const nameLength = readWord(file, width.content, 0);
  const names = readElement(file, matrix, width.next);
  const fields: Variable[][] = [];
  for (let offset = 0, at = names.next; offset < names.content.length; offset += nameLength) {
    const name = readName(names.content.subarray(offset, offset + nameLength));
    const { type, content, next } = readElement(file, matrix, at);
    if (type !== MATRIX) throw damaged(file.name, `the field ${quote(name)} is not an array`);
    fields.push(describe(file, content, () => content, [...path, name]));
    at = next;
  }
  return fields.flat();
}

function readNumbers(file: MatFile, matrix: Uint8Array, header: MatrixHeader, source: string): StoredArray {
  const values = readElement(file, matrix, header.next);
  // MATLAB stores whole numbers in the smallest type that holds them, whatever the array's class.
  const type = NUMBER_TYPES[values.type];
  if (!type) throw damaged(source, `its values have the unknown type ${values.type}`);
  const single = header.arrayClass === CLASS.single;
  const storage = { type, littleEndian: file.littleEndian, columnMajor: true, single };
  return storedArray(values.content, header.shape, storage, source);
}
