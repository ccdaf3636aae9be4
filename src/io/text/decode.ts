import { InputError } from '../../errors.js';

const CHUNK_BYTES = 2 ** 18;

function* decodeChunks(bytes: Uint8Array, encoding: string, fatal = false): Generator<string> {
  // Streaming also keeps Node 20 from reading Windows-1252 as Latin-1.
  const decoder = new TextDecoder(encoding, { fatal });
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    yield decoder.decode(bytes.subarray(at, at + CHUNK_BYTES), { stream: true });
  }
  yield decoder.decode();
}

/** A code page's letters seldom form valid UTF-8, and a few stray bytes do not make UTF-8 a code page. */
function isUtf8(bytes: Uint8Array): boolean {
  let balance = 0;
  for (const chunk of decodeChunks(bytes, 'utf-8')) {
    for (const letter of chunk.match(/[\u0080-\uffff]/g) ?? []) balance += letter === '\ufffd' ? -1 : 1;
  }
  return balance >= 0 || isValidUtf8(bytes);
}

/** The text itself may hold the character that stands for a stray byte. */
function isValidUtf8(bytes: Uint8Array): boolean {
  try {
    for (const _ of decodeChunks(bytes, 'utf-8', true));
    return true;
  } catch {
    return false;
  }
}

export function detectEncoding(bytes: Uint8Array, source: string): string {
  const begins = (...mark: number[]): boolean => mark.every((byte, index) => bytes[index] === byte);
  if (begins(0xff, 0xfe, 0, 0) || begins(0, 0, 0xfe, 0xff)) {
    throw new InputError('unsupported_format', `${source} is UTF-32 text. Save it as UTF-8.`);
  }
  if (begins(0xff, 0xfe)) return 'utf-16le';
  if (begins(0xfe, 0xff)) return 'utf-16be';
  if (begins(0xef, 0xbb, 0xbf)) return 'utf-8';

  // Unmarked UTF-16 has a zero in every other byte of its digits and separators.
  const start = bytes.subarray(0, 1024);
  const [even, odd] = [0, 1].map((side) => start.filter((byte, index) => byte === 0 && index % 2 === side).length);
  if (odd > start.length / 4 && even < odd / 8) return 'utf-16le';
  if (even > start.length / 4 && odd < even / 8) return 'utf-16be';
  if (start.filter((byte) => byte < 9 || (byte > 13 && byte < 26)).length > start.length / 20) {
    throw new InputError('unsupported_format', `${source} is neither text nor a .npy, .npz, .mat or .xlsx file.`);
  }
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}

/** The text in pieces, with every line end made a line feed. */
export function* textChunks(bytes: Uint8Array, encoding: string): Generator<string> {
  let held = '';
  for (const chunk of decodeChunks(bytes, encoding)) {
    const text = held + chunk;
    // The next piece may begin with the rest of this line end.
    held = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? '';
    // Python's csv module writes two carriage returns on Windows unless told otherwise.
    yield text.slice(0, text.length - held.length).replace(/\r\r\n|\r\n?/g, '\n');
  }
  if (held) yield '\n';
}
