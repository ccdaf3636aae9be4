/** At most `digits` significant digits, with an exponent only for very large and very small values. */
export function showNumber(value: number, digits = 4): string {
  if (!Number.isFinite(value)) return `${value}`.replace('Infinity', '∞');
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-3 && size < 1e6);
  return plain ? `${rounded}` : rounded.toExponential().replace('e+', 'e');
}

/** The least and greatest of the finite values; infinite and reversed if there are none. */
export function extent(values: Iterable<number>): [least: number, greatest: number] {
  let [least, greatest] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    least = Math.min(least, value);
    greatest = Math.max(greatest, value);
  }
  return [least, greatest];
}
