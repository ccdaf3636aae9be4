import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../errors.js';
import { describeFileError } from '../io/node-files.js';

function unwritable(path: string, reason: string, cause?: unknown): InputError {
  return new InputError('unwritable_file', `Cannot write ${path}: ${reason}.`, { cause });
}

/** The same for every path to one file, through links or a case-blind disk. */
function identity(path: string): string {
  const status = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
  if (status) return status.ino ? `${status.dev}:${status.ino}` : fs.realpathSync(path);
  return join(fs.realpathSync(dirname(resolve(path))), basename(path));
}

/** Refuses, before any work is spent, a path that cannot be written or that would replace one of `others`. */
export function requireWritable(path: string, others: readonly string[]): void {
  try {
    if (path === '') throw unwritable('the file', 'its name is empty');
    const status = fs.statSync(path, { throwIfNoEntry: false });
    if (status?.isDirectory() || /[/\\]$/.test(path)) throw unwritable(path, 'it is a folder');
    if (status) fs.accessSync(path, fs.constants.W_OK);
    if (status && !status.isFile()) return;
    const clash = others.find((other) => identity(other) === identity(path));
    if (clash !== undefined) throw unwritable(path, `it would replace ${clash}, which this command also uses`);
    // Permissions do not tell all, as on a full or read-only disk.
    const probe = temporaryFor(status ? fs.realpathSync(path) : path);
    fs.writeFileSync(probe, '', { flag: 'wx' });
    fs.rmSync(probe);
  } catch (cause) {
    throw cause instanceof InputError ? cause : unwritable(path, describeFileError(cause), cause);
  }
}

function temporaryFor(path: string): string {
  return join(dirname(path), `.webdeepc-${crypto.randomUUID()}.tmp`);
}

/** A reader of `path` sees the old content or the new, never a part. Pipes and devices are written directly. */
export function writeAtomically(path: string, content: string): void {
  let temporary: string | undefined;
  try {
    const status = fs.statSync(path, { throwIfNoEntry: false });
    if (status && !status.isFile()) {
      fs.writeFileSync(path, content);
      return;
    }
    const target = status ? fs.realpathSync(path) : path;
    temporary = temporaryFor(target);
    fs.writeFileSync(temporary, content, { flag: 'wx', flush: true, mode: status?.mode });
    fs.renameSync(temporary, target);
  } catch (cause) {
    if (temporary) fs.rmSync(temporary, { force: true });
    throw unwritable(path, describeFileError(cause), cause);
  }
}
