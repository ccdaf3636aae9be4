/** By nearest rank. */
export function quantile(values: ArrayLike<number>, share: number): number {
  return Float64Array.from(values).sort()[Math.max(0, Math.ceil(share * values.length) - 1)];
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

export function relativeError(found: ArrayLike<number>, expected: ArrayLike<number>): number {
  if (found.length !== expected.length) return Number.POSITIVE_INFINITY;
  let [error, size] = [0, 0];
  for (let i = 0; i < expected.length; i++) {
    error += (found[i] - expected[i]) ** 2;
    size += expected[i] ** 2;
  }
  return Math.sqrt(error / size);
}

/** Planned inputs that lie on a bound of ±`limit`. */
export function countActive(inputs: readonly number[][], limit: number): number {
  return inputs.flat().filter((input) => Math.abs(input) >= limit * (1 - 1e-6)).length;
}
