import { InputError } from '../errors.js';
import { ArrayTable } from './binary/array-table.js';
import { isMat, matVariables } from './binary/mat.js';
import { isNpy, readNpy } from './binary/npy.js';
import { isZip, npzVariables } from './binary/npz.js';
import { turned } from './binary/stored-array.js';
import { tableOfVariables } from './binary/variables.js';
import { MAX_UNPACKED_BYTES } from './limits.js';
import type { DataTable, FilePart, FileTable } from './table.js';
import { detectEncoding } from './text/decode.js';
import { readText } from './text/read-text.js';
import { quote } from './wording.js';

export interface ReadOptions extends FilePart {
  /** The file's name, for messages. The format is told from the content. */
  name?: string;
  /** The array to read from a .mat or .npz file. */
  variable?: string;
  /** The most that a compressed file may unpack to. Default 2 GiB. */
  maxUnpackedBytes?: number;
}

const SAVE_AS_V7 = "In MATLAB, load it and save it again with save('data.mat', '-v7').";
const UNREAD_FORMATS: [signature: string, advice: string][] = [
  ['MATLAB 7.3', `is a MATLAB v7.3 (HDF5) file. ${SAVE_AS_V7}`],
  ['\x89HDF', `is an HDF5 file, as MATLAB v7.3 files are. ${SAVE_AS_V7}`],
  ['# Created by Octave', "is in Octave's text format. Save it again with save('-v7', 'data.mat')."],
  ['\xd0\xcf\x11\xe0', 'is an Excel workbook. Save the sheet as CSV.'],
  ['\x1f\x8b', 'is compressed with gzip. Unpack it first.'],
  ['PAR1\x15', 'is a Parquet file. Save it as CSV or .npy.'],
];

/** Reads delimited text, .npy, .npz or MATLAB level 5 .mat. */
export function readTable(bytes: Uint8Array | ArrayBuffer, options: ReadOptions = {}): DataTable {
  const table = openAtOnce(toBytes(bytes), options);
  table.requireSoundRows();
  return table;
}

/** What to prefer where a file holds several records. */
export interface Wishes {
  preferred?: string;
  holding?: string;
}

export async function openTable(bytes: Uint8Array, options: ReadOptions & Wishes): Promise<FileTable> {
  const table = openAtOnce(bytes, options, options.preferred);
  table.part = { variable: options.variable, transposed: options.transposed };
  return table;
}

export function toBytes(bytes: Uint8Array | ArrayBuffer): Uint8Array {
  if (ArrayBuffer.isView(bytes)) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (typeof bytes?.byteLength === 'number') return new Uint8Array(bytes);
  throw new InputError('invalid_value', "A file's content must be given as a Uint8Array or an ArrayBuffer.");
}

/** `preferred` names the variable to take where there is one of that name and none was asked for. */
function openAtOnce(bytes: Uint8Array, options: ReadOptions, preferred?: string): FileTable {
  const { name = 'The file', variable, maxUnpackedBytes = MAX_UNPACKED_BYTES } = options;
  const start = String.fromCharCode(...bytes.subarray(0, 20));
  // A MAT-file's opening text is free; its version follows it.
  const opening = String.fromCharCode(...bytes.subarray(124, 128)) === '\x00\x02IM' ? 'MATLAB 7.3' : start;
  const unread = UNREAD_FORMATS.find(([signature]) => opening.startsWith(signature));
  if (unread) throw new InputError('unsupported_format', `${name} ${unread[1]}`);

  const list = isNpy(bytes) ? undefined : isZip(bytes) ? npzVariables : isMat(bytes) ? matVariables : undefined;
  if (list) {
    const variables = list(bytes, name, { limit: maxUnpackedBytes, spent: 0 }, variable);
    return tableOfVariables(variables, name, variable ?? variables.find((found) => found.name === preferred)?.name);
  }
  if (!isNpy(bytes) && /\.mat$/i.test(name) && bytes.subarray(0, 20).includes(0)) {
    throw new InputError('unsupported_format', `${name} is not a level 5 MAT-file; it may be level 4. ${SAVE_AS_V7}`);
  }
  if (variable !== undefined) {
    const message = `${name} has no variable ${quote(variable)}: only .mat and .npz files hold variables.`;
    throw new InputError('missing_variable', message);
  }
  if (!isNpy(bytes))
    return readText({ bytes, source: name, encoding: detectEncoding(bytes, name) }, options.transposed);
  const array = readNpy(bytes, name);
  return new ArrayTable(name, [options.transposed ? turned(array) : array]);
}
