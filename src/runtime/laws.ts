// The control laws of the routes.

import type { Checkpoint } from '../backend/backend.js';
import { availableMemory } from '../backend/cpu/index.js';
import type { Host } from '../backend/host.js';
import { spectraLength } from '../backend/spectra.js';
import { type RunningGram, startGram } from '../data/running-gram.js';
import { cloneMatrix } from '../linalg/dense.js';
import type { CheckedProblem } from '../problem/checked.js';
import type { Program } from '../problem/program.js';
import { type Reduction, reduce } from '../solver/active-set/reduction.js';
import { ordinaryWindows } from '../solver/exact/recursion-solver.js';
import { setUpMonitor } from '../solver/monitor.js';
import { leastWeightOnZ } from '../solver/newton/hankel-system.js';
import { basisOfRecursion, spanningTask, subspaceBasis } from '../solver/parametric/bases.js';
import { solveByIteration } from '../solver/parametric/block-solve.js';
import { ControlLaw } from '../solver/parametric/control-law.js';
import type { GramSystem } from '../solver/parametric/gram-responder.js';
import {
  gramResponder,
  noiseBlocks,
  productByMatrix,
  productByOperator,
  solveByCholesky,
} from '../solver/parametric/gram-responder.js';
import { reductionResponder } from '../solver/parametric/reduction-responder.js';
import { lawRepays, parameterRows } from '../solver/parametric/rows.js';
import type { Solver } from '../solver/solver.js';
import {
  DENSE_ROWS,
  DEVICE_COSTS,
  GREATEST_NOISE,
  LEAST_NOISE,
  PROMPT_LAW,
  SET_UP_WORK,
  STREAMING_COST,
  USUAL_COUNTS,
} from '../tuning.js';
import type { Workload } from './costs.js';
import { estimateCosts } from './costs.js';
import { countRegressors, iterates } from './formulations.js';
import { CONDENSED, type Route } from './routes.js';
import type { Supplies } from './solvers.js';
import { operatorOf, reductionOf } from './solvers.js';

export interface Law {
  readonly law: ControlLaw;
  /** What `info` reports. */
  readonly route: Route;
  /** Where the law can be revised for more samples. */
  readonly gram?: RunningGram;
}

/** Builds a route's law in the given memory. Nothing where it does not apply, would not repay, or proves inexact. */
export type LawBuilder = (
  parts: LawParts,
  route: Route,
  host: Host,
  checkpoint: Checkpoint,
) => Promise<Law | undefined>;

export interface LawParts {
  readonly supplies: Supplies;
  readonly program: Program;
  /** Whether a device was asked for. It then keeps all work but a large `l2` law's, which it can help with. */
  readonly wantsDevice: boolean;
  solverOf(route: Route, checkpoint: Checkpoint): Promise<Solver>;
}

async function lawOfSystem(
  host: Host,
  program: Program,
  system: GramSystem | undefined,
  checkpoint: Checkpoint,
): Promise<ControlLaw | undefined> {
  return system && ControlLaw.build(host, program, gramResponder(host, program, system), checkpoint);
}

/** The law from a Gram matrix that is kept, so that no later step needs the data. */
export async function lawOfGram(
  host: Host,
  program: Program,
  gram: RunningGram,
  checkpoint: Checkpoint,
): Promise<Law | undefined> {
  const noise = noiseBlocks(host, program);
  const solve = await solveByCholesky(host, cloneMatrix(host, gram.matrix), noise, checkpoint);
  const system = solve && { noise, solve, product: productByMatrix(gram), work: gram.matrix.rows ** 2 };
  const law = await lawOfSystem(host, program, system, checkpoint);
  return law && { law, route: CONDENSED, gram };
}

/** For a cost of z that is l2 |z|² and no other, on the data as it stands. */
export const lawWithL2: LawBuilder = async ({ supplies, program, wantsDevice }, route, host, checkpoint) => {
  const { data, scaling, layout, formulation, hankel } = supplies.recording;
  const { rows, width } = scaling;
  if (!iterates(formulation) || formulation.l2 === 0 || formulation.offsetFree) return undefined;
  if (rows <= DENSE_ROWS)
    return wantsDevice
      ? undefined
      : lawOfGram(host, program, await startGram(host, data, scaling, checkpoint), checkpoint);

  const speed = route.place === 'webgpu' ? DEVICE_COSTS.speed : 1;
  const iterating = (2 * USUAL_COUNTS.iterations * STREAMING_COST * spectraLength(layout)) / speed;
  const factorising = layout.columns * rows * width + rows ** 3 / 6;
  const isDirect =
    !wantsDevice &&
    factorising < (parameterRows(program).length + scaling.first.d) * iterating &&
    16 * rows ** 2 < availableMemory();
  if (!lawRepays(program, isDirect ? 4 * rows ** 2 : iterating)) return undefined;
  const operator = isDirect ? undefined : await operatorOf(supplies, route, checkpoint);
  const precision = operator?.backend.precision;
  if (precision && program.l2 < leastWeightOnZ(program, precision)) return undefined;
  const noise = noiseBlocks(host, program, precision && { least: LEAST_NOISE[precision], most: GREATEST_NOISE });
  const solve = operator
    ? await solveByIteration(host, operator, noise, checkpoint)
    : await solveByCholesky(host, (await startGram(host, data, scaling, checkpoint)).matrix, noise, checkpoint);
  const work = operator ? iterating : rows ** 2;
  const system = solve && { noise, solve, product: productByOperator(await hankel(checkpoint)), work };
  const law = await lawOfSystem(host, program, system, checkpoint);
  return law && { law, route: operator ? route : CONDENSED };
};

/** Whether a law on a dense basis with so many columns is within set-up's share of work. */
function affordsBasis({ program, wantsDevice }: LawParts, columns = countRegressors(program.scaling)): boolean {
  const { rows } = program.scaling;
  return !wantsDevice && rows * columns ** 2 <= SET_UP_WORK && lawRepays(program, 4 * rows * columns);
}

async function lawOfReduction(
  { supplies: { recording }, program }: LawParts,
  route: Route,
  host: Host,
  reduction: Reduction,
  checkpoint: Checkpoint,
): Promise<Law | undefined> {
  const responder = reductionResponder(host, program, reduction);
  const loads = recording.formulation.integralGain ? await recording.loads(checkpoint) : undefined;
  const law = responder && (await ControlLaw.build(host, program, responder, checkpoint, { loads }));
  return law && { law, route };
}

/** On the formulation's own trajectories, which it shares with the condensed solver. */
export const lawOnCompression: LawBuilder = async (parts, route, host, checkpoint) => {
  const { supplies, program } = parts;
  if (program.l1 > 0 || !affordsBasis(parts)) return undefined;
  return lawOfReduction(parts, route, host, await reductionOf(supplies.recording, program, checkpoint), checkpoint);
};

export const lawOnSubspace: LawBuilder = async (parts, route, host, checkpoint) => {
  const { supplies, program } = parts;
  const basis =
    affordsBasis(parts) &&
    (await subspaceBasis(host, await supplies.recording.subspace(checkpoint), program, checkpoint));
  return basis
    ? lawOfReduction(parts, route, host, await reduce(host, basis, program, checkpoint), checkpoint)
    : undefined;
};

/** An exact record's recursion has the data's trajectories if one that is drawn at random is the data's. */
export const lawOnRecursion: LawBuilder = async (parts, route, host, checkpoint) => {
  const {
    supplies: { recording },
    program,
  } = parts;
  if (recording.formulation.predictor === 'recursive') return lawOnCompression(parts, route, host, checkpoint);
  const { fixedRows, scaling } = program;
  const exact = route.onRecursion && affordsBasis(parts) && (await recording.exact(checkpoint));
  if (!exact) return undefined;
  const restricted = basisOfRecursion(host, exact, scaling, true);
  const solver = await parts.solverOf(route, checkpoint);
  const { status } = await solver.solve(await spanningTask(host, program, restricted), setUpMonitor(checkpoint));
  if (status !== 'solved') return undefined;
  // Rounding puts a window a little outside the data's range, and the general route then takes it as it is.
  const takenAsGiven = exact.rounded && exact.range.basis !== undefined && fixedRows.includes(scaling.first.y);
  const basis = takenAsGiven ? basisOfRecursion(host, exact, scaling, false) : restricted;
  const found = await lawOfReduction(parts, route, host, await reduce(host, basis, program, checkpoint), checkpoint);
  if (takenAsGiven) found?.law.restrict(ordinaryWindows(host, program, exact));
  return found;
};

/**
 * The plans by the general solvers that cost as much as a law. Waiting for so many never takes more than twice the time of
 * the better choice, however long the loop turns out to be. A cheap law does not wait.
 */
export function plansThatPayForLaw(workload: Workload, route: Route, program: Program): number {
  const { problem, shape, layout } = workload;
  const { rows, width } = shape;
  const unknowns = problem.l2 > 0 ? rows : countRegressors(shape);
  const responses = parameterRows(program).length + countLimitedRows(problem);
  const work = problem.l2 > 0 ? layout.columns * rows * width + rows ** 3 / 6 : rows * unknowns ** 2;
  const law = work + Math.min(responses * 4 * rows * unknowns, SET_UP_WORK);
  // The condensed route has done most of the work already, and the nonlinear one has no law.
  if (route.name === 'condensed' || route.name === 'nonlinear' || law <= PROMPT_LAW) return 0;
  const costs = estimateCosts({ ...workload, use: 'once' }, route.onRecursion);
  return Math.ceil(law / costs[route.name === 'hankel' ? route.preconditioner : route.name]);
}

function countLimitedRows({ goal, constraints }: CheckedProblem): number {
  const limits = [...Object.values(goal.bounds), ...constraints.map(({ bound }) => bound)].map(
    (bound) => bound.soft ?? bound,
  );
  return limits.reduce(
    (sum, { min, max }) => sum + min.filter((lower, at) => lower > -Infinity || max[at] < Infinity).length,
    0,
  );
}
