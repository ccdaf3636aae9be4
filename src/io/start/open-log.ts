import { DeepcError } from '../../errors.js';
import { ArrayTable } from '../binary/array-table.js';
import { openTable, type ReadOptions, type Wishes } from '../read-table.js';
import { FEWEST_SAMPLES, type FileTable } from '../table.js';
import { reshapeLog, type ShapeFlags } from './shape.js';

/** Opens a log as one unit's signals side by side, whichever way it lies and whatever its rows hold. */
export async function openLog(bytes: Uint8Array, options: ReadOptions & Wishes & ShapeFlags): Promise<FileTable> {
  return reshapeLog(await openUpright(bytes, options), options);
}

/** The way that gives it more samples than signals, unless `transposed` says which way it lies. */
async function openUpright(bytes: Uint8Array, options: ReadOptions & Wishes): Promise<FileTable> {
  if (options.transposed !== undefined) return openTable(bytes, options);
  const open = (transposed?: boolean): Promise<FileTable | DeepcError> =>
    openTable(bytes, { ...options, transposed, batches: !transposed }).catch((error) => {
      if (error instanceof DeepcError) return error;
      throw error;
    });
  const plain = await open();
  const isRefused = plain instanceof DeepcError;
  // A long log with one fault is not read again only to be refused.
  const mayBeTurned = isRefused
    ? /transposed|header or a sample|decimal commas|not one record/.test(plain.message)
    : plain.columns > plain.rows && (!plain.names || !plain.numeric[0] || plain instanceof ArrayTable);
  const turned = mayBeTurned ? await open(true) : plain;
  const isTall = !(turned instanceof DeepcError) && turned.rows > turned.columns && turned.columns > 1;
  if (isTall && (isRefused || isBetter(turned, plain))) return turned;
  if (isRefused) throw plain;
  return plain;
}

/** Names above the columns settle it, unless the rows have names as well, or are too few to be a record. */
function isBetter(turned: FileTable, plain: FileTable): boolean {
  if (!plain.names) return true;
  if (plain instanceof ArrayTable)
    return plain.rows < FEWEST_SAMPLES || turned.rows * turned.columns >= plain.rows * plain.columns;
  return !!turned.names && plain.columns > 4 * plain.rows;
}
