// The primal active-set method for least squares under inequalities, with every subproblem solved afresh by QR.
import { addScaled, dot, leastSquares, norm, type Row, Span, unitVector } from './linear-algebra.js';

/** row · x against `value`. Rows are at most about one long, so that one floor tells which are dependent. */
export interface Linear {
  row: Row;
  value: number;
}

/** The cost is the sum of (weight · (row · x - value))². */
export interface Square extends Linear {
  weight: number;
}

/** A square or a limit on the complement of `span`, about `point`. What is left of a dependent row is rounding. */
export function restrict<Term extends Linear>(term: Term, span: Span, point: Row, floor: number): Term {
  const row = span.coordinatesOf(term.row).slice(span.rank);
  return { ...term, row: norm(row) > floor ? row : row.fill(0), value: term.value - dot(term.row, point) };
}

/** The shortest minimiser. */
function minimise(squares: Square[], width: number, floor: number) {
  const span = new Span(
    squares.map(({ row }) => row),
    width,
    floor,
  );
  const rows = span.compressed().map((row, i) => row.map((entry) => entry * squares[i].weight));
  return span.vectorAt(
    leastSquares(
      rows,
      squares.map(({ value, weight }) => value * weight),
      span.rank,
    ),
  );
}

function stepWithin(active: Linear[], squares: Square[], point: Row, floor: number) {
  const span = new Span(
    active.map(({ row }) => row),
    point.length,
    floor,
  );
  const restricted = squares.map((square) => restrict(square, span, point, floor));
  return { span, step: span.vectorAt(minimise(restricted, point.length - span.rank, floor), span.rank) };
}

/** An active limit with a negative multiplier. Where rounding hides the sign, letting the limit go shows it. */
function limitToRelease(active: Linear[], span: Span, squares: Square[], point: Row, floor: number) {
  const descent = new Float64Array(point.length);
  let size = 0;
  for (const { row, value, weight } of squares) {
    addScaled(descent, weight ** 2 * (value - dot(row, point)), row);
    size += weight ** 2 * norm(row) * (Math.abs(value) + norm(row) * norm(point));
  }
  const multipliers = span.combinationFor(descent);
  const doubtful = active.map((_, i) => i).filter((i) => multipliers[i] * norm(active[i].row) < 1e-8 * size);
  for (const index of doubtful.sort((a, b) => multipliers[a] - multipliers[b])) {
    const { step } = stepWithin(active.toSpliced(index, 1), squares, point, floor);
    if (dot(active[index].row, step) < -1e-13 * (norm(point) + norm(step))) return index;
  }
  return -1;
}

/** From a feasible `start`. It ends only where the optimality conditions hold, or with nothing if it cycles. */
export function minimiseWithin(squares: Square[], limits: Linear[], start: Row, floor: number) {
  const point = start.slice();
  const active: Linear[] = [];
  for (let round = 0; round < 50 + 10 * limits.length; round++) {
    const { span, step } = stepWithin(active, squares, point, floor);
    let [length, blocking]: [number, Linear?] = [1];
    for (const limit of limits) {
      const rate = dot(limit.row, step);
      const reach = Math.max(0, limit.value - dot(limit.row, point)) / rate;
      const blocks = rate > 0 && reach < length && norm(span.coordinatesOf(limit.row), span.rank) > floor;
      if (blocks) [length, blocking] = [reach, limit];
    }
    addScaled(point, length, step);
    if (blocking) {
      active.push(blocking);
      continue;
    }
    const released = limitToRelease(active, span, squares, point, floor);
    if (released < 0) return polish(active, squares, point, floor);
    active.splice(released, 1);
  }
  return undefined;
}

/** Sheds the rounding that a detour through large points leaves behind. */
function polish(active: Linear[], squares: Square[], point: Row, floor: number) {
  const span = new Span(
    active.map(({ row }) => row),
    point.length,
    floor,
  );
  addScaled(point, 1, span.pointWith(active.map(({ row, value }) => value - dot(row, point))));
  return addScaled(point, 1, stepWithin(active, squares, point, floor).step);
}

/** The point whose worst violation is least, sought no further than `enough` inside all the limits. */
export function deepestPoint(limits: Linear[], width: number, enough: number, floor: number) {
  const widened = limits.map(({ row, value }) => ({ row: Float64Array.of(...row, -1), value }));
  const start = new Float64Array(width + 1);
  start[width] = limits.reduce((worst, { value }) => Math.max(worst, -value), -enough);
  const found = minimiseWithin(
    [{ row: unitVector(width + 1, width), value: -enough, weight: 1 }],
    widened,
    start,
    floor,
  );
  return found && { point: found.slice(0, width), violation: found[width] };
}
