import { extent, showNumber } from './numbers.js';

export interface AxisOptions {
  label?: string;
  /** Values that are not positive are left out. */
  log?: boolean;
  /** An end that is not given follows the data. */
  min?: number;
  max?: number;
  /** Ticks at whole numbers only. */
  integer?: boolean;
  /** Replaces the automatic ticks. */
  ticks?: readonly number[];
}

export interface Axis {
  readonly ticks: readonly { value: number; text: string }[];
  /** From 0 at the lower end to 1 at the upper; not finite for a value that cannot be shown. */
  fraction(value: number): number;
}

/** The part of the data's span left free at an automatic end. */
const MARGIN = 0.05;
/** A span below this, relative to the values, is rounding error. */
const FLAT = 1e-9;

/** The multiples between `low` and `high` of a step that is 1, 2 or 5 times a power of ten. */
function roundValues(low: number, high: number, most: number, leastStep: number): number[] {
  const rough = Math.max((high - low) / most, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step - FLAT);
  const length = Math.min(most + 1, Math.floor(high / step + FLAT) - first + 1);
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** `low` and `high` are exponents of ten. */
function logTicks(low: number, high: number, most: number): number[] {
  const decades = roundValues(low, high, most, 1).map((exponent) => 10 ** exponent);
  if (decades.length > 2 || high - low > 3) return decades;
  const fine = [0, 1, 2, 3]
    .flatMap((decade) => [1, 2, 5].map((factor) => factor * 10 ** (Math.floor(low) + decade)))
    .filter((value) => Math.log10(value) >= low && Math.log10(value) <= high);
  if (fine.length > most + 1 && decades.length === 2) return decades;
  return fine.length > 1 ? fine : roundValues(10 ** low, 10 ** high, most, 0);
}

/** An axis that holds `values`, with about `mostTicks` ticks at most. */
export function fitAxis(values: readonly number[], options: AxisOptions, mostTicks: number): Axis {
  const warp = options.log ? Math.log10 : (value: number): number => value;
  const [least, greatest] = extent([...values, options.min ?? Number.NaN, options.max ?? Number.NaN].map(warp));
  const margin = least < greatest ? MARGIN * greatest - MARGIN * least : 0;
  let low = options.min === undefined ? least - margin : warp(options.min);
  let high = options.max === undefined ? greatest + margin : warp(options.max);
  if (!(high - low > FLAT * Math.max(Math.abs(high), options.log ? 1 : 0))) {
    const middle = Number.isFinite(low) ? low : 0;
    const room = options.log || options.integer ? 1 : 0.1 * Math.abs(middle) || 1;
    [low, high] = [middle - room, middle + room];
  }
  const ticks =
    options.ticks ??
    (options.log ? logTicks(low, high, mostTicks) : roundValues(low, high, mostTicks, options.integer ? 1 : 0));
  return {
    ticks: ticks.map((value) => ({ value, text: showNumber(value, 12) })),
    fraction: (value) => (warp(value) - low) / (high - low),
  };
}
