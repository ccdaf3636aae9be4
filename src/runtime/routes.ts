// The rule behind `auto`, and what follows when a route stalls. docs/method.md states it in words.

import { InputError } from '../errors.js';
import type { Proximal } from '../solver/newton/hankel-system.js';
import { CONDENSING_WORK, DENSE_ROWS, NEGLIGIBLE_COST, PROMPT_LAW } from '../tuning.js';
import type { Options } from '../types.js';
import type { Place } from './backends.js';
import { type Costs, estimateCosts, isTall, type Workload, witnessPatience } from './costs.js';
import { countRegressors, iterates, refuseForPrimal } from './formulations.js';

/** One way to solve. */
export interface Route {
  readonly name: 'condensed' | 'hankel' | 'recursion' | 'subspace' | 'nonlinear';
  readonly method: 'primal' | 'dual';
  readonly preconditioner: 'gram' | 'autoregressive';
  readonly place: Place;
  /** Whether the interior-point steps run on the exact recursion, which leaves z to be found on the data. */
  readonly onRecursion: boolean;
  readonly proximal?: Proximal;
  /** On the recursion: whether the condensed solver tries it first. */
  readonly isSmall?: boolean;
  /** On the recursion: the iterations after which its search for z gives way to the next route. */
  readonly patience?: number;
}

/** What the choice depends on besides sizes. */
export interface Circumstances {
  readonly onDevice: boolean;
  /** Without `l2`: whether the data obeys a recursion, and if so whether its rounding shows in the predictions. */
  readonly exactness: 'none' | 'exact' | 'rounded';
  /** Whether `l2` is large enough for float32 to need no proximal term. */
  readonly wellRegularised: boolean;
}

/** Before the data has been read. */
export const UNEXAMINED: Omit<Circumstances, 'onDevice'> = { exactness: 'none', wellRegularised: true };

export const CONDENSED: Route = {
  name: 'condensed',
  method: 'dual',
  preconditioner: 'gram',
  place: 'float64',
  onRecursion: false,
};
const RECURSION: Route = {
  name: 'recursion',
  method: 'dual',
  preconditioner: 'autoregressive',
  place: 'float64',
  onRecursion: true,
};
const SUBSPACE: Route = { ...CONDENSED, name: 'subspace' };
const NONLINEAR: Route = { ...CONDENSED, name: 'nonlinear' };

export function namesMethod({
  method = 'auto',
  preconditioner = 'auto',
  precision = 'auto',
  transform,
  paper,
}: Options): boolean {
  return method !== 'auto' || preconditioner !== 'auto' || precision !== 'auto' || !!transform || !!paper;
}

function methodOf({ method, paper }: Options, { problem }: Workload): Route['method'] {
  if (paper && method === 'dual')
    throw new InputError('invalid_option', "The paper's parameters belong to method 'primal'.");
  if (method !== 'primal' && !paper) return 'dual';
  refuseForPrimal(problem, problem.goal);
  return 'primal';
}

/** The places of the inner loop, in order. */
function placesOf({ precision = 'auto' }: Options, onDevice: boolean, prefersFloat64: boolean): Place[] {
  const first = onDevice ? 'webgpu' : 'float32';
  if (precision === 'float32') return [first];
  return precision === 'float64' || (prefersFloat64 && !onDevice) ? ['float64'] : [first, 'float64'];
}

/** Whether the condensed route costs no more that matters. A dear set-up that only many steps repay must be asked for. */
function condensingRepays(workload: Workload, { eager }: Options, exact: boolean, rival: keyof Costs): boolean {
  const [costs, once] = [workload, { ...workload, use: 'once' as const }].map((each) => estimateCosts(each, exact));
  const wins = (each: Costs): boolean => each.condensed <= each[rival] + NEGLIGIBLE_COST;
  return wins(costs) && (eager || once.condensed <= PROMPT_LAW || wins(once));
}

/** For the formulations that are solved by factorisations alone. Naming the autoregression puts the dense route last. */
function directRoutes(workload: Workload, options: Options): Route[] {
  const { preconditioner } = options;
  const { problem, shape } = workload;
  if (problem.nonlinear) return [NONLINEAR];
  if (problem.predictor === 'hankel') return [CONDENSED];
  const [large, unknowns] =
    problem.predictor === 'recursive' ? [RECURSION, countRegressors(shape)] : [SUBSPACE, shape.rows];
  if (shape.rows * unknowns > DENSE_ROWS ** 2) return [large];
  const condenses = condensingRepays(workload, options, false, large === SUBSPACE ? 'subspace' : 'recursion');
  return preconditioner === 'gram' || (condenses && preconditioner !== 'autoregressive')
    ? [CONDENSED, large]
    : [large, CONDENSED];
}

/** The routes to try, in order. Options that name a precision or a preconditioner rule out the others. */
export function chooseRoutes(
  workload: Workload,
  options: Options,
  { onDevice, exactness, wellRegularised }: Circumstances,
): Route[] {
  const { preconditioner: named = 'auto', paper } = options;
  const { shape, problem } = workload;
  const method = methodOf(options, workload);
  // On exact data the subspace predictor's trajectories are the range of H, which has faster routes.
  if (!iterates(problem) && exactness === 'none') return directRoutes(workload, options);
  const costs = estimateCosts(workload, exactness !== 'none');
  const fitsDensely = shape.rows <= DENSE_ROWS;
  const gram =
    shape.depth === 1 || (named === 'auto' ? fitsDensely && costs.gram < costs.autoregressive : named === 'gram');
  const hankel = (place: Place, onRecursion = false): Route => ({
    name: 'hankel',
    method,
    preconditioner: gram ? 'gram' : 'autoregressive',
    place,
    onRecursion,
  });
  // The paper's tolerances are finer than a float32 round reaches.
  if (method === 'primal')
    return placesOf(options, onDevice, paper?.gradientTolerance !== undefined).map((place) => hankel(place));

  // A Gram matrix is as good as its precision.
  const places = placesOf(options, onDevice, gram || (exactness === 'none' && !wellRegularised));
  const lastPlace = places[places.length - 1];
  const isFree = !namesMethod(options) && !onDevice;
  let iterative = places.map((place) => hankel(place));
  if (exactness !== 'none') {
    const isSmall =
      exactness === 'rounded' && shape.rows * countRegressors(shape) ** 2 * CONDENSING_WORK <= NEGLIGIBLE_COST;
    const onData = places.map((place) => hankel(place, true));
    // Inputs that come from feedback cannot be whitened without the outputs, which the search on the data has.
    const proofs = isFree
      ? [{ ...RECURSION, isSmall, patience: witnessPatience(workload) }, hankel(lastPlace, true), RECURSION]
      : [...onData, ...(lastPlace === 'float64' ? [RECURSION] : [])];
    // Steps on the data would take its rounding for directions that the plant has.
    iterative = exactness === 'rounded' ? proofs : [...proofs, hankel(lastPlace)];
  }
  if (lastPlace === 'float64' && !wellRegularised && exactness !== 'rounded')
    iterative.push({ ...hankel(lastPlace), proximal: 'light' });
  const fitsInBasis = fitsDensely || isTall(problem, shape.rows, workload.layout.columns);
  const mayCondense = lastPlace === 'float64' && named !== 'autoregressive' && (fitsInBasis || named === 'gram');
  if (!mayCondense) return iterative;
  const rival = isFree && exactness !== 'none' ? 'recursion' : gram ? 'gram' : 'autoregressive';
  // The condensed route resolves the weakest directions, so it is taken wherever it costs no more that matters.
  const condenseFirst =
    !onDevice && exactness !== 'rounded' && condensingRepays(workload, options, exactness !== 'none', rival);
  return condenseFirst ? [CONDENSED, ...iterative] : [...iterative, CONDENSED];
}
