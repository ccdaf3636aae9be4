// ZIP archives. The directory is read here so that entries are checked, and stored ones not copied.
import { crc32 } from './checksums.js';
import { type Budget, damaged, inflateAll } from './inflate.js';
import { viewOf } from './stored-array.js';

const LOCAL_HEADER = 0x04034b50;
const DIRECTORY_ENTRY = 0x02014b50;
const DIRECTORY_END = 0x06054b50;
const ZIP64_LOCATOR = 0x07064b50;
export const STORED = 0;
export const DEFLATED = 8;

export interface Entry {
  name: string;
  method: number;
  checksum: number;
  size: number;
  packed: Uint8Array;
}

export function isZip(bytes: Uint8Array): boolean {
  return bytes.length >= 4 && [LOCAL_HEADER, DIRECTORY_END].includes(viewOf(bytes).getUint32(0, true));
}

export function unpack({ method, checksum, size, packed }: Entry, budget: Budget, source: string): Uint8Array {
  const content = method === STORED ? packed : inflateAll(packed, size, budget, source);
  if (crc32(content) !== checksum) throw damaged(source, 'its checksum is wrong');
  return content;
}

export function readDirectory(bytes: Uint8Array, file: string): Entry[] {
  const take = (offset: number, length: number): Uint8Array => {
    if (offset >= 0 && offset + length <= bytes.length) return bytes.subarray(offset, offset + length);
    throw damaged(file, `it claims ${length} bytes at offset ${offset}, but holds ${bytes.length} in all`);
  };
  const uint = (offset: number, length: number): number =>
    take(offset, length).reduceRight((value, byte) => value * 256 + byte, 0);

  // Only a comment of up to 64 KiB may follow the directory's end.
  let end = bytes.length - 22;
  for (; end < 0 || uint(end, 4) !== DIRECTORY_END; end--) {
    if (end <= 0 || bytes.length - end > 22 + 0xffff) throw damaged(file, 'the directory at its end is missing');
  }
  const end64 = end >= 20 && uint(end - 20, 4) === ZIP64_LOCATOR ? uint(end - 12, 8) : undefined;
  const total = end64 === undefined ? uint(end + 10, 2) : uint(end64 + 32, 8);
  let at = end64 === undefined ? uint(end + 16, 4) : uint(end64 + 48, 8);

  const entries: Entry[] = [];
  while (entries.length < total) {
    if (uint(at, 4) !== DIRECTORY_ENTRY) throw damaged(file, `it claims ${total} entries, but lists ${entries.length}`);
    const extras = at + 46 + uint(at + 28, 2);
    const comment = extras + uint(at + 30, 2);
    // A field that is all ones has its value in the ZIP64 extra field, whose tag is 1.
    let wide = extras;
    while (wide < comment && uint(wide, 2) !== 1) wide += 4 + uint(wide + 2, 2);
    const [size, packedSize, local] = [24, 20, 42].map((field) => {
      if (uint(at + field, 4) !== 0xffffffff) return uint(at + field, 4);
      wide += 8;
      return uint(wide - 4, 8);
    });
    entries.push({
      name: new TextDecoder().decode(take(at + 46, extras - at - 46)),
      method: uint(at + 10, 2),
      checksum: uint(at + 16, 4),
      size,
      packed: take(local + 30 + uint(local + 26, 2) + uint(local + 28, 2), packedSize),
    });
    at = comment + uint(at + 32, 2);
  }
  return entries;
}
