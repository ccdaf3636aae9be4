// The trajectories that a dense Hankel matrix can form, and what each costs in |z|.
import { largest, norm, type Row, Span, transpose, unitVector } from './linear-algebra.js';

/** Columns this far apart in size may hide one another. */
const GRADED = 1e3;

function factorise(hankel: Row[], loudness: Row, floor: number) {
  const balanced = hankel.map((row) => row.map((entry, j) => entry / loudness[j]));
  const sizes = balanced.map((row) => norm(row) || 1);
  const span = new Span(
    balanced.map((row, i) => row.map((entry) => entry / sizes[i])),
    loudness.length,
    floor,
  );
  return { span, T: span.compressed(), sizes, loudness };
}

/** How far each column has outgrown the first few. */
function loudnessOf(hankel: Row[]) {
  const measured = hankel.map((row) => {
    const first = largest(row.subarray(0, 10)) || largest(row) || 1;
    return row.map((entry) => entry / first);
  });
  return Float64Array.from(transpose(measured), (column) => Math.max(1, largest(column)));
}

/** Rows N with |Nv| the least |z| that gives v, where v = Mz. The loudest columns go first, as in `leastSquares`. */
function normRows({ span, loudness }: ReturnType<typeof factorise>) {
  const { rank } = span;
  const order = Array.from(loudness.keys()).sort((a, b) => loudness[b] - loudness[a]);
  const M = Array.from({ length: rank }, (_, i) => {
    const direction = span.vectorAt(unitVector(rank, i));
    return Float64Array.from(order, (j) => direction[j] * loudness[j]);
  });
  const inverse = new Span(M, order.length, 0);
  return transpose(
    M.map((_, i) => inverse.shortestCoordinates(unitVector(rank, i))),
    rank,
  );
}

/**
 * Row i of Hz is `sizes[i]` times row i of Tv, and the rows of T are one long. The late columns of an unstable plant's
 * record drown the early ones in rounding, so the columns are brought to one size where that loses no rank.
 */
export function rowSpace(hankel: Row[], floor: number) {
  const loudness = loudnessOf(hankel);
  const plain = factorise(
    hankel,
    loudness.map(() => 1),
    floor,
  );
  const balanced = largest(loudness) > GRADED ? factorise(hankel, loudness, floor) : plain;
  const chosen = balanced.span.rank >= plain.span.rank ? balanced : plain;
  const {
    T,
    sizes,
    span: { rank },
  } = chosen;
  const normOfZ = chosen === plain ? Array.from({ length: rank }, (_, i) => unitVector(rank, i)) : normRows(chosen);
  return { T, sizes, rank, normOfZ };
}
