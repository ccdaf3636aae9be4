import { DeepcError } from '../../errors.js';
import { openTable, type ReadOptions, type Wishes } from '../read-table.js';
import type { FileTable } from '../table.js';

/** Opens a log the way that gives it more samples than signals, unless `transposed` says which way it lies. */
export async function openLog(bytes: Uint8Array, options: ReadOptions & Wishes): Promise<FileTable> {
  if (options.transposed !== undefined) return openTable(bytes, options);
  const open = (transposed?: boolean): Promise<FileTable | DeepcError> =>
    openTable(bytes, { ...options, transposed }).catch((error) => {
      if (error instanceof DeepcError) return error;
      throw error;
    });
  const plain = await open();
  const isRefused = plain instanceof DeepcError;
  if (!isRefused && plain.columns <= plain.rows) return plain;
  // A long log with one fault is not read again only to be refused.
  const mayBeTurned = !isRefused || /transposed|header or a sample|decimal commas/.test(plain.message);
  const turned = mayBeTurned ? await open(true) : plain;
  if (!(turned instanceof DeepcError) && turned.rows > turned.columns && (isRefused || isBetter(turned, plain)))
    return turned;
  if (isRefused) throw plain;
  return plain;
}

/** Names above the columns settle it, unless the rows have names as well and are few. */
function isBetter(turned: FileTable, plain: FileTable): boolean {
  const keepsAll = 2 * turned.rows * turned.columns > plain.rows * plain.columns && turned.rows >= plain.rows;
  return keepsAll && turned.columns > 1 && (!plain.names || (!!turned.names && plain.columns > 4 * plain.rows));
}
