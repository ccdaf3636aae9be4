// A dense solver for least squares with limits and hinges: a plain path-following method with a variable for each
// excess, and then one exact solve on the active set, which must confirm it.
import { deepestPoint, type Linear } from '../../support/active-set.js';
import { addScaled, dot, largest, norm, type Row, Span, transpose, unitVector } from '../../support/linear-algebra.js';

/** The excess e of row · v over the value costs l1 e + l2 e². */
export interface Hinge extends Linear {
  l1: number;
  l2: number;
}

/** Minimise the sum of (row · v - value)² and the hinges, with row · v = value and row · v ≤ value. */
export interface Terms {
  squares: Linear[];
  equalities: Linear[];
  limits: Linear[];
  hinges: Hinge[];
}

const FLOOR = 1e-10;

function unit<Term extends Linear>(term: Term): Term {
  const length = norm(term.row) || 1;
  return { ...term, row: term.row.map((entry) => entry / length), value: term.value / length };
}

function solveDefinite(lower: Row[], right: Row) {
  const x = right.slice();
  for (const [i, row] of lower.entries()) {
    for (let j = 0; j <= i; j++) {
      const rest = row[j] - dot(lower[j].subarray(0, j), row);
      row[j] = j < i ? rest / lower[j][j] : Math.sqrt(Math.max(rest, 1e-15 * row[j]));
    }
    x[i] = (x[i] - dot(row.subarray(0, i), x)) / row[i];
  }
  for (let i = x.length - 1; i >= 0; i--) {
    x[i] /= lower[i][i];
    for (let j = 0; j < i; j++) x[j] -= lower[i][j] * x[i];
  }
  return x;
}

/** Minimises x'Px / 2 + q'x within the limits, and tells which of them hold. */
function followPath(P: Row[], q: Row, limits: Linear[]) {
  const x = new Float64Array(q.length);
  const size = Math.max(1, largest(limits.map(({ value }) => Math.min(0, value))), largest(q));
  const slack = limits.map(({ value }) => Math.max(value, size));
  const force = slack.map((room) => size ** 2 / room);
  let before = { slack, force };
  for (let [round, length] = [0, 0]; round < 200 && limits.length > 0; round++) {
    const gap = dot(slack, force) / limits.length;
    if (gap < 1e-16 * (1 + dot(x, x))) break;
    const aim = gap * (length > 0.8 ? 0.05 : 0.3);
    const matrix = P.map((row) => row.slice());
    const right = q.map((entry, i) => -entry - dot(P[i], x));
    const misfit = limits.map(({ row, value }, k) => dot(row, x) + slack[k] - value);
    for (const [k, { row }] of limits.entries()) {
      addScaled(right, -(aim + force[k] * misfit[k]) / slack[k], row);
      for (let i = 0; i < row.length; i++) if (row[i]) addScaled(matrix[i], (row[i] * force[k]) / slack[k], row);
    }
    const step = solveDefinite(matrix, right);
    const slackStep = limits.map(({ row }, k) => -misfit[k] - dot(row, step));
    const forceStep = slackStep.map((change, k) => (aim - force[k] * change) / slack[k] - force[k]);
    length =
      1 / Math.max(1, ...slackStep.map((change, k) => -Math.min(change / slack[k], forceStep[k] / force[k]) / 0.99));
    if (!(length > 0)) break;
    before = { slack: [...slack], force: [...force] };
    addScaled(x, length, step);
    for (const k of slack.keys())
      [slack[k], force[k]] = [slack[k] + length * slackStep[k], force[k] + length * forceStep[k]];
  }
  return { x, active: limits.filter((_, k) => slack[k] / before.slack[k] < force[k] / before.force[k]) };
}

function solveOnActiveSet(P: Row[], q: Row, active: Linear[], start: Row) {
  const span = new Span(
    active.map(({ row }) => row),
    q.length,
    FLOOR,
  );
  const x = addScaled(span.pointWith(active.map(({ row, value }) => value - dot(row, start))), 1, start);
  const free = q.length - span.rank;
  const reduce = (vector: Row) => span.coordinatesOf(vector).slice(span.rank);
  const reduced = transpose(P.map(reduce), free).map(reduce);
  const descent = reduce(q.map((entry, i) => -entry - dot(P[i], x)));
  return addScaled(x, 1, span.vectorAt(new Span(reduced, free, 1e-13).combinationFor(descent), span.rank));
}

/** In coordinates where the squares and the limits together are orthonormal, which also drops what nothing depends on. */
function whiten(terms: Linear[], width: number) {
  const columns = transpose(
    terms.map(({ row }) => row),
    width,
  );
  const sizes = columns.map((column) => norm(column) || 1);
  const span = new Span(
    columns.map((column, j) => column.map((entry) => entry / sizes[j])),
    terms.length,
    FLOOR,
  );
  const basis = Array.from({ length: span.rank }, (_, i) => span.vectorAt(unitVector(span.rank, i)));
  const back = (x: Row) =>
    span.combinationFor(span.vectorAt(x.subarray(0, span.rank))).map((entry, j) => entry / sizes[j]);
  return { rows: transpose(basis, terms.length), rank: span.rank, back };
}

/** `unknown` at the edge of feasibility, and where the two stages disagree. */
export function minimise(terms: Terms): { status: 'solved' | 'infeasible' | 'unknown'; v?: Row } {
  const equalities = terms.equalities.map(unit);
  const span = new Span(
    equalities.map(({ row }) => row),
    terms.squares[0].row.length,
    FLOOR,
  );
  const base = span.pointWith(equalities.map(({ value }) => value));
  const restrict = <Term extends Linear>(term: Term): Term => {
    const row = span.coordinatesOf(term.row).slice(span.rank);
    return {
      ...term,
      row: norm(row) > FLOOR * norm(term.row) ? row : row.fill(0),
      value: term.value - dot(term.row, base),
    };
  };
  const size = largest([...equalities, ...terms.limits.map(unit)].map(({ value }) => value)) || 1;
  const hard = terms.limits.map(unit).map(restrict);
  const free = base.length - span.rank;
  const misfit = largest(equalities.map(({ row, value }) => dot(row, base) - value)) / size;
  const violation = (deepestPoint(hard, free, 1e-4 * size, FLOOR)?.violation ?? 0) / size;
  if (Math.max(misfit, violation) > 5e-5) return { status: 'infeasible' };
  if (misfit > FLOOR || violation > -1e-7) return { status: 'unknown' };

  // Hinges and limits are brought to the size of the squares, so that the path's one gap suits them all.
  const squares = terms.squares.map(restrict);
  const typical = Math.max(...squares.map(({ row }) => norm(row)));
  const resize = <Term extends Linear>(term: Term) => {
    const factor = typical / (norm(term.row) || typical);
    return { ...term, row: term.row.map((entry) => entry * factor), value: term.value * factor, factor };
  };
  const [limits, hinges] = [hard.map(resize), terms.hinges.map(restrict).map(resize)];
  const { rows, rank, back } = whiten([...squares, ...limits, ...hinges], free);
  const width = rank + hinges.length;
  const widen = (i: number) => Float64Array.from({ length: width }, (_, j) => rows[i][j] ?? 0);
  const P = Array.from({ length: width }, () => new Float64Array(width));
  const q = new Float64Array(width);
  for (const [k, { value }] of squares.entries()) {
    const row = widen(k);
    addScaled(q, -value, row);
    for (let i = 0; i < rank; i++) addScaled(P[i], row[i], row);
  }
  const all: Linear[] = limits.map(({ value }, k) => ({ row: widen(squares.length + k), value }));
  for (const [k, { value, l1, l2, factor }] of hinges.entries()) {
    const excess = unitVector(width, rank + k);
    [P[rank + k][rank + k], q[rank + k]] = [l2 / factor ** 2, l1 / factor / 2];
    all.push({ row: addScaled(widen(squares.length + limits.length + k), -1, excess), value });
    // Without a linear price the excess stays above zero by itself.
    if (l1 > 0) all.push({ row: excess.map((entry) => -entry), value: 0 });
  }
  const rough = followPath(P, q, all);
  const x = solveOnActiveSet(P, q, rough.active, rough.x);
  const reach = 1 + norm(x);
  const holds = all.every(({ row, value }) => dot(row, x) - value <= 1e-10 * reach);
  const agrees = all.length === 0 || norm(addScaled(x.slice(), -1, rough.x)) <= 1e-6 * reach;
  if (!holds || !agrees) return { status: 'unknown' };
  return { status: 'solved', v: addScaled(span.vectorAt(back(x), span.rank), 1, base) };
}
