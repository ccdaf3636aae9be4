// What each route would take in time and in memory, from sizes alone. Time is counted in the multiply-adds of a matrix
// product.
import { type BlockLayout, spectraLength } from '../backend/spectra.js';
import { highestOrder } from '../data/autoregression.js';
import { modelShapeOf } from '../data/recording.js';
import { initialStages, type Shape } from '../problem/channels.js';
import { isLimited } from '../problem/check-goal.js';
import type { CheckedProblem, Formulation } from '../problem/checked.js';
import { inputSystemCost } from '../solver/newton/input-system.js';
import { riccatiCost } from '../solver/newton/riccati.js';
import {
  CONDENSING_WORK,
  CONTROLLER_STEPS,
  DENSE_ROWS,
  ITERATION_MODEL,
  LEAST_WITNESS_PATIENCE,
  STREAMING_COST,
  TALL_WORK,
  USUAL_COUNTS,
  WITNESS_COLUMNS,
} from '../tuning.js';
import { countRegressors, hasLimits, iterates } from './formulations.js';

export interface Workload {
  readonly problem: CheckedProblem;
  readonly shape: Shape;
  readonly layout: BlockLayout;
  readonly use: 'once' | 'repeatedly';
}

export type Costs = Record<'condensed' | 'gram' | 'autoregressive' | 'riccati' | 'recursion' | 'subspace', number>;

/** Whether H has too many rows for a Gram matrix, and so few columns that it can be kept as it is. */
export function isTall(formulation: Formulation, rows: number, columns: number): boolean {
  return iterates(formulation) && formulation.l2 > 0 && rows > DENSE_ROWS && rows * columns <= DENSE_ROWS ** 2;
}

/** The iterations of the search for z on the inputs' rows that cost as much as a whole search on all rows. */
export function witnessPatience(workload: Workload): number {
  const { shape, layout } = workload;
  const rowsRead = shape.first.y + initialStages(shape) * shape.width;
  const iteration = (2 * STREAMING_COST * spectraLength(layout) * rowsRead) / shape.width;
  // Bounds are met on the recursion either way.
  const { autoregressive, riccati } = estimateCosts(workload, true);
  return Math.max(LEAST_WITNESS_PATIENCE, Math.ceil((autoregressive - riccati) / iteration));
}

export function estimateCosts({ problem, shape, layout, use }: Workload, exact: boolean): Costs {
  const { rows, width, depth, recorded, first } = shape;
  const bounded = hasLimits(problem, problem.goal);
  const solves = use === 'once' ? 1 : CONTROLLER_STEPS;
  const factorisations = bounded ? solves * USUAL_COUNTS.factorisations : 1;
  const newtonSteps = solves * (bounded ? 2 * USUAL_COUNTS.factorisations : 2);
  const product = STREAMING_COST * spectraLength(layout);
  const order = initialStages(shape);
  const [window, band] = [order * recorded, order * width];

  const { goal, constraints, slack, slackL1 } = problem;
  const onInputs = use === 'once' && !isLimited(goal.bounds.y) && constraints.length === 0 && !slack && !slackL1;
  const riccati = Math.min(
    factorisations * riccatiCost(shape),
    onInputs ? inputSystemCost(shape, factorisations) : Infinity,
  );
  // On exact data the dual system is factorised and solved once a solve, for z.
  const [dualFactorisations, dualSolves] = exact ? [1, solves] : [factorisations, newtonSteps];
  // Conjugate gradients slow down as H nears square, where the data's covariance strays furthest from any model's.
  // A tall H has more rows than columns, and `l2` makes up for those. Its basis would not serve a controller's law.
  const isKept = use === 'once' && isTall(problem, rows, layout.columns);
  const rank = exact ? depth * first.y + window : rows;
  const squareness = isKept ? 0 : Math.min(ITERATION_MODEL.mostSquareness, rank / layout.columns);
  const iterations =
    (solves * USUAL_COUNTS.iterations * (bounded && !exact ? ITERATION_MODEL.withBounds : 1)) /
    (1 - Math.sqrt(squareness));
  const onRecursion = exact ? riccati : 0;
  const gram = layout.columns * rows * width;
  const isRecursive = problem.predictor === 'recursive';
  const [regressors, planned] = [countRegressors(shape), problem.horizon * problem.inputs];
  const unknowns = isRecursive ? regressors : depth * recorded;
  const dense = (size: number): number => (factorisations * size ** 2 * (rows + size / 3)) / 2;
  const steps = solves * STREAMING_COST * rows * unknowns;
  return {
    condensed: isKept
      ? TALL_WORK * rows * layout.columns ** 2
      : (isRecursive ? 0 : gram) + CONDENSING_WORK * depth * recorded * unknowns ** 2 + steps,
    subspace: (layout.columns + planned) * regressors ** 2 + 2 * (planned + newtonSteps) * product + dense(planned),
    gram:
      onRecursion +
      gram +
      (dualFactorisations * rows ** 3) / 2 +
      ITERATION_MODEL.onGram * dualSolves * (2 * product + STREAMING_COST * rows ** 2),
    autoregressive:
      onRecursion +
      dualFactorisations * depth * width * (band + width) ** 2 +
      iterations * (2 * product + 4 * STREAMING_COST * depth * width * (band + width)),
    riccati,
    recursion: riccati + (isRecursive ? 0 : iterations * 2 * product),
  };
}

interface Needs {
  readonly name: string;
  readonly method: 'primal' | 'dual';
  readonly preconditioner: 'gram' | 'autoregressive';
  readonly place: string;
}

/** Bytes that any solve by this route takes: the spectra, the vectors, and the first blocks of the preconditioner. */
export function leastMemory({ shape, layout, problem }: Workload, route: Needs): number {
  if (problem.predictor === 'recursive') return 0;
  if (route.name === 'recursion')
    return 8 * shape.width * Math.min(layout.columns, WITNESS_COLUMNS * shape.depth * shape.first.y);
  const blocks = route.preconditioner === 'gram' ? 0 : 8 + 2 * Math.min(shape.depth, 6);
  // A device may spare the host its spectra.
  const spectra = route.place === 'webgpu' ? 0 : spectraLength(layout);
  return (
    (route.place === 'float32' ? 12 : 8) * (spectra + blocks * shape.width ** 2 + 40 * shape.rows + 12 * layout.columns)
  );
}

/** Bytes of working memory, beside the caller's data. */
export function estimateMemory({ shape, layout, problem }: Workload, route: Needs, history = 2): number {
  const [regressors, window] = [countRegressors(shape), (initialStages(shape) + 1) * shape.recorded];
  if (problem.predictor === 'recursive')
    return (
      8 *
      (route.name === 'condensed' ? 9 * shape.rows * regressors : window * (8 * window + shape.depth * shape.first.y))
    );
  const copy = route.place === 'float32' ? 1.5 : 1;
  const operator = copy * spectraLength(layout) + 4 * layout.size * shape.width;
  const vectors = (12 + (route.method === 'primal' ? 2 * history : 0)) * layout.columns + 40 * shape.rows;
  if (route.name === 'subspace')
    return 8 * (operator + vectors + regressors ** 2 + 2 * (problem.horizon * problem.inputs) ** 2);
  if (problem.l1 > 0) return 8 * (operator + vectors + layout.columns * (3 * layout.columns + shape.rows));
  const basis = isTall(problem, shape.rows, layout.columns) ? layout.columns : shape.rows;
  if (route.preconditioner === 'gram')
    return 8 * (operator + vectors + shape.rows * (route.name === 'condensed' ? 9 * basis : 4 * shape.rows));
  const band = (highestOrder(modelShapeOf(shape), layout.columns) + 1) * shape.width;
  const distinct = hasLimits(problem, problem.goal)
    ? shape.depth
    : Math.min(shape.depth, USUAL_COUNTS.settlingStages + 2 * shape.past);
  const factors = (route.place === 'float32' ? 0.5 : 1) * distinct * band * shape.width;
  return 8 * (operator + vectors + 4 * band ** 2 + factors);
}
