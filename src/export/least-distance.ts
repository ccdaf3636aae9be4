// A law's program as one of least distance (c/tables.c). The library's step works on K, the rows' responses to forces on
// each other. Its square root, K = DD', has the root of K's condition number, which is what makes float32 usable.
import type { Checkpoint } from '../backend/backend.js';
import { dotProduct, largestMagnitude, range } from '../linalg/dense.js';
import { PIVOT_MARGIN } from '../tuning.js';
import { type PlainLaw, requireTablesFit } from './read-law.js';

/** A row that gives way less than this keeps its gains in `base`, since the origin would have to lie far out to explain them. */
const FIRM_PIVOT = 1e-2;
/** The earliest row with this share of the largest pivot comes next. A row depends on no later input, so it stays short. */
const PIVOT_SHARE = 0.02;
/** Trailing entries below this share of their row are what rounding has left of zeros. */
const ROUNDING_SHARE = 1e-13;

/** The cost is divided by `weight`. Rows are in the order of the pivots, so row i of D has at most i + 1 entries. */
export interface LeastDistance {
  readonly weight: number;
  /** For each row here, its place among the law's. */
  readonly order: readonly number[];
  readonly directions: readonly Float64Array[];
  readonly rank: number;
  /** The law's gains in this order, with those of the origin in place of the first so many rows'. */
  readonly origins: number;
  readonly gains: readonly Float64Array[];
  /** By row: the error to expect in DD'. */
  readonly errors: readonly number[];
}

/** Cholesky's method with threshold pivoting, down to the pivots that K's errors could explain. */
export async function toLeastDistance(
  law: PlainLaw,
  realBytes: number,
  checkpoint: Checkpoint,
): Promise<LeastDistance> {
  const weight = law.program.trackingWeight + law.program.l2 || 1;
  const count = law.rows.length;
  const order = range(count);
  const left = order.map((i) => weight * law.response(i, i));
  const errors = left.map((own, i) => weight * law.responseErrors[i] + Number.EPSILON * Math.abs(own));
  const least = PIVOT_MARGIN * errors.reduce((a, b) => Math.max(a, b));
  const rows = order.map(() => new Float64Array(count));
  let [rank, origins, entries] = [0, 0, law.gains.length * law.gains[0].length];
  for (; rank < count; rank++) {
    await checkpoint();
    const rest = order.slice(rank);
    const largest = rest.reduce((most, i) => Math.max(most, left[i]), 0);
    if (!(largest > least)) break;
    const pivot = rest
      .filter((i) => left[i] > least && left[i] >= PIVOT_SHARE * largest)
      .reduce((best, i) => (law.rows[i].row < law.rows[best].row ? i : best));
    entries += count - rank;
    requireTablesFit(entries * realBytes);
    order[order.indexOf(pivot)] = order[rank];
    order[rank] = pivot;
    if (origins === rank && left[pivot] >= FIRM_PIVOT) origins++;
    const [known, root] = [rows[pivot].subarray(0, rank), Math.sqrt(left[pivot])];
    for (const i of rest) {
      rows[i][rank] = i === pivot ? root : (weight * law.response(i, pivot) - dotProduct(known, rows[i])) / root;
      left[i] -= rows[i][rank] ** 2;
    }
  }
  const directions = order.map((i, place) => {
    const row = rows[i].subarray(0, Math.min(place + 1, rank));
    const rounding = place < rank ? 0 : ROUNDING_SHARE * largestMagnitude(row);
    return row.subarray(0, row.findLastIndex((entry) => Math.abs(entry) > rounding) + 1);
  });
  const gains = law.gains.map((gain) => {
    const split = gain.slice();
    for (const [place, i] of order.entries()) {
      const rest = gain[i] - dotProduct(directions[place].subarray(0, Math.min(place, origins)), split);
      split[place] = place < origins ? rest / directions[place][place] : rest;
    }
    return split;
  });
  return { weight, order, directions, rank, origins, gains, errors: order.map((i) => errors[i] + Math.abs(left[i])) };
}
