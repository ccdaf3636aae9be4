// NumPy's format (numpy.lib.format), versions 1 to 3.
import { InputError } from '../../errors.js';
import { quote } from '../wording.js';
import { damaged } from './inflate.js';
import {
  arrayOfValues,
  isElementType,
  type Storage,
  type StoredArray,
  storedArray,
  valuesOf,
  viewOf,
} from './stored-array.js';

const MAGIC = '\x93NUMPY';
const MAX_HEADER_BYTES = 2 ** 20;
const OTHER_KINDS: Record<string, string> = {
  c: 'a complex array',
  O: 'an array of Python objects',
  U: 'text',
  S: 'text',
};
/** The seconds in each unit of datetime64 and timedelta64. Months and years count at their mean length. */
const SECONDS = new Map(
  Object.entries({
    Y: 31_556_952,
    M: 2_629_746,
    W: 604_800,
    D: 86_400,
    h: 3600,
    m: 60,
    s: 1,
    ms: 1e-3,
    us: 1e-6,
    ns: 1e-9,
  }),
);
const NOT_A_TIME = -(2 ** 63);

/** `seconds` is the unit of an array of dates or durations. */
type Header = { shape: number[]; storage: Storage; dataOffset: number; seconds?: number } | { kind: string };

export function isNpy(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(0, MAGIC.length)) === MAGIC;
}

export function readNpyHeader(bytes: Uint8Array, source: string): Header {
  if (bytes.length < 12) throw damaged(source, `it ends after ${bytes.length} bytes, within its header`);
  const version = bytes[6];
  if (version < 1 || version > 3) {
    throw new InputError('unsupported_format', `${source} has .npy version ${version}; versions 1 to 3 are read.`);
  }
  const start = version === 1 ? 10 : 12;
  const length = version === 1 ? viewOf(bytes).getUint16(8, true) : viewOf(bytes).getUint32(8, true);
  const text = new TextDecoder().decode(bytes.subarray(start, start + Math.min(length, MAX_HEADER_BYTES)));
  if (/['"]descr['"]\s*:\s*\[/.test(text.slice(0, length))) return { kind: 'a structured array' };
  if (start + length > bytes.length) {
    throw damaged(source, `it claims a header of ${length} bytes, but only ${bytes.length - start} bytes follow`);
  }

  const [, order, code] = /['"]descr['"]\s*:\s*['"]([<>|=]?)([^'"]{1,32})['"]/.exec(text) ?? [];
  const fortran = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text)?.[1];
  const axes = /['"]shape['"]\s*:\s*\(([^()]{0,1000})\)/.exec(text)?.[1].split(',');
  if (axes?.at(-1)?.trim() === '') axes.pop();
  // Python 2 wrote long integers with an L.
  if (!code || !fortran || !axes?.every((axis) => /^\d{1,20}L?$/.test(axis.trim()))) {
    throw damaged(source, `its header, ${quote(text.trim())}, does not give a type, an order and a shape`);
  }
  const [, multiple, unit] = /^[Mm]8\[(\d*)(\w+)\]$/.exec(code) ?? [];
  const seconds = Number(multiple || 1) * (SECONDS.get(unit) ?? 0) || undefined;
  const type = seconds ? 'i8' : code;
  if (!isElementType(type)) return { kind: OTHER_KINDS[type[0]] ?? `an array of type ${quote(type)}` };
  return {
    shape: axes.map((axis) => Number.parseInt(axis, 10)),
    storage: { type, littleEndian: order !== '>', columnMajor: fortran === 'True', single: /f[24]/.test(type) },
    dataOffset: start + length,
    seconds,
  };
}

/** `shape` is another way to see the same values. */
export function readNpy(bytes: Uint8Array, source: string, shape?: number[]): StoredArray {
  const header = readNpyHeader(bytes, source);
  if ('kind' in header) {
    throw new InputError('unsupported_format', `${source} is ${header.kind}. Save a plain array of real numbers.`);
  }
  const array = storedArray(bytes.subarray(header.dataOffset), shape ?? header.shape, header.storage, source);
  const { seconds } = header;
  if (!seconds) return array;
  const times = valuesOf(array, source).map((ticks) => (ticks === NOT_A_TIME ? Number.NaN : ticks * seconds));
  return arrayOfValues(times, array.columns);
}
