import { DeepcError, InputError } from '../errors.js';
import { importAtRunTime } from '../platform/import-at-run-time.js';
import { allocate, MAX_ARRAY_BYTES, requireWithin } from './limits.js';

/** One read takes less than 2 GiB. */
const READ_BYTES = 2 ** 28;
const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'there is no such folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
};

export function describeFileError(error: unknown): string {
  const { code = '', message = String(error) } = (error ?? {}) as { code?: string; message?: string };
  return CAUSES[code] ?? message;
}

export function unreadable(path: string, cause: unknown): DeepcError {
  if (cause instanceof DeepcError) return cause;
  return new InputError('unreadable_file', `Cannot read ${path}: ${describeFileError(cause)}.`, { cause });
}

/** Reads into a buffer of the file's own, so that an array in it is aligned and can be viewed in place. */
export async function readLocalFile(path: string): Promise<Uint8Array> {
  if (!globalThis.process?.versions?.node) {
    throw new InputError('unreadable_file', `Cannot read ${path}: outside Node, give loadProblem a readFile option.`);
  }
  const fs = await importAtRunTime<typeof import('node:fs/promises')>('node:fs/promises');
  try {
    const file = await fs.open(path);
    try {
      const status = await file.stat();
      if (!status.isFile()) return await file.readFile();
      requireWithin(MAX_ARRAY_BYTES, status.size, `${path} holds`);
      const bytes = new Uint8Array(allocate(status.size, path));
      let filled = 0;
      while (filled < bytes.length) {
        const { bytesRead } = await file.read(bytes.subarray(filled, filled + READ_BYTES));
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
      return bytes.subarray(0, filled);
    } finally {
      await file.close();
    }
  } catch (cause) {
    throw unreadable(path, cause);
  }
}
