// The solvers of the routes.

import type { Checkpoint } from '../backend/backend.js';
import type { Host } from '../backend/host.js';
import type { Compression } from '../data/compression.js';
import { constantColumns } from '../data/predictors/free-constants.js';
import type { Derived, ExactModel } from '../data/recording.js';
import { lazily, type Recording } from '../data/recording.js';
import { initialStages } from '../problem/channels.js';
import { rankThreshold } from '../problem/precision.js';
import type { Program } from '../problem/program.js';
import { CondensedSolver } from '../solver/active-set/condensed.js';
import { type Reduction, reduce } from '../solver/active-set/reduction.js';
import { type Coordinates, columnBasis, columnCoordinates } from '../solver/dense/coordinates.js';
import { DenseSystem } from '../solver/dense/dense-system.js';
import { subspaceCoordinates } from '../solver/dense/subspace-coordinates.js';
import { openDualSearch } from '../solver/exact/dual-search.js';
import { exactSolver } from '../solver/exact/exact-solver.js';
import { searchByIncrements } from '../solver/exact/increment-search.js';
import { RecursionSolver, solverOfRecursion } from '../solver/exact/recursion-solver.js';
import { openWhitenedSearch, piecesToTry } from '../solver/exact/whitened-search.js';
import { interiorPointSolver } from '../solver/interior-point/interior-point.js';
import { chunksRepay } from '../solver/newton/chunks.js';
import { withConstants } from '../solver/newton/constants.js';
import type { Operator } from '../solver/newton/dual-system.js';
import { HankelSystem } from '../solver/newton/hankel-system.js';
import { checkedProducts } from '../solver/newton/products.js';
import { RecursionSystem } from '../solver/newton/recursion-system.js';
import { errorOnData, errorOnRecursion } from '../solver/primal/error.js';
import { PrimalSolver } from '../solver/primal/primal.js';
import type { Solver } from '../solver/solver.js';
import type { PaperOptions } from '../types.js';
import type { Loaded, Place } from './backends.js';
import { isTall, type Workload } from './costs.js';
import type { Route } from './routes.js';

export interface Supplies {
  readonly recording: Recording;
  /** Whether the problem has no `l2`, so that only the range of H matters. */
  readonly unregularised: boolean;
  readonly paper: PaperOptions;
  readonly use: Workload['use'];
  /** The back end of a place, with the operator on it. */
  load(place: Place, checkpoint: Checkpoint): Promise<Loaded>;
}

/** A program belongs to one recording, and all its routes on the recursion share the steps there. */
const recursionSolvers = new WeakMap<Program, Solver>();

export async function operatorOf(
  { recording, use, load }: Supplies,
  { method, preconditioner, place }: Route,
  checkpoint: Checkpoint,
): Promise<Operator> {
  // A device comes first, to help with the fit. On the CPU the fit does, so that the spectra reuse the memory it frees.
  const offload = place === 'webgpu' ? (await load(place, checkpoint)).backend.offload : undefined;
  const { width, depth: stages } = recording.scaling;
  if (
    preconditioner !== 'gram' &&
    method === 'dual' &&
    chunksRepay({ order: initialStages(recording.scaling), width, stages })
  )
    offload?.algebra.prepare();
  const model = await (preconditioner === 'gram' ? recording.gram : recording.autoregression)(checkpoint, offload);
  const { backend, operator: steps, onDevice } = await load(place, checkpoint);
  const { host, layout, hankel, formulation, scaling } = recording;
  // A controller's step may have too little time to build the spectra, should it need them.
  if (!onDevice || use === 'repeatedly') await hankel(checkpoint);
  const onData = checkedProducts(hankel, onDevice);
  const constants = formulation.offsetFree ? constantColumns(host, scaling) : undefined;
  const products = constants ? withConstants(host, onData, layout, constants) : onData;
  return { layout, backend, steps, products, model, constants };
}

const tallBases = new WeakMap<Recording, Derived<Compression>>();

/** A tall H is its own basis. */
function compressionOf(recording: Recording, checkpoint: Checkpoint): Promise<Compression> {
  const { host, hankel, scaling, formulation } = recording;
  if (!isTall(formulation, scaling.rows, scaling.columns)) return recording.compression(checkpoint);
  const build =
    tallBases.get(recording) ??
    lazily(host, async (scope, present) => ({
      ...(await columnBasis(scope, await hankel(present), scaling, formulation.offsetFree, present)),
      threshold: rankThreshold(scaling.precision),
      leftover: 0,
    }));
  tallBases.set(recording, build);
  return build(checkpoint);
}

/** The condensed solver and a controller's law share it. */
const reductions = new WeakMap<Program, Reduction>();

export async function reductionOf(recording: Recording, program: Program, checkpoint: Checkpoint): Promise<Reduction> {
  const { host } = recording;
  const compressed = await compressionOf(recording, checkpoint);
  const reduction =
    reductions.get(program) ??
    (await lazily(host, (scope) => reduce(scope, compressed, program, checkpoint))(checkpoint));
  reductions.set(program, reduction);
  return reduction;
}

function denseSolver(
  host: Host,
  program: Program,
  coordinatesIn: (scope: Host) => Promise<Coordinates>,
  checkpoint: Checkpoint,
): Promise<Solver> {
  return lazily(host, async (scope) =>
    interiorPointSolver(program, await DenseSystem.open(scope, program, await coordinatesIn(scope), checkpoint)),
  )(checkpoint);
}

/** A 1-norm of z has a price on every column, which suits the interior-point method. */
export async function condensedSolver(
  { recording }: Supplies,
  _: Route,
  program: Program,
  checkpoint: Checkpoint,
): Promise<Solver> {
  const { host, scaling, formulation } = recording;
  if (program.l1 === 0) {
    const reduction = await reductionOf(recording, program, checkpoint);
    return new CondensedSolver({ host, program, compression: await compressionOf(recording, checkpoint), reduction });
  }
  const sorted = formulation.projection > 0 ? await recording.compression(checkpoint) : undefined;
  const hankel = await recording.hankel(checkpoint);
  return denseSolver(
    host,
    program,
    (scope) => columnCoordinates(scope, hankel, scaling, formulation, sorted, checkpoint),
    checkpoint,
  );
}

export async function subspaceSolver(
  { recording }: Supplies,
  _: Route,
  program: Program,
  checkpoint: Checkpoint,
): Promise<Solver> {
  const predictor = await recording.subspace(checkpoint);
  return denseSolver(
    recording.host,
    program,
    (scope) => subspaceCoordinates(scope, predictor, program, checkpoint),
    checkpoint,
  );
}

async function primalSolver(
  supplies: Supplies,
  route: Route,
  program: Program,
  checkpoint: Checkpoint,
  hasFallback: boolean,
): Promise<Solver> {
  const { recording, unregularised, paper } = supplies;
  const { host } = recording;
  const operator = await operatorOf(supplies, route, checkpoint);
  const exact = unregularised && (await recording.isExciting(checkpoint)) && (await recording.exact(checkpoint));
  const errorOf = exact
    ? errorOnRecursion(program, new RecursionSystem(host, program, exact.recursion.coefficients, exact.range.basis))
    : errorOnData(
        program,
        new HankelSystem(host, program, await operatorOf(supplies, { ...route, place: 'float64' }, checkpoint)),
      );
  const hankel = await recording.hankel(checkpoint);
  return new PrimalSolver({ host, program, ...operator, hankel, errorOf, hasFallback }, paper);
}

function solverOnRecursion(
  { host }: Recording,
  { isSmall = false }: Route,
  program: Program,
  exact: ExactModel,
): Solver {
  const solver = recursionSolvers.get(program) ?? new RecursionSolver(host, program, exact, isSmall);
  recursionSolvers.set(program, solver);
  return solver;
}

export async function hankelSolver(
  supplies: Supplies,
  route: Route,
  program: Program,
  checkpoint: Checkpoint,
  hasFallback: boolean,
): Promise<Solver> {
  if (route.method === 'primal') return primalSolver(supplies, route, program, checkpoint, hasFallback);
  const { recording } = supplies;
  const { host, scaling, isExciting } = recording;
  const exact = route.onRecursion && (await recording.exact(checkpoint));
  const operator = await operatorOf(supplies, route, checkpoint);
  if (!exact) return interiorPointSolver(program, new HankelSystem(host, program, operator, route.proximal));
  const search = lazily(host, (scope, present) => openDualSearch(scope, scaling, exact.range, operator, present));
  return exactSolver({
    program,
    onRecursion: solverOnRecursion(recording, route, program, exact),
    searches: [search],
    isExciting,
  });
}

export async function recursionSolver(
  { recording }: Supplies,
  route: Route,
  program: Program,
  checkpoint: Checkpoint,
): Promise<Solver> {
  const { host, scaling, formulation, isExciting } = recording;
  const exact = formulation.predictor !== 'recursive' && (await recording.exact(checkpoint));
  if (!exact) return solverOfRecursion(host, program, await recording.oneStep(checkpoint));
  const source = formulation.offsetFree ? await recording.increments(checkpoint) : recording;
  const { range: window } = (await source.exact(checkpoint)) ?? exact;
  const { patience = Infinity } = route;
  const searches = piecesToTry(source, window).map((pieces) =>
    lazily(host, async (scope, present) => {
      const search = await openWhitenedSearch(scope, source, window, pieces, patience, present);
      return source === recording ? search : searchByIncrements(search, scaling);
    }),
  );
  return exactSolver({
    program,
    onRecursion: solverOnRecursion(recording, route, program, exact),
    searches,
    patience,
    isExciting,
  });
}
