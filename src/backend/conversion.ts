// Between the two precisions, a plain loop is several times faster than a typed array's `set`, above all on shared memory.

/** Over the length of `source`. Returns `target`. */
export function roundInto<Target extends Float32Array>(target: Target, source: Float64Array, offset = 0): Target {
  for (let i = 0; i < source.length; i++) target[offset + i] = source[i];
  return target;
}

/** Over the length of the shorter. */
export function widenInto(target: Float64Array, source: Float32Array): void {
  const length = Math.min(target.length, source.length);
  for (let i = 0; i < length; i++) target[i] = source[i];
}
