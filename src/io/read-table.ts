import { InputError } from '../errors.js';
import { ArrayTable } from './binary/array-table.js';
import type { Budget } from './binary/inflate.js';
import { isNpy, readNpy } from './binary/npy.js';
import { npzVariables } from './binary/npz.js';
import { turned } from './binary/stored-array.js';
import { type Choice, tableOfVariables, type Variable } from './binary/variables.js';
import { type Entry, isZip, readDirectory } from './binary/zip.js';
import { MAX_UNPACKED_BYTES } from './limits.js';
import { isLevel4, readLevel4 } from './matlab/level4.js';
import { isLevel5, readLevel5 } from './matlab/level5.js';
import { modelicaTable } from './matlab/modelica.js';
import { adviseOnObjects } from './matlab/objects.js';
import type { Fields } from './matlab/value.js';
import { listWorkspace } from './matlab/workspace.js';
import type { DataTable, FilePart, FileTable } from './table.js';
import { detectEncoding } from './text/decode.js';
import { readText } from './text/read-text.js';
import { quote } from './wording.js';

export interface ReadOptions extends FilePart {
  /** The file's name, for messages. The format is told from the content. */
  name?: string;
  /** The most that a compressed file may unpack to. Default 2 GiB. */
  maxUnpackedBytes?: number;
}

/** What to prefer where a file holds several arrays and no `variable` is given. */
export interface Wishes extends Pick<Choice, 'holding' | 'byOrder'> {
  /** The variable to take, if there is one of this name. */
  preferred?: string;
  /** Whether an array with three axes is a batch of experiments, as it is with `transposed: false`. */
  batches?: boolean;
}

interface Request extends ReadOptions, Wishes {
  name: string;
  budget: Budget;
}

const SAVE_AS_V7 = "In MATLAB, load it and save it again with save('data.mat', '-v7').";
const UNREAD_FORMATS: [signature: string, advice: string][] = [
  ['\x89HDF', "is an HDF5 file, but no MAT-file. Save its arrays as .npz, or in Octave with save('-v7', 'data.mat')."],
  ['# Created by Octave', "is in Octave's text format. Save it again with save('-v7', 'data.mat')."],
  ['\xd0\xcf\x11\xe0', 'is an old or encrypted Excel workbook. Save the sheet as .xlsx with no password, or as CSV.'],
  ['TDSm', 'is a TDMS file. Save it as .lvm or CSV.'],
  ['\x1f\x8b', 'is compressed with gzip. Unpack it first.'],
  ['PAR1\x15', 'is a Parquet file. Save it as CSV or .npy.'],
];

/** Reads delimited text, .npy, .npz, or a .mat file older than v7.3. `loadTable` reads every format. */
export function readTable(bytes: Uint8Array | ArrayBuffer, options: ReadOptions = {}): DataTable {
  const [content, request] = [toBytes(bytes), requestOf({ ...options, byOrder: true })];
  const refuse = (what: string, other: string): InputError =>
    new InputError(
      'unsupported_format',
      `${request.name} is ${what}, which loadTable reads and readTable does not. ${other}`,
    );
  if (isVersion73(content)) throw refuse('a MATLAB v7.3 file', SAVE_AS_V7);
  if (workbookEntries(content, request)) throw refuse('a workbook', 'Or save the sheet as CSV.');
  return withSoundRows(openAtOnce(content, request));
}

/** As `readTable`, and also .xlsx and MATLAB v7.3, whose readers load when they are first needed. */
export async function loadTable(bytes: Uint8Array | ArrayBuffer, options: ReadOptions = {}): Promise<DataTable> {
  return withSoundRows(await openTable(toBytes(bytes), { ...options, byOrder: true }));
}

function withSoundRows(table: FileTable): FileTable {
  table.requireSoundRows();
  return table;
}

export function toBytes(bytes: Uint8Array | ArrayBuffer): Uint8Array {
  if (ArrayBuffer.isView(bytes)) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (typeof bytes?.byteLength === 'number') return new Uint8Array(bytes);
  throw new InputError('invalid_value', "A file's content must be given as a Uint8Array or an ArrayBuffer.");
}

/** Faulty rows are left in the table, as its `flaws`. */
export async function openTable(bytes: Uint8Array, options: ReadOptions & Wishes): Promise<FileTable> {
  const request = requestOf(options);
  const { name, budget, transposed } = request;
  const entries = workbookEntries(bytes, request);
  let table: FileTable;
  if (entries) {
    refuseVariable(request);
    table = await (await import('./workbook.js')).readSheet(entries, name, request, budget);
  } else if (isVersion73(bytes)) {
    table = tableOfWorkspace((await import('./matlab/v73.js')).readVersion73(bytes, name, budget), request);
  } else table = openAtOnce(bytes, request);
  table.part = { ...table.part, transposed: transposed ?? table.part.transposed };
  return table;
}

function requestOf(options: ReadOptions & Wishes): Request {
  const { name = 'The file', maxUnpackedBytes: limit = MAX_UNPACKED_BYTES } = options;
  return { ...options, name, budget: { limit, spent: 0 } };
}

function textAt(bytes: Uint8Array, start: number, end: number): string {
  return String.fromCharCode(...bytes.subarray(start, end));
}

/** A MAT-file's opening text is free; its version follows it. */
function isVersion73(bytes: Uint8Array): boolean {
  return textAt(bytes, 124, 128) === '\x00\x02IM' || textAt(bytes, 0, 10) === 'MATLAB 7.3';
}

function workbookEntries(bytes: Uint8Array, { name }: Request): Entry[] | undefined {
  const entries = isZip(bytes) ? readDirectory(bytes, name) : [];
  return entries.some((entry) => entry.name === 'xl/workbook.xml') ? entries : undefined;
}

function refuseVariable({ name, variable }: Request): void {
  if (variable === undefined) return;
  const message = `${name} has no variable ${quote(variable)}: only .mat and .npz files hold variables. A workbook takes "sheet".`;
  throw new InputError('missing_variable', message);
}

function refuseSheet({ name, sheet }: Request): void {
  if (sheet === undefined) return;
  throw new InputError('missing_variable', `${name} has no sheet ${quote(`${sheet}`)}: only .xlsx files have sheets.`);
}

function openAtOnce(bytes: Uint8Array, request: Request): FileTable {
  const { name, budget, transposed } = request;
  const unread = UNREAD_FORMATS.find(([signature]) => textAt(bytes, 0, signature.length) === signature);
  if (unread) throw new InputError('unsupported_format', `${name} ${unread[1]}`);
  if (!isNpy(bytes)) {
    if (isZip(bytes)) return tableOfArchive(readDirectory(bytes, name), request);
    if (isLevel5(bytes)) return tableOfWorkspace(readLevel5(bytes, name, budget), request);
    if (isLevel4(bytes)) return tableOfWorkspace(readLevel4(bytes, name), request);
  }
  refuseVariable(request);
  refuseSheet(request);
  if (!isNpy(bytes)) return readText({ bytes, source: name, encoding: detectEncoding(bytes, name) }, transposed);
  const array = readNpy(bytes, name);
  return new ArrayTable(name, [transposed ? turned(array) : array]);
}

function tableOfArchive(entries: readonly Entry[], request: Request): FileTable {
  const { name, budget, transposed, batches = transposed === false } = request;
  const table = tableOf(npzVariables(entries, name, budget, batches), request);
  // Only a batch has flaws, and a problem file must say that it is one.
  if (table.flaws.length > 0) table.part.transposed = false;
  return table;
}

function tableOfWorkspace(workspace: Fields, request: Request): FileTable {
  const result = request.sheet === undefined && modelicaTable(workspace, request.name, request);
  if (result) return result;
  const variables = listWorkspace(workspace, request.variable);
  return tableOf(variables, request, adviseOnObjects(variables, request.name));
}

function tableOf(variables: readonly Variable[], request: Request, objects?: string): FileTable {
  refuseSheet(request);
  const variable = request.variable ?? variables.find(({ name }) => name === request.preferred)?.name;
  return tableOfVariables(variables, request.name, { ...request, variable }, objects);
}
