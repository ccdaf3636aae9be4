// A ZIP archive of .npy files.
import { InputError } from '../../errors.js';
import { FEWEST_SAMPLES } from '../table.js';
import { quote } from '../wording.js';
import { type Budget, damaged, inflateStart } from './inflate.js';
import { isNpy, readNpy, readNpyHeader } from './npy.js';
import type { StoredArray } from './stored-array.js';
import type { Variable } from './variables.js';
import { DEFLATED, type Entry, STORED, unpack } from './zip.js';

const MOST_EXPERIMENTS = 100_000;

/** With `batches`, an array of experiments × samples × channels gives its experiments one below another. */
export function npzVariables(entries: readonly Entry[], file: string, budget: Budget, batches: boolean): Variable[] {
  // macOS adds an entry for each file's attributes. Of two entries with one name, NumPy reads the last.
  const named = entries.filter(({ name }) => name.endsWith('.npy') && !/(?:^|\/)\._/.test(name));
  const arrays = [...new Map(named.map((entry) => [entry.name, entry])).values()];
  if (arrays.length === 0 && entries.length > 0) {
    const advice = 'Save a spreadsheet as .xlsx or CSV, and unpack any other archive first.';
    throw new InputError(
      'unsupported_format',
      `${file} is an archive with no .npy array and no .xlsx sheet. ${advice}`,
    );
  }
  return arrays.map((entry) => describe(entry, file, budget, batches));
}

function describe(entry: Entry, file: string, budget: Budget, batches: boolean): Variable {
  const { method, packed } = entry;
  const name = entry.name.slice(0, -'.npy'.length);
  if (method !== STORED && method !== DEFLATED) return { name, kind: `compressed by ZIP method ${method}` };
  const source = `${file}, variable ${quote(name)}`;
  const start = method === STORED ? packed : inflateStart(packed, source);
  if (!isNpy(start)) throw damaged(source, 'it does not begin as a .npy array does');
  const header = readNpyHeader(start, source);
  if ('kind' in header) return { name, kind: header.kind };
  const read = (shape?: number[]): StoredArray => readNpy(unpack(entry, budget, source), source, shape);
  if (header.seconds) return { name, meaning: 'time', isDates: true, shape: header.shape, read: () => read() };
  if (!batches || !isBatch(header.shape)) return { name, shape: header.shape, read: () => read() };
  if (header.storage.columnMajor) return { name, kind: 'a batch of experiments in Fortran order' };
  const [experiments, samples, channels] = header.shape;
  const shape = [experiments * samples, channels];
  const breaks = Array.from({ length: experiments - 1 }, (_, at) => (at + 1) * samples);
  return { name, shape, breaks, read: () => read(shape) };
}

/** Many samples of one column vector each have three axes too. */
function isBatch([experiments, samples, channels, ...more]: readonly number[]): boolean {
  const isPlausible = more.length === 0 && experiments > 1 && experiments <= MOST_EXPERIMENTS;
  return isPlausible && samples >= FEWEST_SAMPLES && samples > (channels === 1 ? experiments : channels);
}
