// MathWorks' "MAT-File Format", level 4: matrices one after another, each behind five 32-bit words and its name.
import { damaged } from '../binary/inflate.js';
import { type ElementType, type StoredArray, sizeOf, storedArray, viewOf } from '../binary/stored-array.js';
import { COMPLEX, type Fields, type MatValue, SPARSE } from './value.js';

const HEADER_BYTES = 20;
const TYPES: ElementType[] = ['f8', 'f4', 'i4', 'i2', 'u2', 'u1'];
const [TEXT_KIND, SPARSE_KIND] = [1, 2];

interface Matrix {
  name: string;
  value: MatValue;
  next: number;
}

/** The first word's decimal digits give the byte order, a zero, the element type and the kind of matrix. */
function readMatrix(bytes: Uint8Array, at: number): Matrix | undefined {
  if (at + HEADER_BYTES > bytes.length) return undefined;
  const view = viewOf(bytes);
  const littleEndian = view.getUint32(at, true) < 1000;
  const [code, rows, columns, complex, nameBytes] = [0, 4, 8, 12, 16].map((field) =>
    view.getUint32(at + field, littleEndian),
  );
  const digits = code - (littleEndian ? 0 : 1000);
  const [type, kind] = [TYPES[Math.floor(digits / 10)], digits % 10];
  const start = at + HEADER_BYTES + nameBytes;
  if (!type || kind > 2 || complex > 1 || nameBytes < 2 || nameBytes > 256 || bytes[start - 1] !== 0) return undefined;
  const next = start + rows * columns * sizeOf(type) * (1 + complex);
  const shape = [rows, columns];
  const storage = { type, littleEndian, columnMajor: true, single: false };
  const read = (source: string): StoredArray => storedArray(bytes.subarray(start, next), shape, storage, source);
  const array: MatValue = { type: kind === TEXT_KIND ? 'characters' : 'array', shape, read };
  const [name] = new TextDecoder().decode(bytes.subarray(at + HEADER_BYTES, start)).split('\0');
  return { name, value: kind === SPARSE_KIND ? SPARSE : complex ? COMPLEX : array, next };
}

export function isLevel4(bytes: Uint8Array): boolean {
  return readMatrix(bytes, 0) !== undefined;
}

export function readLevel4(bytes: Uint8Array, file: string): Fields {
  const variables = new Map<string, MatValue>();
  for (let at = 0; at < bytes.length; ) {
    const matrix = readMatrix(bytes, at);
    if (!matrix) throw damaged(file, `byte ${at} does not begin a variable`);
    if (matrix.next > bytes.length) throw damaged(file, `the variable at byte ${at} runs past its end`);
    variables.set(matrix.name, matrix.value);
    at = matrix.next;
  }
  return variables;
}
