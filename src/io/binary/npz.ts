// A ZIP archive of .npy files.
import { InputError } from '../../errors.js';
import { quote } from '../wording.js';
import { type Budget, damaged, inflateStart } from './inflate.js';
import { isNpy, readNpy, readNpyHeader } from './npy.js';
import type { Variable } from './variables.js';
import { DEFLATED, type Entry, STORED, unpack } from './zip.js';

export function npzVariables(entries: readonly Entry[], file: string, budget: Budget): Variable[] {
  const arrays = entries.filter(({ name }) => name.endsWith('.npy'));
  if (arrays.length === 0 && entries.length > 0) {
    const advice = 'Save a spreadsheet as .xlsx or CSV, and unpack any other archive first.';
    throw new InputError(
      'unsupported_format',
      `${file} is an archive with no .npy array and no .xlsx sheet. ${advice}`,
    );
  }
  return arrays.map((entry) => describe(entry, file, budget));
}

function describe(entry: Entry, file: string, budget: Budget): Variable {
  const { method, packed } = entry;
  const name = entry.name.slice(0, -'.npy'.length);
  if (method !== STORED && method !== DEFLATED) return { name, kind: `compressed by ZIP method ${method}` };
  const source = `${file}, variable ${quote(name)}`;
  const start = method === STORED ? packed : inflateStart(packed, source);
  if (!isNpy(start)) throw damaged(source, 'it does not begin as a .npy array does');
  const header = readNpyHeader(start, source);
  if ('kind' in header) return { name, kind: header.kind };
  return { name, shape: header.shape, read: () => readNpy(unpack(entry, budget, source), source) };
}
