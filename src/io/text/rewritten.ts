// Other layouts are rewritten as plain delimited text, a line for a line, so that one reader checks them all.
import { InputError } from '../../errors.js';
import { allocate, MAX_ROW_CHARACTERS } from '../limits.js';
import { textChunks } from './decode.js';
import type { TextFile } from './records.js';

const BATCH_CHARACTERS = 2 ** 18;

export function* linesOf({ bytes, encoding, source }: TextFile): Generator<string> {
  let rest = '';
  for (const chunk of textChunks(bytes, encoding)) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    yield* lines;
    if (rest.length > MAX_ROW_CHARACTERS) {
      throw new InputError('malformed_file', `${source}: a line does not end within ${MAX_ROW_CHARACTERS} characters.`);
    }
  }
  if (rest) yield rest;
}

/** The whole lines among the file's first bytes. */
export function openingLines(file: TextFile): string[] {
  const bytes = file.bytes.subarray(0, 2 ** 16);
  const lines = [...linesOf({ ...file, bytes })];
  return bytes.length < file.bytes.length ? lines.slice(0, -1) : lines;
}

export function joinCells(cells: readonly string[], delimiter: string): string {
  const plain = cells.map((cell) => cell.replace(/[\r\n]+/g, ' '));
  return plain
    .map((cell) => (cell.includes(delimiter) || cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell))
    .join(delimiter);
}

export function fileOfLines(lines: Iterable<string>, file: Omit<TextFile, 'bytes' | 'encoding'>): TextFile {
  const encoder = new TextEncoder();
  const parts: Uint8Array[] = [];
  let batch = '';
  for (const line of lines) {
    batch += `${line}\n`;
    if (batch.length < BATCH_CHARACTERS) continue;
    parts.push(encoder.encode(batch));
    batch = '';
  }
  parts.push(encoder.encode(batch));
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  const bytes = new Uint8Array(allocate(size, file.source));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return { ...file, bytes, encoding: 'utf-8' };
}
