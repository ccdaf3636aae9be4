/** Node's modules come from `process.getBuiltinModule`, which no bundler follows. Absent in a page. */
export const node = typeof process === 'object' && typeof process.getBuiltinModule === 'function' ? process : undefined;

/** Bytes that the system could still give this process; a page is not told. */
export function systemMemory(): number {
  if (!node) return Number.POSITIVE_INFINITY;
  const os = node.getBuiltinModule('node:os');
  const used = node.memoryUsage.rss();
  // On macOS, and in a container's own account, the file cache counts as used although it gives way.
  const free = node.platform === 'darwin' ? os.totalmem() - used : os.freemem();
  return Math.max(0, Math.min(free, (node.constrainedMemory() || Number.POSITIVE_INFINITY) - used));
}

/** The bytes of address space that `ulimit -v` allows, where it is set and Linux tells. */
export function addressSpaceLimit(): number | undefined {
  try {
    const limits = node?.getBuiltinModule('node:fs').readFileSync('/proc/self/limits', 'utf8') ?? '';
    return Number(/^Max address space +(\d+)/m.exec(limits)?.[1]) || undefined;
  } catch {
    return undefined;
  }
}
