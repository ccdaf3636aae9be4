// The rule behind `auto`, and what follows when a method stalls. docs/method.md states it in words.
import { type BlockLayout, spectraLength } from '../backend/spectra.js';
import { InputError } from '../errors.js';
import type { Shape } from '../problem/channels.js';
import type { CheckedGoal, CheckedProblem } from '../problem/checked.js';
import type { Options } from '../types.js';
import type { Place } from './backends.js';

/** One way to solve. The dual method with the Gram preconditioner in float64 is the condensed solver. */
export interface Route {
  readonly method: 'primal' | 'dual';
  readonly preconditioner: 'gram' | 'autoregressive';
  readonly place: Place;
}

export interface Workload {
  readonly problem: CheckedProblem;
  readonly shape: Shape;
  readonly layout: BlockLayout;
  readonly use: 'once' | 'repeatedly';
}

/** The most rows of H for which the Gram matrix is formed, by what it has to repay. */
const GRAM_ROWS = { once: 600, bounded: 1200, repeatedly: 2000, lastResort: 4096 };
/** The most numbers that forming it may stream, as rows times spectra. */
const GRAM_TRAFFIC = { once: 2 ** 30, bounded: 2 ** 33, repeatedly: 2 ** 36, lastResort: 2 ** 38 };
/** Regressors beyond which the autoregression's order stays at `past`. */
const MOST_REGRESSORS = 800;

const CONDENSED: Route = { method: 'dual', preconditioner: 'gram', place: 'float64' };

export function isCondensed({ method, preconditioner, place }: Route): boolean {
  return method === 'dual' && preconditioner === 'gram' && place === 'float64';
}

function hasBounds({ bounds }: CheckedGoal): boolean {
  return Object.values(bounds).some(({ min, max }) => min.some(Number.isFinite) || max.some(Number.isFinite));
}

export function refuseBoundsForPrimal(goal: CheckedGoal): void {
  if (hasBounds(goal))
    throw new InputError('unsupported_feature', "Method 'primal' takes no bounds. Use 'dual' or 'auto'.");
}

/** From `past`, which an exact plant needs, up to twice that, which models noise better. */
export function autoregressiveOrder({ shape: { past, depth, width }, layout }: Workload): number {
  const affordable = Math.min(2 * past, depth - 1, MOST_REGRESSORS / width, layout.columns / (8 * width));
  return Math.max(1, past, Math.floor(affordable));
}

function gramRepays({ shape, layout }: Workload, need: keyof typeof GRAM_ROWS): boolean {
  return shape.rows <= GRAM_ROWS[need] && shape.rows * spectraLength(layout) <= GRAM_TRAFFIC[need];
}

/** The routes to try, in order. Options that name a precision or a preconditioner rule out the others. */
export function chooseRoutes(workload: Workload, options: Options, onDevice: boolean): Route[] {
  const { method: asked = 'auto', preconditioner: named = 'auto', precision = 'auto', paper } = options;
  if (paper && asked === 'dual')
    throw new InputError('invalid_option', "The paper's parameters belong to method 'primal'.");
  const method = asked === 'primal' || paper ? 'primal' : 'dual';
  if (method === 'primal') refuseBoundsForPrimal(workload.problem.goal);

  const need = workload.use === 'once' && hasBounds(workload.problem.goal) ? 'bounded' : workload.use;
  // Iterations factorise the whole Gram matrix whenever a bound changes sides, so they can afford less of it.
  const direct = method === 'dual' && !onDevice && precision !== 'float32';
  const gram =
    workload.shape.depth === 1 || (named === 'auto' ? gramRepays(workload, direct ? need : 'once') : named === 'gram');
  const route = (place: Place): Route => ({ method, preconditioner: gram ? 'gram' : 'autoregressive', place });
  if (gram && direct) return [CONDENSED];
  // With bounds the time goes into factorisations, and the paper's tolerances are finer than a float32 round reaches.
  const prefersFloat64 = hasBounds(workload.problem.goal) || paper?.gradientTolerance !== undefined;
  const inFloat64 = precision === 'float64' || (precision === 'auto' && !onDevice && prefersFloat64);
  const routes = inFloat64 ? [] : [route(onDevice ? 'webgpu' : 'float32')];
  if (precision === 'float32') return routes;
  const mayCondense = method === 'dual' && named !== 'autoregressive';
  if (mayCondense && !inFloat64 && (gram || gramRepays(workload, 'bounded'))) return [...routes, CONDENSED];
  return [...routes, route('float64'), ...(mayCondense && gramRepays(workload, 'lastResort') ? [CONDENSED] : [])];
}

/** Stages after which the preconditioner of a problem without bounds has usually settled. */
const SETTLING_STAGES = 24;

/** Bytes that any solve by this route takes: the spectra, the vectors, and the first blocks of the preconditioner. */
export function leastMemory({ shape, layout }: Workload, route: Route): number {
  const blocks = route.preconditioner === 'gram' ? 0 : 8 + 2 * Math.min(shape.depth, 6);
  return (
    (route.place === 'float32' ? 12 : 8) *
    (spectraLength(layout) + blocks * shape.width ** 2 + 40 * shape.rows + 12 * layout.columns)
  );
}

/** Bytes of working memory, beside the caller's data. */
export function estimateMemory(workload: Workload, route: Route, history = 2): number {
  const { shape, layout, problem } = workload;
  const copy = route.place === 'float32' ? 1.5 : 1;
  const operator = copy * spectraLength(layout) + 4 * layout.size * shape.width;
  const vectors = (12 + (route.method === 'primal' ? 2 * history : 0)) * layout.columns + 40 * shape.rows;
  if (route.preconditioner === 'gram') return 8 * (operator + vectors + 9 * shape.rows ** 2);
  const band = (autoregressiveOrder(workload) + 1) * shape.width;
  const distinct = hasBounds(problem.goal) ? shape.depth : Math.min(shape.depth, SETTLING_STAGES + 2 * shape.past);
  return 8 * (operator + vectors + 4 * band ** 2 + copy * distinct * band * shape.width);
}
