import { importAtRunTime } from '../../platform/import-at-run-time.js';

/** The files of a copy of SwiftShader, Chromium's software Vulkan driver. */
export interface SwiftShader {
  folder: string;
  manifest: string;
  loader: string;
}

type FileSystem = typeof import('node:fs');

const CHROMIUM_FOLDERS = ['/usr/lib/chromium', '/usr/lib64/chromium-browser', '/opt/google/chrome'];
const TAR_RECORD = 512;

function filesIn(folder: string): SwiftShader {
  return { folder, manifest: `${folder}/vk_swiftshader_icd.json`, loader: `${folder}/libvulkan.so.1` };
}

/** The copy that comes with the system's Chromium. */
export async function installedSwiftShader(): Promise<SwiftShader | undefined> {
  const { existsSync } = await importAtRunTime<FileSystem>('node:fs');
  return CHROMIUM_FOLDERS.map(filesIn).find(({ manifest }) => existsSync(manifest));
}

function* tarEntries(archive: Buffer): Generator<{ name: string; content: Buffer }> {
  for (let at = 0; at < archive.length && archive[at] !== 0; ) {
    const name = archive.toString('latin1', at, archive.indexOf(0, at));
    const size = Number.parseInt(archive.toString('latin1', at + 124, at + 136), 8);
    at += TAR_RECORD;
    yield { name, content: archive.subarray(at, at + size) };
    at += Math.ceil(size / TAR_RECORD) * TAR_RECORD;
  }
}

async function unpack(archive: string, folder: string): Promise<void> {
  const fs = await importAtRunTime<FileSystem>('node:fs');
  const { brotliDecompressSync } = await importAtRunTime<typeof import('node:zlib')>('node:zlib');
  // Renamed when whole, as other processes may be doing the same.
  const draft = fs.mkdtempSync(`${folder}-`);
  try {
    for (const { name, content } of tarEntries(brotliDecompressSync(fs.readFileSync(archive)))) {
      if (/^(lib)?(vk|vulkan)[\w.]+$/.test(name)) fs.writeFileSync(`${draft}/${name}`, content);
    }
    fs.renameSync(draft, folder);
  } catch (error) {
    fs.rmSync(draft, { recursive: true, force: true });
    if (!fs.existsSync(folder)) throw error;
  }
}

/** The copy in the development dependency @sparticuz/chromium, unpacked beside its archive on first use. */
export async function unpackSwiftShader(): Promise<SwiftShader | undefined> {
  if (process.platform !== 'linux' || process.arch !== 'x64') return undefined;
  const { existsSync } = await importAtRunTime<FileSystem>('node:fs');
  const { resolve } = await importAtRunTime<typeof import('node:path')>('node:path');
  const { createRequire } = await importAtRunTime<typeof import('node:module')>('node:module');
  try {
    const entry = createRequire(import.meta.url).resolve('@sparticuz/chromium');
    const folder = resolve(entry, '../../../bin/swiftshader');
    if (!existsSync(folder)) await unpack(`${folder}.tar.br`, folder);
    return filesIn(folder);
  } catch {
    // Not installed, or not ours to write to.
    return undefined;
  }
}
