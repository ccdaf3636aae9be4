// MathWorks' "MAT-File Format", level 5: what MATLAB saves with -v6 and -v7.
import { type Budget, damaged, inflateStart, inflateZlib } from '../binary/inflate.js';
import { type ElementType, type StoredArray, storedArray, viewOf } from '../binary/stored-array.js';
import { COMPLEX, EMPTY, type Fields, LONGEST_TEXT, type MatValue, product, SPARSE } from './value.js';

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
const CLASS = { cell: 1, struct: 2, object: 3, char: 4, sparse: 5, double: 6, single: 7, uint64: 15, opaque: 17 };
const COMPLEX_FLAG = 0x800;
const MAX_NESTING = 32;

interface MatFile {
  name: string;
  littleEndian: boolean;
  byOctave: boolean;
}

type Named = [name: string, value: MatValue];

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

export function isLevel5(bytes: Uint8Array): boolean {
  const text = (start: number, end: number): string => String.fromCharCode(...bytes.subarray(start, end));
  return text(0, 10) === 'MATLAB 5.0' || ['\x00\x01IM', '\x01\x00MI'].includes(text(124, HEADER_BYTES));
}

export function readLevel5(bytes: Uint8Array, name: string, budget: Budget): Fields {
  const mark = String.fromCharCode(...bytes.subarray(126, HEADER_BYTES));
  if (mark !== 'IM' && mark !== 'MI') throw damaged(name, 'its header has no byte-order mark');
  const byOctave = String.fromCharCode(...bytes.subarray(0, HEADER_BYTES)).includes('Octave');
  const file = { name, littleEndian: mark === 'IM', byOctave };
  const variables: Named[] = [];
  for (let at = HEADER_BYTES; at < bytes.length; ) {
    const { type, content, next } = readElement(file, bytes, at, 0);
    if (type === MATRIX) variables.push(describe(file, content, () => content));
    else if (type === COMPRESSED) variables.push(describeCompressed(file, content, budget));
    else throw damaged(name, `byte ${at} does not begin a variable`);
    at = next;
  }
  // MATLAB keeps its objects' contents in an array with no name.
  return new Map(variables.filter(([variable]) => variable !== ''));
}

function readWord(file: MatFile, bytes: Uint8Array, at: number): number {
  if (at + 4 > bytes.length) throw damaged(file.name, "it ends within a variable's header");
  return viewOf(bytes).getUint32(at, file.littleEndian);
}

/** Octave overstates a char matrix of three or four characters by four bytes, and with it all that holds the matrix. */
function matrixLength(file: MatFile, bytes: Uint8Array, start: number, claimed: number, depth: number): number {
  if (claimed === 0 || depth > MAX_NESTING || (claimed % 8 === 0 && !file.byOctave)) return claimed;
  const matrix = bytes.subarray(start, start + claimed);
  const { arrayClass, shape, next } = readMatrixHeader(file, matrix);
  const after = (at: number): number => readElement(file, matrix, at, depth + 1).next;
  if (arrayClass === CLASS.char) return next < claimed ? Math.min(claimed, after(next)) : claimed;
  if (arrayClass !== CLASS.cell && arrayClass !== CLASS.struct) return claimed;
  const { names, next: first } = arrayClass === CLASS.cell ? { names: [''], next } : readFieldNames(file, matrix, next);
  let end = first;
  for (let left = product(shape) * names.length; left > 0; left--) end = after(end);
  return Math.min(claimed, end);
}

/** `depth` is given where a matrix is expected, and counts those around it that are being measured. */
function readElement(file: MatFile, bytes: Uint8Array, at: number, depth = Infinity): Element {
  const tag = readWord(file, bytes, at);
  // An element of up to four bytes packs its length beside its type.
  const small = tag > 0xffff;
  const [type, claimed, start] = small
    ? [tag & 0xffff, tag >>> 16, at + 4]
    : [tag, readWord(file, bytes, at + 4), at + 8];
  const length = type === MATRIX && !small ? matrixLength(file, bytes, start, claimed, depth) : claimed;
  const room = Math.min(bytes.length - start, small ? 4 : Infinity);
  if (length > room) throw damaged(file.name, `an element claims ${length} bytes, but only ${room} bytes follow`);
  const padded = small ? 4 : type === COMPRESSED ? length : Math.ceil(length / 8) * 8;
  return { type, content: bytes.subarray(start, start + length), next: start + padded };
}

function describeCompressed(file: MatFile, stream: Uint8Array, budget: Budget): Named {
  const start = inflateStart(stream.subarray(2, -4), file.name);
  if (readWord(file, start, 0) !== MATRIX) throw damaged(file.name, 'its compressed data is not a variable');
  const size = 8 + readWord(file, start, 4);
  const whole = (): Uint8Array => readElement(file, inflateZlib(stream, size, budget, file.name, true), 0, 0).content;
  return describe(file, start.subarray(8), whole);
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

/** A variable, a field or a cell. `start` holds at least its header, and `whole` gives all of it. */
function describe(file: MatFile, start: Uint8Array, whole: () => Uint8Array): Named {
  if (start.length === 0) return ['', EMPTY];
  const header = readMatrixHeader(file, start);
  return [header.name, describeValue(file, header, start, whole)];
}

function describeValue(file: MatFile, header: MatrixHeader, start: Uint8Array, whole: () => Uint8Array): MatValue {
  const { arrayClass, shape, next } = header;
  const length = product(shape);
  switch (arrayClass) {
    case CLASS.cell:
      return { type: 'cell', length, items: () => readMatrices(file, whole(), next, length) };
    case CLASS.struct:
      return { type: 'struct', length, elements: () => readElements(file, whole(), next, length) };
    case CLASS.object: {
      // An object of the old kind is a struct behind its class's name. Only iddata's fields are known to be signals.
      const { content, next: fields } = readElement(file, start, next);
      if (readName(content) !== 'iddata') return { type: 'object', className: readName(content) };
      return { type: 'struct', length, elements: () => readElements(file, whole(), fields, length) };
    }
    case CLASS.opaque: {
      const system = readElement(file, start, next);
      return { type: 'object', className: readName(readElement(file, start, system.next).content) };
    }
    case CLASS.char:
      return {
        type: 'text',
        read: () => (length > LONGEST_TEXT || shape[0] !== 1 ? '' : readText(file, whole(), header)),
      };
    case CLASS.sparse:
      return SPARSE;
    default:
      if (arrayClass < CLASS.double || arrayClass > CLASS.uint64)
        return { type: 'other', kind: 'a function handle or the like' };
      return header.complex
        ? COMPLEX
        : { type: 'array', shape, read: (source) => readNumbers(file, whole(), header, source) };
  }
}

function readMatrices(file: MatFile, matrix: Uint8Array, first: number, length: number): MatValue[] {
  const values: MatValue[] = [];
  for (let at = first; values.length < length; ) {
    const { type, content, next } = readElement(file, matrix, at, 0);
    if (type !== MATRIX) throw damaged(file.name, 'a field or a cell is not an array');
    values.push(describe(file, content, () => content)[1]);
    at = next;
  }
  return values;
}

function readFieldNames(file: MatFile, matrix: Uint8Array, first: number): { names: string[]; next: number } {
  const width = readElement(file, matrix, first);
  const nameLength = readWord(file, width.content, 0);
  const { content, next } = readElement(file, matrix, width.next);
  const names = Array.from({ length: nameLength && content.length / nameLength }, (_, field) =>
    readName(content.subarray(field * nameLength, (field + 1) * nameLength)),
  );
  return { names, next };
}

function readElements(file: MatFile, matrix: Uint8Array, first: number, length: number): Fields[] {
  const { names, next } = readFieldNames(file, matrix, first);
  const values = readMatrices(file, matrix, next, length * names.length);
  return Array.from(
    { length: names.length && length },
    (_, element) => new Map(names.map((name, field) => [name, values[element * names.length + field]])),
  );
}

function readText(file: MatFile, matrix: Uint8Array, header: MatrixHeader): string {
  const { type, content } = readElement(file, matrix, header.next);
  const isWide = type === 4 || type === 17;
  return new TextDecoder(isWide ? (file.littleEndian ? 'utf-16le' : 'utf-16be') : 'utf-8').decode(content);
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
