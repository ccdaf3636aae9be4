// A law's program as one of least distance (c/tables.c). The library's step works on K, the rows' responses to forces on
// each other. Its square root, K = DD', has the root of K's condition number, which is what makes float32 usable.
import type { Checkpoint } from '../backend/backend.js';
import { dotProduct, range } from '../linalg/dense.js';
import { PIVOT_MARGIN } from '../tuning.js';
import { type PlainLaw, requireTablesFit } from './read-law.js';

/** A row that gives way less than this keeps its gains in `base`, since the origin would have to lie far out to explain them. */
const FIRM_PIVOT = 1e-2;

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

/** Cholesky's method with diagonal pivoting, down to the pivots that K's errors could explain. */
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
    const place = range(count).reduce((best, i) => (i > rank && left[order[i]] > left[order[best]] ? i : best), rank);
    const pivot = order[place];
    if (!(left[pivot] > least)) break;
    entries += count - rank;
    requireTablesFit(entries * realBytes);
    [order[place], order[rank]] = [order[rank], pivot];
    if (left[pivot] >= FIRM_PIVOT) origins++;
    const [known, root] = [rows[pivot].subarray(0, rank), Math.sqrt(left[pivot])];
    for (const i of order.slice(rank)) {
      rows[i][rank] = i === pivot ? root : (weight * law.response(i, pivot) - dotProduct(known, rows[i])) / root;
      left[i] -= rows[i][rank] ** 2;
    }
  }
  const directions = order.map((i, place) => rows[i].subarray(0, Math.min(place + 1, rank)));
  const gains = law.gains.map((gain) => {
    const split = gain.slice();
    for (const [place, i] of order.entries()) {
      const rest = gain[i] - dotProduct(split.subarray(0, Math.min(place, origins)), directions[place]);
      split[place] = place < origins ? rest / directions[place][place] : rest;
    }
    return split;
  });
  return { weight, order, directions, rank, origins, gains, errors: order.map((i) => errors[i] + Math.abs(left[i])) };
}
