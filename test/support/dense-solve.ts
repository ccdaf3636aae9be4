// The reference answer to a small problem, from its dense Hankel matrix.
import { deepestPoint, type Linear, minimiseWithin, restrict, type Square } from './active-set.js';
import { costOf, type Form, type Formulation, formulate } from './formulation.js';
import { addScaled, dot, largest, norm, type Row, Span } from './linear-algebra.js';
import { channelFloors, planError } from './plan-error.js';
import { seededRandom } from './plants.js';
import { rowSpace } from './row-space.js';

export interface DenseAnswer {
  /** `unknown` where the active-set method cycled. */
  status: 'solved' | 'infeasible' | 'unknown';
  u?: number[][];
  x?: number[][];
  y?: number[][];
  cost?: number;
  /** The cost of errors as large as the plan and the references themselves. */
  costScale?: number;
  /** For each channel of [u y], the size below which it counts as zero. */
  floors?: number[];
  /** The status is beyond doubt, and so is the plan, if there is one. */
  wellPosed: boolean;
  statusCertain: boolean;
  costCertain: boolean;
  /** Why the problem is not well posed. */
  doubt?: 'edge of feasibility' | 'plan not unique' | 'sensitive to rounding';
}

/** Below this share of a row's length, what is left of it is taken for rounding. The others test that choice. */
const RANK_FLOOR = 1e-11;
const OTHER_FLOORS = [1e-13, 1e-9];
const PERTURBATION = 1e-15;
/** A hundredth of the accuracy that the solver promises. */
const STEADY = { norm: 1e-8, channel: 1e-7, cost: 1e-7 };
/** Violations, relative to the problem's size, that rounding explains and that no tolerance excuses. */
const VIOLATION = { rounding: 1e-10, clear: 1e-4 };

/** The problem in the coordinates v of the row space, each row scaled by the size of its data. */
function compress({ hankel, squares, constraints, l2 }: Formulation, floor: number) {
  const { T, sizes, rank: width, normOfZ } = rowSpace(hankel, floor);
  const linear = (form: Form, value: number, sign = 1) => {
    const weight = Math.hypot(...form.map(([index, coefficient]) => coefficient * sizes[index]));
    const row = new Float64Array(width);
    for (const [index, coefficient] of form) addScaled(row, (sign * coefficient * sizes[index]) / weight, T[index]);
    return { row, value: (sign * value) / weight, weight };
  };
  const ridge = (l2 ? normOfZ : []).map((row) => {
    const length = norm(row);
    return { row: row.map((entry) => entry / length), value: 0, weight: Math.sqrt(l2) * length };
  });
  return {
    width,
    squares: [...squares.map(({ form, target }) => linear(form, target)), ...ridge],
    equalities: constraints.filter(({ min, max }) => min === max).map(({ form, min }) => linear(form, min)),
    limits: constraints
      .flatMap(({ form, min, max }) => (min === max ? [] : [linear(form, max), linear(form, min, -1)]))
      .filter(({ value }) => Number.isFinite(value)),
    squaredNormOfZ: (v: Row) => norm(normOfZ.map((row) => dot(row, v))) ** 2,
    trajectoryOf: (v: Row) => T.map((row, i) => dot(row, v) * sizes[i]),
  };
}

/** What a violation is measured against: how far the constraints push from zero, or else the tightest limit. */
function sizeOf(equalities: Linear[], limits: Linear[]) {
  const pushes = [...equalities.map(({ value }) => value), ...limits.map(({ value }) => Math.min(0, value))];
  return largest(pushes) || Math.min(1, ...limits.map(({ value }) => value || 1));
}

function solveOnce(formulation: Formulation, floor: number) {
  const { width, equalities, trajectoryOf, squaredNormOfZ, ...whole } = compress(formulation, floor);
  const size = sizeOf(equalities, whole.limits);
  const span = new Span(
    equalities.map(({ row }) => row),
    width,
    floor,
  );
  const base = span.pointWith(equalities.map(({ value }) => value));
  const misfit = largest(equalities.map(({ row, value }) => dot(row, base) - value)) / size;
  const free = width - span.rank;
  const squares: Square[] = whole.squares.map((square) => restrict(square, span, base, floor));
  const limits = whole.limits.map((limit) => restrict(limit, span, base, floor));
  const deepest = deepestPoint(limits, free, VIOLATION.clear * size, floor);
  if (!deepest) return { status: 'unknown' as const, onEdge: true };
  const violation = deepest.violation / size;
  const worst = Math.max(violation, misfit);
  if (worst > VIOLATION.rounding) return { status: 'infeasible' as const, onEdge: worst < VIOLATION.clear / 2 };

  const eased = limits.map(({ row, value }) => ({ row, value: value + Math.max(0, deepest.violation) }));
  const point = minimiseWithin(squares, eased, deepest.point, floor);
  if (!point) return { status: 'unknown' as const, onEdge: true };
  const v = addScaled(span.vectorAt(point, span.rank), 1, base);
  const trajectory = trajectoryOf(v);
  const reach = ({ form, target }) =>
    form.reduce((sum, [row, coefficient]) => sum + Math.abs(coefficient * trajectory[row]), Math.abs(target));
  return {
    status: 'solved' as const,
    onEdge: violation > -VIOLATION.rounding,
    unique:
      new Span(
        squares.map(({ row }) => row),
        free,
        floor,
      ).rank === free,
    plan: formulation.planOf(trajectory),
    cost: costOf(formulation, trajectory, squaredNormOfZ(v)),
    costScale: formulation.squares.reduce((sum, square) => sum + reach(square) ** 2, 0) / 2,
  };
}

function perturbed(problem, seed: number) {
  const random = seededRandom(seed);
  const shake = (value) => {
    if (typeof value === 'number') return value * (1 + PERTURBATION * random.between(-1, 1));
    return value.shape ? { ...value, data: Float64Array.from(value.data, shake) } : Array.from(value, shake);
  };
  const data = [problem.data]
    .flat()
    .map((record) => Object.fromEntries(Object.entries(record).map(([key, signal]) => [key, shake(signal)])));
  return { ...problem, data };
}

/** Solves three times, twice with the data's last digit and the rank floor changed, to learn how far to trust it. */
export function denseSolve(problem): DenseAnswer {
  const main = solveOnce(formulate(problem), RANK_FLOOR);
  const others = OTHER_FLOORS.map((floor, seed) => solveOnce(formulate(perturbed(problem, seed)), floor));
  const { status } = main;
  const onEdge = [main, ...others].some((answer) => answer.onEdge);
  const statusCertain = !onEdge && others.every((other) => other.status === status);
  const unsure: Partial<DenseAnswer> = statusCertain
    ? {}
    : { doubt: onEdge ? 'edge of feasibility' : 'sensitive to rounding' };
  if (status !== 'solved') return { status, wellPosed: statusCertain, statusCertain, costCertain: false, ...unsure };

  const { plan, cost, costScale, unique } = main;
  const floors = channelFloors(problem, plan);
  const costCertain =
    statusCertain && others.every((other) => Math.abs(other.cost - cost) <= STEADY.cost * cost + 1e-16 * costScale);
  const isSteady = (other) => {
    const error = planError(other.plan, { ...plan, floors });
    return error.norm <= STEADY.norm && error.channel <= STEADY.channel;
  };
  const answer = { status, ...plan, cost, costScale, floors, statusCertain, costCertain };
  if (!statusCertain) return { ...answer, wellPosed: false, ...unsure };
  if (unique && costCertain && others.every(isSteady)) return { ...answer, wellPosed: true };
  return { ...answer, wellPosed: false, doubt: unique ? 'sensitive to rounding' : 'plan not unique' };
}
