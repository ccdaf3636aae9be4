// Which points each part measures, in the quick and in the full study.
import type { Part, PointOf, RequestOf } from './child.js';
import { METHOD_NAMES, type Method, type Solver } from './methods.js';
import type { Dimension } from './products.js';

export type Measure<P extends Part> = (request: RequestOf<P>) => PointOf<P>;

const seed = 1;
/** BFGS iterations at most, as in the authors' script for their figure. */
const CONDITION_ITERATIONS = 3000;
/** The values of the two dimensions that do not grow. */
const PRODUCT_BASE = { states: 10, inputs: 10, horizon: 10 };
const PRODUCT_SIZES = [1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000];
/** Seconds that a slow method may use on one curve. */
const SHARES = { quick: { primal: 8, paper: 20 }, full: { primal: 90, paper: 180 } };

function residuals(measure: Measure<'residuals'>): void {
  for (const method of Object.keys(METHOD_NAMES) as Method[]) {
    measure({ method, states: 100, inputs: 50, horizon: 50, seed });
  }
}

function condition(measure: Measure<'condition'>, full: boolean): void {
  for (const states of full ? [10, 30, 100, 200, 300, 400, 500] : [10, 100]) {
    measure({ states, inputs: 50, horizon: 50, seed, iterations: CONDITION_ITERATIONS });
  }
}

/** Grows n until the share of seconds is used, or is too small for the next point to be likely to finish. */
export function growStates(
  measure: Measure<'scaling'>,
  method: Solver,
  size: number,
  range: readonly number[],
  share?: number,
): void {
  let [timeLimit, last] = [share, 0];
  for (const states of range) {
    if (timeLimit !== undefined && timeLimit < 1.5 * last) return;
    const point = measure({ method, states, inputs: size, horizon: size, seed, timeLimit });
    if (point.status === 'time_limit') return;
    last = point.seconds;
    if (timeLimit !== undefined) timeLimit -= last;
  }
}

function scaling(measure: Measure<'scaling'>, full: boolean): void {
  const ranges = new Map([
    [50, full ? [10, 30, 100, 200, 300, 400, 500, 700, 900] : [10, 30, 100, 200]],
    [100, full ? [10, 30, 100, 200, 300, 500, 700, 1000] : [30, 100]],
  ]);
  const shares = full ? SHARES.full : SHARES.quick;
  for (const [size, range] of ranges) growStates(measure, 'default', size, range);
  for (const method of ['primal', 'paper'] as const) {
    for (const [size, range] of ranges)
      if (full || size === 50) growStates(measure, method, size, range, shares[method]);
  }
}

function products(measure: Measure<'products'>, full: boolean): void {
  for (const growing of Object.keys(PRODUCT_BASE) as Dimension[]) {
    for (const size of PRODUCT_SIZES.filter((_, index) => full || index % 2 === 0)) {
      measure({ ...PRODUCT_BASE, [growing]: size, growing, seed });
    }
  }
}

export const PARTS: { [P in Part]: (measure: Measure<P>, full: boolean) => void } = {
  residuals,
  condition,
  scaling,
  products,
};
