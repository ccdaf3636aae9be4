/** Node's modules come from `process.getBuiltinModule`, which no bundler follows. Deno has them too, and a page does not. */
export const node = typeof process === 'object' && typeof process.getBuiltinModule === 'function' ? process : undefined;

interface Deno {
  permissions: { querySync(permission: Record<string, string>): { state: string } };
}

export const deno = (globalThis as { Deno?: Deno }).Deno;

/** Without a permission Deno throws, or stops the program to ask its user. */
function permits(permission: Record<string, string>): boolean {
  return !deno || deno.permissions.querySync(permission).state === 'granted';
}

/** Bytes that the system could still give this process; a page is not told, nor Deno without `--allow-sys`. */
export function systemMemory(): number {
  if (!node || !permits({ name: 'sys', kind: 'systemMemoryInfo' })) return Number.POSITIVE_INFINITY;
  const os = node.getBuiltinModule('node:os');
  const used = node.memoryUsage.rss();
  // On macOS, and in a container's own account, the file cache counts as used although it gives way.
  const free = node.platform === 'darwin' ? os.totalmem() - used : os.freemem();
  return Math.max(0, Math.min(free, (node.constrainedMemory() || Number.POSITIVE_INFINITY) - used));
}

/** A file in which Linux tells a limit. Empty where there is none, or it may not be read. */
export function readSystemFile(path: string): string {
  try {
    return node && permits({ name: 'read', path }) ? node.getBuiltinModule('node:fs').readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}

/** The bytes of address space that `ulimit -v` allows, where it is set and Linux tells. */
export function addressSpaceLimit(): number | undefined {
  return Number(/^Max address space +(\d+)/m.exec(readSystemFile('/proc/self/limits'))?.[1]) || undefined;
}
