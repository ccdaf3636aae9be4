import { LimitError } from '../errors.js';

/** Magnitudes between these have squares that float64 can hold and add up. */
export const LARGEST = 1e140;
export const SMALLEST = 1e-140;

/** So this many rows of `initial` are always enough with `past: "auto"`. */
export const LONGEST_AUTO_PAST = 40;

/** Their dense factor then takes half a gigabyte. */
export const MOST_SUBSPACE_REGRESSORS = 8192;

const LIMITS = {
  'steps in past and horizon together': 100_000,
  channels: 100_000,
  'Hankel rows, which is channels times steps': 2 ** 23,
  'numbers in one signal': 2 ** 30,
  'rows in a weight that is not diagonal': 4096,
};

/** Each of its plans takes several dense factorisations, and its Gaussians cannot cover many channels. */
export const NONLINEAR_LIMITS = { channels: 64, samples: 1_000_000, window: 4096, plannedInputs: 1000 };

export function requireAtMost(what: keyof typeof LIMITS, amount: number, owner = 'The problem'): void {
  if (amount > LIMITS[what])
    throw new LimitError('size_limit', `${owner} has ${amount} ${what}; the limit is ${LIMITS[what]}.`);
}

export function allocate(length: number, owner: string): Float64Array {
  requireAtMost('numbers in one signal', length, owner);
  try {
    return new Float64Array(length);
  } catch (cause) {
    const needed = `${(length / 2 ** 27).toFixed(2)} GiB`;
    throw new LimitError('memory_limit', `A copy of ${owner} needs ${needed}, which is not available.`, { cause });
  }
}
